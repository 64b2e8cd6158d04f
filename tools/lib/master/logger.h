/* SPDX-License-Identifier: MIT */
/* What the two kinds of data logger share. */
#ifndef METERBUS_LOGGER_H
#define METERBUS_LOGGER_H

#include "gate.h"
#include "meters/log-page.h"

#define LOG_FETCH_MAX 6 /* entries in one telegram */
#define LOG_QUEUE (4 * LOG_FETCH_MAX)
#define LOG_KEY_SIZE 64

/* Entries in the order of their age: @top_count from @newest + 1, then from @first. */
struct log_ring {
	uint32_t first, newest, top_count;
	int64_t newest_s;
	uint32_t at, end; /* places in that order */
	bool fcb;
};

struct log_pages {
	uint32_t since_s;
	uint32_t interval_s; /* 0 until two entries were seen */
	int64_t end_s; /* a guess at the time of the last entry */
	uint8_t setup[8];
};

struct meterbus_log {
	struct meterbus_meter *meter;
	const struct logger *logger;
	struct meterbus_log_info info;
	char keys[METERBUS_LOG_CHANNELS][LOG_KEY_SIZE];
	int64_t from_s, to_s, after_s;
	struct meterbus_log_entry queue[LOG_QUEUE];
	size_t queued, taken;
	uint32_t unfetched;
	bool done;
	union {
		struct log_ring ring;
		struct log_pages pages;
	};
};

struct logger {
	int (*open)(struct meterbus_log *log,
		    const struct meterbus_log_range *range);
	/* At the start of each hold; may be NULL. */
	int (*greet)(struct meterbus_log *log);
	/* Queues up to LOG_FETCH_MAX entries, or sets @done. */
	int (*fetch)(struct meterbus_log *log);
};

extern const struct logger master_logger_by_time, master_logger_by_index;

/* log-by-time.c: the part of an answer that follows its length byte. */
struct log_page {
	uint8_t setup[2 * PAGE_CHANNELS]; /* type, then tariff and phase */
	size_t count;
	uint8_t entries[LOG_FETCH_MAX][PAGE_ENTRY_BYTES];
};

int master_log_page_fetch(struct meterbus_meter *meter, uint32_t since_s,
			  struct log_page *page);
/* The shortest step between its entries, or 0. */
uint32_t master_log_page_interval_s(const struct log_page *page);

/* log-setup.c */
int master_run_logger_setup(struct meterbus_meter *meter, struct order *order);
int master_run_logger_reset(struct meterbus_meter *meter, struct order *order);

#endif
