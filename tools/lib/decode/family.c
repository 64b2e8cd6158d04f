// SPDX-License-Identifier: MIT
/* Where knowledge of a meter family enters a readout. */
#include <string.h>

#include "meters/family.h"

#define ODD_HEADER_LEN 3

static const struct family standard_alone = { .name = "none" };

static const struct family *profile_at(size_t index)
{
	return index ? family_at(index - 1) : &standard_alone;
}

const char *meterbus_profile_name(size_t index)
{
	return profile_at(index) ? profile_at(index)->name : NULL;
}

const struct family *mbd_find_family(const char *name)
{
	for (size_t i = 0; profile_at(i); i++) {
		if (!strcmp(profile_at(i)->name, name))
			return profile_at(i);
	}
	return NULL;
}

void mbd_split_for_family(const struct meterbus_readout *readout,
			  struct wire_record *wire, size_t room)
{
	const struct family *family = readout->family;
	size_t len = 0;

	/* The records are not there yet to tell more than the maker. */
	for (size_t i = 0; !family && family_at(i); i++) {
		if (family_at(i)->maker == family_maker_of(readout))
			family = family_at(i);
	}
	if (family && family->odd_record)
		len = family->odd_record(wire->start, room);
	if (!len || len > room)
		return;
	*wire = (struct wire_record){
		.start = wire->start,
		.type = wire->start[0] & 0x08 ? DATA_BCD : DATA_INTEGER,
		.has_header = true,
		.vif_at = 1,
		.vife_at = 2,
		.vifes = 1,
		.data_at = ODD_HEADER_LEN,
		.value_at = ODD_HEADER_LEN,
		.len = len,
	};
}

size_t mbd_inline_len(const struct telegram *telegram)
{
	const uint8_t *body = telegram->body;
	size_t len = sizeof(telegram->secondary);

	if (telegram->header_len || telegram->body_len != len + 1)
		return 0;
	for (size_t i = 0; family_at(i); i++) {
		if (family_at(i)->inline_address &&
		    family_at(i)->maker == (body[4] | body[5] << 8))
			return len;
	}
	return 0;
}

bool mbd_is_log_page(const uint8_t *data, size_t len)
{
	int header = mbm_log_page_header(data, len);

	return !header || (header > 0 && (data[4] | data[5] << 8) == MAKER_EMU);
}

void mbd_apply_family(struct meterbus_readout *readout)
{
	const struct family *family = readout->family ?:
							family_recognise(readout);

	if (family && family != &standard_alone)
		family_name_records(family, readout);
}
