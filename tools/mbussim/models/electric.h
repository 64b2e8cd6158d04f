/* SPDX-License-Identifier: MIT */
/*
 * What the five families of electricity meters share. All of them measure the
 * same load, so that a quantity has one value whichever family reports it.
 */
#ifndef MBUSSIM_ELECTRIC_H
#define MBUSSIM_ELECTRIC_H

#include "../meter.h"

#define SIM_SET_MAX 18
#define SIM_TOTAL 0
/* The VIFE that comes before a phase number. */
#define SIM_PHASE_MAKER 0xff
#define SIM_PHASE_STANDARD 0xfc

/* Bit 0 says export, bit 1 reactive. */
enum sim_energy {
	SIM_ACTIVE_IMPORT,
	SIM_ACTIVE_EXPORT,
	SIM_REACTIVE_IMPORT,
	SIM_REACTIVE_EXPORT,
};

enum sim_quantity {
	SIM_ACTIVE_W,
	SIM_REACTIVE_VAR,
	SIM_APPARENT_VA,
	SIM_VOLTAGE_DV,
	SIM_LINE_VOLTAGE_DV,
	SIM_CURRENT_MA,
	SIM_FACTOR_PERCENT,
	SIM_ANGLE_DECIDEGREES,
	SIM_QUANTITIES,
};

#define SIM_FREQUENCY_DHZ 499
#define SIM_POWER_FAILURES 7
#define SIM_HOURS 26280
#define SIM_SERIAL_BCD 0x20260042

/* By quantity, then total, L1, L2, L3. */
extern const int sim_load[SIM_QUANTITIES][4];

/* The first member of each family's state. */
struct sim_electric {
	struct sim_meter *meter;
	/* Appends the records that a parameter set asks for. NULL if the family has no set. */
	void (*put_set)(struct sim_meter *meter, const uint8_t *set,
			struct sim_buf *out);
	size_t set_len;
	bool has_set; /* else the default applies */
	uint8_t set[SIM_SET_MAX];
	unsigned int tariff;
	unsigned int ratio;
	unsigned int overflow;
	unsigned int import_base;
	bool imports, exports;
	bool certified;
	bool as_printed;
	bool erased[2]; /* active, reactive */
};

extern const struct sim_key sim_electric_keys[];

void sim_electric_init(struct sim_meter *meter, uint16_t manufacturer,
		       uint8_t version);

/* A magnitude in Wh or varh. Tariff and phase may be SIM_TOTAL. */
int64_t sim_energy_wh(const struct sim_electric *electric, unsigned int kind,
		      unsigned int tariff, unsigned int phase);

/* sim_put_record() with @marker and @phase added to the header, unless the phase is SIM_TOTAL. */
void sim_put_phase(struct sim_buf *out, const char *header, uint8_t marker,
		   unsigned int phase, int64_t value);

/* In the coding of EMU and ECS, where subunit 2 is reactive and subunit 3 apparent. */
void sim_put_load(struct sim_buf *out, unsigned int quantity,
		  unsigned int phase);
void sim_put_energy(struct sim_buf *out, uint8_t dif, unsigned int kind,
		    unsigned int tariff, unsigned int phase, int64_t value);

/* Phases are listed as L1, L2, L3, total. */
static inline unsigned int sim_phase_at(unsigned int position)
{
	return (position + 1) % 4;
}

static inline bool sim_set_has(const uint8_t *set, unsigned int bit)
{
	return set[bit / 8] >> bit % 8 & 1;
}

/* Takes a parameter set, unless its records would not fit a telegram. */
bool sim_electric_choose(struct sim_electric *electric, const uint8_t *set);

/* A whole readout of the records of @set. */
void sim_electric_readout(struct sim_meter *meter, const uint8_t *set,
			  struct sim_buf *out);

/* Each carries out the request and returns true if it is one of its commands. */
bool sim_take_address(struct sim_meter *meter,
		      const struct sim_request *request);
bool sim_take_id_or_baud(struct sim_meter *meter,
			 const struct sim_request *request);
bool sim_take_manufacturer(struct sim_meter *meter,
			   const struct sim_request *request);
bool sim_take_access_reset(struct sim_meter *meter,
			   const struct sim_request *request);
bool sim_take_short_set(struct sim_meter *meter,
			const struct sim_request *request);

/* sim_match() for CI 51. */
const uint8_t *sim_match_data(const struct sim_request *request,
			      const char *hex, size_t len);

/* REQ_UD1: the status byte, or E5 if it is 0. */
void sim_report_flags(struct sim_meter *meter, struct sim_buf *out);

#endif
