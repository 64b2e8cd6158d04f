// SPDX-License-Identifier: MIT
/* A meter that follows the standard, and sends default records, given records or given frames. */
#include <stdlib.h>
#include <string.h>

#include "../meter.h"

#define MEDIUM_WATER 0x07
#define VOLUME_LITRES 12345
#define DIF_MAKER_DATA 0x0f
#define DIF_MORE 0x1f
#define DIF_FILLER 0x2f
#define PADDING_RECORD_BYTES 7
#define LIVE_RECORD_BYTES 13

enum endless {
	ENDLESS_NO,
	ENDLESS_REPEAT,
	ENDLESS_NEW,
};

struct generic {
	struct sim_meter *meter;
	struct sim_buf *given;
	unsigned int telegrams;
	bool whole_frames;
	bool live;
	unsigned int size;
	unsigned int endless;
	int needs_reset;
	bool was_reset;
	struct sim_buf maker_telegram;
	struct sim_buf alarm;
};

/* Whether the records end in DIF 0F or 1F already, so that no 1F can be added. */
static bool has_ending(const struct sim_buf *records)
{
	size_t step = 1;

	for (size_t at = 0; at < records->len && step; at += step) {
		uint8_t dif = records->data[at];

		if (dif == DIF_MAKER_DATA || dif == DIF_MORE)
			return true;
		step = dif == DIF_FILLER ? 1 :
					   sim_record_len(records->data + at,
							  records->len - at);
	}
	return false;
}

static bool parse_telegrams(struct generic *generic, const char *value,
			    bool whole_frames)
{
	unsigned int count = 1;
	struct sim_buf *given;

	for (const char *at = value; *at; at++)
		count += *at == '|';
	given = calloc(count, sizeof(*given));
	if (!given)
		return false;
	for (unsigned int i = 0; i < count; i++) {
		int len = sim_parse_hex(value, given[i].data,
					whole_frames ? SIM_FRAME_MAX :
						       SIM_RECORDS_MAX);

		given[i].len = len;
		if (len < 0 || (!whole_frames && len == SIM_RECORDS_MAX &&
				i + 1 < count && !has_ending(&given[i]))) {
			free(given);
			return false;
		}
		value += strcspn(value, "|") + 1;
	}
	free(generic->given);
	generic->given = given;
	generic->telegrams = count;
	generic->whole_frames = whole_frames;
	return true;
}

static bool parse_records(void *object, const char *value)
{
	return parse_telegrams(object, value, false);
}

static bool is_long_frame(const struct sim_buf *frame)
{
	return frame->data[0] == SIM_LONG_START &&
	       sim_frame_valid(frame->data, frame->len);
}

static bool has_header(const struct sim_buf *frame)
{
	return frame->len >= SIM_OVERHEAD && frame->data[6] == SIM_CI_RECORDS;
}

static bool parse_frames(void *object, const char *value)
{
	struct generic *generic = object;
	const struct sim_buf *first;

	if (!parse_telegrams(generic, value, true))
		return false;
	first = generic->given;
	if (is_long_frame(first) && first->data[5] <= SIM_PRIMARY_MAX)
		generic->meter->state.address = first->data[5];
	if (has_header(first))
		sim_meter_set_secondary(generic->meter,
					sim_get_le(first->data + 7, 8));
	return true;
}

static bool parse_count(void *object, const char *value)
{
	struct generic *generic = object;
	uint32_t count;

	if (generic->given || !sim_parse_number(value, UINT8_MAX, &count) ||
	    !count)
		return false;
	generic->telegrams = count;
	return true;
}

static bool parse_bytes(struct sim_buf *buf, const char *value)
{
	struct sim_buf bytes = { 0 };
	int len = strcmp(value, "no") ?
			  sim_parse_hex(value, bytes.data, SIM_FRAME_MAX - 9) :
			  0;

	if (len < 0 || strchr(value, '|'))
		return false;
	bytes.len = len;
	*buf = bytes;
	return true;
}

