/* SPDX-License-Identifier: MIT */
/* A stored reading, and its counters. */
#ifndef GATEWAY_HISTORY_ENTRY_H
#define GATEWAY_HISTORY_ENTRY_H

#include "gateway/reading.h"
#include "store.h"

#define COUNTER_KEY 160
#define COUNTER_UNIT 16

/* What a query selects, for the functions below to read its rows. */
#define ENTRIES                                                                  \
	"SELECT r.id, time_ms, step, counters, data, name, address, named, key," \
	" imported, (SELECT confirmed FROM clocks WHERE id = clock),"            \
	" (SELECT texts FROM warnings WHERE id = warning)"                       \
	" FROM readings r CROSS JOIN meters m ON m.id = meter"                   \
	" CROSS JOIN decodings d ON d.id = decoding "

enum {
	COLUMN_ID,
	COLUMN_TIME,
	COLUMN_STEP,
	COLUMN_COUNTERS,
	COLUMN_DATA,
	COLUMN_NAME,
	COLUMN_ADDRESS,
	COLUMN_NAMED,
	COLUMN_KEY,
	COLUMN_ORIGIN,
	COLUMN_CONFIRMED,
	COLUMN_WARNINGS,
};

/* As stored in the column "imported". */
enum origin {
	ORIGIN_POLLER,
	ORIGIN_IMPORT,
	ORIGIN_LOGGER, /* an entry of a meter's own logger */
	ORIGIN_BACKUP, /* a poller's, restored */
};

/* Whether a synchronised clock vouches for a reading's time. */
enum dating {
	DATING_UNKNOWN, /* it came without the state of its clock */
	DATING_UNCONFIRMED,
	DATING_CONFIRMED,
};

/*
 * How the counters of a reading follow those before it. Between two readings
 * with only plain steps, a report need not look.
 */
enum step {
	STEP_PLAIN,
	STEP_LEAP, /* one rose far beyond its pace until then */
	STEP_BREAK, /* one came or went, or it is another meter */
	STEP_FALL,
};

struct counter {
	char key[COUNTER_KEY];
	char unit[COUNTER_UNIT];
	struct meterbus_number number;
	bool resettable;
};

/* A reading's place among those of its name. */
struct place {
	int64_t time_ms;
	int64_t id;
};

/* Starts zeroed, is used again and again, and ends with entry_release(). */
struct entry {
	struct place place;
	enum origin origin;
	enum dating dating;
	enum step step; /* as stored */
	bool stale; /* that was judged by other counters than it has today */
	uint8_t identity[8];
	struct counter *counters;
	size_t count;
	size_t room;
};

/* The row as it came from the poller, to be put; NULL if it is kept as JSON. */
struct reading *entry_reading(struct history *history, sqlite3_stmt *row);
/*
 * Decodes the row into the history's readout and returns NULL; or returns the
 * JSON as which it is kept, to be put.
 */
struct json_object *entry_decode(struct history *history, sqlite3_stmt *row);
/* Fills in what record_role() needs, and returns whether the value is a number. */
bool entry_record_from_json(struct json_object *object,
			    struct meterbus_record *record);
/* Calls @take for each record with a number, in @json or else in the readout. */
void entry_numbers(struct history *history, struct json_object *json,
		   void (*take)(const struct meterbus_record *record,
				void *context),
		   void *context);
/* Takes identity and counters from there. */
void entry_fill(struct history *history, struct json_object *json,
		struct entry *entry);
/* Steps to the next row, and returns whether there is one. */
bool entry_next(struct history *history, sqlite3_stmt *rows,
		struct entry *entry);
void entry_release(struct entry *entry);

/* The neighbours among the readings whose time is trusted. */
bool entry_before(struct history *history, int64_t meter, struct place place,
		  struct entry *entry);
bool entry_after(struct history *history, int64_t meter, struct place place,
		 struct entry *entry);

/* An imported line may give only the ID, or not even that. */
bool identities_agree(const uint8_t a[8], const uint8_t b[8]);
bool entry_same_meter(const struct entry *a, const struct entry *b);
/* Whether a counter that both have is higher in @a. */
bool entry_exceeds(const struct entry *a, const struct entry *b);
/* The search starts at *@hint, as counters nearly always keep their order. */
const struct counter *entry_counter(const struct entry *entry, const char *key,
				    size_t *hint);
/* Never STEP_LEAP, which takes more than two readings to tell. */
enum step entry_step(const struct entry *before, const struct entry *entry);

#endif
