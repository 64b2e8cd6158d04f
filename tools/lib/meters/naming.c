// SPDX-License-Identifier: MIT
/* What a family says about a readout beyond its description. */
#include <string.h>

#include "family.h"

bool meters_record_is(const struct record *record, const char *quantity)
{
	return *record->meaning.quantity == *quantity &&
	       !strcmp(record->meaning.quantity, quantity);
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

	for (size_t i = 0; family->adjust && i < readout->record_count; i++) {
		struct record *record = &readout->records[i];

		if (!record->wire.damage && record->wire.has_header)
			family->adjust(readout, record);
	}
	meters_tell_pairs(family, readout);
}