static bool parse_maker_telegram(void *object, const char *value)
{
	return parse_bytes(&((struct generic *)object)->maker_telegram, value);
}

static bool parse_alarm(void *object, const char *value)
{
	struct generic *generic = object;

	if (!parse_bytes(&generic->alarm, value))
		return false;
	generic->meter->demands_access = generic->alarm.len;
	return true;
}

/* clang-format off */
#define KEY(key, how, field, ...) SIM_KEY(key, how, struct generic, field, __VA_ARGS__)
static const struct sim_key keys[] = {
	SIM_KEY_CUSTOM("records", parse_records,
		       "pairs of hex digits, at most 240 to a telegram with its 1F"),
	SIM_KEY_CUSTOM("frame", parse_frames, "pairs of hex digits, at most 261 to a frame"),
	SIM_KEY_CUSTOM("telegrams", parse_count,
		       "a number from 1 to 255, on a meter without records or frame"),
	SIM_KEY_CUSTOM("maker_telegram", parse_maker_telegram, "up to 252 pairs of hex digits"),
	SIM_KEY_CUSTOM("alarm", parse_alarm, "up to 252 pairs of hex digits, or no"),
	KEY("live",	   SIM_BOOL,   live),
	KEY("size",	   SIM_NUMBER, size, .min = SIM_OVERHEAD, .max = SIM_FRAME_MAX),
	KEY("endless",	   SIM_CHOICE, endless, .words = "no, repeat, new"),
	KEY("needs_reset", SIM_BYTE,   needs_reset, .min = SIM_ANY,
	    .words = "yes, no, or a subcode of two hex digits"),
	{ 0 }
};

/* clang-format on */

static void init(struct sim_meter *meter)
{
	struct generic *generic = meter->priv;

	generic->meter = meter;
	generic->telegrams = 1;
	generic->needs_reset = SIM_NONE;
	meter->state.medium = MEDIUM_WATER;
}

static void release(struct sim_meter *meter)
{
	free(((struct generic *)meter->priv)->given);
}

static void put_volume(struct sim_buf *out, uint32_t storage,
		       unsigned int tariff, uint32_t litres)
{
	uint8_t byte = 0x04 | (storage & 1) << 6;

	for (storage >>= 1; storage || tariff; storage >>= 4, tariff >>= 2) {
		sim_put_le(out, byte | 0x80, 1);
		byte = (storage & 0x0f) | (tariff & 3) << 4;
	}
	sim_put_le(out, byte, 1);
	sim_put_le(out, 0x13, 1);
	sim_put_le(out, litres, 4);
}

static void put_live_records(struct sim_meter *meter, struct sim_buf *out)
{
	sim_put_record(out, "04 FD 61", meter->state.readouts);
	sim_put_record(out, "04 6D", sim_to_type_f(sim_meter_clock_s(meter)));
}

/* Later telegrams take fillers alone, so that no record appears twice in a readout. */
static void pad(struct sim_buf *out, size_t len, bool with_records)
{
	for (unsigned int i = 0;
	     with_records && out->len + PADDING_RECORD_BYTES <= len; i++)
		put_volume(out, i % 32, 1 + i / 32, 1000 + i);
	while (out->len < len)
		sim_put_le(out, DIF_FILLER, 1);
}

static void put_records(struct sim_meter *meter, struct sim_buf *out, bool more)
{
	const struct generic *generic = meter->priv;
	unsigned int position = meter->position;

	if (generic->given && position < generic->telegrams) {
		const struct sim_buf *records = &generic->given[position];

		if (generic->live && !position &&
		    records->len + LIVE_RECORD_BYTES + more <= SIM_RECORDS_MAX)
			put_live_records(meter, out);
		sim_put(out, records->data, records->len);
		if (has_ending(records))
			return;
	} else {
		put_volume(out, position, 0, VOLUME_LITRES + position);
		if (!position) {
			sim_put_record(out, "0C 78", meter->state.id);
			put_live_records(meter, out);
		}
	}
	if (generic->size)
		pad(out, generic->size - 2 - more, !position);
	if (more)
		sim_put_le(out, DIF_MORE, 1);
}

