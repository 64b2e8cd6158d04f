// SPDX-License-Identifier: MIT
/* Any frame, in one line. */
#include <stdio.h>

#include <meterbus.h>

#include "decode.h"
#include "link/frame.h"

/* clang-format off */
static const struct {
	uint8_t mask, c;
	const char *name;
} functions[] = {
	{ 0xFF, 0x40, "SND_NKE" },
	{ 0xCF, 0x43, "SND_UD" },
	{ 0xCF, 0x49, "REQ_SKE" },
	{ 0xCF, 0x4A, "REQ_UD1" },
	{ 0xCF, 0x4B, "REQ_UD2" },
	{ 0xCF, 0x08, "RSP_UD" },
	{ 0xCF, 0x0B, "RSP_SKE" },
};

/* clang-format on */

enum n_mbus_fault meterbus_frame_fault(const uint8_t *frame, size_t len)
{
	return n_mbus_frame_check(frame, len);
}

void decode_put_function(struct text *text, uint8_t c)
{
	for (size_t i = 0; i < ARRAY_SIZE(functions); i++) {
		if ((c & functions[i].mask) == functions[i].c) {
			decode_put(text, functions[i].name);
			return;
		}
	}
	decode_putf(text, "C field %02X", c);
}

static void put_command(struct text *text, const struct telegram *telegram)
{
	const uint8_t *data = telegram->frame + FRAME_DATA;
	uint8_t ci = telegram->frame[FRAME_CI];
	uint8_t secondary[8];

	if ((ci == METERBUS_CI_SELECT || ci == METERBUS_CI_SELECT_REVERSED) &&
	    telegram->body_len >= sizeof(secondary)) {
		decode_copy_bytes(secondary, data, 4, ci != METERBUS_CI_SELECT);
		decode_copy_bytes(secondary + 4, data + 4, 2,
				  ci != METERBUS_CI_SELECT);
		decode_copy_bytes(secondary + 6, data + 6, 2, false);
		decode_put(text, "select ");
		decode_put_secondary(text, secondary);
	} else if (ci >= CI_BAUD_FIRST && ci <= CI_BAUD_LAST) {
		decode_putf(text, "set baud rate %d",
			    300 << (ci - CI_BAUD_FIRST));
	} else if (ci == METERBUS_CI_RESET && telegram->body_len) {
		decode_putf(text, "application reset, subcode %02X", data[0]);
	} else {
		decode_putf(text, "%s (CI %02X)", decode_find_ci(ci)->name, ci);
	}
}

static void put_answer(struct text *text, const struct telegram *telegram)
{
	uint8_t ci = telegram->frame[FRAME_CI];

	if (telegram->has_id) {
		decode_put_hex(text, telegram->secondary, 4, true);
		if (telegram->header_len == HEADER_LONG) {
			decode_put_char(text, ' ');
			decode_put_manufacturer(text, telegram->secondary + 4);
		}
		decode_put_char(text, ' ');
		decode_put_medium(text, telegram->secondary[7]);
		decode_put(text, ", ");
	}
	decode_putf(text, "%s (CI %02X)", decode_find_ci(ci)->name, ci);
}

static void put_frame(struct text *text, const uint8_t *frame, size_t len)
{
	const uint8_t *fields = n_mbus_frame_fields(frame);
	bool from_master = fields[0] & N_MBUS_C_FROM_MASTER;
	struct telegram telegram;

	decode_put_function(text, fields[0]);
	decode_putf(text, " %s %u", from_master ? "to" : "from", fields[1]);
	if (frame[0] != N_MBUS_START_LONG)
		return;
	decode_put(text, ": ");
	if (decode_telegram_init(&telegram, frame, len, false))
		decode_putf(text, "CI %02X with its header cut short",
			    frame[FRAME_CI]);
	else if (from_master)
		put_command(text, &telegram);
	else
		put_answer(text, &telegram);
}

char *meterbus_frame_describe(const uint8_t *frame, size_t len, char *text,
			      size_t size)
{
	enum n_mbus_fault fault = meterbus_frame_fault(frame, len);
	struct text line;

	text_init(&line);
	if (fault)
		decode_put(&line, meterbus_fault_text(fault));
	else if (frame[0] == N_MBUS_ACK)
		decode_put(&line, "ACK");
	else
		put_frame(&line, frame, len);
	snprintf(text, size, "%s", line.buf);
	return text;
}
