// SPDX-License-Identifier: MIT
/* What a family says about a readout beyond its description. */
#include <string.h>

#include "family.h"

bool meters_record_is(const struct record *record, const char *quantity)
{
	return *record->meaning.quantity == *quantity &&
	       !strcmp(record->meaning.quantity, quantity);
}

void meters_add_flags(struct decoded *decoded, const struct flag_word *words,
		      uint8_t flags)
{
	for (; words->word; words++) {
		if ((flags & words->mask) == words->value)
			decode_add_status(decoded, words->word);
	}
}

/* The family's words replace those of the standard. */
static void name_status(const struct flag_word *words, struct decoded *decoded)
{
	decoded->status_words[0] = NULL;
	decoded->status_flags = 0;
	for (unsigned int i = 0; i < decoded->telegram_count; i++) {
		const struct telegram *telegram = &decoded->telegrams[i];

		meters_add_flags(decoded, words, telegram->status);
		if (telegram->layout != LAYOUT_ALARM)
			continue;
		decode_add_status(decoded, "alarm");
		if (telegram->body_len)
			meters_add_flags(decoded, words, telegram->body[0]);
	}
}

void meters_adjust_state_records(struct decoded *decoded, struct record *record)
{
	if (record->pub.type != METERBUS_VALUE_NUMBER)
		return;
	/* Neither manual says which range each bit stands for. */
	if (meters_record_is(record, "error_flags") &&
	    record->pub.number.magnitude)
		decode_add_status(decoded, "range overflow");
	if (meters_record_is(record, "active_tariff") &&
	    !record->pub.number.magnitude) {
		record->meaning.error =
			"the interface has no link to the meter";
		decode_read_value(decoded, record);
	}
}

void meters_name_records(const struct family *family, bool chosen,
			 struct decoded *decoded)
{
	const char *doubt = family->doubt && !chosen ? family->doubt(decoded) :
						       NULL;

	if (doubt)
		decode_warn(decoded, doubt);
	decoded->header.model = family->model;
	if (family->status)
		name_status(family->status, decoded);

	for (size_t i = 0; family->adjust && i < decoded->record_count; i++) {
		struct record *record = &decoded->records[i];

		if (!record->wire.damage && record->wire.has_header)
			family->adjust(decoded, record);
	}
	meters_tell_pairs(family, decoded);
}
