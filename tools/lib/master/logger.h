/* SPDX-License-Identifier: MIT */
/*
 * The data loggers of the two EMU families. log.c keeps a queue of entries, and
 * fills it in short holds through a struct logger, of which there are two kinds.
 *
 * The Professional II is asked for one entry by its index. Its indexes form a ring
 * (log-ring.c), in which a "place" counts from the oldest entry, whatever index
 * that has. log-by-index.c walks through the places, and log-seek.c finds a time.
 *
 * The older Professional is asked for a "page": its first six entries that are
 * dated after a given time (log-page.c). Once its clock has jumped, a page can
 * repeat entries or hide them. So log-by-time.c keeps the times that it has had
 * (log-known.c), to tell new entries from old and to name the gaps.
 *
 * A "mark" is the index and time of an entry that the caller has from an earlier
 * fetch.
 */
#ifndef METERBUS_LOGGER_H
#define METERBUS_LOGGER_H

#include "gate.h"
#include "meters/log-page.h"

#define LOG_FETCH_MAX 6 /* entries in one telegram */
#define LOG_QUEUE (4 * LOG_FETCH_MAX)
#define LOG_KEY_SIZE 64
#define LOG_GAPS_MAX 200
#define LOG_GAP_TEXT 240
#define LOG_INTERVAL_MAX_S 3600
#define NO_TIME (-1)

#define INDEX_MAX 0x19f7e
#define INDEX_NEWEST 0xffffffff

#define KNOWN_RECENT 64
#define KNOWN_OLD 32
#define JUMPS_MAX 8

struct log_item {
	struct meterbus_log_entry entry;
	int64_t time_s; /* or NO_TIME */
	bool summer_time;
};

/*
 * From the oldest entry to the newest, the indexes are the @top_count that follow
 * @newest, if the ring has wrapped, and then those from @first to @newest.
 */
struct log_ring {
	uint32_t first, newest, top_count;
	int64_t newest_s;
	int64_t interval_s; /* 0 until a search needs it */
	uint32_t at,
		end; /* the next place to fetch, and the one after the last */
	uint32_t overwritten; /* places that newer ones took by @checked_ns */
	uint64_t checked_ns;
	uint32_t outside; /* entries in a row that are not in the range */
	unsigned int misses; /* of the entry at @at */
	uint32_t missing_from, missing_end; /* the places of the last gap */
	bool fcb;
	bool measuring; /* silence is expected, so a request is not repeated */
};

/* The times of the entries that were fetched, in the order in which they were. */
struct log_known {
	/*
	 * The last KNOWN_RECENT entries. Before them stand @old earlier ones: those
	 * with the latest times, since they still take up room in a page.
	 */
	int64_t time_s[KNOWN_OLD + KNOWN_RECENT + 1];
	size_t count, old;
	uint64_t total;
	int64_t last_s, last_step_s, interval_s;
	/* Where the times left the interval. If they return to it, no entry is lost. */
	struct log_jump {
		int64_t from_s;
		bool ahead;
		uint64_t total;
		size_t gaps;
	} jumps[JUMPS_MAX];
	size_t jump_count;
};

struct log_pages {
	struct log_known known;
	int64_t floor_s; /* no page is asked for before this time */
	int64_t raised_s; /* a later limit, while pages bring nothing new */
	int64_t end_s; /* a guess at the time of the last entry */
	int64_t clock_s; /* what the meter's readout showed, or NO_TIME */
	uint64_t opened_ns; /* when it did */
	bool steady; /* the last entries followed the interval */
	bool has_news; /* this walk has brought an entry */
	uint8_t setup[8];
};

struct meterbus_log {
	struct meterbus_meter *meter;
	const struct logger *logger;
	struct meterbus_log_info info;
	char keys[METERBUS_LOG_CHANNELS][LOG_KEY_SIZE];
	int64_t from_s, to_s;
	bool resumed;
	struct log_item queue[LOG_QUEUE];
	size_t queued, taken;
	bool summer_time; /* of the entry that was taken last */
	uint32_t unfetched, left_out;
	bool done;
	size_t gap_count; /* may exceed LOG_GAPS_MAX */
	size_t gaps_unsettled; /* the last so many may yet be closed, or grow */
	char gaps[LOG_GAPS_MAX][LOG_GAP_TEXT];
	union {
		struct log_ring ring;
		struct log_pages pages;
	};
};

