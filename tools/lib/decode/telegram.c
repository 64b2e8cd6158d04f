// SPDX-License-Identifier: MIT
/* One telegram: its header, and whatever follows that. */
#include <errno.h>
#include <string.h>

#include "decode.h"
#include "link/frame.h"

#define FIXED_LEN 16
#define ODD_HEADER_LEN 3

static void read_header(struct telegram *telegram)
{
	const uint8_t *header = telegram->frame + FRAME_DATA;
	bool reversed = telegram->high_byte_first;
	uint8_t word[2];

	if (telegram->header_len == HEADER_LONG) {
		telegram->has_id = true;
		decode_copy_bytes(telegram->secondary, header, 4, reversed);
		decode_copy_bytes(telegram->secondary + 4, header + 4, 2,
				  reversed);
		memcpy(telegram->secondary + 6, header + 6, 2);
		header += sizeof(telegram->secondary);
	}
	telegram->access_number = header[0];
	telegram->status = header[1];
	decode_copy_bytes(word, header + 2, 2, reversed);
	telegram->configuration = word[0] | word[1] << 8;
}

int decode_telegram_init(struct telegram *telegram, const uint8_t *frame,
			 size_t len, bool opaque)
{
	const struct ci_row *ci;
	size_t data_len;

	if (len < FRAME_DATA + FRAME_TAIL || meterbus_frame_fault(frame, len))
		return -EBADMSG;
	data_len = len - FRAME_DATA - FRAME_TAIL;
	ci = decode_find_ci(frame[FRAME_CI]);

	memset(telegram, 0, sizeof(*telegram));
	memset(telegram->secondary, 0xFF, sizeof(telegram->secondary));
	memcpy(telegram->frame, frame, len);
	telegram->len = len;
	telegram->body_len = data_len;
	/* Newer editions use the codes of the fixed structure for other things. */
	if ((ci->layout == LAYOUT_FIXED && data_len != FIXED_LEN) ||
	    (ci->layout == LAYOUT_COMMAND &&
	     !(frame[FRAME_C] & N_MBUS_C_FROM_MASTER)))
		return 0;
	if (opaque)
		return 0;
	if (data_len < ci->header_len)
		return -EBADMSG;

	telegram->layout = ci->layout;
	telegram->high_byte_first = ci->high_byte_first;
	telegram->header_len = ci->header_len;
	telegram->body_len -= ci->header_len;
	if (ci->layout == LAYOUT_FIXED)
		decode_fixed_header(telegram);
	else if (ci->header_len)
		read_header(telegram);
	return 0;
}

/* A record of unknown meaning. None is shorter than 2 bytes, so there is room. */
struct record *decode_new_record(struct decoded *decoded,
				 struct telegram *telegram)
{
	struct record *record = &decoded->records[decoded->record_count++];

	telegram->records++;
	*record = (struct record){
		.pub.function = "instantaneous",
		.pub.telegram = telegram - decoded->telegrams,
		.meaning.quantity = "unknown",
		.meaning.unit = "",
		.meaning.words = "",
		.meaning.coding = CODING_RAW,
	};
	return record;
}

