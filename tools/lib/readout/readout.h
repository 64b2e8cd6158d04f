/* SPDX-License-Identifier: MIT */
/* Telegrams joined into a readout, with a meter's knowledge applied. */
#ifndef READOUT_READOUT_H
#define READOUT_READOUT_H

#include "meters/family.h"

/* publish.c */
void readout_publish(struct meterbus_readout *readout);

#endif
