/* SPDX-License-Identifier: MIT */
/* Telegrams joined into a readout, with a meter's knowledge applied. */
#ifndef READOUT_READOUT_H
#define READOUT_READOUT_H

#include "meters/family.h"

/* readout.c: adds a warning about how the meter was read. */
PRINTF_LIKE(2, 3)
void readout_remark(struct meterbus_readout *readout, const char *format, ...);

/* publish.c */
void readout_publish(struct meterbus_readout *readout);

#endif
