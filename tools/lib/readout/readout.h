/* SPDX-License-Identifier: MIT */
/* Telegrams joined into a readout, with a meter's knowledge applied. */
#ifndef READOUT_READOUT_H
#define READOUT_READOUT_H

#include "meters/family.h"

#define REMARKS_MAX 4
#define REMARK_TEXT 120

struct knowledge;

struct meterbus_readout {
	/* The caller's choices, which outlast meterbus_readout_clear(). */
	const struct family *family; /* NULL to recognise it */
	struct knowledge *knowledge; /* the descriptions; see knowledge.h */

	int64_t time_ms;
	const char *stopped; /* why the sequence was not followed to its end */
	char remarks[REMARKS_MAX][REMARK_TEXT]; /* warnings from the master */
	unsigned int remark_count;

	struct decoded decoded;
};

/* readout.c: adds a warning about how the meter was read. */
PRINTF_LIKE(2, 3)
void readout_remark(struct meterbus_readout *readout, const char *format, ...);
/* meterbus_readout_add() for the answer to an extra request. */
int readout_join(struct meterbus_readout *readout, const uint8_t *frame,
		 size_t len);
/* Unlike calloc(), this is sure to leave unused pages untouched. For munmap(). */
void *readout_map(size_t size);

/* publish.c */
void readout_publish(struct meterbus_readout *readout);

#endif
