/* SPDX-License-Identifier: MIT */
/* An identified meter, and the steps that commands are made of. */
#ifndef METERBUS_METER_H
#define METERBUS_METER_H

#include "master.h"
#include "meters/family.h"

/* What meterbus_meter_change() and a command's step give besides errors. */
#define ACKNOWLEDGED 0
#define READ_BACK 1

struct meterbus_meter {
	struct meterbus *bus;
	struct meterbus_address address; /* reaches this meter and no other */
	uint8_t secondary[SECONDARY_BYTES];
	const struct family *family; /* whose commands it gets, or NULL */
	const struct family *recognised;
	bool inline_address;
	struct meterbus_readout *readout;
	/* An application error that came in place of a readout, or empty. */
	char complaint[96];
};

static inline bool is_secondary(const struct meterbus_address *address)
{
	return address->primary == METERBUS_ADDRESS_SELECTED;
}

/* meter.c: the caller of these holds the bus. */

/* Reads whoever is at @address, and fails if that is more than one meter. */
int master_look(struct meterbus_meter *meter,
		const struct meterbus_address *address);
/* The same, and fails unless it is this meter. */
int master_look_for(struct meterbus_meter *meter,
		    const struct meterbus_address *address);
int master_identify(struct meterbus_meter *meter);
/* From now on, goes by as much of @pattern as the meter responds to. */
int master_reach(struct meterbus_meter *meter,
		 const uint8_t pattern[SECONDARY_BYTES]);
/* SND_NKE or a selection, whichever @meter->address calls for. */
int master_meter_connect(struct meterbus_meter *meter);
/* Whether a command may have arrived although it ended with @err. */
bool master_unsure(int err);
/* -EACCES if the family is only assumed, and that is not @confirmed. */
int master_check_assumed(struct meterbus_meter *meter, bool confirmed);
const char *master_model(const struct meterbus_meter *meter);
const struct meterbus_record *master_record(const struct meterbus_meter *meter,
					    const char *key);

/* deliver.c */
uint8_t master_fcb(const struct meterbus_meter *meter);
/* Leaves no meter selected, so that none takes an inline address for data. */
int master_deselect(struct meterbus *bus);
void master_inline_request(struct n_mbus_request *request, bool fcb,
			   const uint8_t secondary[SECONDARY_BYTES],
			   const uint8_t *body, size_t len);
/* Leaves the primary address, if the secondary is this meter's alone. */
int master_go_by_secondary(struct meterbus_meter *meter);
/* SND_UD with @body, which begins with the CI field. */
int master_meter_ask(struct meterbus_meter *meter, const uint8_t *body,
		     size_t len, bool inline_only, enum n_mbus_expect expect,
		     struct n_mbus_result *result);
int master_meter_send(struct meterbus_meter *meter, const uint8_t *body,
		      size_t len, bool inline_only);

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
