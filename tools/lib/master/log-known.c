// SPDX-License-Identifier: MIT
/*
 * What is known of a logger that is read by time. A page has the first six
 * entries that are dated after the time asked for, so the meter can give an entry
 * exactly if fewer than six before it are dated as late as it is. The six latest
 * times are thus all the state that a walk needs, however the clock has jumped.
 */

#include "logger.h"

#define DAY_S 86400
#define HOUR_S 3600

static void forget(struct log_known *known, size_t i)
{
	memmove(known->time_s + i, known->time_s + i + 1,
		(--known->count - i) * sizeof(*known->time_s));
	known->old -= i < known->old;
}

void master_known_add(struct log_known *known, int64_t time_s)
{
	size_t earliest = 0;

	known->time_s[known->count++] = time_s;
	known->old += known->count - known->old > KNOWN_RECENT;
	if (known->old <= KNOWN_OLD)
		return;
	for (size_t i = 1; i < known->old; i++) {
		if (known->time_s[i] < known->time_s[earliest])
			earliest = i;
	}
	forget(known, earliest);
}

int64_t master_known_after_s(const struct log_known *known, int64_t time_s)
{
	int64_t after_s = NO_TIME;

	for (size_t i = 0; i < known->count; i++) {
		if (known->time_s[i] > time_s &&
		    (after_s == NO_TIME || known->time_s[i] < after_s))
			after_s = known->time_s[i];
	}
	return after_s;
}

int64_t master_known_threshold_s(const struct log_known *known)
{
	/* The latest times, in falling order, and a spare place. */
	int64_t top[LOG_FETCH_MAX + 1] = { 0 }, sixth_s;

	for (size_t i = 0; i < known->count; i++) {
		size_t at = LOG_FETCH_MAX;

		for (; at && top[at - 1] < known->time_s[i]; at--)
			top[at] = top[at - 1];
		top[at] = known->time_s[i];
	}
	sixth_s = top[LOG_FETCH_MAX - 1];
	/* A file may repeat an entry, which only the meter can show. */
	return known->count < LOG_FETCH_MAX ? NO_TIME :
					      sixth_s - (sixth_s == top[0]);
}

static size_t find_unseen(const struct log_known *known,
			  const struct log_match *match, size_t from,
			  int64_t time_s)
{
	while (from < known->count &&
	       (match->seen[from] || known->time_s[from] != time_s))
		from++;
	return from;
}

/* Two entries may have one time, so each known time stands for one entry. */
void master_known_match(const struct log_known *known,
			const struct log_page *page, int64_t asked_s,
			struct log_match *match)
{
	size_t next = 0;

	memset(match, 0, sizeof(*match));
	for (size_t n = 0; n < page->count; n++) {
		size_t i = find_unseen(known, match, next, page->time_s[n]);

		/* An entry that an earlier fetch missed is known out of order. */
		if (i == known->count && page->time_s[n] > asked_s)
			i = find_unseen(known, match, known->old,
					page->time_s[n]);
		match->fresh[n] = i == known->count;
		if (i >= next)
			next = i + !match->fresh[n];
		if (match->fresh[n])
			continue;
		match->seen[i] = true;
		match->first_new = n + 1;
	}
}

/* A ring loses its oldest entries first. A page that is not full has all. */
void master_known_prune(struct log_known *known, const struct log_page *page,
			int64_t asked_s, const struct log_match *match)
{
	size_t end = known->count;

	if (page->count == LOG_FETCH_MAX) {
		for (end = 0; match->first_new && !match->seen[end];)
			end++;
	}
	while (end--) {
		if (!match->seen[end] && known->time_s[end] > asked_s)
			forget(known, end);
	}
}

