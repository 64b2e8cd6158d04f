/* SPDX-License-Identifier: MIT */
/* Telegrams joined into a readout, with a meter's knowledge applied. */
#ifndef READOUT_READOUT_H
#define READOUT_READOUT_H

#include "meters/family.h"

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
