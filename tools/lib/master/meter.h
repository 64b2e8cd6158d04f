/* SPDX-License-Identifier: MIT */
/* An identified meter, and the steps that commands are made of. */
#ifndef METERBUS_METER_H
#define METERBUS_METER_H

#include "master.h"
#include "readout/readout.h"

/* What meterbus_meter_change() and a command's step give besides errors. */
#define ACKNOWLEDGED 0
#define READ_BACK 1

/* Clean readouts that it takes to believe that one meter has an address. */
#define LOOKS_TO_CHANGE 3
#define LOOKS_TO_ASK 1

#define VERSION_AT 6 /* in a secondary address */

struct meterbus_meter {
	struct meterbus *bus;
	struct meterbus_address address; /* reaches this meter and no other */
	uint8_t secondary[SECONDARY_BYTES];
	uint8_t primary; /* the A field of its last telegram */
	unsigned int looks; /* at @address, with no sign of a second meter */
	bool narrowed; /* @address is the narrowest that it responds to */
	bool has_twin; /* so that is a primary address */
	bool admitted; /* from master_gate_enter() to master_gate_leave() */
	bool confirmed; /* meanwhile, frames may erase its data */
	const struct family *family; /* whose commands it gets, or NULL */
	const struct family *recognised;
	uint32_t might_be; /* a bit for each of meters_family_at() */
	bool inline_address;
	struct meterbus_readout *readout;
	/* An application error that came in place of a readout, or empty. */
	char complaint[96];
};

static inline bool is_secondary(const struct meterbus_address *address)
{
	return address->primary == METERBUS_ADDRESS_SELECTED;
}

/*
 * look.c: the caller of these holds the bus. Only silence is asked again: a
 * damaged answer ends a look, unless the meter is admitted and only read back.
 */

/* master_ask(), with no attempt after a damaged answer. */
int master_ask_strictly(struct meterbus *bus,
			const struct n_mbus_request *request,
			struct n_mbus_result *result);
/* The same right after an acknowledgement, which leaves some meters deaf. */
int master_ask_after_ack(struct meterbus *bus,
			 const struct n_mbus_request *request,
			 struct n_mbus_result *result);
/* SND_NKE or a selection. Unlike master_connect(), it never widens that. */
int master_greet(struct meterbus *bus, const struct meterbus_address *address);
/* The same for a meter that is known, and may never acknowledge SND_NKE. */
int master_address(struct meterbus *bus,
		   const struct meterbus_address *address);
/* Leaves no meter selected, so that none takes an inline address for data. */
int master_deselect(struct meterbus *bus);
/* Reads whoever is at @address, and fails if that is more than one meter. */
int master_look(struct meterbus_meter *meter,
		const struct meterbus_address *address);
/* The same, and fails unless it is this meter. */
int master_look_for(struct meterbus_meter *meter,
		    const struct meterbus_address *address);
int master_identify(struct meterbus_meter *meter);
/* Identifies it until @meter->looks is @looks. */
int master_prove(struct meterbus_meter *meter, unsigned int looks);
/* From now on, goes by as much of @pattern as the meter responds to. */
int master_reach(struct meterbus_meter *meter,
		 const uint8_t pattern[SECONDARY_BYTES]);
/* Goes from the address that was named to the meter's very own. */
int master_narrow(struct meterbus_meter *meter, unsigned int looks);

/* meter.c */

/* Whether no digit of the ID is a wildcard. */
bool master_has_whole_id(const uint8_t pattern[SECONDARY_BYTES]);
/* Whether it is a primary address or has a whole ID, and not "whoever is there". */
static inline bool master_names_one(const struct meterbus_address *address)
{
	return is_secondary(address) ? master_has_whole_id(address->secondary) :
				       address->primary <= N_MBUS_PRIMARY_MAX;
}

uint8_t master_fcb(const struct meterbus_meter *meter);
/* Whether a command may have arrived although it ended with @err. */
bool master_unsure(int err);
/* -EACCES if the family is only assumed, and that is not @confirmed. */
int master_check_assumed(struct meterbus_meter *meter, bool confirmed);
const char *master_model(const struct meterbus_meter *meter);
const struct meterbus_record *master_record(const struct meterbus_meter *meter,
					    const char *key);

/* change.c: fails with what the family has in place of @what. */
int master_lacks(struct meterbus_meter *meter, const char *what);

/* readdress.c */
int master_run_address(struct meterbus_meter *meter, struct order *order);
int master_run_id(struct meterbus_meter *meter, struct order *order);
int master_run_manufacturer(struct meterbus_meter *meter, struct order *order);
int master_run_baud(struct meterbus_meter *meter, struct order *order);

/* read-back.c */
int master_order_send(struct meterbus_meter *meter, const struct order *order);
/* The error for an order that had no effect; @sent is what sending it gave. */
int master_order_failed(struct meterbus_meter *meter, const struct order *order,
			int sent, const char *finding);
int master_run_unseen(struct meterbus_meter *meter, struct order *order);
int master_run_number(struct meterbus_meter *meter, struct order *order);
int master_run_clock(struct meterbus_meter *meter, struct order *order);
int master_run_counters(struct meterbus_meter *meter, struct order *order);
int master_run_extremes(struct meterbus_meter *meter, struct order *order);
int master_run_access_counter(struct meterbus_meter *meter,
			      struct order *order);

#endif
