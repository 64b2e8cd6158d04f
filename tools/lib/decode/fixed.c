// SPDX-License-Identifier: MIT
/* The fixed data structure: two counters, made into two records. */
#include "decode.h"

#define STATUS_BINARY 0x01
#define STATUS_STORED 0x02
#define UNIT_HISTORIC 0x3E
#define UNITS_AT (FRAME_DATA + 6)
#define COUNTER_LEN 4

static unsigned int fixed_medium(const struct telegram *telegram)
{
	const uint8_t *units = telegram->frame + UNITS_AT;

	return units[0] >> 6 | (units[1] >> 6) << 2;
}

void decode_fixed_header(struct telegram *telegram)
{
	/* As the long header numbers them; 0F is "unknown". */
	static const uint8_t media[16] = {
		0, 1, 2, 3, 4, 5, 6, 7, 8, 0x0F, 3, 4, 6, 7, 8, 0x0F,
	};
	const uint8_t *header = telegram->frame + FRAME_DATA;

	telegram->has_id = true;
	decode_copy_bytes(telegram->secondary, header, 4,
			  telegram->high_byte_first);
	telegram->secondary[7] = media[fixed_medium(telegram)];
	telegram->access_number = header[4];
	telegram->status = header[5];
}

static void read_counter(struct decoded *decoded, struct telegram *telegram,
			 size_t index, bool order_in_doubt)
{
	struct record *record = decode_new_record(decoded, telegram);
	const uint8_t *units = telegram->frame + UNITS_AT;
	struct meaning *meaning = &record->meaning;
	uint8_t code = units[index] & 0x3F;
	struct vif vif;

	record->wire.start = telegram->body + COUNTER_LEN * index;
	record->wire.len = COUNTER_LEN;
	record->wire.type = telegram->status & STATUS_BINARY ? DATA_INTEGER :
							       DATA_BCD;
	record->pub.header = &units[index];
	record->pub.header_len = 1;
	record->pub.data = record->wire.start;
	record->pub.data_len = COUNTER_LEN;
	record->pub.storage = !!(telegram->status & STATUS_STORED);

	if (index && code == UNIT_HISTORIC) {
		code = units[0] & 0x3F;
		record->pub.storage++;
	}
	if (decode_find_fixed_unit(code, &vif)) {
		meaning->quantity = vif.quantity;
		meaning->unit = vif.unit;
		meaning->exponent = vif.exponent;
		meaning->coding = vif.coding;
	}
	if (order_in_doubt)
		meaning->coding = CODING_BYTES;
	decode_name_active(decoded, record);
	decode_read_value(decoded, record);
}

void decode_fixed_records(struct decoded *decoded, struct telegram *telegram)
{
	unsigned int medium = fixed_medium(telegram);
	bool in_doubt = !telegram->high_byte_first && medium >= 0xA &&
			medium <= 0xE;

	if (in_doubt)
		decode_warn(
			decoded,
			"CI field and medium disagree on the byte order; the counters are shown as bytes");
	read_counter(decoded, telegram, 0, in_doubt);
	read_counter(decoded, telegram, 1, in_doubt);
}
