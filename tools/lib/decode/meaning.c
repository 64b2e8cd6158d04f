// SPDX-License-Identifier: MIT
/* What the DIF, DIFEs, VIF and VIFEs of a record say about its value. */
#include <string.h>

#include "decode.h"

#define VIF_DATE 0x6C
#define VIF_DATE_TIME 0x6D
#define TIME_OF_DAY_LEN 3

/* An amount per time that is a quantity in its own right. */
/* clang-format off */
static const struct rate {
	const char *amount, *per, *quantity, *unit;
} rates[] = {
	{ "m3", "/s",	"volume_flow",	"m3/s" },
	{ "m3", "/min",	"volume_flow",	"m3/min" },
	{ "m3", "/h",	"volume_flow",	"m3/h" },
	{ "kg", "/s",	"mass_flow",	"kg/s" },
	{ "kg", "/min",	"mass_flow",	"kg/min" },
	{ "kg", "/h",	"mass_flow",	"kg/h" },
	{ "Wh", "/s",	"power",	"Wh/s" },
	{ "Wh", "/min",	"power",	"Wh/min" },
	{ "Wh", "/h",	"power",	"W" },
	{ "J",	"/s",	"power",	"W" },
	{ "J",	"/min",	"power",	"J/min" },
	{ "J",	"/h",	"power",	"J/h" },
};

/* clang-format on */

/* The state of a walk along the VIFEs of one record. */
struct walk {
	struct decoded *decoded;
	struct record *record;
	struct text words;
	struct text per_words;
	struct text per_unit;
	int scale; /* holds even where the VIF's exponent does not */
};

static void read_difs(struct record *record)
{
	static const char *const functions[] = {
		"instantaneous",
		"maximum",
		"minimum",
		"error",
	};
	struct meterbus_record *pub = &record->pub;
	const uint8_t *dif = record->wire.start;

	pub->function = functions[dif[0] >> 4 & 3];
	pub->storage = dif[0] >> 6 & 1;
	for (int i = 0; i < record->wire.vif_at - 1 && i < EXTENSIONS_MAX;
	     i++) {
		uint8_t dife = dif[i + 1];

		pub->storage |= (uint64_t)(dife & 0x0F) << (4 * i + 1);
		pub->tariff |= (uint32_t)(dife >> 4 & 3) << (2 * i);
		pub->subunit |= (dife >> 6 & 1) << i;
	}
	record->sent_tariff = pub->tariff;
	record->sent_subunit = pub->subunit;
}

/* From here on, the VIF only names the subject of the value. */
static void take_role(struct walk *walk, const char *role, const char *unit,
		      enum coding coding)
{
	struct meaning *meaning = &walk->record->meaning;

	meaning->role = role;
	meaning->unit = unit;
	meaning->exponent = 0;
	meaning->coding = coding;
	meaning->profile = NULL;
	/* What came so far described the subject, too. */
	text_init(&walk->per_words);
	text_init(&walk->per_unit);
	walk->scale = 0;
}

/* The elements of a profile have the unit and the scale that came so far. */
static void become_profile(struct walk *walk, const char *role,
			   const uint8_t *vife)
{
	struct meaning *meaning = &walk->record->meaning;

	if (meaning->coding > CODING_BITS ||
	    walk->record->wire.type < DATA_TEXT) {
		take_role(walk, role, "", CODING_BYTES);
		return;
	}
	meaning->role = role;
	meaning->coding = CODING_BYTES;
	meaning->profile = vife;
	text_init(&walk->per_words);
}

static bool become_rate(struct walk *walk, const char *per)
{
	struct meaning *meaning = &walk->record->meaning;

	if (walk->record->wire.unit_at || walk->per_words.len ||
	    meaning->profile)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
		if (!strcmp(rates[i].amount, meaning->unit) &&
		    !strcmp(rates[i].per, per)) {
			meaning->quantity = rates[i].quantity;
			meaning->unit = rates[i].unit;
			return true;
		}
	}
	return false;
}

static void put_word(struct text *text, const char *word)
{
	decode_put_char(text, '_');
	decode_put(text, word);
}

static void apply_vife(struct walk *walk, const struct vife_row *row,
		       const uint8_t *vife)
{
	unsigned int n = (*vife & ~EXTENSION) - row->first;
	struct record *record = walk->record;
	struct meaning *meaning = &record->meaning;
	bool numeric = meaning->coding <= CODING_BITS;

	switch (row->effect) {
	case VIFE_ERROR:
		meaning->error = decode_keepf(
			walk->decoded, "the meter reports: %s", row->text);
		break;
	case VIFE_PER:
		if (become_rate(walk, row->text))
			return;
		put_word(&walk->per_words, row->word);
		decode_put(&walk->per_unit, row->text);
		break;
	case VIFE_SCALE:
		walk->scale += row->exponent + (int)n;
		break;
	case VIFE_COUNT:
		take_role(walk, "count", "", CODING_SIGNED);
		break;
	case VIFE_TIME:
		take_role(walk, "date_time", "", CODING_TIME);
		break;
	case VIFE_DURATION:
		take_role(walk, "duration", decode_time_unit(n), CODING_SIGNED);
		break;
	case VIFE_BYTES:
		take_role(walk, row->word, "", CODING_BYTES);
		break;
	case VIFE_PROFILE:
		become_profile(walk, row->word, vife);
		break;
	case VIFE_PHASE:
		record->pub.phase = row->text;
		break;
	case VIFE_DIRECTION:
		record->pub.direction = row->text;
		break;
	case VIFE_UNSIGNED:
		if (numeric)
			meaning->coding = CODING_UNSIGNED;
		break;
	case VIFE_BITS:
		if (numeric)
			meaning->coding = CODING_BITS;
		break;
	default:
		break;
	}
	if (row->word)
		put_word(&walk->words, row->word);
}

