/* SPDX-License-Identifier: MIT */
/* How meters bend the standard, and what a handle remembers of that. */
#ifndef METERBUS_HABITS_H
#define METERBUS_HABITS_H

#include "base.h"

/* For how long a meter may be deaf, with a margin over 0.5 and 2 s. */
#define DEAF_AFTER_ACK_MS 550
#define DEAF_AFTER_TELEGRAM_MS 2200
/* Slow converters take 2 s. */
#define LONG_WINDOW_US 2300000

enum answer_kind {
	ANSWER_ACK,
	ANSWER_TELEGRAM, /* one that announces more */
	ANSWER_READOUT, /* the last of its sequence */
	ANSWER_KINDS,
};

/* Of the meter at one address. All zero for a meter that is not known. */
struct habits {
	/* Hashes of that address, of who answers there, and of its last telegram. */
	uint32_t address;
	uint32_t identity;
	uint32_t frame;
	uint32_t shape; /* of the first, where a readout was broken off; or 0 */
	/* What it calls itself. */
	uint8_t secondary[SECONDARY_BYTES];
	uint8_t a;

	uint8_t answer; /* the kind of its last, which ended at @answer_ns */
	uint64_t answer_ns;
	/* After each kind: the pause it needs, and requests missed in a row. */
	uint16_t deaf_ms[ANSWER_KINDS];
	uint8_t misses[ANSWER_KINDS];
	uint8_t link_failures; /* readouts in a row that needed their SND_NKE */
	bool disturbed; /* by a deaf meter that was read just before it */
	uint8_t readouts; /* these four are learned anew whenever this wraps */

	uint8_t telegrams; /* of a whole readout after SND_NKE; 0 if not known */
	uint8_t ack; /* what it sends for E5, if @odd_ack */
	bool odd_ack;
	bool other_address; /* @a is not the address that it is asked at */
	bool only_5b;
	bool keeps_place; /* a selection leaves it in the midst of its sequence */
	bool absent;
};

#endif
