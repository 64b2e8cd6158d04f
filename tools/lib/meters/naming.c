// SPDX-License-Identifier: MIT
/* Gives each record the meaning that its family's tables have for it. */
#include <string.h>

#include "family.h"

#define VIFE_PHASE_TABLE 0xfc
#define VIFE_MAKER 0xff

bool meters_record_is(const struct record *record, const char *quantity)
{
	return !strcmp(record->meaning.quantity, quantity);
}

/* All five makers number the phases as the standard does, with 0 for the sum. */
static bool read_phase(const uint8_t *vifes, size_t len, const char **phase)
{
	static const char *const phases[] = {
		NULL, "L1", "L2", "L3", "N", "L1-L2", "L2-L3", "L3-L1",
	};

	if (len == 2 && (*vifes == VIFE_MAKER || *vifes == VIFE_PHASE_TABLE)) {
		vifes++;
		len--;
	}
	if (len > 1 || (len && *vifes >= ARRAY_SIZE(phases)))
		return false;
	*phase = len ? phases[*vifes] : NULL;
	return true;
}

void meters_rename(struct meterbus_readout *readout, struct record *record,
		   const struct search_maker_code *code)
{
	bool is_time = code->coding == CODING_TIME;

	record->meaning = (struct meaning){
		.quantity = code->quantity,
		.unit = code->unit,
		.exponent = code->exponent,
		.coding = code->coding,
		/* The quantity then names what happened at that time. */
		.role = is_time ? "date_time" : NULL,
		.words = is_time ? "_time" : "",
	};
	decode_read_value(readout, record);
}

static bool apply_code(struct meterbus_readout *readout, struct record *record,
		       const struct search_maker_code *code)
{
	const uint8_t *vif = record->wire.start + record->wire.vif_at;
	size_t len = record->wire.data_at - record->wire.vif_at;

	if (len < code->vif.len)
		return false;
	for (size_t i = 0; i < code->vif.len; i++) {
		if ((vif[i] ^ code->vif.at[i]) & ~EXTENSION)
			return false;
	}
	if (!read_phase(vif + code->vif.len, len - code->vif.len,
			&record->pub.phase))
		return false;
	meters_rename(readout, record, code);
	return true;
}

static void apply_codes(const struct family *family,
			struct meterbus_readout *readout, struct record *record)
{
	struct meaning *meaning = &record->meaning;

	for (const struct search_maker_code *code = family->codes;
	     code && code->quantity; code++) {
		if (apply_code(readout, record, code))
			return;
	}
	if (meaning->codes_len == 1 && *meaning->unit &&
	    read_phase(meaning->codes, 1, &record->pub.phase))
		meaning->key_omit |= KEY_OMIT_CODES;
}

static void apply_subunit(const struct family *family, struct record *record)
{
	static const struct {
		const char *sent_as, *sent_in;
		const char *quantity[3], *unit[3];
	} kinds[] = {
		{ "energy",
		  "Wh",
		  { "active_energy", "reactive_energy", "apparent_energy" },
		  { "Wh", "varh", "VAh" } },
		{ "power",
		  "W",
		  { "active_power", "reactive_power", "apparent_power" },
		  { "W", "var", "VA" } },
	};
	const uint16_t subunits[] = { 0, family->reactive_subunit,
				      family->apparent_subunit };
	struct meaning *meaning = &record->meaning;
	size_t n = 0;

	while (n < ARRAY_SIZE(subunits) && subunits[n] != record->pub.subunit)
		n++;
	for (size_t i = 0; n < ARRAY_SIZE(subunits) && i < ARRAY_SIZE(kinds);
	     i++) {
		if (!meters_record_is(record, kinds[i].sent_as) ||
		    strcmp(meaning->unit, kinds[i].sent_in) != 0)
			continue;
		meaning->quantity = kinds[i].quantity[n];
		meaning->unit = kinds[i].unit[n];
		meaning->key_omit |= KEY_OMIT_SUBUNIT;
	}
}

void meters_add_flags(struct meterbus_readout *readout,
		      const struct flag_word *words, uint8_t flags)
{
	for (; words->word; words++) {
		if ((flags & words->mask) == words->value)
			decode_add_status(readout, words->word);
	}
}

/* The family's words replace those of the standard. */
static void name_status(const struct flag_word *words,
			struct meterbus_readout *readout)
{
	readout->status_words[0] = NULL;
	readout->status_flags = 0;
	for (unsigned int i = 0; i < readout->telegram_count; i++) {
		const struct telegram *telegram = &readout->telegrams[i];

		meters_add_flags(readout, words, telegram->status);
		if (telegram->layout != LAYOUT_ALARM)
			continue;
		decode_add_status(readout, "alarm");
		if (telegram->body_len)
			meters_add_flags(readout, words, telegram->body[0]);
	}
}

void meters_adjust_state_records(struct meterbus_readout *readout,
				 struct record *record)
{
	if (record->pub.type != METERBUS_VALUE_NUMBER)
		return;
	/* Neither manual says which range each bit stands for. */
	if (meters_record_is(record, "error_flags") &&
	    record->pub.number.magnitude)
		decode_add_status(readout, "range overflow");
	if (meters_record_is(record, "active_tariff") &&
	    !record->pub.number.magnitude) {
		record->meaning.error =
			"the interface has no link to the meter";
		decode_read_value(readout, record);
	}
}

void meters_name_records(const struct family *family,
			 struct meterbus_readout *readout)
{
	const char *doubt = family->doubt && !readout->family ?
				    family->doubt(readout) :
				    NULL;

	if (doubt)
		decode_warn(readout, doubt);
	readout->header.model = family->model;
	if (family->status)
		name_status(family->status, readout);

	for (size_t i = 0; i < readout->record_count; i++) {
		struct record *record = &readout->records[i];

		if (record->wire.damage || !record->wire.has_header)
			continue;
		apply_codes(family, readout, record);
		if (family->adjust)
			family->adjust(readout, record);
		apply_subunit(family, record);
	}
	meters_tell_pairs(family, readout);
}
