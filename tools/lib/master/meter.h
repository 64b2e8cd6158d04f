/* SPDX-License-Identifier: MIT */
/* An identified meter, and the steps that commands are made of. */
#ifndef METERBUS_METER_H
#define METERBUS_METER_H

#include "master.h"
#include "meters/family.h"

#define SECONDARY_BYTES 8
#define ID_BYTES 4

/* What meterbus_meter_change() and a command's run() give besides errors. */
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
int meter_look(struct meterbus_meter *meter,
	       const struct meterbus_address *address);
/* The same, and fails unless it is this meter. */
int meter_look_for(struct meterbus_meter *meter,
		   const struct meterbus_address *address);
int meter_identify(struct meterbus_meter *meter);
/* From now on, goes by as much of @pattern as the meter responds to. */
int meter_reach(struct meterbus_meter *meter,
		const uint8_t pattern[SECONDARY_BYTES]);
/* SND_NKE or a selection, whichever @meter->address calls for. */
int meter_connect(struct meterbus_meter *meter);
/* Whether a command may have arrived although it ended with @err. */
bool meter_unsure(int err);
/* -EACCES if the family is only assumed, and that is not @confirmed. */
int meter_check_assumed(struct meterbus_meter *meter, bool confirmed);
const char *meter_model(const struct meterbus_meter *meter);
const struct meterbus_record *meter_record(const struct meterbus_meter *meter,
					   const char *key);

/* deliver.c */
uint8_t meter_fcb(const struct meterbus_meter *meter);
/* Leaves no meter selected, so that none takes an inline address for data. */
int meter_deselect(struct meterbus *bus);
void meter_inline_request(struct n_mbus_request *request, bool fcb,
			  const uint8_t secondary[SECONDARY_BYTES],
			  const uint8_t *body, size_t len);
/* Leaves the primary address, if the secondary is this meter's alone. */
int meter_go_by_secondary(struct meterbus_meter *meter);
/* SND_UD with @body, which begins with the CI field. */
int meter_ask(struct meterbus_meter *meter, const uint8_t *body, size_t len,
	      bool inline_only, enum n_mbus_expect expect,
	      struct n_mbus_result *result);
int meter_send(struct meterbus_meter *meter, const uint8_t *body, size_t len,
	       bool inline_only);

/* change.c: fails with what the family has in place of @what. */
int meter_lacks(struct meterbus_meter *meter, const char *what);

/* readdress.c */
int mbm_run_address(struct meterbus_meter *meter, struct order *order);
int mbm_run_id(struct meterbus_meter *meter, struct order *order);
int mbm_run_manufacturer(struct meterbus_meter *meter, struct order *order);
int mbm_run_baud(struct meterbus_meter *meter, struct order *order);

/* read-back.c */
int order_send(struct meterbus_meter *meter, const struct order *order);
/* The error for an order that had no effect; @sent is what sending it gave. */
int order_failed(struct meterbus_meter *meter, const struct order *order,
		 int sent, const char *finding);
int mbm_run_unseen(struct meterbus_meter *meter, struct order *order);
int mbm_run_number(struct meterbus_meter *meter, struct order *order);
int mbm_run_clock(struct meterbus_meter *meter, struct order *order);
int mbm_run_counters(struct meterbus_meter *meter, struct order *order);
int mbm_run_extremes(struct meterbus_meter *meter, struct order *order);
int mbm_run_access_counter(struct meterbus_meter *meter, struct order *order);

/* values.c */
#define TIME_SYNTAX "now, or a local time such as 2026-01-31T12:00"

void order_put(struct order *order, uint64_t value, size_t bytes);
uint64_t mbm_get_little_endian(const uint8_t *bytes, size_t len);
bool mbm_text_to_range(const char *text, unsigned long min, unsigned long max,
		       int64_t *number);
bool mbm_encode_address(struct order *order, const char *value);
bool mbm_encode_id(struct order *order, const char *value);
bool mbm_encode_bcd(struct order *order, const char *value);
bool mbm_encode_manufacturer(struct order *order, const char *value);
bool mbm_encode_baud(struct order *order, const char *value);
bool mbm_encode_subcode(struct order *order, const char *value);
bool mbm_encode_type_f(struct order *order, const char *value);
bool mbm_encode_epoch(struct order *order, const char *value);
/* What a clock in this host's zone shows at @unix_s, in seconds from 1970. */
int64_t mbm_wall_clock_s(int64_t unix_s);
/* The same count for a time written as in a record. */
bool mbm_text_to_clock(const char *text, int64_t *clock_s);
void mbm_clock_to_text(int64_t clock_s, char text[METERBUS_LOG_TIME]);

#endif