/* What the caller has already. */
struct log_past {
	const struct meterbus_log_mark *marks;
	size_t count;
	bool whole; /* these are all of its entries, not just the last */
};

struct logger {
	int (*open)(struct meterbus_log *log,
		    const struct meterbus_log_range *range,
		    const struct log_past *past);
	/* Called before each hold, and at its start. Either may be NULL. */
	int (*prepare)(struct meterbus_log *log);
	int (*connect)(struct meterbus_log *log);
	/* Queues up to LOG_FETCH_MAX entries, or sets @done. 1 ends the hold. */
	int (*fetch)(struct meterbus_log *log);
};

extern const struct logger master_logger_by_time, master_logger_by_index;

/* log.c */
int64_t master_log_time_s(const char *text);
PRINTF_LIKE(2, 3)
void master_log_gap(struct meterbus_log *log, const char *format, ...);
/* Whether an error of a request is worth another try. */
bool master_log_may_pass(int err);

/* log-ring.c: these return 1 with the entry, 0 without, or an error. */
int master_ring_ask(struct meterbus_log *log, uint32_t index,
		    struct log_item *item);
/* The same in a hold of its own. */
int master_ring_probe(struct meterbus_log *log, uint32_t index,
		      struct log_item *item);
int master_ring_connect(struct meterbus_log *log);
/* Asks for the newest entry, and takes the ring to begin at index 1. */
int master_ring_find_newest(struct meterbus_log *log);
/* Then finds out which indexes really have entries. */
int master_ring_measure(struct meterbus_log *log);

static inline uint32_t ring_size(const struct log_ring *ring)
{
	return ring->top_count + ring->newest + 1 - ring->first;
}

static inline uint32_t ring_index(const struct log_ring *ring, uint32_t place)
{
	return place < ring->top_count ? ring->newest + 1 + place :
					 ring->first + place - ring->top_count;
}

/* log-seek.c: moves @at up to an entry in the range of times, or @end back. */
int master_ring_seek(struct meterbus_log *log, bool from_end);

/* log-page.c: the part of an answer that follows its length byte. */
struct log_page {
	uint8_t setup[2 * PAGE_CHANNELS]; /* type, then tariff and phase */
	size_t count;
	int64_t time_s[LOG_FETCH_MAX];
	uint8_t entries[LOG_FETCH_MAX][PAGE_ENTRY_BYTES];
};

int master_log_page_fetch(struct meterbus_meter *meter, int64_t since_s,
			  struct log_page *page);
/* The step between its entries, or 0. */
int64_t master_log_page_interval_s(const struct log_page *page);
void master_log_page_name_channels(struct meterbus_log *log,
				   const struct log_page *page);
void master_log_page_read(const struct log_page *page, size_t n,
			  struct log_item *item);

/* From one time to another, to the minute. */
static inline int64_t log_step_s(int64_t from_s, int64_t to_s)
{
	return (to_s - from_s + (to_s < from_s ? -30 : 30)) / 60 * 60;
}

/* log-known.c */
struct log_match {
	bool fresh[LOG_FETCH_MAX]; /* by entry of the page */
	size_t first_new; /* from here on, all are fresh */
	bool seen[KNOWN_OLD + KNOWN_RECENT]; /* by known time */
};

void master_known_add(struct log_known *known, int64_t time_s);
/* The earliest time that leaves a page room for a new entry, or NO_TIME. */
int64_t master_known_threshold_s(const struct log_known *known);
/* The earliest known time after @time_s, or NO_TIME. */
int64_t master_known_after_s(const struct log_known *known, int64_t time_s);
void master_known_match(const struct log_known *known,
			const struct log_page *page, int64_t asked_s,
			struct log_match *match);
/* Forgets the entries that the page shows to be gone from the meter. */
void master_known_prune(struct log_known *known, const struct log_page *page,
			int64_t asked_s, const struct log_match *match);
/* How many of the last gaps the next few entries may still close. */
size_t master_known_unsettled(const struct meterbus_log *log);
/*
 * Adds the time of the next entry, and names a gap if entries before it may have
 * been hidden by a request for those after @asked_s.
 */
void master_known_follow(struct meterbus_log *log, int64_t time_s,
			 int64_t asked_s);

/* log-setup.c */
int master_run_logger_setup(struct meterbus_meter *meter, struct order *order);
int master_run_logger_reset(struct meterbus_meter *meter, struct order *order);

#endif
