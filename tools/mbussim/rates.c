// SPDX-License-Identifier: MIT
/* The baud rates that a meter has, and those that its cable carries. */
#include <stdio.h>
#include <string.h>

#include "bus.h"

static bool parse_rates(void *object, const char *value)
{
	struct sim_meter *meter = object;
	unsigned int rates = 0;

	while (*(value += strspn(value, ", "))) {
		size_t len = strcspn(value, ", ");
		unsigned int baud;
		char word[8];

		snprintf(word, sizeof(word), "%.*s", (int)len, value);
		if (!sim_parse_baud(word, &baud))
			return false;
		rates |= baud / 300;
		value += len;
	}
	if (rates)
		meter->rates = rates;
	return rates;
}

/* clang-format off */
const struct sim_key sim_rate_keys[] = {
	SIM_KEY_CUSTOM("rates", parse_rates, "baud rates, such as 300, 2400, 9600"),
	SIM_KEY("cable_baud",  SIM_BAUD,   struct sim_meter, cable.baud),
	SIM_KEY("cable_fault", SIM_CHOICE, struct sim_meter, cable.fault,
		.words = "telegrams, some, answers, requests"),
	{ 0 }
};

/* clang-format on */

static bool too_fast(const struct sim_meter *meter, unsigned int baud)
{
	return meter->cable.baud && baud > meter->cable.baud;
}

bool sim_meter_has_rate(const struct sim_meter *meter, unsigned int baud)
{
	return !(baud % 300) && meter->rates & baud / 300;
}

bool sim_meter_hears_rate(const struct sim_meter *meter, unsigned int baud)
{
	if (too_fast(meter, baud) && meter->cable.fault == SIM_CABLE_REQUESTS)
		return false;
	return baud == meter->state.baud ||
	       (meter->detects_baud && sim_meter_has_rate(meter, baud));
}

unsigned int sim_cable_fault(struct sim_meter *meter, unsigned int baud,
			     size_t len)
{
	if (!too_fast(meter, baud))
		return SIM_FAULT_NONE;
	if (meter->cable.fault == SIM_CABLE_ANSWERS)
		return SIM_FAULT_DROP;
	if (len == 1 || (meter->cable.fault == SIM_CABLE_SOME &&
			 ++meter->cable.telegrams % 4))
		return SIM_FAULT_NONE;
	return SIM_FAULT_CHECKSUM;
}
