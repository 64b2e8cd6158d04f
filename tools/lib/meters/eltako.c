// SPDX-License-Identifier: MIT
/* Eltako DSZ and WDM, and the meters of Saia-Burgess and Finder behind them. */

#include "family.h"

#define MAKER_ELTAKO 0x1594
#define STORAGE_PARTIAL 2
#define TARIFF_2 4

/* clang-format off */
static const struct {
	uint16_t maker;
	const char *model;
} brands[] = {
	{ MAKER_ELTAKO,	"Eltako DSZ/WDM" },
	{ 0x4c43,	"Saia-Burgess/Eltako" },
	{ 0x192e,	"Finder 7E" },
	{ 0x0000,	"Saia-Burgess/Eltako" },
};

#define PHASE(l) \
	{ "voltage_" l, 7 }, { "current_" l, 7 }, { "active_power_" l, 6 }, \
	{ "reactive_power_" l, 7 }

static const struct point points[] = {
	{ "active_energy_import_t1", 7 },
	{ "active_energy_import_t1_partial", 7 },
	{ "active_energy_import_t2", 7 },
	{ "active_energy_import_t2_partial", 7 },
	PHASE("l1"),
	PHASE("l2"),
	PHASE("l3"),
	{ "transformer_ratio", 5 },
	{ "active_power", 6 },
	{ "reactive_power", 7 },
	{ "active_tariff", 4 },
};

static const struct command commands[] = {
	{ METERBUS_RESET, "access-counter", BYTES(METERBUS_CI_RESET),
	  .step = STEP_ACCESS_COUNTER },
	{ METERBUS_RESET, "partial-t1", BYTES(METERBUS_CI_RESET, 0x01),
	  .destroys = "the partial counter T1 of an Eltako or Saia-Burgess",
	  .step = STEP_COUNTERS, .shown_by = { "*_t1_partial" } },
	{ METERBUS_RESET, "partial-t2", BYTES(METERBUS_CI_RESET, 0x02),
	  .destroys = "the partial counter T2 of an Eltako or Saia-Burgess",
	  .step = STEP_COUNTERS, .shown_by = { "*_t2_partial" } },
	{ 0 }
};

/* clang-format on */

static const char *brand_of(const struct decoded *decoded)
{
	for (size_t i = 0; i < ARRAY_SIZE(brands); i++) {
		if (brands[i].maker == meters_maker_of(decoded))
			return brands[i].model;
	}
	return NULL;
}

static bool shows(const struct decoded *decoded)
{
	return meters_readout_has(decoded, 0x8c, 0x10) &&
	       meters_readout_has(decoded, 0x8c, 0x11);
}

static bool recognise(const struct decoded *decoded)
{
	return brand_of(decoded) &&
	       decoded->header.secondary[7] == MEDIUM_ELECTRICITY &&
	       shows(decoded);
}

static void adjust(struct decoded *decoded, struct record *record)
{
	struct meterbus_record *pub = &record->pub;

	decoded->header.model = brand_of(decoded) ?: meters_eltako.model;
	if (strstr(record->meaning.quantity, "energy") &&
	    pub->storage == STORAGE_PARTIAL) {
		record->meaning.qualifier = "partial";
		record->meaning.key_omit |= KEY_OMIT_STORAGE;
	}
	if (!meters_record_is(record, "active_tariff"))
		return;
	if (pub->number.magnitude && pub->number.magnitude != TARIFF_2) {
		record->meaning.error = "no known code for a tariff";
		decode_read_value(decoded, record);
	} else {
		pub->number.magnitude = pub->number.magnitude ? 2 : 1;
	}
}

const struct family meters_eltako = {
	.name = "eltako",
	.model = "Eltako DSZ/WDM",
	.maker = MAKER_ELTAKO,
	.recognise = recognise,
	.shows = shows,
	.adjust = adjust,
	.points = points,
	.point_count = ARRAY_SIZE(points),
	.standard = HAS_ADDRESS | HAS_APPLICATION,
	.commands = commands,
	.without_fcb = true,
};
