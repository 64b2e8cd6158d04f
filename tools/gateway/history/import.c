// SPDX-License-Identifier: MIT
/* Takes the JSON lines of a [file] output into the history. */

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "common/text/strict-json.h"
#include "common/text/text-file.h"
#include "gateway/counter.h"
#include "gateway/factor.h"
#include "logger/logger.h"
#include "writer.h"

#define LINE_BYTES_MAX (2 << 20)
#define RECORDS_MAX 8192
#define MISTAKES_SHOWN 20
/* Lines are parsed between the transactions, when the poller may write. */
#define BATCH 500
#define BATCH_BYTES (4 << 20)

struct import {
	struct history *history;
	struct writer_state state;
	const char *path;
	const char *name; /* whose logger the lines are from, or NULL */
	struct logger_entries entries;
	struct json_tokener *tokener;
	uint64_t line, readings, mistakes;
	char strangers[MISTAKES_SHOWN][NAME_MAX_BYTES + 1];
	size_t stranger_count;

	struct {
		struct reading *reading;
		char *json;
	} batch[BATCH];
	size_t count;
	size_t bytes;
};

static void write_batch(struct import *import)
{
	store_begin(import->history);
	for (size_t i = 0; i < import->count; i++) {
		writer_add(import->history, &import->state,
			   import->batch[i].reading, import->batch[i].json,
			   false);
		reading_put(import->batch[i].reading);
		free(import->batch[i].json);
	}
	store_end(import->history);
	import->count = 0;
	import->bytes = 0;
}

static bool is_name(struct json_object *json)
{
	struct json_object *name = json_object_object_get(json, "name");
	const char *text = member_text(json, "name");

	return strlen(text) == (size_t)json_object_get_string_len(name) &&
	       writer_takes_name(text);
}

/* It may be a meter that has gone, or a typing error. */
static void warn_of_name(struct import *import, const char *name)
{
	for (size_t i = 0; i < import->stranger_count; i++)
		if (!strcmp(import->strangers[i], name))
			return;
	if (import->stranger_count == ARRAY_SIZE(import->strangers))
		return;
	snprintf(import->strangers[import->stranger_count++],
		 sizeof(*import->strangers), "%s", name);
	complain(
		"%s: warning: no meter is named '%s' in the configuration; its readings are kept under that name, and --rename moves them%s",
		import->path, name,
		import->stranger_count == ARRAY_SIZE(import->strangers) ?
			". Further names are not told" :
			"");
}

/* Our own lines say of each record how the meter sent it. */
static bool is_from_elsewhere(struct json_object *records)
{
	struct json_object *first = json_object_array_get_idx(records, 0);

	return first && !json_object_object_get(first, "header") &&
	       !json_object_object_get(first, "quantity");
}

/* Returns NULL if reports can use them, or else what was expected. */
static const char *check_foreign(struct json_object *records)
{
	static const char *const prefixed[] = { "kWh", "MWh", "kJ",	"MJ",
						"GJ",  "l",   "m\u00b3" };
	bool has_counter = false;

	for (size_t i = 0; i < json_object_array_length(records); i++) {
		struct json_object *object = json_object_array_get_idx(records,
								       i);
		struct meterbus_record record;
		bool is_number = entry_record_from_json(object, &record);

		for (size_t k = 0; k < ARRAY_SIZE(prefixed); k++)
			if (!strcasecmp(record.unit, prefixed[k]))
				return "a counter's \"unit\" as m3, Wh or J, without a prefix; convert the value";
		if (!is_number && record_is_counter(&record) &&
		    json_object_object_get(object, "value"))
			return "a counter's \"value\" as a number, without quotes";
		has_counter |= is_number &&
			       (record_is_counter(&record) ||
				record_role(&record) == ROLE_STORED);
	}
	return has_counter ?
		       NULL :
		       "a counter that reports can use, such as {\"key\":\"volume\",\"value\":1.5,\"unit\":\"m3\"}";
}

