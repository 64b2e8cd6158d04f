/* SPDX-License-Identifier: MIT */
/* The ring of a data logger, and the clock that dates its entries. */
#ifndef MBUSSIM_LOGGER_H
#define MBUSSIM_LOGGER_H

#include "../meter.h"

#define SIM_SPANS_MAX 16

/* Entries from @first to @last; in a list of dates, @first has @time_s. */
struct sim_spans {
	size_t count;
	struct {
		int64_t first, last, time_s;
	} at[SIM_SPANS_MAX];
};

/* Entries are numbered from 1 and computed from their number. */
struct sim_log {
	unsigned int entries; /* written by @since_s */
	unsigned int capacity;
	unsigned int interval_min;
	int64_t since_s; /* in the meter's uptime */
	struct sim_spans dated, invalid, summer, mute;
	/* The last times that the clock was set, and how far off it then was. */
	size_t set_count;
	struct {
		int64_t uptime_s, offset_s;
	} set[SIM_SPANS_MAX];
};

/* clang-format off */
#define SIM_LOG_KEYS(type) \
	SIM_KEY("log_entries", SIM_NUMBER, type, log.entries, .max = 1000000), \
	SIM_KEY("log_capacity", SIM_NUMBER, type, log.capacity, .min = 1, .max = 0x19f7e), \
	SIM_KEY("log_interval_min", SIM_NUMBER, type, log.interval_min, .min = 1, .max = 60)
/* clang-format on */

#define SIM_SPANS_SYNTAX "up to 16 entries or ranges, such as 3, 7-9, 12-"
#define SIM_DATES_SYNTAX \
	"up to 16 entries or ranges with a time, such as 6=2027-01-15T12:00, 9-=2000-01-01T00:00"

bool sim_parse_spans(const char *text, bool dated, struct sim_spans *spans);
bool sim_spans_have(const struct sim_spans *spans, int64_t number);

void sim_log_init(struct sim_log *log);
void sim_log_erase(const struct sim_meter *meter, struct sim_log *log);
/* From now on, entries are dated by the meter's clock as it is now. */
void sim_log_follow_clock(const struct sim_meter *meter, struct sim_log *log);
int64_t sim_log_newest(const struct sim_meter *meter,
		       const struct sim_log *log);
int64_t sim_log_oldest(const struct sim_meter *meter,
		       const struct sim_log *log);
int64_t sim_log_time_s(const struct sim_meter *meter, const struct sim_log *log,
		       int64_t number);
/* Whether the clock was set since the entry before. */
bool sim_log_clock_was_set(const struct sim_meter *meter,
			   const struct sim_log *log, int64_t number);
/* The first entry from @number on that is dated after @after_s, or 0. */
int64_t sim_log_find(const struct sim_meter *meter, const struct sim_log *log,
		     int64_t number, int64_t after_s);

#endif
