// SPDX-License-Identifier: MIT
/* Takes the lines of "mbusctl log --json" into the history. */

#include <string.h>

#include "gateway/decimal.h"
#include "gateway/history/store.h"
#include "logger.h"

static bool is_channel(const char *key)
{
	static const char *const others[] = { "secondary", "index", "time",
					      "status", "summer_time" };

	for (size_t i = 0; i < ARRAY_SIZE(others); i++)
		if (!strcmp(key, others[i]))
			return false;
	return true;
}

/* The first line says which channels there are. */
static bool take_values(struct logger_entries *entries,
			struct json_object *line, struct logger_entry *entry)
{
	struct json_object_iterator at = json_object_iter_begin(line);
	const struct json_object_iterator end = json_object_iter_end(line);
	size_t channel = 0;

	for (; !json_object_iter_equal(&at, &end); json_object_iter_next(&at)) {
		struct json_object *value = json_object_iter_peek_value(&at);
		const char *key = json_object_iter_peek_name(&at);

		if (!is_channel(key))
			continue;
		if (channel == METERBUS_LOG_CHANNELS ||
		    strlen(key) >= LOGGER_KEY ||
		    key[strspn(key, "abcdefghijklmnopqrstuvwxyz0123456789_")])
			return false;
		if (!entries->count)
			stpcpy(entries->keys[channel], key);
		if (strcmp(entries->keys[channel], key) != 0)
			return false;
		if (!value)
			entry->invalid |= 1 << channel;
		else if (json_object_is_type(value, json_type_string) ||
			 !decimal_parse(json_object_get_string(value),
					&entry->values[channel]))
			return false;
		channel++;
	}
	if (!entries->count)
		entries->channels = channel;
	return channel && channel == entries->channels;
}

const char *logger_take_line(struct logger_entries *entries,
			     struct json_object *line)
{
	const char *time = member_text(line, "time");
	struct logger_entry values = { 0 }, *entry;
	struct meterbus_address address;
	struct json_object *word;

	if (json_object_object_get(line, "records") ||
	    strlen(member_text(line, "secondary")) != SECONDARY_TEXT - 1 ||
	    meterbus_address_parse(member_text(line, "secondary"), &address))
		return "an entry of 'mbusctl log --json', since a name is given; import a [file] output without names";
	if (entries->count && memcmp(entries->secondary, address.secondary,
				     sizeof(address.secondary)) != 0)
		return "the entries of one meter in a file";
	if (*time && !logger_clock_ms(time))
		return "a \"time\" such as 2026-01-31T12:00, or null";
	if (entries->count == LOGGER_ENTRIES_MAX)
		return "at most 120000 entries in a file; split it";
	if (!take_values(entries, line, &values))
		return "the same channels in each line, each with a number or null";

	memcpy(entries->secondary, address.secondary,
	       sizeof(address.secondary));
	entry = logger_append(entries,
			      (uint32_t)json_object_get_int64(
				      json_object_object_get(line, "index")),
			      time);
	entry->invalid = values.invalid;
	memcpy(entry->values, values.values, sizeof(entry->values));
	for (size_t i = 0; (word = member_item(line, "status", i)); i++)
		logger_take_status(entry, json_object_get_string(word));
	return NULL;
}

static bool take_clock(struct reading *reading, void *context)
{
	struct reading **newest = context;

	*newest = reading_get(reading);
	return false;
}

/* If the meter sends its clock, its newest reading tells the offset. */
static bool find_offset(struct history *history, const char *name,
			const struct logger_entries *entries, int64_t *ahead_ms)
{
	const struct meterbus_readout *readout = history->readout;
	int64_t last_ms = entries->at[entries->count - 1].clock_ms;
	struct reading *newest = NULL;
	bool found;

	history_walk_back(history, name, take_clock, &newest);
	if (!newest)
		return false;
	reading_decode(newest, history->readout);
	/* Over a longer time, the clock may have been set. */
	found = !memcmp(meterbus_readout_header(readout)->secondary,
			entries->secondary, sizeof(entries->secondary)) &&
		logger_clock_of(readout, newest->time_ms, ahead_ms) &&
		last_ms - *ahead_ms > newest->time_ms - 7 * DAY_MS &&
		last_ms - *ahead_ms < wall_clock_ms() + HOUR_MS;
	reading_put(newest);
	return found;
}

int logger_import(struct history *history, const char *name, const char *path,
		  struct logger_entries *entries)
{
	const struct logger_filling filling = { .name = name };
	char secondary[SECONDARY_TEXT];
	struct logger_counts counts;
	int64_t ahead_ms;

	if (entries->count)
		logger_date(entries,
			    find_offset(history, name, entries, &ahead_ms) ?
				    &ahead_ms :
				    NULL);
	counts = logger_add(history, entries, &filling);
	if (history->failure)
		return STATUS_FAILED;
	complain(
		"%s: added %zu of %zu entries%s", path, counts.added,
		entries->count,
		counts.added + counts.doubtful + counts.of_another <
				entries->count ?
			"; the history has readings for the time of the others" :
			"");
	if (counts.doubtful)
		complain(
			"%s: left out %zu whose time is in doubt: the meter's clock was set, invalid or ahead, or the readings contradict it",
			path, counts.doubtful);
	if (counts.of_another)
		complain(
			"%s: left out %zu, since %s was not the meter %s at their time; is that the right name?",
			path, counts.of_another, name,
			secondary_text(entries->secondary, secondary));
	return counts.of_another ? STATUS_FAILED : STATUS_OK;
}
