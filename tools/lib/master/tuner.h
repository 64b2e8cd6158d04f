/* SPDX-License-Identifier: MIT */
/* One meter while it is being tuned. */
#ifndef METERBUS_TUNER_H
#define METERBUS_TUNER_H

#include "rates.h"
#include "reading.h"

struct tuner {
	struct meterbus *bus;
	const struct meterbus_address *address;
	struct meterbus_tuning *tuning;
	struct meterbus_readout *readout;
	const struct meterbus_header *header;
	struct meterbus_meter *meter; /* from the first command on */
	struct n_mbus_settings settings; /* the handle's, as they were */

	uint32_t home; /* the rate that any cable is taken to carry */
	uint32_t baud; /* where the meter was last read */
	uint32_t trial; /* where it may be instead, or 0 */
	uint32_t ceiling;
	bool known; /* tuning->secondary is this meter's */
	bool takes_command;
	uint32_t took_ms; /* of the latest readout */
	bool rewound; /* it began with SND_NKE, which later ones by selection do not */
	bool listens; /* readouts listen for a second meter, as the gate's do */
	bool alone; /* the latest has so proved that there is none */
	unsigned int faultless; /* readouts in a row at @baud */

	/* While the gate is open: since when, and at which rate the meter was alone. */
	uint64_t entered_ns;
	uint32_t proved_baud;
};

/* tune-reach.c */

/* With @patient, the window is as long as at the home rate. */
void master_tuner_use(struct tuner *t, uint32_t baud, bool patient);
/* Reads at @baud: once, and then until @faultless readouts in a row had no fault. */
int master_tuner_read(struct tuner *t, uint32_t baud, unsigned int faultless);
/* One SND_NKE or selection, at the address that the gate has found. */
int master_tuner_connect(struct tuner *t, uint32_t baud);
/* Tells the meter to go to @baud. The gate stays open for the next command. */
int master_tuner_command(struct tuner *t, uint32_t baud);
void master_tuner_leave_gate(struct tuner *t);
/* The same without the gate's proofs, for a meter whose answers may be lost. */
int master_tuner_recall(struct tuner *t, uint32_t from, uint32_t to,
			unsigned int round);
/* Brings the meter from a rate that cannot be relied on, or waits until it comes. */
int master_tuner_retreat(struct tuner *t, uint32_t from, uint32_t to);
/* Reads the meter at whichever rate it has, and calls it back if need be. */
int master_tuner_find(struct tuner *t,
		      const struct meterbus_tune_options *options);

#endif
