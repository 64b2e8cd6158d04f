/* SPDX-License-Identifier: MIT */
/*
 * Entries of a meter's own logger, as readings where the history has none. A
 * logger dates its entries by the meter's clock. That clock can be compared with
 * ours only now, so an entry gets a time only if the entries from it to the
 * newest follow each other at the logger's interval.
 */
#ifndef GATEWAY_HISTORY_LOGGER_H
#define GATEWAY_HISTORY_LOGGER_H

#include "gateway/history/history.h"

/* Both EMUs' loggers hold fewer. */
#define LOGGER_ENTRIES_MAX 120000
#define LOGGER_INTERVAL_MS (15 * MINUTE_MS)
#define LOGGER_KEY 64
#define LOGGER_POWER_FAILURES "power_failure_count"

struct logger_entry {
	/* What the meter's clock showed, as if that were UTC; 0 if it is invalid. */
	int64_t clock_ms;
	int64_t time_ms; /* by logger_date(); 0 if it is in doubt */
	uint32_t index;
	uint8_t invalid; /* a bit for each value */
	bool clock_doubted; /* the meter says that it was set, or is not */
	bool power_failed; /* since the entry before */
	struct meterbus_number values[METERBUS_LOG_CHANNELS];
};

/* In the order in which they were written. Starts zeroed. */
struct logger_entries {
	uint8_t secondary[8];
	size_t channels;
	char keys[METERBUS_LOG_CHANNELS][LOGGER_KEY];
	struct logger_entry *at; /* to free() */
	size_t count;
};

/* dating.c: adds an entry without values. @time is as the logger gives it. */
struct logger_entry *logger_append(struct logger_entries *entries,
				   uint32_t index, const char *time);
/* Takes note of one word of an entry's status. */
void logger_take_status(struct logger_entry *entry, const char *word);
/* A time without a zone as if it were UTC; 0 if @text is none. */
int64_t logger_clock_ms(const char *text);
int64_t logger_interval_ms(const struct logger_entries *entries);
/*
 * Gives each entry its time. *@ahead_ms is how far the clock of the last one is
 * ahead of UTC. If it is NULL, that clock is taken to show the history's zone.
 */
void logger_date(struct logger_entries *entries, const int64_t *ahead_ms);
/* How far the clock in @readout is ahead of UTC; false if it has none. */
bool logger_clock_of(const struct meterbus_readout *readout, int64_t read_ms,
		     int64_t *ahead_ms);
/* The same to within an interval, from the clock of the newest entry. */
int64_t logger_guess_ahead_ms(int64_t newest_ms, int64_t now_ms,
			      int64_t interval_ms);

/* fetch.c: each returns 0, or an error of the library. Times are the meter's. */
int logger_fetch(struct meterbus_meter *meter, int64_t from_ms,
		 struct logger_entries *entries);
/* *@clock_ms is 0 if there is no such entry; *@now_ms is when it was the newest. */
int logger_fetch_newest(struct meterbus_meter *meter, int64_t *clock_ms,
			int64_t *now_ms);

struct logger_counts {
	size_t added;
	size_t doubtful; /* their time is, by the clock or by the readings */
	size_t of_another; /* than the meter that the name had then */
};

struct logger_filling {
	const char *name;
	int64_t gap_ms; /* readings that are closer than this leave no gap */
	int64_t since_ms,
		until_ms; /* entries outside are not wanted; 0 for no end */
	/* Optional: called between transactions. */
	void (*pause)(void *context);
	void *context;
};

/* gaps.c: adds the dated entries that lie in gaps. @history is for writing. */
struct logger_counts logger_add(struct history *history,
				const struct logger_entries *entries,
				const struct logger_filling *filling);

/* The recent gaps of a meter that its logger was not asked for yet. */
struct logger_gaps {
	int64_t first_from_ms; /* 0 if there are none */
	int64_t last_from_ms, last_to_ms;
	int64_t newest_ms; /* of all its readings */
	/* Its power_failure_count before the last gap; -1 if that is not known. */
	int64_t power_failures;
	bool clock_is_doubted; /* ours was once synchronised, and is not now */
};

/* Each returns an exit status. */
int logger_find_gaps(struct history *history,
		     const struct logger_filling *filling,
		     struct logger_gaps *gaps);
/* The gaps before @time_ms are not to be found again. */
int logger_close_gaps(struct history *history, const char *name,
		      int64_t time_ms);

/* import.c: a line of "mbusctl log --json". Returns NULL, or what was expected. */
const char *logger_take_line(struct logger_entries *entries,
			     struct json_object *line);
/* Adds those lines' entries, says what it did, and returns an exit status. */
int logger_import(struct history *history, const char *name, const char *path,
		  struct logger_entries *entries);

#endif
