// SPDX-License-Identifier: MIT
/*
 * The walk through the logger of the EMU Professional, page by page. While the
 * times follow the interval, each page begins with the last known entry, which
 * shows whether the clock went back just after it. Anywhere else, and at the end,
 * the walk asks from the earliest time that can bring a new entry.
 */

#include <time.h>

#include "logger.h"

#define END_TRIES 24
/* The meter's clock and this host's may be in different zones. */
#define ZONE_SLACK_S 86400

static int64_t later(int64_t a, int64_t b)
{
	return a > b ? a : b;
}

/* The earliest time to ask from that still leaves a page room for a new entry. */
static int64_t careful_s(const struct log_pages *pages)
{
	return later(master_known_threshold_s(&pages->known),
		     later(pages->floor_s, pages->raised_s));
}

static void accept(struct meterbus_log *log, const struct log_page *page,
		   size_t n, const struct log_match *match, int64_t asked_s)
{
	struct log_pages *pages = &log->pages;
	struct log_known *known = &pages->known;
	int64_t time_s = page->time_s[n];

	if (n < match->first_new) {
		master_known_add(known, time_s);
	} else {
		master_known_follow(log, time_s, asked_s);
		pages->steady = known->interval_s &&
				known->last_step_s == known->interval_s;
	}
	pages->has_news = true;
	pages->raised_s = NO_TIME;
	if (time_s >= log->from_s && time_s <= log->to_s)
		master_log_page_read(page, n, &log->queue[log->queued++]);
}

/* Takes entries as long as they follow at the interval, which shows none is hidden. */
static void take_steady(struct meterbus_log *log, const struct log_page *page,
			int64_t asked_s)
{
	struct log_known *known = &log->pages.known;
	struct log_match match;
	size_t n;

	master_known_match(known, page, asked_s, &match);
	n = match.first_new;
	if (memchr(match.fresh, true, n))
		n = page->count;
	while (n < page->count &&
	       log_step_s(known->last_s, page->time_s[n]) == known->interval_s)
		accept(log, page, n++, &match, asked_s);
	log->pages.steady = n == LOG_FETCH_MAX && match.first_new < n &&
			    !memchr(match.fresh, true, match.first_new);
}

/* Entries that are dated ahead of the clock hide those that are written now. */
static void finish(struct meterbus_log *log)
{
	const struct log_pages *pages = &log->pages;
	int64_t threshold_s = master_known_threshold_s(&pages->known);
	int64_t now_s = pages->clock_s;
	char text[METERBUS_LOG_TIME];

	log->done = true;
	if (now_s != NO_TIME)
		now_s += (int64_t)((bus_now_ns(log->meter->bus) -
				    pages->opened_ns) /
				   NS_PER_S) +
			 60;
	else if (!pages->has_news)
		now_s = meters_wall_clock_s(time(NULL)) + ZONE_SLACK_S;
	if (pages->raised_s == NO_TIME &&
	    (now_s == NO_TIME || now_s >= threshold_s || now_s > log->to_s))
		return;
	meters_clock_to_text(later(pages->known.last_s, 0), text);
	master_log_gap(
		log,
		"after the entry of %s: entries that are dated ahead hide any newer ones; check the meter's clock, and then erase its logger",
		text);
}

/* Returns false if the page has to be asked for again, from an earlier time. */
static bool take_careful(struct meterbus_log *log, const struct log_page *page,
			 int64_t asked_s)
{
	struct log_pages *pages = &log->pages;
	struct log_known *known = &pages->known;
	struct log_match match;
	bool fresh = false;

	master_known_match(known, page, asked_s, &match);
	master_known_prune(known, page, asked_s, &match);
	if (careful_s(pages) < asked_s)
		return false;
	known->interval_s = known->interval_s ?:
						master_log_page_interval_s(page);
	for (size_t n = 0; n < page->count; n++) {
		if (match.fresh[n])
			accept(log, page, n, &match, asked_s);
		fresh |= match.fresh[n];
	}
	/* Some meters may send what follows the first entry, whatever its date. */
	if (!fresh && page->count == LOG_FETCH_MAX)
		pages->raised_s = master_known_after_s(known, asked_s);
	if (page->count < LOG_FETCH_MAX ||
	    (!fresh && pages->raised_s == NO_TIME))
		finish(log);
	return true;
}