static bool are_records(struct json_object *records)
{
	if (!json_object_is_type(records, json_type_array) ||
	    json_object_array_length(records) > RECORDS_MAX)
		return false;
	for (size_t i = 0; i < json_object_array_length(records); i++)
		if (!*member_text(json_object_array_get_idx(records, i), "key"))
			return false;
	return true;
}

/* Returns NULL, or what was expected. */
static const char *take_object(struct import *import, struct json_object *json,
			       const char *line)
{
	struct json_object *records = json_object_object_get(json, "records");
	struct meter_config meter = { .name = member_text(json, "name") };
	const struct meter_config *known;
	struct reading *reading;
	enum period named;
	const char *wrong;
	bool multiplied;
	int64_t time_ms;

	if (import->name)
		return logger_take_line(&import->entries, json);
	if (!records && *member_text(json, "secondary") &&
	    !*member_text(json, "name"))
		return "a reading; for the entries of a logger, name their meter, as in 'mbusctl history CONFIG NAME --import FILE'";
	/* The line for a meter that did not answer. */
	if (!records && *member_text(json, "error"))
		return NULL;
	if (!are_records(records))
		return "a reading with its \"records\"";
	if (!is_name(json))
		return "a \"name\" of 1 to 100 bytes, as the poller writes it";
	if (!calendar_parse(member_text(json, "time"), &time_ms, &named) ||
	    named)
		return "a \"time\" such as 2026-01-31T12:00:00.250Z";
	wrong = is_from_elsewhere(records) ? check_foreign(records) : NULL;
	if (wrong)
		return wrong;
	if (!factor_undo_json(json, &multiplied))
		return "values that are multiples of their \"multiply_by\"";
	if (multiplied)
		line = json_object_to_json_string_ext(json,
						      JSON_C_TO_STRING_PLAIN);

	known = config_meter(import->history->config, meter.name);
	if (!known)
		warn_of_name(import, meter.name);
	meter.decoding.profile = known ? known->decoding.profile : NULL;
	meter.max_telegrams = known ? known->max_telegrams : 0;
	reading = rebuild_reading(json, &meter, time_ms,
				  import->history->readout);
	import->batch[import->count].json = reading ? NULL :
						      new_text("%s", line);
	if (!reading)
		reading = reading_new_frames(&meter, (uint8_t *)"", 0, time_ms);
	/* So it is compared with those that are there already. */
	if (known)
		reading->decoding.factor = known->decoding.factor;
	import->batch[import->count++].reading = reading;
	import->bytes += strlen(line);
	import->readings++;
	return NULL;
}

static const char *take_line(struct import *import, char *line, size_t len)
{
	const char *wrong = "one whole JSON object, as [file] writes them";
	struct json_object *json;
	char *end = line + len;

	*end = '\0';
	line += bom_length(line);
	/* A power cut leaves zeros where the end of a file was to be. */
	while (line < end && strchr(" \t", *line))
		line++;
	while (end > line && strchr(" \t\r", end[-1]))
		end--;
	*end = '\0';
	if (line == end)
		return NULL;

	json = parse_strict_json(import->tokener, line, (int)(end - line), 0);
	if (json_object_is_type(json, json_type_object) &&
	    line + json_tokener_get_parse_end(import->tokener) == end)
		wrong = take_object(import, json, line);
	json_object_put(json);
	return wrong;
}

/* Returns its length, which exceeds the limit if it was cut; -1 at the end. */
static long read_line(FILE *file, char *line)
{
	long len = 0;
	int c;

	while (len <= LINE_BYTES_MAX && (c = getc_unlocked(file)) != '\n') {
		if (c == EOF)
			return len ?: -1;
		line[len++] = (char)c;
	}
	return len;
}

