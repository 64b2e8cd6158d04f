/* SPDX-License-Identifier: MIT */
/* A meter's link layer, and what a model of a meter adds to it. */
#ifndef MBUSSIM_METER_H
#define MBUSSIM_METER_H

#include "keys.h"
#include "telegram.h"
#include "wire.h"

#define SIM_NAME_MAX 100

enum sim_fault_kind {
	SIM_FAULT_NONE,
	SIM_FAULT_DROP,
	SIM_FAULT_CHECKSUM,
	SIM_FAULT_LENGTH,
	SIM_FAULT_TRUNCATE,
	SIM_FAULT_PARITY,
};

/* Which answers are damaged, and how. The bus has one, and so has each meter. */
struct sim_fault {
	unsigned int kind;
	unsigned int skip;
	unsigned int first;
	unsigned int every;
	unsigned int seen;
};

extern const struct sim_key sim_fault_keys[];

/* A valid frame from the master, taken apart. */
struct sim_request {
	uint64_t start_ns;
	uint64_t end_ns;
	unsigned int baud;
	uint8_t function; /* C without FCB and FCV; 0 if it does not suit the frame's format */
	int fcb; /* SIM_NONE without FCV */
	uint8_t address;
	uint8_t ci;
	const uint8_t *data; /* what follows CI */
	size_t len;
	bool selection;
	bool is_inline; /* a secondary address stood between CI and @data */
	/* The first eight data bytes as a secondary address, and its bits that are not wild. */
	uint64_t pattern;
	uint64_t mask;
};

/* Each function leaves a whole answer in @out, or nothing for silence. */
struct sim_model {
	const char *name;
	/* The size of meter->priv, and the keys that go into it. */
	size_t size;
	const struct sim_key *keys;
	const struct sim_key *shared_keys;
	/* It takes A = FD with a secondary address right after CI. */
	bool inline_address;
	/* It takes a single FF in the manufacturer as a wildcard. */
	bool byte_wildcards;
	void (*init)(struct sim_meter *meter);
	void (*release)(struct sim_meter *meter);
	/* A fresh REQ_UD2 for telegram meter->position. Returns whether more follow. */
	bool (*readout)(struct sim_meter *meter, struct sim_buf *out);
	/* SND_UD, other than a selection. */
	void (*command)(struct sim_meter *meter,
			const struct sim_request *request, struct sim_buf *out);
	/* The clock has just been set; optional. */
	void (*clock_set)(struct sim_meter *meter);
	/* REQ_UD1; optional. */
	void (*alarm)(struct sim_meter *meter, struct sim_buf *out);
};

extern const struct sim_model sim_generic;
extern const struct sim_model sim_emu_professional;
extern const struct sim_model sim_emu_professional_2;
extern const struct sim_model sim_eltako;
extern const struct sim_model sim_tip_sinus;
extern const struct sim_model sim_ecs;
extern const struct sim_model sim_eastron;

struct sim_quirks {
	bool needs_nke;
	bool no_nke_ack;
	bool keeps_fcb;
	bool ignores_fcb;
	bool rewinds_on_reset;
	bool keeps_place;
	bool stays_at_end;
	bool no_selection;
	bool ignores_full_address;
	bool drops_selection;
	bool loses_ack;
	bool ignores_changes;
	bool sleeps;
	bool silent_until_reset;
	bool sends_unasked;
	int ack;
	int reply_address;
	int only_request;
	int error;
	int wakeup_byte;
	unsigned int max_readouts;
	unsigned int pause_after;
	uint64_t pause_ns;
	uint64_t deaf_after_ack_ns;
	uint64_t deaf_after_telegram_ns;
	uint64_t deaf_after_readout_ns;
	uint64_t selection_ns;
	uint64_t fallback_ns;
	uint64_t wakeup_ns;
	uint64_t awake_ns;
};

/* What is lost on a meter's cable at rates above the fastest that it carries. */
enum sim_cable_fault {
	SIM_CABLE_TELEGRAMS,
	SIM_CABLE_SOME, /* every fourth telegram */
	SIM_CABLE_ANSWERS,
	SIM_CABLE_REQUESTS,
};

