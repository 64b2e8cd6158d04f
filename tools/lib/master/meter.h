/* SPDX-License-Identifier: MIT */
/* An identified meter, and the steps that commands are made of. */
#ifndef METERBUS_METER_H
#define METERBUS_METER_H

#include "exchange/exchange.h"
#include "readout/readout.h"

/* What meterbus_meter_change() and a command's step give besides errors. */
#define ACKNOWLEDGED 0
#define READ_BACK 1

/* The clean readouts that it takes to believe that one meter has an address. */
#define PROOFS_TO_CHANGE 3
#define PROOFS_TO_RESET 1 /* for an application reset that erases nothing */
#define PROOFS_TO_QUERY \
	0 /* for a frame that changes nothing: any readout will do */

struct meterbus_meter {
	struct meterbus *bus;
	struct meterbus_address named; /* by the caller */
	struct meterbus_address address; /* where frames to it go */
	uint8_t secondary[SECONDARY_BYTES];
	uint8_t primary; /* the A field of its last telegram */
	bool has_id;
	const struct family *family; /* whose commands it gets, or NULL */
	const struct family *recognised;
	uint32_t might_be; /* a bit for each of meters_family_at() */
	bool inline_address;
	struct meterbus_readout *readout;
	/* An application error that came in place of a readout, or empty. */
	char complaint[96];

	/* How sure it is that @address reaches this meter and no other. */
	unsigned int proofs;
	bool doubted; /* an answer was damaged, and no change has been refused for it */
	char damage[128]; /* what was wrong with that answer */
	bool narrowed; /* @address is the narrowest that it responds to */
	unsigned int narrowed_with; /* the proofs that were asked for then */
	bool has_twin; /* another has its secondary address, so @address is primary */

	/* From master_gate_enter() to master_gate_leave(). */
	bool admitted;
	bool query; /* only for frames that change nothing */
	bool confirmed; /* frames may erase its data */
};

static inline struct meterbus_address
master_secondary(const uint8_t secondary[SECONDARY_BYTES])
{
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };

	memcpy(address.secondary, secondary, SECONDARY_BYTES);
	return address;
}

/* Whether it is a primary address or has a whole ID, and not "whoever is there". */
static inline bool master_names_one(const struct meterbus_address *address)
{
	return is_secondary(address) ?
		       exchange_has_whole_id(address->secondary) :
		       address->primary <= N_MBUS_PRIMARY_MAX;
}

/* Whether the meter may be to blame for @err, and not the bus. */
static inline bool is_meters_fault(int err)
{
	return is_unanswered(err) || err == -EPROTO || err == -ENODATA;
}

/* identify.c: the caller of these holds the bus. */

/* The first readout of a new handle, which tells who the meter is. */
int master_resolve(struct meterbus_meter *meter,
		   const struct meterbus_address *address);
/* Reads whoever is at @address, and goes by as much of it as they respond to. */
int master_reach(struct meterbus_meter *meter,
		 const struct meterbus_address *address);
/* Reads at exactly @address, and fails unless it is this meter that answers. */
int master_identify(struct meterbus_meter *meter,
		    const struct meterbus_address *address);
/* Makes sure that the meter is alone, and finds its narrowest address. */
int master_prove_alone(struct meterbus_meter *meter, unsigned int proofs);
/* Fails with -ESTALE, and names the sender of @header. */
int master_fail_stranger(struct meterbus *bus,
			 const struct meterbus_header *header);

/* meter.c */

uint8_t master_fcb(const struct meterbus_meter *meter);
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
int master_run_shown(struct meterbus_meter *meter, struct order *order);
int master_run_drop(struct meterbus_meter *meter, struct order *order);
int master_run_access_counter(struct meterbus_meter *meter,
			      struct order *order);

#endif
