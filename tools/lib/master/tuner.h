/* SPDX-License-Identifier: MIT */
/* One meter while it is being tuned. */
#ifndef METERBUS_TUNER_H
#define METERBUS_TUNER_H

#include "gate.h"
#include "rates.h"

/* Of one readout. Some meters cause a few of each in every one, at any rate. */
struct mishaps {
	uint64_t silent;
	uint64_t damaged;
};

struct tuner {
	struct meterbus *bus;
	const struct meterbus_address *address;
	struct meterbus_tuning *tuning;
	struct meterbus_readout *readout;
	struct meterbus_meter *meter; /* from the first command on */
	struct n_mbus_settings settings; /* the handle's, as they were */

	uint32_t home; /* the rate that needs no proof */
	uint32_t baud; /* where the meter was last read */
	uint32_t trial; /* where it may be instead, or 0 */
	uint32_t ceiling;
	bool known; /* tuning->secondary is its */
	bool takes_command;
	uint32_t took_ms;
	struct mishaps mishaps; /* of the latest readout */
	struct mishaps usual;
};

static inline bool complains(const struct tuner *t)
{
	return meterbus_readout_header(t->readout)->problem ==
	       METERBUS_PROBLEM_APPLICATION;
}

/* tune-reach.c */
void master_tuner_use(struct tuner *t, uint32_t baud);
void master_tuner_use_patiently(struct tuner *t, uint32_t baud);
int master_tuner_read(struct tuner *t, uint32_t baud);
int master_tuner_look(struct tuner *t, uint32_t baud);
int master_tuner_command(struct tuner *t, uint32_t baud);
int master_tuner_recall(struct tuner *t, uint32_t from, uint32_t to,
			unsigned int round);
int master_tuner_retreat(struct tuner *t, uint32_t from, uint32_t to);
int master_tuner_locate(struct tuner *t);
int master_tuner_rescue(struct tuner *t, uint32_t wait_ms);

#endif
