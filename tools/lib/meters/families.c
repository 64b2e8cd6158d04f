// SPDX-License-Identifier: MIT
/* The list of families, and the means to recognise one. */
#include <string.h>

#include "family.h"

/* The first that recognises a meter has it. */
/* clang-format off */
static const struct family *const families[] = {
	&meters_emu_professional_2,
	&meters_emu_professional,
	&meters_eltako,
	&meters_tip_sinus,
	&meters_ecs_ir_module,
	NULL
};

/* clang-format on */

const struct family *meters_family_at(size_t index)
{
	return index < ARRAY_SIZE(families) ? families[index] : NULL;
}

static const struct family standard_alone = { .name = "none" };

static const struct family *profile_at(size_t index)
{
	return index ? meters_family_at(index - 1) : &standard_alone;
}

const char *meterbus_profile_name(size_t index)
{
	return profile_at(index) ? profile_at(index)->name : NULL;
}

const struct family *meters_find_family(const char *name)
{
	for (size_t i = 0; profile_at(i); i++) {
		if (!strcmp(profile_at(i)->name, name))
			return profile_at(i);
	}
	return NULL;
}

uint16_t meters_maker_of(const struct decoded *decoded)
{
	return decoded->header.secondary[4] | decoded->header.secondary[5] << 8;
}

const struct family *meters_recognise(const struct decoded *decoded)
{
	bool electricity = decoded->header.secondary[7] == MEDIUM_ELECTRICITY;

	for (size_t i = 0; families[i]; i++) {
		const struct family *family = families[i];

		if (family->recognise ?
			    family->recognise(decoded) :
			    electricity &&
				    family->maker == meters_maker_of(decoded))
			return family;
	}
	return NULL;
}

const struct family *meters_family_of(const struct family *chosen,
				      const struct decoded *decoded)
{
	const struct family *family = chosen ?: meters_recognise(decoded);

	return family == &standard_alone ? NULL : family;
}

bool meters_header_starts(const struct record *record, struct bytes start)
{
	if (record->pub.header_len < start.len)
		return false;
	for (size_t i = 0; i < start.len; i++) {
		if (record->pub.header[i] != start.at[i])
			return false;
	}
	return true;
}

bool meters_any_header_starts(const struct decoded *decoded, struct bytes start)
{
	const struct record *end = decoded->records + decoded->record_count;
	uint8_t dif = *start.at;

	for (const struct record *record = decoded->records; record < end;
	     record++) {
		/* The DIF rules most of them out, without a call. */
		if (record->pub.header_len && *record->pub.header == dif &&
		    meters_header_starts(record, start))
			return true;
	}
	return false;
}

const struct record *meters_partner(const struct decoded *decoded,
				    const struct record *record, int step)
{
	const struct meterbus_record *own = &record->pub;

	for (ptrdiff_t i = record - decoded->records + step;
	     i >= 0 && (size_t)i < decoded->record_count; i += step) {
		const struct meterbus_record *other = &decoded->records[i].pub;

		if (other->telegram != own->telegram)
			break;
		if (other->header_len == own->header_len &&
		    !memcmp(other->header, own->header, own->header_len))
			return &decoded->records[i];
	}
	return NULL;
}

int meters_sign(const struct record *record)
{
	const struct meterbus_record *pub = &record->pub;

	if (record->wire.type != DATA_INTEGER || !pub->number.magnitude)
		return 0;
	return pub->data[pub->data_len - 1] & 0x80 ? -1 : 1;
}
