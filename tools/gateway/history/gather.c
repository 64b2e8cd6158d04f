// SPDX-License-Identifier: MIT
/* Fetches, of all the readings of a name, the few that a report needs. */

#include <stdlib.h>
#include <string.h>

#include "calendar.h"
#include "gather.h"
#include "marks.h"
#include "pace.h"

/* Marks beyond the range that may still bear on it. */
#define OUTER_MARKS 4
#define OUTER_MS (8 * DAY_MS)

#define PLACES \
	"SELECT time_ms, id, step FROM readings WHERE meter = ? AND doubtful = 0 AND "

static const char earlier[] = PLACES
	"(time_ms, id) < (?, ?) ORDER BY time_ms DESC, id DESC LIMIT ?";
static const char from_here[] = PLACES
	"(time_ms, id) >= (?, ?) ORDER BY time_ms, id LIMIT ?";
static const char earlier_marks[] = PLACES
	"step > 0 AND time_ms < ? ORDER BY time_ms DESC LIMIT ?";
static const char later_marks[] = PLACES
	"step > 0 AND time_ms BETWEEN ? AND ? ORDER BY time_ms LIMIT ?";

struct pick {
	struct place place;
	bool marked;
	bool follows;
};

struct picking {
	struct history *history;
	int64_t meter;
	struct pick *picks;
	size_t count;
	int64_t stale_from_ms, stale_to_ms;
	int64_t days_from_ms, days_to_ms; /* whose midnights were last picked */
};

static struct place place_of(sqlite3_stmt *row)
{
	return (struct place){ sqlite3_column_int64(row, 0),
			       sqlite3_column_int64(row, 1) };
}

/* Returns how many there were. */
static int pick_rows(struct picking *picking, const char *sql,
		     struct place place, int limit)
{
	sqlite3_stmt *rows = store_query(picking->history, sql, picking->meter,
					 place.time_ms, place.id, limit);
	int count = 0;

	for (; store_step(picking->history, rows); count++) {
		picking->picks = grow_array(picking->picks, &picking->count,
					    sizeof(struct pick));
		picking->picks[picking->count - 1].place = place_of(rows);
	}
	return count;
}

static void pick_boundary(struct picking *picking, int64_t time_ms)
{
	struct place place = { time_ms, 0 };

	pick_rows(picking, earlier, place, 1);
	pick_rows(picking, from_here, place, 1);
}

/* The pace around a leap is taken from midnight to midnight. */
static void pick_days(struct picking *picking, int64_t around_ms)
{
	int64_t end_ms = around_ms + (PACE_DAYS + 2) * DAY_MS, time_ms;
	int64_t from_ms = around_ms - (PACE_DAYS + 2) * DAY_MS;

	if (from_ms < picking->days_from_ms || from_ms > picking->days_to_ms)
		picking->days_from_ms = from_ms;
	else
		from_ms = picking->days_to_ms;
	for (time_ms = from_ms;
	     (time_ms = calendar_next(time_ms, PERIOD_DAY)) <= end_ms;)
		pick_boundary(picking, time_ms);
	picking->days_to_ms = end_ms;
}

static void pick_around(struct picking *picking, struct place mark,
			enum step step)
{
	size_t first = picking->count;
	int before = pick_rows(picking, earlier, mark, marks_reach(step));
	int count = before +
		    pick_rows(picking, from_here, mark, marks_reach(step));
	int64_t start_ms = before ? picking->picks[first].place.time_ms :
				    mark.time_ms;

	/* The earlier ones have come newest first. */
	for (int i = 0; i < count; i++) {
		picking->picks[first + i].follows = i != before - 1;
		picking->picks[first + i].marked = i == before;
	}
	if (step != STEP_LEAP)
		return;
	pick_days(picking, start_ms);
	pick_days(picking, mark.time_ms);
}

static void pick_marks(struct picking *picking, sqlite3_stmt *marks)
{
	while (store_step(picking->history, marks))
		pick_around(picking, place_of(marks),
			    sqlite3_column_int(marks, 2));
}

static void pick_if_marked(const struct entry *entry, enum step step,
			   void *picking)
{
	if (step)
		pick_around(picking, entry->place, step);
}

/* Judges those steps in and around the report's range that have no marks yet. */
static void pick_unmarked(struct picking *picking, int64_t from_ms,
			  int64_t to_ms)
{
	struct marks_range range;

	if (!marks_missing(picking->history, picking->meter, &range))
		return;
	if (range.from_ms < from_ms - OUTER_MS)
		range.from_ms = from_ms - OUTER_MS;
	range.to_ms = sooner_ms(range.to_ms, to_ms + OUTER_MS);
	marks_walk(picking->history, &range, pick_if_marked, picking);
}

static int compare_picks(const void *a, const void *b)
{
	const struct pick *x = a, *y = b;

	if (x->place.time_ms != y->place.time_ms)
		return x->place.time_ms < y->place.time_ms ? -1 : 1;
	if (x->place.id != y->place.id)
		return x->place.id < y->place.id ? -1 : 1;
	return y->marked != x->marked ? y->marked - x->marked :
					y->follows - x->follows;
}