struct sim_cable {
	unsigned int baud; /* 0 for any */
	unsigned int fault;
	unsigned int telegrams;
};

struct sim_meter {
	struct sim_bus *bus;
	const struct sim_model *model;
	void *priv;
	struct sim_meter_state state;
	struct sim_quirks quirks;
	struct sim_fault fault;
	struct sim_cable cable;
	bool present;
	bool detects_baud;
	/* The rates it can use: bit 0 is 300 Bd, bit 7 is 38400 Bd. */
	unsigned int rates;
	/* The frame being handled went to 253. */
	bool by_secondary;
	bool demands_access;
	unsigned int status;
	unsigned int jitter_ppm;
	uint64_t jitter_ns;
	uint64_t delay_ns;
	uint64_t random;
	int64_t clock_offset_s;

	/* The end of the frame being handled, which may lie ahead of the bus's time. */
	uint64_t now_ns;
	uint64_t answer_start_ns;
	uint64_t answer_end_ns;
	uint64_t deaf_ns; /* from the end of that answer */
	uint64_t selected_ns;
	uint64_t awake_until_ns;
	/* Until then, an application reset keeps it talking. */
	uint64_t reset_until_ns;
	/* A new rate is on trial until a frame arrives at it. */
	unsigned int old_baud;
	uint64_t baud_changed_ns;
	bool changed;

	unsigned int position;
	bool more; /* the last telegram announced another */
	int last_fcb;
	struct sim_buf last;
	char name[SIM_NAME_MAX + 12];
};

/* NULL, with sim_bus_error() set, for an unknown model or without memory. */
struct sim_meter *sim_meter_new(struct sim_bus *bus, const char *name,
				const char *model);
void sim_meter_free(struct sim_meter *meter);

/* Lets the meter hear a frame, and leaves its answer, if any, in @out. */
void sim_meter_hear(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out);

/* The same for a REQ_UD2 that is known to be for this meter. */
void sim_meter_read_out(struct sim_meter *meter,
			const struct sim_request *request, struct sim_buf *out);

/* rates.c */
extern const struct sim_key sim_rate_keys[];
bool sim_meter_has_rate(const struct sim_meter *meter, unsigned int baud);
bool sim_meter_hears_rate(const struct sim_meter *meter, unsigned int baud);
/* The kind of fault that the cable gives an answer of @len bytes. */
unsigned int sim_cable_fault(struct sim_meter *meter, unsigned int baud,
			     size_t len);

/* For the models. */
uint64_t sim_meter_secondary(const struct sim_meter *meter);
void sim_meter_set_secondary(struct sim_meter *meter, uint64_t secondary);
int64_t sim_meter_uptime_s(const struct sim_meter *meter);
int64_t sim_meter_clock_s(const struct sim_meter *meter);
void sim_meter_set_clock(struct sim_meter *meter, int64_t time_s);
void sim_meter_ack(const struct sim_meter *meter, struct sim_buf *out);
/* Begins a RSP_UD; with CI 72 that includes the header, and spends an access number. */
void sim_meter_begin(struct sim_meter *meter, struct sim_buf *out, uint8_t ci);
/* A whole RSP_UD with one data byte. */
void sim_meter_report(struct sim_meter *meter, struct sim_buf *out, uint8_t ci,
		      uint8_t byte);

/* What the master asks for. These heed the quirks that lose or ignore a change. */
void sim_change_address(struct sim_meter *meter, uint8_t address);
void sim_change_secondary(struct sim_meter *meter, const uint8_t *data,
			  size_t len);
void sim_change_baud(struct sim_meter *meter, uint8_t ci);
void sim_change_clock(struct sim_meter *meter, int64_t time_s);
void sim_application_reset(struct sim_meter *meter,
			   const struct sim_request *request);

/*
 * If the request's data is the bytes of @hex and then exactly @len more,
 * returns those. Otherwise NULL.
 */
const uint8_t *sim_match(const struct sim_request *request, const char *hex,
			 size_t len);

#endif
