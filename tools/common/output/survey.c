// SPDX-License-Identifier: MIT
/* Shows the progress of a scan, and keeps a list of what it has found. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/base.h"
#include "common/options/rates.h"
#include "survey.h"

#define ERASE_LINE "\r\033[K"

int survey_baud(struct survey *survey, const char *text, struct cli *cli)
{
	if (!text)
		return 0;
	survey->options.all_bauds = !strcasecmp(text, "all");
	if (survey->options.all_bauds)
		return 0;
	cli->settings.mask |= N_MBUS_SET_BAUD;
	return parse_baud(text, &cli->settings.baud);
}

static void erase_progress(const struct survey *survey)
{
	if (survey->on_terminal)
		fputs(ERASE_LINE, stderr);
}

static bool on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	char text[METERBUS_ADDRESS_TEXT];
	struct survey *survey = context;
	unsigned int seconds;

	/* The search at each other rate counts its time from 0. */
	if (progress->baud != survey->progress.baud &&
	    !survey->options.all_bauds)
		survey->earlier_ms = survey->progress.elapsed_ms;
	survey->progress = *progress;
	survey->progress.elapsed_ms += survey->earlier_ms;
	seconds = survey->progress.elapsed_ms / 1000;
	if (survey->watch)
		survey->watch(&survey->progress, survey->context);
	if (survey->on_terminal)
		fprintf(stderr,
			ERASE_LINE
			"%u:%02u  %u%% at %u Bd, %zu found, trying %s",
			seconds / 60, seconds % 60, progress->percent,
			progress->baud, survey->count,
			meterbus_address_format(&progress->address, text));
	return !stop_requested && !survey->ended;
}

static void describe(struct surveyed *meter, const struct meterbus_found *found)
{
	const struct meterbus_header *header;
	char *end = meter->status;

	*meter = (struct surveyed){ .found = *found };
	secondary_text(found->secondary, meter->secondary);
	meter->has_id = strspn(meter->secondary, "F") < ID_DIGITS;
	if (!found->readout)
		return;

	header = meterbus_readout_header(found->readout);
	meter->has_id = true;
	meter->has_secondary = header->has_address;
	memcpy(meter->manufacturer, header->manufacturer,
	       sizeof(meter->manufacturer));
	snprintf(meter->medium, sizeof(meter->medium), "%s",
		 header->medium ?: "");
	snprintf(meter->model, sizeof(meter->model), "%s", header->model ?: "");
	for (const char *const *word = header->status_words; *word; word++)
		if (end + strlen(*word) + 1 <
		    meter->status + sizeof(meter->status))
			end = stpcpy(end, *word) + 1;
}

/* Some meters follow any rate, though their cable may not. */
static bool found_at_another_rate(const struct survey *survey,
				  const struct meterbus_found *found)
{
	for (size_t i = 0; survey->other_rates && i < survey->count; i++) {
		const struct meterbus_found *old = &survey->meters[i].found;

		if (old->baud != found->baud &&
		    (old->primary == found->primary || found->primary < 0) &&
		    !memcmp(old->secondary, found->secondary,
			    found->kind == METERBUS_FOUND_SEVERAL ?
				    ID_DIGITS / 2 :
				    sizeof(old->secondary)))
			return true;
	}
	return false;
}

static void on_found(const struct meterbus_found *found, void *context)
{
	struct survey *survey = context;
	struct surveyed *meter;

	if (found_at_another_rate(survey, found))
		return;
	erase_progress(survey);
	survey->meters = grow_array(survey->meters, &survey->count,
				    sizeof(*meter));
	meter = &survey->meters[survey->count - 1];
	describe(meter, found);
	if (survey->show && !survey->show(meter, survey->context))
		survey->ended = true;
	meter->found.readout = NULL;
}

static int try_other_rates(struct survey *survey, struct meterbus *bus)
{
	bool note = survey->other_rates == RATES_NOTE_FASTER && survey->count;

	return meterbus_scan_other_rates(
		bus, &survey->options,
		survey->other_rates == RATES_SEARCH_ALL ? 0 : rate_in_use(bus),
		note ? &survey->unsearched : NULL);
}

int survey_run(struct survey *survey, struct meterbus *bus)
{
	const char *term = getenv("TERM");
	int err;

	survey->on_terminal = !survey->watch && isatty(STDERR_FILENO) &&
			      (!term || strcmp(term, "dumb") != 0);
	survey->unsearched = 0;
	survey->earlier_ms = 0;
	survey->progress = (struct meterbus_scan_progress){ 0 };
	survey->options.found = on_found;
	survey->options.progress = on_progress;
	survey->options.context = survey;
	err = meterbus_scan(bus, &survey->options);
	if (!err && survey->other_rates && !survey->options.all_bauds &&
	    !survey->ended)
		err = try_other_rates(survey, bus);
	erase_progress(survey);
	return !err && survey->ended ? -EINTR : err;
}

int survey_failed(struct meterbus *bus, int err)
{
	if (err == -EOPNOTSUPP)
		return usage_error("--baud all cannot work here: %s",
				   meterbus_error(bus));
	if (err == -EINTR)
		complain(
			"the search was interrupted; there may be more meters");
	else if (err == -EBADMSG)
		complain("the search gave up: %s; run 'mbusctl doctor'",
			 meterbus_error(bus));
	else if (err == -ETIME)
		complain(
			"the list may lack a meter: %s; it may allow only so many readouts, so read it by that address later",
			meterbus_error(bus));
	else
		return report_error(bus, err);
	return STATUS_FAILED;
}

unsigned int survey_at(const struct survey *survey, int primary)
{
	unsigned int count = 0;

	for (size_t i = 0; i < survey->count; i++) {
		const struct meterbus_found *found = &survey->meters[i].found;

		if (found->primary == primary)
			count += found->kind == METERBUS_FOUND_SEVERAL ? 2 : 1;
	}
	return count;
}

unsigned int survey_alike(const struct survey *survey,
			  const struct surveyed *meter, size_t digits)
{
	unsigned int count = 0;

	for (size_t i = 0; i < survey->count; i++)
		count += !strncmp(survey->meters[i].secondary, meter->secondary,
				  digits);
	return count;
}

static int by_address(const void *left, const void *right)
{
	const struct surveyed *a = left, *b = right;

	return strcmp(a->secondary, b->secondary) ?:
		       a->found.primary - b->found.primary;
}

void survey_sort(struct survey *survey)
{
	if (survey->count)
		qsort(survey->meters, survey->count, sizeof(*survey->meters),
		      by_address);
}

void survey_free(struct survey *survey)
{
	free(survey->meters);
	survey->meters = NULL;
	survey->count = 0;
}

struct json_object *surveyed_to_json(const struct surveyed *meter)
{
	struct json_object *row = json_object_new_object();

	if (meter->has_id)
		json_object_object_add(row, "id",
				       json_object_new_string_len(
					       meter->secondary, ID_DIGITS));
	row_add_optional(row, "manufacturer", meter->manufacturer);
	if (meter->has_secondary)
		row_add_number(row, "version", meter->found.secondary[6]);
	row_add_optional(row, "medium", meter->medium);
	if (meter->found.primary >= 0)
		row_add_number(row, "address", meter->found.primary);
	if (meter->has_secondary)
		row_add_optional(row, "secondary", meter->secondary);
	row_add_optional(row, "model", meter->model);
	return row;
}