static void count_unfetched(struct meterbus_log *log)
{
	const struct log_pages *pages = &log->pages;
	const struct log_known *known = &pages->known;

	log->done |= careful_s(pages) >= log->to_s;
	log->gaps_unsettled = master_known_unsettled(log);
	log->unfetched = 0;
	if (!log->done && known->interval_s && pages->end_s > known->last_s)
		log->unfetched = (pages->end_s - known->last_s) /
				 known->interval_s;
}

static int fetch(struct meterbus_log *log)
{
	struct log_pages *pages = &log->pages;
	int64_t asked_s = careful_s(pages);
	bool steady = pages->steady && pages->known.last_s - 1 > asked_s;
	struct log_page page;
	int err;

	if (steady)
		asked_s = pages->known.last_s - 1;
	err = master_log_page_fetch(log->meter, asked_s, &page);
	if (err)
		return err;
	if (memcmp(page.setup, pages->setup, sizeof(page.setup)) != 0)
		return bus_fail(log->meter->bus, -ESTALE,
				"the logger has been set up anew meanwhile");
	if (steady)
		take_steady(log, &page, asked_s);
	else
		take_careful(log, &page, asked_s);
	count_unfetched(log);
	return 0;
}

static int fetch_held(struct meterbus_log *log, int64_t since_s,
		      struct log_page *page)
{
	int err = master_gate_enter(log->meter, PROOFS_TO_QUERY, false);

	page->count = 0;
	if (err)
		return err;
	err = master_log_page_fetch(log->meter, since_s, page);
	master_gate_leave(log->meter);
	if (err == -ETIMEDOUT)
		return bus_fail(
			log->meter->bus, -EREMOTEIO,
			"the meter can be read, but its logger gives no answer; this variant has none, or it is a Professional II and needs --profile emu-professional-2");
	return err;
}

/*
 * The meter does not say where its logger ends, but a page that is not full
 * does. With a clock that is about right, the first try finds one.
 */
static int find_end(struct meterbus_log *log)
{
	int64_t low_s = later(log->pages.known.last_s, 0), high_s = 0;
	int64_t interval_s = log->pages.known.interval_s;
	int64_t step_s = LOG_FETCH_MAX * interval_s;
	int64_t guess_s = meters_wall_clock_s(time(NULL));
	struct log_page page;

	guess_s = (guess_s < log->to_s ? guess_s : log->to_s) - step_s / 2;
	for (int tries = interval_s ? END_TRIES : 0;
	     tries && low_s < log->to_s &&
	     (!high_s || low_s + interval_s <= high_s);
	     tries--) {
		int64_t at_s = guess_s > low_s ? guess_s : low_s;
		int err = fetch_held(log, at_s, &page);

		if (err)
			return err == -EREMOTEIO ? 0 : err;
		if (page.count)
			low_s = page.time_s[page.count - 1];
		else
			high_s = at_s;
		if (page.count % LOG_FETCH_MAX)
			break;
		step_s *= 4;
		guess_s = high_s ? (low_s + high_s) / 2 : low_s + step_s;
	}
	log->pages.end_s = low_s < log->to_s ? low_s : log->to_s;
	return 0;
}

/* Entries that are dated after the range leave a hole in the marks, but no gap. */
static int recall_left_out(struct meterbus_log *log, int64_t asked_s)
{
	int64_t last_s = log->pages.known.last_s;
	struct log_page page;
	int err = fetch_held(log, last_s - 1, &page);
	size_t n = 0;

	while (n < page.count && page.time_s[n] != last_s)
		n++;
	while (++n < page.count && page.time_s[n] > log->to_s)
		master_known_follow(log, page.time_s[n], asked_s);
	return err;
}