static void take_lines(struct import *import, FILE *file)
{
	char *line = output_need(malloc(LINE_BYTES_MAX + 2));
	long len = 0;

	while (!import->history->failure && len <= LINE_BYTES_MAX &&
	       (len = read_line(file, line)) >= 0) {
		const char *wrong;

		if (!import->line && *line &&
		    is_utf16(unicode_detect(line, len))) {
			complain(
				"%s: expected UTF-8, as [file] writes it; convert it with 'iconv -f UTF-16 -t UTF-8'",
				import->path);
			import->mistakes++;
			break;
		}
		wrong = len > LINE_BYTES_MAX ?
				"a line of at most 2 MiB; the rest of the file is not read" :
				take_line(import, line, len);

		import->line++;
		if (wrong && (++import->mistakes <= MISTAKES_SHOWN ||
			      len > LINE_BYTES_MAX))
			complain("%s: line %" PRIu64 ": expected %s",
				 import->path, import->line, wrong);
		if (import->count == BATCH || import->bytes > BATCH_BYTES)
			write_batch(import);
	}
	write_batch(import);
	free(line);
}

/* Those that "keep" has left. */
static int64_t count_added(struct history *history, int64_t first_id,
			   bool doubtful)
{
	return store_number(
		history,
		store_query(
			history,
			"SELECT count(*) FROM readings WHERE id >= ? AND imported IN (?, ?) AND doubtful >= ?",
			first_id, ORIGIN_IMPORT, ORIGIN_LOGGER, doubtful),
		0);
}

static void thin(struct history *history)
{
	int64_t limit_ms = thin_limit_ms(history, wall_clock_ms());

	while (marks_catch_up(history) || thin_some(history, limit_ms))
		store_pause();
}

static void tell_added(const struct import *import, int64_t first_id)
{
	struct history *history = import->history;
	int64_t added = count_added(history, first_id, false);
	int64_t doubtful = count_added(history, first_id, true);

	if (history->failure)
		return;
	complain(
		"%s: added %" PRId64 " of %" PRIu64 " readings%s", import->path,
		added, import->readings,
		added >= (int64_t)import->readings ?
			"" :
		history_settings(history->config)->keep_ms ?
			"; the others were there already, or are beyond 'keep'" :
			"; the others were there already");
	if (doubtful > 0)
		complain("%s: the clock was wrong for %" PRId64
			 " of them; they are kept, but reports pass over them",
			 import->path, doubtful);
}

int import_file(struct history *history, const char *path, const char *name)
{
	struct import import = {
		history, { .origin = ORIGIN_IMPORT }, .path = path, .name = name
	};
	int status = STATUS_OK;
	int64_t first_id;
	FILE *file;

	if (name && !config_meter(history->config, name) &&
	    !store_meter(history, name, false))
		return store_wrong(
			history,
			"no meter is named '%.100s', in the configuration or in the history",
			name);
	file = strcmp(path, "-") ? fopen(path, "re") : stdin;
	if (!file) {
		complain("cannot read %s: %s", path, strerror(errno));
		return STATUS_FAILED;
	}
	thin(history);
	first_id = writer_next_id(history);
	import.tokener = output_need(json_tokener_new());
	take_lines(&import, file);
	json_tokener_free(import.tokener);
	if (ferror(file)) {
		complain("cannot read %s: %s", path, strerror(errno));
		status = STATUS_FAILED;
	}
	fclose(file);

	/* A name with no entry at all is a mistake in the command. */
	if (name && import.mistakes && !import.entries.count)
		return STATUS_USAGE;
	if (name)
		status = worse(status, logger_import(history, name, path,
						     &import.entries));
	free(import.entries.at);
	thin(history);
	store_sync(history);
	if (!name)
		tell_added(&import, first_id);
	if (import.mistakes && !history->failure)
		complain("%s: lines not taken: %" PRIu64, path,
			 import.mistakes);
	return history->failure || import.mistakes ? STATUS_FAILED : status;
}
