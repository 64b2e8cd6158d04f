// SPDX-License-Identifier: MIT
/* A check of a bus against the list, and the record of it. */

#include <errno.h>
#include <string.h>

#include "gateway/verify/verify.h"
#include "handlers.h"
#include "job.h"

struct verify {
	struct web_job job;
	struct verify_bus check; /* the bus's thread's, but for its progress */
	struct verify_record record; /* whole before the job has any rows */
};

static bool prepare(struct web_request *request, struct web_job *job)
{
	struct verify_bus *check = &((struct verify *)job)->check;

	check->config = job->config;
	check->index = job->bus - job->config->buses;
	check->search = !same_text(web_member(request->input, "search"),
				   "false");
	return true;
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct verify *verify = (struct verify *)job;
	int err = verify_run(&verify->check, bus);

	if (err != -EINTR)
		snprintf(job->error, sizeof(job->error), "%s",
			 verify->check.error);
	verify_judge(&verify->check, 1, &verify->record);
	verify_release(&verify->check);
	job->count = verify->record.count;
	return err;
}

static struct json_object *row(struct web_request *request, struct web_job *job,
			       size_t index, size_t count)
{
	(void)request;
	(void)count;
	return json_tokener_parse(
		((struct verify *)job)->record.rows[index].json);
}

static void describe(struct web_job *job, struct json_object *object)
{
	const struct verify_bus *check = &((struct verify *)job)->check;

	row_add_flag(object, "search", check->search);
	if (job->state != WEB_JOB_RUNNING)
		return;
	row_add_number(object, "percent", check->percent);
	row_add_flag(object, "searching", check->searching);
}

static void release(struct web_job *job)
{
	verify_record_free(&((struct verify *)job)->record);
}

static const char *const members[] = { "search", NULL };

static const struct web_job_kind kind = {
	.size = sizeof(struct verify),
	.members = members,
	.prepare = prepare,
	.run = run,
	.row = row,
	.describe = describe,
	.release = release,
};

void web_verify(struct web_request *request)
{
	web_job_serve(request, &kind);
}

/* Returns the last check of the bus, to be put, if it ran to its end; or NULL. */
static struct web_job *finished_check(struct web_request *request,
				      const struct bus_config *bus)
{
	struct web_job *job;

	request->name = bus->name;
	job = web_job_find(request, &kind);
	if (job && job->state == WEB_JOB_DONE && !job->outdated)
		return job;
	web_job_put(job);
	return NULL;
}

void web_get_verify_csv(struct web_request *request)
{
	const struct config *config = web_snapshot(request)->config;
	const char *format = web_argument(request, "format") ?: "spreadsheet";
	bool semicolon = !strcmp(format, "spreadsheet-semicolon");
	struct output *out = NULL;

	if (!semicolon && strcmp(format, "spreadsheet") != 0) {
		web_refuse(
			request, MHD_HTTP_BAD_REQUEST,
			"format: expected spreadsheet or spreadsheet-semicolon");
		return;
	}
	for (size_t i = 0; i < config->bus_count; i++) {
		struct web_job *job = finished_check(request,
						     &config->buses[i]);
		FILE *file;

		if (job && !out) {
			file = web_begin_file(request,
					      "text/csv; charset=utf-8",
					      "verify.csv");
			if (!file) {
				web_job_put(job);
				return;
			}
			out = output_open(file, FORMAT_CSV);
			output_csv_style(out, true, semicolon);
		}
		if (job)
			verify_print(out, config,
				     &((struct verify *)job)->record);
		web_job_put(job);
	}
	if (out)
		output_close(out);
	else
		web_refuse(request, MHD_HTTP_NOT_FOUND,
			   "no check of a bus has been finished");
}
