/* SPDX-License-Identifier: MIT */
/* From one counter's values to what was consumed in a period. No I/O. */
#ifndef GATEWAY_HISTORY_LEDGER_H
#define GATEWAY_HISTORY_LEDGER_H

#include "entry.h"

#define NOTES_MAX 6
#define NOTE_TEXT 200

struct sample {
	int64_t time_ms;
	uint8_t identity[8];
	struct meterbus_number number;
	bool marked; /* its step is not plain, so no reading lies before it */

	/* By ledger_prepare(), about the step from the sample before. */
	enum {
		COURSE_PLAIN,
		COURSE_NEW_METER,
		COURSE_NEW_FROM_ZERO,
		COURSE_FALL,
		COURSE_JUMP, /* into a value that does not hold, or out of one */
	} course;
	double doubt; /* by how much the amount may be wrong */
};

/*
 * In the order of time. It needs the readings next to each boundary, and around
 * each step that is not plain the two before it and the one after.
 */
struct ledger {
	char key[COUNTER_KEY];
	char unit[COUNTER_UNIT];
	struct sample *samples;
	size_t count;
};

struct account {
	int64_t from_ms;
	int64_t to_ms;
	const struct sample *start, *end; /* NULL if there is none */
	bool has_consumption;
	struct meterbus_number consumption;
	char notes[NOTES_MAX][NOTE_TEXT];
	size_t note_count;
	size_t notes_left_out;
};

void ledger_add(struct ledger *ledger, const struct sample *sample);
void ledger_prepare(struct ledger *ledger);
/* Fills in @account, which has its two times and is otherwise zero. */
void ledger_account(const struct ledger *ledger, struct account *account);
/* Notes that @sample is from another meter than the one before it. */
void ledger_note_change(struct account *account, const struct sample *sample,
			const char *more);

#endif