static struct ledger *ledger_for(struct books *books,
				 const struct counter *counter, size_t hint)
{
	struct ledger *ledger;

	for (size_t i = 0; i < books->count; i++) {
		ledger = &books->ledgers[(hint + i) % books->count];
		if (!strcmp(ledger->key, counter->key) &&
		    !strcmp(ledger->unit, counter->unit))
			return ledger;
	}
	books->ledgers = grow_array(books->ledgers, &books->count,
				    sizeof(*ledger));
	ledger = &books->ledgers[books->count - 1];
	memcpy(ledger->key, counter->key, sizeof(ledger->key));
	memcpy(ledger->unit, counter->unit, sizeof(ledger->unit));
	ledger->resettable = counter->resettable;
	return ledger;
}

static void enter(struct books *books, const struct entry *entry,
		  const char *key, const struct pick *pick, bool has_confirmed)
{
	struct sample sample = {
		.time_ms = entry->place.time_ms,
		.source = entry->origin == ORIGIN_LOGGER ? SOURCE_LOGGER :
							   SOURCE_READING,
		.unconfirmed = has_confirmed &&
			       entry->dating == DATING_UNCONFIRMED,
		.marked = pick->marked,
		.follows = pick->follows,
	};

	memcpy(sample.identity, entry->identity, sizeof(sample.identity));
	/* What failed to decode may lack an address too. */
	if (entry->count)
		ledger_add(&books->meters, &sample);
	for (size_t i = 0; i < entry->count; i++) {
		sample.number = entry->counters[i].number;
		if (!key || !strcmp(key, entry->counters[i].key))
			ledger_add(ledger_for(books, &entry->counters[i], i),
				   &sample);
	}
}

/* Also finds out where the marks are stale. */
static void enter_picks(struct picking *picking, const char *key,
			struct books *books)
{
	static const char by_id[] = ENTRIES "WHERE r.id = ?";
	struct history *history = picking->history;
	int64_t before_ms = -ALL_TIME_MS;
	struct entry entry = { 0 };
	bool has_confirmed = store_number(
		history,
		store_query(history, "SELECT 1 FROM clocks WHERE confirmed"),
		false);

	*books = (struct books){ 0 };
	if (picking->count)
		qsort(picking->picks, picking->count, sizeof(struct pick),
		      compare_picks);
	for (size_t i = 0; i < picking->count; i++) {
		const struct pick *pick = &picking->picks[i];
		bool after_stale = entry.stale;

		if (i && pick->place.id == pick[-1].place.id)
			continue;
		if (!entry_next(history,
				store_query(history, by_id, pick->place.id),
				&entry)) {
			store_damaged(history);
			break;
		}
		enter(books, &entry, key, pick, has_confirmed);
		if (entry.stale || after_stale) {
			picking->stale_from_ms =
				sooner_ms(picking->stale_from_ms,
					  i ? before_ms : pick->place.time_ms);
			picking->stale_to_ms = pick->place.time_ms;
		}
		before_ms = pick->place.time_ms;
	}
	entry_release(&entry);
}

void gather_books(struct history *history, const char *name, const char *key,
		  const int64_t *boundaries_ms, size_t count,
		  struct books *books)
{
	int64_t from_ms = boundaries_ms[0], to_ms = boundaries_ms[count - 1];
	struct picking picking = { history, .stale_from_ms = ALL_TIME_MS };

	store_begin(history);
	picking.meter = store_meter(history, name, false);
	for (size_t i = 0; i < count; i++)
		pick_boundary(&picking, boundaries_ms[i]);
	pick_marks(&picking, store_query(history, earlier_marks, picking.meter,
					 from_ms, OUTER_MARKS));
	pick_marks(&picking, store_query(history, later_marks, picking.meter,
					 from_ms, to_ms, -1));
	pick_marks(&picking, store_query(history, later_marks, picking.meter,
					 to_ms, ALL_TIME_MS, OUTER_MARKS));
	pick_unmarked(&picking, from_ms, to_ms);
	enter_picks(&picking, key, books);

	/* A new profile or key has brought out counters that nobody has watched. */
	if (picking.stale_from_ms != ALL_TIME_MS) {
		const struct marks_range stale = {
			.meter = picking.meter,
			.from_ms = picking.stale_from_ms - OUTER_MS,
			.to_ms = picking.stale_to_ms + OUTER_MS,
		};

		marks_walk(history, &stale, pick_if_marked, &picking);
		gather_release(books);
		enter_picks(&picking, key, books);
	}
	store_end(history);
	free(picking.picks);
	for (size_t i = 0; i < books->count; i++)
		ledger_prepare(&books->ledgers[i]);
}

void gather_release(struct books *books)
{
	for (size_t i = 0; i < books->count; i++)
		ledger_release(&books->ledgers[i]);
	free(books->ledgers);
	ledger_release(&books->meters);
}
