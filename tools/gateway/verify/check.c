// SPDX-License-Identifier: MIT
/* The work on the bus: one readout of each listed meter, and then a search. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/options/rates.h"
#include "common/output/survey.h"
#include "verify.h"

/* A search takes about three times as long as reading its finds. */
#define READING_PERCENT 25

struct attempt {
	const struct meter_config *meter;
	struct meterbus_address address;
	struct meterbus_readout *readout;
};

struct search {
	struct verify_bus *check;
	unsigned int rates, rates_done;
};

static bool is_checked(const struct verify_bus *check,
		       const struct meter_config *meter)
{
	return meter->bus == check->index && !meter->disabled;
}

size_t verify_meter_count(const struct verify_bus *check)
{
	size_t count = 0;

	for (size_t i = 0; i < check->config->meter_count; i++)
		count += is_checked(check, &check->config->meters[i]);
	return count;
}

static struct verify_read *add_read(struct verify_bus *check,
				    const struct meter_config *meter)
{
	check->reads = grow_array(check->reads, &check->read_count,
				  sizeof(*check->reads));
	check->reads[check->read_count - 1].meter = meter;
	check->reads[check->read_count - 1].time_ms = wall_clock_ms();
	return &check->reads[check->read_count - 1];
}

static int read_once(struct meterbus *bus, void *context)
{
	const struct attempt *attempt = context;
	const struct meter_config *meter = attempt->meter;

	return meterbus_read_first(bus, &attempt->address, &meter->options,
				   meter->max_telegrams, attempt->readout);
}

static bool ends_check(int err)
{
	return err == -EINTR || error_status(err) == STATUS_NO_BUS;
}

static void read_meter(struct verify_bus *check, struct meterbus *bus,
		       struct verify_read *read,
		       struct meterbus_readout *readout)
{
	const struct meter_config *meter = read->meter;
	struct attempt attempt = { meter, meter->decoding.address, readout };
	struct rate_search search = {
		&attempt.address,
		read_once,
		&attempt,
		.allowed = rate_is_open(check->config->cli, bus),
	};

	decoding_apply(&meter->decoding, readout);
	meterbus_set_settings(bus, &meter->pace.settings);
	read->listed_baud = rate_in_use(bus);
	read->err = try_at_any_rate(bus, &search);
	read->baud = search.baud ?: read->listed_baud;
	if (read->err)
		snprintf(read->error, sizeof(read->error), "%s", search.error);

	/* A search would find it at another address, with no time lost here. */
	if (read->err && !ends_check(read->err) && !check->search &&
	    meter->has_secondary &&
	    attempt.address.primary != METERBUS_ADDRESS_SELECTED) {
		attempt.address.primary = METERBUS_ADDRESS_SELECTED;
		memcpy(attempt.address.secondary, meter->secondary,
		       sizeof(meter->secondary));
		read->by_selection = !read_once(bus, &attempt);
	}
	if (!read->err || read->by_selection)
		read->reading = reading_new(meter, readout);
}

static int read_meters(struct verify_bus *check, struct meterbus *bus)
{
	struct meterbus_readout *readout = output_need(meterbus_readout_new());
	const struct config *config = check->config;
	size_t total = verify_meter_count(check);
	int err = 0;

	for (size_t i = 0; !err && i < config->meter_count; i++) {
		struct verify_read *read;

		if (!is_checked(check, &config->meters[i]))
			continue;
		read = add_read(check, &config->meters[i]);
		read->err = -EINTR;
		if (!stop_requested)
			read_meter(check, bus, read, readout);
		if (ends_check(read->err)) {
			err = read->err;
			check->read_count--;
		}
		check->meters_done = check->read_count;
		check->percent = (int)(check->read_count *
				       (check->search ? READING_PERCENT : 100) /
				       total);
	}
	meterbus_readout_free(readout);
	return err;
}

static bool is_known(const struct verify_bus *check,
		     const struct meterbus_found *found)
{
	for (size_t i = 0; i < check->find_count; i++) {
		const struct meterbus_found *old = &check->finds[i].found;

		if (old->baud != found->baud &&
		    old->primary == found->primary &&
		    !memcmp(old->secondary, found->secondary,
			    sizeof(old->secondary)))
			return true;
	}
	return false;
}

