// SPDX-License-Identifier: MIT
/* The entries of a meter's logger in a range of time. */

#include <errno.h>
#include <string.h>

#include "common/output/log-rows.h"
#include "handlers.h"
#include "job.h"

#define ENTRIES_MAX 10000
#define FETCHES_KEPT 8
#define NAME_TEXT 64

struct entry {
	struct meterbus_log_entry values;
	bool summer_time;
};

struct fetch {
	struct web_job job;
	char from[NAME_TEXT], to[NAME_TEXT];

	/* Written before the first row. The log's own texts do not outlast it. */
	char secondary[SECONDARY_TEXT];
	struct meterbus_log_info info;
	char names[METERBUS_LOG_CHANNELS][2][NAME_TEXT];
};

static bool prepare(struct web_request *request, struct web_job *job)
{
	struct fetch *fetch = (struct fetch *)job;

	snprintf(fetch->from, NAME_TEXT, "%s",
		 web_member(request->input, "from") ?: "");
	snprintf(fetch->to, NAME_TEXT, "%s",
		 web_member(request->input, "to") ?: "");
	return true;
}

static void keep_info(struct fetch *fetch, const struct meterbus_log_info *info)
{
	fetch->info = *info;
	for (size_t i = 0; i < info->channels; i++) {
		snprintf(fetch->names[i][0], NAME_TEXT, "%s", info->keys[i]);
		snprintf(fetch->names[i][1], NAME_TEXT, "%s", info->units[i]);
		fetch->info.keys[i] = fetch->names[i][0];
		fetch->info.units[i] = fetch->names[i][1];
	}
}

/* The entries that there are can still be had, but never as if they were all. */
static void note_gaps(struct web_job *job, const struct meterbus_log *log)
{
	uint32_t left_out = meterbus_log_left_out(log);
	char *text = job->error;

	if (meterbus_log_gap(log, 0))
		snprintf(text, sizeof(job->error), "there is a gap, %s%s",
			 meterbus_log_gap(log, 0),
			 meterbus_log_gap(log, 1) ?
				 "; 'mbusctl log' names the others" :
				 "");
	else if (left_out)
		snprintf(
			text, sizeof(job->error),
			"%u entries are left out that were written in this range, but that the meter's clock dates outside it",
			left_out);
}

static int copy_entries(struct fetch *fetch, struct meterbus_log *log)
{
	const struct meterbus_log_info *info = meterbus_log_info(log);
	struct web_job *job = &fetch->job;
	struct entry entry;
	int more;

	keep_info(fetch, info);
	while ((more = meterbus_log_next(log, &entry.values)) > 0) {
		entry.summer_time = meterbus_log_summer_time(log);
		if (!web_job_add_row(job, &entry))
			return 0;
		job->percent = 100 * job->count /
			       (job->count + info->remaining);
	}
	if (!more)
		note_gaps(job, log);
	return more;
}

static int run(struct web_job *job, struct meterbus *bus)
{
	struct fetch *fetch = (struct fetch *)job;
	const struct meterbus_log_range range = {
		.from = *fetch->from ? fetch->from : NULL,
		.to = *fetch->to ? fetch->to : NULL,
	};
	struct meterbus_log *log = NULL;
	struct meterbus_meter *meter;
	int err = web_job_open_meter(job, bus, &meter);

	if (err)
		return err;
	secondary_text(meterbus_readout_header(meterbus_meter_readout(meter))
			       ->secondary,
		       fetch->secondary);
	err = meterbus_log_open(meter, &range, false, &log);
	if (!err) {
		err = copy_entries(fetch, log);
		meterbus_log_close(log);
	}
	meterbus_meter_close(meter);
	return err;
}

static struct json_object *row_in(const struct fetch *fetch, size_t index,
				  enum format format)
{
	const struct entry *entry = (struct entry *)fetch->job.rows + index;
	struct json_object *object = log_row(&fetch->info, fetch->secondary,
					     &entry->values);

	if (entry->summer_time)
		log_row_mark_summer(object, format);
	return object;
}

static struct json_object *row(struct web_request *request, struct web_job *job,
			       size_t index, size_t count)
{
	(void)request;
	(void)count;
	return row_in((struct fetch *)job, index, FORMAT_JSON);
}

static void describe(struct web_job *job, struct json_object *object)
{
	const struct meterbus_log_info *info = &((struct fetch *)job)->info;
	struct json_object *channels = json_object_new_array();

	for (size_t i = 0; job->count && i < info->channels; i++) {
		struct json_object *channel = json_object_new_object();

		row_add_optional(channel, "key", info->keys[i]);
		row_add_text(channel, "unit", info->units[i]);
		json_object_array_add(channels, channel);
	}
	json_object_object_add(object, "channels", channels);
	row_add_optional(object, "from", ((struct fetch *)job)->from);
	row_add_optional(object, "to", ((struct fetch *)job)->to);
}

static const struct web_job_kind kind = {
	.size = sizeof(struct fetch),
	.row_size = sizeof(struct entry),
	.rows_max = ENTRIES_MAX,
	.of_meter = true,
	.older_kept = FETCHES_KEPT - 1,
	.members = (const char *const[]){ "from", "to", NULL },
	.prepare = prepare,
	.run = run,
	.row = row,
	.describe = describe,
};

void web_logger(struct web_request *request)
{
	web_job_serve(request, &kind);
}

static void write_csv(struct web_request *request, struct fetch *fetch)
{
	struct output *out = output_open(request->file, FORMAT_CSV);
	struct column columns[LOG_COLUMNS] = { 0 };
	char name[NAME_TEXT];

	snprintf(name, sizeof(name), "logger-%.8s%s", fetch->secondary,
		 fetch->job.state == WEB_JOB_DONE ? "" : "-incomplete");
	web_begin_csv(request, name);
	log_columns(&fetch->info, false, columns);
	for (size_t i = 0; i < fetch->job.count; i++) {
		struct json_object *entry = row_in(fetch, i, FORMAT_CSV);

		output_put_row(out, columns, entry);
	}
	output_close(out);
}

void web_get_logger_csv(struct web_request *request)
{
	struct web_job *job = web_job_find(request, &kind);

	if (job && job->count && !job->outdated)
		write_csv(request, (struct fetch *)job);
	else
		web_refuse(request, MHD_HTTP_NOT_FOUND,
			   "no entries have been fetched from that meter");
	web_job_put(job);
}