/* Europe's clocks skip an hour early on the last Sunday of March. */
static bool is_spring(int64_t from_s, int64_t skipped_s)
{
	char text[METERBUS_LOG_TIME];

	meters_clock_to_text(from_s, text);
	return skipped_s == HOUR_S && from_s / DAY_S % 7 == 3 &&
	       from_s % DAY_S < 3L * HOUR_S && strcmp(text + 5, "03-25") > 0 &&
	       strcmp(text + 5, "04") < 0;
}

/* Whether the times are back where they left off, with no entry missing. */
static bool comes_back(struct meterbus_log *log, int64_t time_s,
		       int64_t asked_s)
{
	struct log_known *known = &log->pages.known;

	for (size_t i = known->jump_count; i--;) {
		const struct log_jump *jump = &known->jumps[i];
		int64_t step_s = log_step_s(jump->from_s, time_s);
		int64_t due_s = (int64_t)(known->total - jump->total + 1) *
				known->interval_s;

		if (step_s == due_s || (jump->ahead && jump->from_s > asked_s &&
					step_s > 0 && step_s < due_s)) {
			log->gap_count = jump->gaps;
			known->jump_count = i;
			return true;
		}
	}
	return false;
}

static void name_gap(struct meterbus_log *log, int64_t time_s, int64_t asked_s)
{
	const struct log_known *known = &log->pages.known;
	int64_t interval_s = known->interval_s ?: LOG_INTERVAL_MAX_S;
	int64_t from_s = known->last_s;
	char from[METERBUS_LOG_TIME], to[METERBUS_LOG_TIME];
	bool ahead = time_s > from_s;

	if (ahead) {
		int64_t skipped_s = log_step_s(from_s, time_s) - interval_s;

		if (skipped_s <= 0 || is_spring(from_s, skipped_s) ||
		    from_s + interval_s > log->to_s)
			return;
	} else if (time_s <= asked_s || time_s - interval_s > asked_s) {
		return;
	}
	meters_clock_to_text(from_s, from);
	meters_clock_to_text(time_s, to);
	master_log_gap(
		log, "between the entries of %s and %s: %s", from, to,
		ahead ? "the meter was off, its clock was set ahead, or it has entries with earlier dates that it cannot give" :
			"the clock was set back, and the meter cannot give the first entries after that");
}

static void note_jump(struct meterbus_log *log, int64_t time_s, int64_t asked_s)
{
	struct log_known *known = &log->pages.known;

	if (known->jump_count == JUMPS_MAX)
		memmove(known->jumps, known->jumps + 1,
			--known->jump_count * sizeof(*known->jumps));
	known->jumps[known->jump_count++] = (struct log_jump){
		known->last_s,
		time_s > known->last_s,
		known->total,
		log->gap_count,
	};
	/* A request from the start of the range hides nothing within it. */
	if (asked_s > 0 && asked_s >= log->from_s)
		name_gap(log, time_s, asked_s);
}

/* Up to five entries may be dated ahead, and then the times come back. */
size_t master_known_unsettled(const struct meterbus_log *log)
{
	const struct log_known *known = &log->pages.known;

	for (size_t i = 0; i < known->jump_count && !log->done; i++) {
		const struct log_jump *jump = &known->jumps[i];

		if (jump->ahead && known->total - jump->total < LOG_FETCH_MAX)
			return log->gap_count - jump->gaps;
	}
	return 0;
}

void master_known_follow(struct meterbus_log *log, int64_t time_s,
			 int64_t asked_s)
{
	struct log_known *known = &log->pages.known;
	int64_t step_s = log_step_s(known->last_s, time_s);

	if (known->last_s != NO_TIME) {
		if ((step_s == known->last_step_s || !known->interval_s) &&
		    step_s > 0 && step_s <= LOG_INTERVAL_MAX_S)
			known->interval_s = step_s;
		if (step_s != known->interval_s &&
		    !comes_back(log, time_s, asked_s))
			note_jump(log, time_s, asked_s);
		known->last_step_s = step_s;
	}
	known->last_s = time_s;
	known->total++;
	master_known_add(known, time_s);
}
