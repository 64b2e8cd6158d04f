// SPDX-License-Identifier: MIT
/* The last step: each record gets its scale, its unit and its key. */
#include <string.h>

#include "readout.h"

/*
 * A unit is either converted exactly, or else marked by a word in the key, so
 * that one key never stands for values in two units. The rows are in the order
 * of strcmp().
 */
/* clang-format off */
static const struct unit {
	const char *name;
	const char *word;
	const char *becomes;
	uint64_t factor;
	int exponent;
} units[] = {
	{ .name = "J",		.word = "j" },
	{ .name = "J/h",	.word = "j" },
	{ "J/min",	"j_per_minute",	"J/h",	6,		  1 },
	{ "Wh/min",	"wh_per_minute", "W",	6,		  1 },
	{ "Wh/s",	"wh_per_second", "W",	36,		  2 },
	{ .name = "cal",	.word = "cal" },
	{ "d",		"days",		"s",	864,		  2 },
	{ .name = "degF",	.word = "degf" },
	{ "ft3",	"ft3",		"m3",	28316846592,	-12 },
	{ "gal",	"gal",		"m3",	3785411784,	-12 },
	{ "gal/h",	"gal",		"m3/h",	3785411784,	-12 },
	{ "gal/min",	"gal_per_minute", "m3/h", 22712470704,	-11 },
	{ "h",		"hours",	"s",	36,		  2 },
	{ "kg/min",	"per_minute",	"kg/h",	6,		  1 },
	{ "kg/s",	"per_second",	"kg/h",	36,		  2 },
	{ "m3/min",	"per_minute",	"m3/h",	6,		  1 },
	{ "m3/s",	"per_second",	"m3/h",	36,		  2 },
	{ "min",	"minutes",	"s",	6,		  1 },
	{ .name = "month",	.word = "months" },
	{ .name = "year",	.word = "years" },
};

/* clang-format on */

/* Nearly all records have one of these, and so need no search. */
static bool is_usual(const char *name)
{
	switch (*name) {
	case 'W':
		return !name[1] || (name[1] == 'h' && !name[2]);
	case 'm':
		return name[1] == '3' && (!name[2] || !strcmp(name, "m3/h"));
	case 'd':
		return name[1] && !strcmp(name, "degC");
	default:
		return !*name || *name == 'K' || *name == 'V' || *name == 'A';
	}
}

static const struct unit *find_unit(const char *name)
{
	size_t low = 0, high = ARRAY_SIZE(units);

	while (low < high) {
		size_t middle = (low + high) / 2;
		int order = (uint8_t)*name - (uint8_t)*units[middle].name ?:
				    strcmp(name, units[middle].name);

		if (!order)
			return &units[middle];
		if (order > 0)
			low = middle + 1;
		else
			high = middle;
	}
	return NULL;
}

static bool is_counter(const char *quantity)
{
	return strstr(quantity, "energy") || !strcmp(quantity, "volume") ||
	       !strcmp(quantity, "mass");
}

static bool counts_export(const struct record *record, const char *quantity)
{
	const char *direction = record->pub.direction;

	return direction && !strcmp(direction, "export") &&
	       is_counter(quantity);
}

/* The unit of a compact profile is that of its series, and not in its key. */
static void publish_profile(struct record *record, const struct unit *unit)
{
	bool converts = unit && unit->becomes;

	if (converts)
		record->pub.unit = unit->becomes;
	for (size_t i = 0; i < record->stored.series_len; i++) {
		struct meterbus_number *number = &record->elements[i].number;

		if (!record->elements[i].valid)
			continue;
		if (converts && !decode_multiply(number, unit->factor))
			record->stored = (struct meterbus_stored){
				.as_of = record->stored.as_of,
				.error = PROFILE_OVERFLOW,
			};
		number->exponent += record->meaning.exponent +
				    (converts ? unit->exponent : 0);
		if (counts_export(record, record->meaning.quantity))
			number->negative = false;
	}
	if (!record->stored.series)
		record->pub.unit = "";
}

static void publish(struct meterbus_readout *readout, struct record *record)
{
	const struct meaning *meaning = &record->meaning;
	struct meterbus_record *pub = &record->pub;
	struct meterbus_number *number = &pub->number;
	bool scaled = meaning->exponent;
	const struct unit *unit = NULL;

	pub->quantity = meaning->role ?: meaning->quantity;
	pub->unit = meaning->unit;
	/* A meter's own text is not ours to convert. */
	if (!is_usual(pub->unit) &&
	    (!record->wire.unit_at || !strcmp(pub->quantity, "duration")))
		unit = find_unit(pub->unit);
	if (meaning->profile && pub->type != METERBUS_VALUE_NUMBER) {
		publish_profile(record, unit);
		decode_make_key(&readout->decoded, record, NULL);
		return;
	}
	if (unit && unit->becomes && decode_multiply(number, unit->factor)) {
		number->exponent += unit->exponent;
		pub->unit = unit->becomes;
		unit = find_unit(pub->unit);
		scaled = true;
	}

	if (pub->type != METERBUS_VALUE_NUMBER)
		*number = (struct meterbus_number){ 0 };
	else if (record->wire.type != DATA_REAL || number->magnitude)
		number->exponent += meaning->exponent;
	/* Text cannot be scaled, and so is not in that unit. */
	if (pub->text && scaled)
		pub->unit = "";
	if (number->negative && counts_export(record, pub->quantity))
		number->negative = false;

	if (meaning->unit_in_key && !record->wire.unit_at) {
		unit = find_unit(meaning->unit_in_key);
		unit = unit && unit->becomes ? find_unit(unit->becomes) : unit;
	}
	decode_make_key(&readout->decoded, record, unit ? unit->word : NULL);
}

void readout_publish(struct meterbus_readout *readout)
{
	for (unsigned int bit = 2; bit < 8; bit++) {
		if (readout->decoded.status_flags >> bit & 1)
			decode_add_status(&readout->decoded,
					  decode_status_flag_name(bit));
	}
	decode_keys_begin(&readout->decoded);
	for (size_t i = 0; i < readout->decoded.record_count; i++)
		publish(readout, &readout->decoded.records[i]);
}
