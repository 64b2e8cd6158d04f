/* SPDX-License-Identifier: MIT */
/* From one counter's values to what was consumed in a period. No I/O. */
#ifndef GATEWAY_HISTORY_LEDGER_H
#define GATEWAY_HISTORY_LEDGER_H

#include "entry.h"

#define NOTES_MAX 6
#define NOTE_TEXT 320
#define NOTE_VALUE_TEXT (METERBUS_NUMBER_TEXT + COUNTER_UNIT)

enum source {
	SOURCE_READING,
	SOURCE_LOGGER,
	SOURCE_STORED,
};

struct sample {
	int64_t time_ms;
	uint8_t identity[8];
	struct meterbus_number number;
	enum source source;
	bool unconfirmed; /* its time is, and that of other readings is not */
	bool marked; /* its step is not plain */
	bool follows; /* no reading lies between it and the sample before */

	/* By stored_enter(), which keeps @number rising. */
	struct meterbus_number
		carried; /* earlier totals that @number includes */
	struct meterbus_number
		excess; /* what a stored value has beyond @number */
	bool starts_over; /* it is such a total */

	/* By ledger_prepare(). */
	double value; /* the number, roughly */
	enum {
		COURSE_PLAIN,
		COURSE_NEW_METER,
		COURSE_NEW_FROM_ZERO,
		COURSE_FALL,
		COURSE_JUMP, /* into a long run of stray values, or out of one */
		COURSE_LEAP, /* far beyond the usual pace, and not contradicted */
	} course; /* of the step from the sample before */
	double doubt; /* by how much that step may be wrong */
	/* A sample whose course makes the value of this one suspect, or NULL. */
	const struct sample *suspect;
};

/* A short run of samples that was taken out of the ledger. */
struct stray {
	int64_t from_ms, to_ms;
	/* It may be wider, if other samples could be the strays just as well. */
	int64_t doubt_from_ms, doubt_to_ms;
	struct sample high, low; /* on either side of the fall that shows it */
};

/* A note for the periods that touch its time. */
struct remark {
	int64_t time_ms;
	char text[NOTE_TEXT];
};

/*
 * In the order of time. It needs the readings next to each boundary, those
 * within marks_reach() of each mark, and those nearest to the midnights of
 * PACE_DAYS on either side of a leap.
 */
struct ledger {
	char key[COUNTER_KEY];
	char unit[COUNTER_UNIT];
	bool resettable;
	struct sample *samples;
	size_t count;
	struct stray *strays;
	size_t stray_count;
	struct remark *remarks;
	size_t remark_count;
	/* Notes use this unit unless it is NULL; it is so many powers of ten larger. */
	const char *shown_unit;
	int shown_exponent;
};

struct account {
	int64_t from_ms;
	int64_t to_ms;
	/* Optional: what to add to a note that a boundary has no good reading. */
	const char *(*advise)(const struct ledger *ledger, int64_t boundary_ms,
			      void *context);
	void *context;
	const struct sample *start, *end; /* NULL if there is none */
	bool has_consumption;
	struct meterbus_number consumption;
	char notes[NOTES_MAX][NOTE_TEXT];
	size_t note_count;
	size_t notes_left_out;
};

void ledger_add(struct ledger *ledger, const struct sample *sample);
/* strays.c: passes over stray values, and judges each step. After all are added. */
void ledger_prepare(struct ledger *ledger);
void ledger_release(struct ledger *ledger);
/* Of two that are equally near, the earlier. The ledger must not be empty. */
const struct sample *ledger_nearest(const struct ledger *ledger,
				    int64_t time_ms);
/* The place of the first sample after @time_ms, or the ledger's count. */
size_t ledger_after(const struct ledger *ledger, int64_t time_ms);
/* The value as the meter has shown it. */
struct meterbus_number sample_shown(const struct sample *sample);
/* With its unit, for a note. Returns @text. */
char *ledger_number_text(const struct ledger *ledger,
			 struct meterbus_number number,
			 char text[NOTE_VALUE_TEXT]);
PRINTF_LIKE(3, 4)
void ledger_remark(struct ledger *ledger, int64_t time_ms, const char *format,
		   ...);
/* Fills in @account, which has its times and its advice and is otherwise zero. */
void ledger_account(const struct ledger *ledger, struct account *account);
/* Notes that @sample is from another meter than the one before it. */
void ledger_note_change(struct account *account, const struct sample *sample,
			const char *more);

#endif