/* Goes through the caller's entries as if they came now, so gaps are named again. */
static int recall(struct meterbus_log *log, const struct log_past *past)
{
	struct log_pages *pages = &log->pages;
	struct log_known *known = &pages->known;
	int64_t earliest_s = INT64_MAX;
	int err = 0;

	known->last_s = NO_TIME;
	pages->floor_s = later(log->from_s - 1, 0);
	for (size_t i = 0; i < past->count && !err; i++) {
		int64_t time_s = master_log_time_s(past->marks[i].time);
		int64_t step_s = log_step_s(known->last_s, time_s),
			asked_s = NO_TIME;

		if (time_s == NO_TIME)
			continue;
		if (step_s != known->interval_s)
			asked_s = careful_s(pages);
		if (asked_s > 0 && known->count && log->to_s != INT64_MAX &&
		    step_s > known->interval_s &&
		    step_s <= LOG_FETCH_MAX * known->interval_s)
			err = recall_left_out(log, asked_s);
		master_known_follow(log, time_s, asked_s);
		earliest_s = time_s < earliest_s ? time_s : earliest_s;
	}
	if (known->count)
		pages->floor_s = later(pages->floor_s, earliest_s - 1);
	return err;
}

/* Fetches the first page that counts, and sees whether the last entry is gone. */
static int find_start(struct meterbus_log *log, const struct log_past *past,
		      struct log_page *page)
{
	struct log_pages *pages = &log->pages;
	int64_t last_s = pages->known.last_s,
		wanted_s = later(log->from_s - 1, 0);

	/* If a short file has the oldest entry, later ones may be dated before that. */
	if (past->whole && pages->known.count &&
	    pages->known.count < LOG_FETCH_MAX) {
		int err = fetch_held(log, wanted_s, page);

		if (err)
			return err;
		if (page->count && page->time_s[0] == pages->known.time_s[0])
			pages->floor_s = wanted_s;
	}
	for (;;) {
		int64_t asked_s = careful_s(pages);
		int err = fetch_held(log, asked_s, page);
		bool gone = last_s > asked_s;

		if (err)
			return err;
		for (size_t n = 0; n < page->count; n++)
			gone = gone && page->time_s[n] != last_s;
		if (gone && (page->count < LOG_FETCH_MAX ||
			     master_known_after_s(&pages->known, asked_s) <
				     page->time_s[0])) {
			log->info.gap = true;
			pages->known.last_s = NO_TIME;
		}
		/* The logger was erased, and its clock is behind. */
		if (log->info.gap && !page->count && past->whole &&
		    asked_s == pages->floor_s && asked_s > wanted_s) {
			pages->floor_s = wanted_s;
			pages->known.count = 0;
			pages->known.old = 0;
		} else if (take_careful(log, page, asked_s)) {
			return 0;
		}
	}
}

static int open_pages(struct meterbus_log *log,
		      const struct meterbus_log_range *range,
		      const struct log_past *past)
{
	struct meterbus_meter *meter = log->meter;
	const struct meterbus_record *clock = master_record(meter, "date_time");
	struct log_pages *pages = &log->pages;
	struct log_page page;
	int err;

	if (range->from_index || range->to_index ||
	    (past->count && past->marks[past->count - 1].index))
		return bus_fail(meter->bus, -EINVAL,
				"the logger of %s has no indexes; give times",
				master_model(meter));
	pages->raised_s = NO_TIME;
	pages->clock_s = clock && clock->type == METERBUS_VALUE_TIME ?
				 master_log_time_s(clock->text) :
				 NO_TIME;
	pages->opened_ns = bus_now_ns(meter->bus);
	err = recall(log, past) ?: find_start(log, past, &page);
	if (!err && !log->done)
		err = find_end(log);
	if (err)
		return err;
	memcpy(pages->setup, page.setup, sizeof(page.setup));
	master_log_page_name_channels(log, &page);
	count_unfetched(log);
	return 0;
}

const struct logger master_logger_by_time = { .open = open_pages,
					      .fetch = fetch };