static void split_odd(struct wire_record *wire, size_t room,
		      odd_record_fn odd_record)
{
	size_t len = odd_record ? odd_record(wire->start, room) : 0;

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

static size_t read_record(struct decoded *decoded, struct telegram *telegram,
			  struct wire_body *body, size_t offset,
			  odd_record_fn odd_record)
{
	struct record *record = decode_new_record(decoded, telegram);
	const struct wire_record *wire = &record->wire;
	struct meterbus_record *pub = &record->pub;

	decode_wire_split(body, offset, &record->wire);
	split_odd(&record->wire, body->len - offset, odd_record);
	pub->header = wire->start;
	pub->header_len = wire->has_header ? wire->data_at : 1;
	pub->data = pub->header + pub->header_len;
	pub->data_len = wire->len - pub->header_len;
	decode_read_meaning(decoded, record);
	decode_read_value(decoded, record);
	if (record->meaning.profile && !pub->error)
		decode_read_profile(decoded, record);

	if (wire->damage)
		decode_problem(
			decoded, METERBUS_PROBLEM_DAMAGED,
			decode_keepf(
				decoded,
				"damaged record at byte %zu of telegram %u: %s",
				FRAME_DATA + telegram->header_len + offset,
				pub->telegram + 1, wire->damage));
	return wire->len;
}

static void read_records(struct decoded *decoded, struct telegram *telegram,
			 odd_record_fn odd_record)
{
	struct meterbus_header *header = &decoded->header;
	size_t at = telegram->sealed_len;
	struct wire_body body;

	decode_wire_init(&body, telegram->body, telegram->body_len);
	while (at < body.len) {
		uint8_t dif = body.bytes[at];

		if (dif == DIF_MANUFACTURER || dif == DIF_MORE ||
		    (dif == DIF_READ_ALL && telegram->layout == LAYOUT_COMMAND))
			break;
		if (dif == DIF_FILLER)
			at++;
		else
			at += read_record(decoded, telegram, &body, at,
					  odd_record);
	}
	telegram->records_end = at;
	if (at == body.len)
		return;

	telegram->more = body.bytes[at++] == DIF_MORE;
	memcpy(decoded->manufacturer_data + header->manufacturer_data_len,
	       body.bytes + at, body.len - at);
	header->manufacturer_data_len += body.len - at;
}

static void pass_up(struct decoded *decoded, const struct telegram *telegram)
{
	size_t len = telegram->body_len - telegram->sealed_len;
	struct meterbus_header *header = &decoded->header;

	if (header->payload_ci < 0)
		header->payload_ci = telegram->frame[FRAME_CI];
	memcpy(decoded->payload + header->payload_len,
	       telegram->body + telegram->sealed_len, len);
	header->payload_len += len;
}

static void report_error(struct decoded *decoded,
			 const struct telegram *telegram)
{
	/* What was encrypted starts with two fillers. */
	size_t at = decode_encrypted_len(telegram) ? 2 : telegram->inline_len;
	uint8_t code = at < telegram->body_len ? telegram->body[at] : 0;
	const char *name = decode_application_error_name(code);

	decode_problem(decoded, METERBUS_PROBLEM_APPLICATION,
		       telegram->sealed_len ?
			       "application error" :
			       decode_keepf(decoded,
					    "application error %02X%s%s", code,
					    name ? ": " : "", name ?: ""));
}

static void warn_of_bytes(struct decoded *decoded, uint8_t ci)
{
	static const char page[] =
		"a page of an EMU's logger is shown as bytes";
	static const char other[] =
		"is not decoded; its data is shown as bytes";

	decode_warn(decoded,
		    ci == CI_RECORDS ?
			    page :
			    decode_keepf(decoded, "CI %02X %s", ci, other));
}

void decode_telegram(struct decoded *decoded, struct telegram *telegram,
		     odd_record_fn odd_record)
{
	const char *state = decode_state_name(telegram->status);

	telegram->first_record = decoded->record_count;
	telegram->records = 0;
	telegram->records_end = telegram->body_len;
	telegram->more = false;
	decode_unseal(decoded, telegram);

	decoded->status_flags |= telegram->status & ~3;
	if (state && telegram->layout != LAYOUT_FIXED)
		decode_add_status(decoded, state);

	switch (telegram->layout) {
	case LAYOUT_RECORDS:
	case LAYOUT_COMMAND:
		read_records(decoded, telegram, odd_record);
		return;
	case LAYOUT_FIXED:
		decode_fixed_records(decoded, telegram);
		return;
	case LAYOUT_ERROR:
		report_error(decoded, telegram);
		break;
	case LAYOUT_ALARM:
		decode_add_status(decoded, "alarm");
		break;
	case LAYOUT_BYTES:
		warn_of_bytes(decoded, telegram->frame[FRAME_CI]);
		break;
	}
	pass_up(decoded, telegram);
}
