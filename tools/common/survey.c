// SPDX-License-Identifier: MIT
/* A scan as scan, assign and doctor run it: with a list of what it found. */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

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
	unsigned int seconds = progress->elapsed_ms / 1000;
	char text[METERBUS_ADDRESS_TEXT];
	struct survey *survey = context;

	survey->progress = *progress;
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
}

static void on_found(const struct meterbus_found *found, void *context)
{
	struct survey *survey = context;
	struct surveyed *meters = reallocarray(
		survey->meters, survey->count + 1, sizeof(*meters));

	erase_progress(survey);
	if (!meters) {
		complain("out of memory");
		survey->ended = true;
		return;
	}
	survey->meters = meters;
	describe(&meters[survey->count++], found);
	if (survey->show &&
	    !survey->show(&meters[survey->count - 1], survey->context))
		survey->ended = true;
}

int survey_run(struct survey *survey, struct meterbus *bus)
{
	const char *term = getenv("TERM");
	int err;

	survey->on_terminal = isatty(STDERR_FILENO) &&
			      (!term || strcmp(term, "dumb") != 0);
	survey->options.found = on_found;
	survey->options.progress = on_progress;
	survey->options.context = survey;
	err = meterbus_scan(bus, &survey->options);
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

static void add_text(struct json_object *row, const char *key, const char *text)
{
	if (*text)
		json_object_object_add(row, key, text_to_json(text));
}

struct json_object *surveyed_to_json(const struct surveyed *meter)
{
	struct json_object *row = json_object_new_object();

	if (meter->has_id)
		json_object_object_add(row, "id",
				       json_object_new_string_len(
					       meter->secondary, ID_DIGITS));
	add_text(row, "manufacturer", meter->manufacturer);
	if (meter->has_secondary)
		json_object_object_add(
			row, "version",
			json_object_new_int(meter->found.secondary[6]));
	add_text(row, "medium", meter->medium);
	if (meter->found.primary >= 0)
		json_object_object_add(
			row, "address",
			json_object_new_int(meter->found.primary));
	if (meter->has_secondary)
		add_text(row, "secondary", meter->secondary);
	add_text(row, "model", meter->model);
	return row;
}
