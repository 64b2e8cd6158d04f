// SPDX-License-Identifier: MIT
/* Where a maker's telegrams cannot even be taken apart by the standard. */
#include <string.h>

#include "family.h"
#include "log-page.h"

odd_record_fn meters_odd_record(const struct family *family,
				const struct decoded *decoded)
{
	/* The records are not there yet to tell more than the maker. */
	for (size_t i = 0; !family && meters_family_at(i); i++) {
		if (meters_family_at(i)->maker == meters_maker_of(decoded))
			family = meters_family_at(i);
	}
	return family ? family->odd_record : NULL;
}

size_t meters_inline_len(const struct telegram *telegram)
{
	const uint8_t *body = telegram->frame + FRAME_DATA;
	size_t len = sizeof(telegram->secondary);

	if (telegram->header_len || telegram->body_len != len + 1)
		return 0;
	for (size_t i = 0; meters_family_at(i); i++) {
		if (meters_family_at(i)->inline_address &&
		    meters_family_at(i)->maker == (body[4] | body[5] << 8))
			return len;
	}
	return 0;
}

/* CI 72 is followed by nothing, by the secondary address or by a whole header. */
int meters_log_page_header(const uint8_t *data, size_t len)
{
	static const size_t headers[] = { 0, SECONDARY_BYTES, HEADER_LONG };

	for (size_t i = 0; i < ARRAY_SIZE(headers); i++) {
		size_t at = headers[i] + PAGE_HEAD, setup;

		if (len < at ||
		    memcmp(data + headers[i], "\x0d\xff\x50", 3) != 0)
			continue;
		setup = (len - at) % PAGE_ENTRY_BYTES;
		if (setup == 2 * (size_t)PAGE_CHANNELS ||
		    setup == SETUP_AS_COUNTED)
			return (int)headers[i];
	}
	return -1;
}

bool meters_is_log_page(const uint8_t *frame, size_t len)
{
	const uint8_t *data;
	int header;

	if (len < FRAME_DATA + FRAME_TAIL || frame[FRAME_CI] != CI_RECORDS)
		return false;
	data = frame + FRAME_DATA;
	header = meters_log_page_header(data, len - FRAME_DATA - FRAME_TAIL);
	return !header || (header > 0 && (data[4] | data[5] << 8) == MAKER_EMU);
}