static bool take_find(const struct surveyed *meter, void *context)
{
	static const struct meter_config unlisted = {
		.name = "",
		.decoding.profile = "auto",
		.max_telegrams = 1,
	};
	struct verify_bus *check = ((struct search *)context)->check;
	struct verify_find *find;

	/* Some meters follow any rate. */
	if (is_known(check, &meter->found))
		return true;
	check->finds = grow_array(check->finds, &check->find_count,
				  sizeof(*check->finds));
	find = &check->finds[check->find_count - 1];
	find->found = meter->found;
	find->found.readout = NULL;
	find->time_ms = wall_clock_ms();
	if (meter->found.readout)
		find->reading = reading_new(&unlisted, meter->found.readout);
	return true;
}

static void take_progress(const struct meterbus_scan_progress *progress,
			  void *context)
{
	const struct search *search = context;
	int percent = READING_PERCENT +
		      (int)((100 * search->rates_done + progress->percent) *
			    (100 - READING_PERCENT) / (100 * search->rates));

	if (percent > search->check->percent)
		search->check->percent = percent;
}

/* At the bus's rate, and at each that the configuration gives a meter. */
static int search_bus(struct verify_bus *check, struct meterbus *bus)
{
	const struct bus_config *config = &check->config->buses[check->index];
	struct search search = { .check = check };
	uint32_t rates;
	int err = 0;

	meterbus_set_settings(bus, &config->pace.settings);
	rates = rate_in_use(bus) / BAUD_MIN;
	for (size_t i = 0;
	     !meterbus_rate_is_fixed(bus) && i < check->read_count; i++)
		rates |= check->reads[i].listed_baud / BAUD_MIN;
	search.rates = __builtin_popcount(rates);

	check->searching = true;
	for (uint32_t baud = BAUD_MIN; !err && baud <= BAUD_MAX; baud *= 2) {
		struct survey survey = {
			.show = take_find,
			.watch = take_progress,
			.context = &search,
		};

		if (!(rates & baud / BAUD_MIN))
			continue;
		if (search.rates_done + 1 == search.rates &&
		    rate_is_open(check->config->cli, bus))
			survey.other_rates = RATES_NOTE_FASTER;
		use_rate(bus, baud);
		err = survey_run(&survey, bus);
		check->unsearched |= survey.unsearched;
		survey_free(&survey);
		search.rates_done++;
	}
	return err;
}

int verify_run(struct verify_bus *check, struct meterbus *bus)
{
	char error[VERIFY_ERROR];
	int err = read_meters(check, bus);

	if (!err && check->search)
		err = search_bus(check, bus);
	if (err == -EINTR) {
		snprintf(check->error, sizeof(check->error),
			 "the check was interrupted");
	} else if (err && !ends_check(err)) {
		snprintf(check->error, sizeof(check->error),
			 "the search may have missed meters: %s",
			 meterbus_error(bus));
	} else if (err) {
		explain_error(bus, err, error, sizeof(error));
		verify_without_bus(check, error);
	}
	return err;
}

void verify_without_bus(struct verify_bus *check, const char *error)
{
	const struct config *config = check->config;
	size_t place = 0;

	snprintf(check->error, sizeof(check->error), "%s", error);
	for (size_t i = 0; i < config->meter_count; i++) {
		struct verify_read *read;

		if (!is_checked(check, &config->meters[i]) ||
		    place++ < check->read_count)
			continue;
		read = add_read(check, &config->meters[i]);
		read->err = -ENODEV;
		snprintf(read->error, sizeof(read->error), "%s", error);
	}
}

void verify_release(struct verify_bus *check)
{
	for (size_t i = 0; i < check->read_count; i++)
		reading_put(check->reads[i].reading);
	for (size_t i = 0; i < check->find_count; i++)
		reading_put(check->finds[i].reading);
	free(check->reads);
	free(check->finds);
}
