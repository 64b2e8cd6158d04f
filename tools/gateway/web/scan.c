// SPDX-License-Identifier: MIT
/* A search of a bus. */

#include <errno.h>
#include <string.h>

#include "handlers.h"
#include "scan.h"

static bool prepare(struct web_request *request, struct web_job *job)
{
	struct survey *survey = &((struct scan *)job)->survey;
	struct meterbus_scan_options *options = &survey->options;
	const char *baud = web_member(request->input, "baud");

	options->primary = same_text(web_member(request->input, "primary"),
				     "true");
	options->thorough = same_text(web_member(request->input, "thorough"),
				      "true");
	options->all_bauds = same_text(baud, "all");
	survey->other_rates = baud ? RATES_IGNORE : RATES_SEARCH_FASTER;
	if (!baud || options->all_bauds)
		return true;
	job->settings.mask |= N_MBUS_SET_BAUD;
	return text_to_baud(baud, &job->settings.baud) ||
	       web_refuse(request, MHD_HTTP_BAD_REQUEST,
			  "baud: expected all, or " BAUD_RATES);
}

static bool on_find(const struct surveyed *meter, void *context)
{
	return web_job_add_row(context, meter);
}

static void on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	struct scan *scan = context;

	scan->job.percent = progress->percent;
	scan->baud = progress->baud;
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct survey *survey = &((struct scan *)job)->survey;
	int err;

	survey->show = on_find;
	survey->watch = on_progress;
	survey->context = job;
	err = survey_run(survey, bus);
	survey_free(survey);
	if (err == -EBADMSG)
		snprintf(
			job->error, sizeof(job->error),
			"the search gave up: %s; let the doctor examine the bus",
			meterbus_error(bus));
	else if (err == -ETIME)
		snprintf(job->error, sizeof(job->error),
			 "a meter may be missing: %s", meterbus_error(bus));
	return err;
}

static void describe(struct web_job *job, struct json_object *object)
{
	unsigned int baud = ((struct scan *)job)->baud;

	if (baud)
		row_add_number(object, "baud", baud);
}

static const char *const members[] = { "primary", "thorough", "baud", NULL };

const struct web_job_kind web_scan_kind = {
	.size = sizeof(struct scan),
	.row_size = sizeof(struct surveyed),
	.rows_max = FINDS_MAX,
	.members = members,
	.prepare = prepare,
	.run = run,
	.row = web_find_to_json,
	.describe = describe,
	.relate = web_add_missing,
	.watch = web_note_listed,
};

void web_scan(struct web_request *request)
{
	web_job_serve(request, &web_scan_kind);
}