/* False if one is not understood: it might change the unit or the scale. */
static bool walk_vifes(struct walk *walk, const uint8_t *vife,
		       const uint8_t *end, enum vife_table usual)
{
	enum vife_table table = usual;

	for (; vife < end; vife++) {
		const struct vife_row *row = decode_find_vife(table, *vife);

		table = row->effect == VIFE_ESCAPE ? VIFES_EXTENDED : usual;
		if (row->effect == VIFE_UNKNOWN)
			return false;
		if (row->effect == VIFE_MANUFACTURER) {
			/* With nothing after it, it is the mark itself. */
			if (vife + 1 < end)
				vife++;
			walk->record->meaning.codes = vife;
			walk->record->meaning.codes_len = end - vife;
			break;
		}
		apply_vife(walk, row, vife);
	}
	return table == usual;
}

static bool read_vifes(struct decoded *decoded, struct record *record,
		       unsigned int skip)
{
	const struct telegram *telegram =
		&decoded->telegrams[record->pub.telegram];
	const uint8_t *vife = record->wire.start + record->wire.vife_at;
	struct meaning *meaning = &record->meaning;
	struct walk walk;

	walk.decoded = decoded;
	walk.record = record;
	walk.scale = 0;
	text_init(&walk.words);
	text_init(&walk.per_words);
	text_init(&walk.per_unit);
	if (!walk_vifes(&walk, vife + skip, vife + record->wire.vifes,
			decode_vife_table(telegram)))
		return false;

	meaning->exponent += walk.scale;
	meaning->words = decode_keep(decoded, walk.words.buf);
	if (walk.per_words.len)
		meaning->role = decode_keepf(decoded, "%s%s",
					     meaning->role ?: meaning->quantity,
					     walk.per_words.buf);
	if (walk.per_unit.len)
		meaning->unit = decode_keepf(
			decoded, "%s%s", *meaning->unit ? meaning->unit : "1",
			walk.per_unit.buf);
	return true;
}

static bool read_vif(struct decoded *decoded, struct record *record)
{
	const struct wire_record *wire = &record->wire;
	struct meaning *meaning = &record->meaning;
	struct vif vif;

	if (!decode_find_vif(wire, decode_medium_of(decoded, record), &vif))
		return false;
	meaning->quantity = vif.quantity;
	meaning->unit = vif.unit;
	meaning->exponent = vif.exponent;
	meaning->coding = vif.coding;

	if ((wire->start[wire->vif_at] & ~EXTENSION) == VIF_MANUFACTURER) {
		meaning->codes = wire->start + wire->vife_at;
		meaning->codes_len = wire->vifes;
		return true;
	}
	if (wire->unit_at) {
		struct text unit;

		text_init(&unit);
		decode_put_latin1(&unit, wire->start + wire->unit_at,
				  wire->unit_len,
				  !decoded->telegrams[record->pub.telegram]
					   .high_byte_first);
		meaning->unit = decode_keep(decoded, unit.buf);
	}
	return wire->vifes == vif.vifes ||
	       read_vifes(decoded, record, vif.vifes);
}

uint8_t decode_medium_of(const struct decoded *decoded,
			 const struct record *record)
{
	const struct telegram *telegram =
		&decoded->telegrams[record->pub.telegram];

	return (telegram->has_id ? telegram : decoded->telegrams)->secondary[7];
}

/*
 * The Wh and W of an electricity meter are active. Those of its subunits are
 * where makers put the reactive and apparent values, so they keep a plain name.
 */
void decode_name_active(const struct decoded *decoded, struct record *record)
{
	struct meaning *meaning = &record->meaning;

	if (decode_medium_of(decoded, record) != MEDIUM_ELECTRICITY ||
	    record->pub.subunit)
		return;
	if (*meaning->quantity == 'e' && !strcmp(meaning->quantity, "energy"))
		meaning->quantity = "active_energy";
	if (*meaning->quantity == 'p' && !strcmp(meaning->quantity, "power"))
		meaning->quantity = "active_power";
}

/* A date with the function "error" is an event, and a time alone is no date. */
static bool is_plain_date(const struct record *record)
{
	const struct wire_record *wire = &record->wire;
	uint8_t vif = wire->start[wire->vif_at] & ~EXTENSION;

	return (vif == VIF_DATE || vif == VIF_DATE_TIME) &&
	       !*record->meaning.words && !record->meaning.codes_len &&
	       *record->pub.function != 'e' &&
	       record->pub.data_len != TIME_OF_DAY_LEN;
}

void decode_read_meaning(struct decoded *decoded, struct record *record)
{
	const struct wire_record *wire = &record->wire;
	const struct meaning unknown = record->meaning;
	const char *error = wire->damage;

	if (!wire->has_header) {
		record->meaning.error = error;
		return;
	}
	read_difs(record);
	if (wire->vif_at > 1 + EXTENSIONS_MAX)
		error = "more than 10 DIFEs";
	else if (wire->vifes > EXTENSIONS_MAX)
		error = "more than 10 VIFEs";

	if (wire->vif_at > 1 + EXTENSIONS_MAX || wire->vifes > EXTENSIONS_MAX ||
	    !read_vif(decoded, record)) {
		error = error ?: record->meaning.error;
		record->meaning = unknown;
		record->meaning.codes = wire->start + wire->vif_at;
		record->meaning.codes_len = wire->data_at - wire->vif_at;
	}
	if (error)
		record->meaning.error = error;
	if (record->meaning.coding == CODING_TIME && is_plain_date(record))
		record->meaning.dates = DATES_STORAGE;
	decode_name_active(decoded, record);
}
