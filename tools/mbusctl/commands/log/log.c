// SPDX-License-Identifier: MIT
/* mbusctl log */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "common/base.h"
#include "common/output/log-rows.h"
#include "log-file.h"

#define GAPS_MAX 256

static struct meterbus_log_range range;
static const char *path, *from_index, *to_index;

/* clang-format off */
static const struct cli_option options[] = {
	{ "output", "add to this file, going on after its last entry", "FILE", .value = &path,
	  .letter = 'o' },
	{ "from", "the earliest time, by the meter's clock", "TIME", .value = &range.from },
	{ "to", "the latest time, such as 2026-01-31 or 2026-01-31T12:00", "TIME",
	  .value = &range.to },
	{ "from-index", "the first index, on an EMU Professional II", "N", .value = &from_index },
	{ "to-index", "the last index", "N", .value = &to_index },
	{ 0 }
};

/* clang-format on */

struct fetch {
	struct target target;
	struct log_file file;
	struct meterbus_log *log;
	const struct meterbus_log_info *info;
	struct column columns[LOG_COLUMNS];
	enum format format;
	unsigned long count;
	int64_t start_ms, next_progress_ms;
	uint32_t gaps[GAPS_MAX]; /* hashes of those that have been told */
	size_t gap_count;
	bool on_terminal; /* progress is one line that is written over */
};

static void show_progress(struct fetch *fetch)
{
	unsigned long left = fetch->info->remaining, left_s;
	int64_t now_ms = monotonic_ms();

	if (!left || now_ms < fetch->next_progress_ms)
		return;
	fetch->next_progress_ms = now_ms +
				  (fetch->on_terminal ? SECOND_MS : MINUTE_MS);
	fprintf(stderr, "%smbusctl: %lu of %s%lu entries",
		fetch->on_terminal ? "\r\033[K" : "", fetch->count,
		fetch->info->has_index ? "" : "about ", fetch->count + left);
	/* The first entries come in one batch, so they tell no rate yet. */
	if (fetch->count > 1) {
		left_s = (now_ms - fetch->start_ms) * left / fetch->count /
			 1000;
		fprintf(stderr, ", %lu:%02lu:%02lu remaining", left_s / 3600,
			left_s / 60 % 60, left_s % 60);
	}
	if (!fetch->on_terminal)
		fputc('\n', stderr);
}

static void end_progress(const struct fetch *fetch)
{
	if (fetch->on_terminal)
		fputs("\r\033[K", stderr);
}

/* A fetch may be killed at any time, so no gap waits for its end. */
static void tell_new_gaps(struct fetch *fetch)
{
	const char *gap;
	size_t n = 0;

	for (; n < GAPS_MAX && (gap = meterbus_log_gap(fetch->log, n)); n++) {
		uint32_t hash = hash_text(HASH_START, gap);

		if (n < fetch->gap_count && fetch->gaps[n] == hash)
			continue;
		fetch->gaps[n] = hash;
		end_progress(fetch);
		complain("meter %s: gap, %s", fetch->target.name, gap);
	}
	if (n < fetch->gap_count)
		complain(
			"meter %s: the later entries show that none is missing there after all",
			fetch->target.name);
	fetch->gap_count = n;
}

static struct json_object *make_row(const struct fetch *fetch,
				    const struct meterbus_log_entry *entry)
{
	struct json_object *row = log_row(fetch->info, fetch->target.secondary,
					  entry);

	if (!meterbus_log_summer_time(fetch->log))
		return row;
	log_row_mark_summer(row, fetch->format);
	if (log_file_continues(&fetch->file, fetch->columns, row))
		return row;
	/* Half a line from a release that left the mark out */
	json_object_put(row);
	return log_row(fetch->info, fetch->target.secondary, entry);
}

static int write_entry(struct fetch *fetch,
		       const struct meterbus_log_entry *entry)
{
	struct json_object *row = make_row(fetch, entry);
	int status;

	if (path) {
		status = log_file_add(&fetch->file, fetch->columns, row);
	} else {
		output_row(fetch->target.out, fetch->columns, row);
		status = output_flush(fetch->target.out) ? STATUS_FAILED : 0;
	}
	json_object_put(row);
	return status;
}

