// SPDX-License-Identifier: MIT
/* A scan as scan, assign and doctor run it: with a list of what it found. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "rates.h"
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
	return !stop_requested && !survey->ended &&
	       (!survey->limit_ms || progress->elapsed_ms < survey->limit_ms);
}

static void describe(struct surveyed *meter, const struct meterbus_found *found)
{
	const struct meterbus_header *header;
	char *end = meter->status;

	*meter = (struct surveyed){ .found = *found };
	meter->found.readout = NULL;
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
	struct surveyed *meters;

	if (found_at_another_rate(survey, found))
		return;
	meters = reallocarray(survey->meters, survey->count + 1,
			      sizeof(*meters));
	erase_progress(survey);
	if (!meters) {
		complain("out of memory");
		survey->ended = true;
		return;
	}
	survey->meters = meters;
	describe(&meters[survey->count++], found);
	meters[survey->count - 1].found.readout = found->readout;
	if (survey->show &&
	    !survey->show(&meters[survey->count - 1], survey->context))
		survey->ended = true;
	meters[survey->count - 1].found.readout = NULL;
}

/* Returns 1 if anything answers at @baud, else 0 or an error. */
static int probe_rate(const struct survey *survey, struct meterbus *bus,
		      uint32_t baud)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	uint8_t body[1 + 8];
	int err;

	memset(body, 0xff, sizeof(body));
	body[0] = METERBUS_CI_SELECT;
	if (survey->options.mask)
		memcpy(body + 1, survey->options.mask, sizeof(body) - 1);
	if (survey->options.primary)
		meterbus_request_init(&request, METERBUS_C_SND_NKE,
				      METERBUS_ADDRESS_TEST, NULL, 0);
	else
		meterbus_request_init(&request, METERBUS_C_SND_UD,
				      METERBUS_ADDRESS_SELECTED, body,
				      sizeof(body));
	request.settings.mask = N_MBUS_SET_BAUD | N_MBUS_SET_ATTEMPTS;
	request.settings.baud = baud;
	request.settings.attempts = 1;
	/* A slow meter's answer must not pass for one at the next rate. */
	request.flags = N_MBUS_REQUEST_LISTEN;
	err = meterbus_exchange(bus, &request, &result);
	return err   ?:
		       result.outcome == N_MBUS_OUTCOME_ACK ||
			       result.outcome == N_MBUS_OUTCOME_GARBLED;
}

static int try_other_rates(struct survey *survey, struct meterbus *bus)
{
	bool search = survey->other_rates != RATES_NOTE_FASTER ||
		      !survey->count;
	struct n_mbus_settings settings;
	int gave_up = 0;

	meterbus_get_settings(bus, &settings);
	for (uint32_t baud = BAUD_MIN; baud <= BAUD_MAX && !survey->ended;
	     baud *= 2) {
		int err;

		if (baud == settings.baud ||
		    (baud < settings.baud &&
		     survey->other_rates != RATES_SEARCH_ALL))
			continue;
		err = stop_requested ? -EINTR : probe_rate(survey, bus, baud);
		if (err > 0 && !search)
			survey->unsearched |= baud / BAUD_MIN;
		if (err > 0 && search) {
			survey->earlier_ms = survey->progress.elapsed_ms;
			use_rate(bus, baud);
			err = meterbus_scan(bus, &survey->options);
			meterbus_set_settings(bus, &settings);
		}
		/* A cable that is too poor for one rate says nothing of the next. */
		if (err == -EBADMSG || err == -ETIME)
			gave_up = err;
		else if (err < 0)
			return err;
	}
	return gave_up;
}

int survey_run(struct survey *survey, struct meterbus *bus)
{
	const char *term = getenv("TERM");
	int err;

	survey->on_terminal = !survey->watch && isatty(STDERR_FILENO) &&
			      (!term || strcmp(term, "dumb") != 0);
	survey->unsearched = 0;
	survey->earlier_ms = 0;
	survey->options.found = on_found;
	survey->options.progress = on_progress;
	survey->options.context = survey;
	err = meterbus_scan(bus, &survey->options);
	if (!err && survey->other_rates && !survey->options.all_bauds &&
	    !meterbus_rate_is_fixed(bus))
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
