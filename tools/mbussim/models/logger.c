// SPDX-License-Identifier: MIT
#include <stdio.h>
#include <string.h>

#include "../bus.h"
#include "logger.h"

static bool parse_span(char *text, bool dated, struct sim_spans *spans)
{
	char *range = strsep(&text, "="), *first = strsep(&range, "-");
	uint32_t from, to = UINT32_MAX;
	int64_t time_s = 0;

	if (spans->count == SIM_SPANS_MAX || dated != !!text ||
	    !sim_parse_number(first, UINT32_MAX, &from) ||
	    (range && *range && !sim_parse_number(range, UINT32_MAX, &to)) ||
	    (dated && !sim_parse_time(text, &time_s)) || !from || to < from)
		return false;
	spans->at[spans->count].first = from;
	spans->at[spans->count].last = range ? to : from;
	spans->at[spans->count++].time_s = time_s;
	return true;
}

bool sim_parse_spans(const char *text, bool dated, struct sim_spans *spans)
{
	struct sim_spans parsed = { 0 };

	while (*(text += strspn(text, ", \t"))) {
		size_t len = strcspn(text, ", \t");
		char word[48];

		snprintf(word, sizeof(word), "%.*s", (int)len, text);
		if (len >= sizeof(word) || !parse_span(word, dated, &parsed))
			return false;
		text += len;
	}
	*spans = parsed;
	return true;
}

bool sim_spans_have(const struct sim_spans *spans, int64_t number)
{
	for (size_t i = 0; i < spans->count; i++)
		if (number >= spans->at[i].first && number <= spans->at[i].last)
			return true;
	return false;
}

void sim_log_init(struct sim_log *log)
{
	*log = (struct sim_log){ .entries = 96,
				 .capacity = 0x19f7e,
				 .interval_min = 15 };
}

void sim_log_erase(const struct sim_meter *meter, struct sim_log *log)
{
	log->entries = 0;
	log->since_s = sim_meter_uptime_s(meter);
	log->dated.count = 0;
}

void sim_log_follow_clock(const struct sim_meter *meter, struct sim_log *log)
{
	if (log->set_count == SIM_SPANS_MAX)
		memmove(log->set, log->set + 1,
			--log->set_count * sizeof(*log->set));
	log->set[log->set_count].uptime_s = sim_meter_uptime_s(meter);
	log->set[log->set_count++].offset_s = meter->clock_offset_s;
}

static int64_t interval_s(const struct sim_log *log)
{
	return log->interval_min * INT64_C(60);
}

/* When an entry is written, by the time of the bus. */
static int64_t written_s(const struct sim_meter *meter,
			 const struct sim_log *log, int64_t number)
{
	int64_t intervals = (meter->bus->config.time_s + log->since_s) /
			    interval_s(log);

	return (intervals + number - log->entries) * interval_s(log);
}

/* The last entry that is written by @bus_s. */
static int64_t number_at(const struct sim_meter *meter,
			 const struct sim_log *log, int64_t bus_s)
{
	return (bus_s - written_s(meter, log, 0)) / interval_s(log);
}

static int64_t number_at_uptime(const struct sim_meter *meter,
				const struct sim_log *log, int64_t uptime_s)
{
	return number_at(meter, log, meter->bus->config.time_s + uptime_s);
}

int64_t sim_log_newest(const struct sim_meter *meter, const struct sim_log *log)
{
	return number_at_uptime(meter, log, sim_meter_uptime_s(meter));
}

int64_t sim_log_oldest(const struct sim_meter *meter, const struct sim_log *log)
{
	int64_t newest = sim_log_newest(meter, log);

	return newest > log->capacity ? newest - log->capacity + 1 : 1;
}

int64_t sim_log_time_s(const struct sim_meter *meter, const struct sim_log *log,
		       int64_t number)
{
	int64_t time_s = written_s(meter, log, number);
	size_t i = log->set_count;

	/* The meter writes at the full intervals of its own clock. */
	while (i--) {
		if (number <=
		    number_at_uptime(meter, log, log->set[i].uptime_s))
			continue;
		time_s += log->set[i].offset_s + interval_s(log) / 2;
		return time_s - time_s % interval_s(log);
	}
	for (i = 0; i < log->dated.count; i++) {
		int64_t steps = number - log->dated.at[i].first;

		if (steps >= 0 && number <= log->dated.at[i].last)
			time_s = log->dated.at[i].time_s +
				 steps * interval_s(log);
	}
	return time_s;
}

bool sim_log_clock_was_set(const struct sim_meter *meter,
			   const struct sim_log *log, int64_t number)
{
	return number > 1 &&
	       sim_log_time_s(meter, log, number) !=
		       sim_log_time_s(meter, log, number - 1) + interval_s(log);
}

int64_t sim_log_find(const struct sim_meter *meter, const struct sim_log *log,
		     int64_t number, int64_t after_s)
{
	int64_t newest = sim_log_newest(meter, log);

	if (!log->dated.count && !log->set_count &&
	    number < number_at(meter, log, after_s))
		number = number_at(meter, log, after_s);
	for (; number <= newest; number++)
		if (sim_log_time_s(meter, log, number) > after_s)
			return number;
	return 0;
}