/* A sound frame follows the meter's addresses; a damaged one stays as it is. */
static void replay(struct sim_meter *meter, const struct sim_buf *frame,
		   struct sim_buf *out)
{
	const struct generic *generic = meter->priv;
	int address = meter->quirks.reply_address;

	*out = *frame;
	if (!is_long_frame(frame))
		return;
	out->data[5] = address == SIM_NONE ? meter->state.address : address;
	if (has_header(frame) &&
	    !memcmp(frame->data + 7, generic->given->data + 7, 8)) {
		out->len = 7;
		sim_put_le(out, sim_meter_secondary(meter), 8);
	}
	out->len = frame->len - 2;
	sim_frame_end(out);
}

static bool readout(struct sim_meter *meter, struct sim_buf *out)
{
	struct generic *generic = meter->priv;
	unsigned int count = generic->telegrams + !!generic->maker_telegram.len;
	bool unprepared = generic->needs_reset != SIM_NONE &&
			  !generic->was_reset;
	bool more;

	if (generic->endless != ENDLESS_NEW)
		meter->position %= count;
	more = meter->position + 1 < count || generic->endless == ENDLESS_NEW;
	generic->was_reset = false;

	if (unprepared && !meter->position) {
		sim_meter_begin(meter, out, SIM_CI_RECORDS);
		more = false;
	} else if (generic->whole_frames &&
		   meter->position < generic->telegrams) {
		replay(meter, &generic->given[meter->position], out);
		return more;
	} else if (generic->maker_telegram.len &&
		   meter->position == generic->telegrams) {
		sim_meter_begin(meter, out, SIM_CI_MAKER);
		sim_put(out, generic->maker_telegram.data,
			generic->maker_telegram.len);
	} else {
		sim_meter_begin(meter, out, SIM_CI_RECORDS);
		put_records(meter, out, more || generic->endless);
	}
	sim_frame_end(out);
	return more;
}

static void write_record(struct sim_meter *meter,
			 const struct sim_request *record)
{
	const uint8_t *value = record->data + 2;
	int64_t time_s;

	if (sim_match(record, "01 7A", 1))
		sim_change_address(meter, *value);
	else if (sim_match(record, "0C 79", 4) || sim_match(record, "07 79", 8))
		sim_change_secondary(meter, value, record->len - 2);
	else if (sim_match(record, "04 6D", 4) &&
		 sim_from_type_f(sim_get_le(value, 4), &time_s))
		sim_change_clock(meter, time_s);
}

/* E5 says only that the frame arrived, so what it does not know is acknowledged too. */
static void command(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	struct generic *generic = meter->priv;
	struct sim_request record = *request;

	if (request->ci == SIM_CI_RESET) {
		sim_application_reset(meter, request);
		generic->was_reset = generic->needs_reset == SIM_ANY ||
				     generic->needs_reset ==
					     meter->state.subcode;
	} else if (request->ci >= SIM_CI_BAUD_300 &&
		   request->ci <= SIM_CI_BAUD_38400) {
		sim_change_baud(meter, request->ci);
	} else if (request->ci == SIM_CI_DATA) {
		for (size_t at = 0; record.len; at += record.len) {
			record.data = request->data + at;
			record.len = sim_record_len(record.data,
						    request->len - at);
			write_record(meter, &record);
		}
	}
	sim_meter_ack(meter, out);
}

static void report_alarm(struct sim_meter *meter, struct sim_buf *out)
{
	const struct generic *generic = meter->priv;

	if (!generic->alarm.len) {
		sim_meter_ack(meter, out);
		return;
	}
	sim_meter_begin(meter, out, SIM_CI_ALARM);
	sim_put(out, generic->alarm.data, generic->alarm.len);
	sim_frame_end(out);
}

const struct sim_model sim_generic = {
	.name = "generic",
	.size = sizeof(struct generic),
	.keys = keys,
	.init = init,
	.release = release,
	.readout = readout,
	.command = command,
	.alarm = report_alarm,
};