static int copy_entries(struct fetch *fetch)
{
	bool progress = path || !isatty(STDOUT_FILENO);
	struct meterbus_log_entry entry;
	int more = 1, status = 0;

	fetch->on_terminal = progress && isatty(STDERR_FILENO);
	fetch->start_ms = monotonic_ms();
	catch_stop_signals();
	tell_new_gaps(fetch);
	while (!status && !stop_requested) {
		more = meterbus_log_next(fetch->log, &entry);
		tell_new_gaps(fetch);
		if (more <= 0)
			break;
		status = write_entry(fetch, &entry);
		fetch->count += !status;
		if (progress && !status)
			show_progress(fetch);
	}
	end_progress(fetch);
	if (status)
		return status;
	if (more < 0 && more != -EINTR)
		status = target_failed(&fetch->target, more);
	if (!more) {
		complain("fetched %lu %sentries", fetch->count,
			 fetch->file.count ? "new " : "");
		return 0;
	}
	complain("stopped after %lu entries; %s", fetch->count,
		 path ? "the same command goes on from there" :
			"with --output FILE a fetch can be resumed");
	return worse(status, STATUS_FAILED);
}

static int open_log(struct fetch *fetch)
{
	struct target *target = &fetch->target;
	const struct log_file *file = &fetch->file;
	int err;

	if (file->count && strcmp(file->secondary, target->secondary) != 0) {
		complain(
			"%s has the log of meter %s, but this is %s; name a new file",
			path, file->secondary, target->secondary);
		return STATUS_FAILED;
	}
	do
		err = meterbus_log_resume(target->meter, &range, file->marks,
					  file->count, target->confirmed,
					  &fetch->log);
	while (target_gets_consent(target, err));
	return err ? target_failed(target, err) : 0;
}

static int fetch_log(struct fetch *fetch, const struct cli *cli)
{
	static const struct meterbus_log_entry blank;
	struct json_object *sample;
	int status = open_log(fetch);

	if (status)
		return status;
	fetch->info = meterbus_log_info(fetch->log);
	fetch->format = path ? fetch->file.format : cli->format;
	log_columns(fetch->info, fetch->format == FORMAT_TABLE, fetch->columns);
	if (path) {
		sample = log_row(fetch->info, fetch->target.secondary, &blank);
		status = log_file_check(&fetch->file, fetch->columns, sample);
		json_object_put(sample);
	}
	if (status)
		return status;

	if (fetch->info->gap)
		complain(
			"the meter no longer has the entry of %s that ends %s: its logger has wrapped or was erased, so there may be a gap after it",
			fetch->file.marks[fetch->file.count - 1].time, path);
	status = copy_entries(fetch);
	if (meterbus_log_left_out(fetch->log))
		complain(
			"left out %u entries that the meter's clock dates outside the range, though they were written within it; --from-index fetches them",
			meterbus_log_left_out(fetch->log));
	return worse(status, fetch->gap_count || fetch->info->gap ?
				     STATUS_FAILED :
				     STATUS_OK);
}

static int parse_index(const char *what, const char *text, uint32_t *index)
{
	unsigned long value = 0;

	if (text && parse_number(what, text, 1, UINT32_MAX - 1, &value))
		return STATUS_USAGE;
	*index = value;
	return 0;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct fetch fetch = { .file.fd = -1 };
	int status;

	if (argc != 1)
		return usage_error(
			"log needs one meter, as in 'mbusctl log 5 --output meter5.csv'");
	if (parse_index("--from-index", from_index, &range.from_index) ||
	    parse_index("--to-index", to_index, &range.to_index))
		return STATUS_USAGE;

	status = path ? log_file_open(&fetch.file, path, cli) : 0;
	if (!status)
		status = target_open(&fetch.target, cli, argv[0]);
	if (!status)
		status = fetch_log(&fetch, cli);
	meterbus_log_close(fetch.log);
	status = worse(status, log_file_close(&fetch.file));
	return target_close(&fetch.target, status);
}

const struct command log_command = {
	.name = "log",
	.args = "METER",
	.summary = "fetch the data logger of an EMU",
	.help = "Fetches entries, oldest first, and lets other programs use the bus in between.\n"
		"With --output, the same command resumes after an interruption, and later adds\n"
		"what is new. 'mbusctl set METER logger' sets up the older logger.\n"
		"\n"
		"  mbusctl log 5 --output meter5.csv\n"
		"  mbusctl log 5 --json --from 2026-01-01 --to 2026-01-31\n",
	.options = { options, command_options, family_options },
	.run = run,
};
