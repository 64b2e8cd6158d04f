// SPDX-License-Identifier: MIT
/* A telegram, field by field. */
#include <string.h>

#include "readout.h"
#include "link/frame.h"

struct tour {
	const struct meterbus_readout *readout;
	const struct telegram *telegram;
	void (*show)(const struct meterbus_field *field, void *context);
	void *context;
	const uint8_t *at;
	/* For the next field. */
	struct text meaning;
	const struct meterbus_record *record;
};

static void field(struct tour *tour, size_t len, const char *name)
{
	const struct meterbus_field next = {
		.bytes = tour->at,
		.len = len,
		.name = name,
		.meaning = tour->meaning.buf,
		.record = tour->record,
	};

	if (len || tour->record)
		tour->show(&next, tour->context);
	tour->at += len;
	tour->record = NULL;
	text_init(&tour->meaning);
}

static void decimal_field(struct tour *tour, const char *name)
{
	decode_put_decimal(&tour->meaning, *tour->at, 1);
	field(tour, 1, name);
}

static void put_words(struct text *text, const char *words)
{
	for (; *words; words++)
		decode_put_char(text, *words == '_' ? ' ' : *words);
}

static void explain_link(struct tour *tour)
{
	uint8_t c = tour->telegram->frame[FRAME_C];
	bool from_master = c & N_MBUS_C_FROM_MASTER;

	decode_putf(&tour->meaning, "long frame, L = %u", tour->at[1]);
	field(tour, FRAME_C, "start");
	decode_put_function(&tour->meaning, c);
	if (from_master && (c & METERBUS_C_FCV))
		decode_putf(&tour->meaning, ", FCB %d", !!(c & METERBUS_C_FCB));
	/* From a meter, these bits are ACD and DFC. */
	if (!from_master && (c & METERBUS_C_FCB))
		decode_put(&tour->meaning, ", an alarm is waiting");
	if (!from_master && (c & METERBUS_C_FCV))
		decode_put(&tour->meaning, ", can take no more data");
	field(tour, 1, "C field");
	decimal_field(tour, "address");
	decode_put(&tour->meaning, decode_find_ci(*tour->at)->name);
	field(tour, 1, "CI field");
}

static void explain_status(struct tour *tour)
{
	struct text *meaning = &tour->meaning;
	uint8_t status = *tour->at;

	if (tour->telegram->layout == LAYOUT_FIXED)
		decode_putf(meaning, "%s counters, %s",
			    status & 1 ? "binary" : "BCD",
			    status & 2 ? "stored" : "current");
	else
		decode_put(meaning, decode_state_name(status) ?: "");
	for (unsigned int bit = 2; bit < 8; bit++) {
		if (status >> bit & 1)
			decode_putf(meaning, "%s%s", meaning->len ? ", " : "",
				    decode_status_flag_name(bit));
	}
	if (!meaning->len)
		decode_put(meaning, "no error");
	field(tour, 1, "status");
}

static void explain_header(struct tour *tour)
{
	const struct telegram *telegram = tour->telegram;
	const uint8_t *secondary = telegram->secondary;
	struct text *meaning = &tour->meaning;

	if (telegram->has_id) {
		decode_put_hex(meaning, secondary, 4, true);
		field(tour, 4, "ID");
	}
	if (telegram->header_len == HEADER_LONG) {
		decode_put_manufacturer(meaning, secondary + 4);
		field(tour, 2, "manufacturer");
		decimal_field(tour, "version");
		decode_put_medium(meaning, secondary[7]);
		field(tour, 1, "medium");
	}
	decimal_field(tour, "access number");
	explain_status(tour);

	if (telegram->layout == LAYOUT_FIXED) {
		decode_put_medium(meaning, secondary[7]);
		field(tour, 2, "medium, units");
		return;
	}
	if (!decode_security_mode(telegram))
		decode_put(meaning, "not encrypted");
	else
		decode_putf(meaning, "security mode %u",
			    decode_security_mode(telegram));
	if (decode_encrypted_len(telegram))
		decode_putf(meaning, ", %zu bytes encrypted",
			    decode_encrypted_len(telegram));
	field(tour, 2, "configuration");
}

static void explain_difs(struct tour *tour, const struct record *record)
{
	static const char *const data_fields[16] = {
		"no data",	  "8-bit integer",   "16-bit integer",
		"24-bit integer", "32-bit integer",  "32-bit real",
		"48-bit integer", "64-bit integer",  "selection for readout",
		"2-digit BCD",	  "4-digit BCD",     "6-digit BCD",
		"8-digit BCD",	  "variable length", "12-digit BCD",
		"special",
	};
	const struct meterbus_record *pub = &record->pub;

	decode_putf(&tour->meaning, "%s, %s", data_fields[*tour->at & 0x0F],
		    pub->function);
	if (record->wire.vif_at == 1 && pub->storage)
		decode_put(&tour->meaning, ", storage 1");
	field(tour, 1, "DIF");
	decode_putf(&tour->meaning, "storage %llu, tariff %u, subunit %u",
		    (unsigned long long)pub->storage, pub->tariff,
		    pub->subunit);
	field(tour, record->wire.vif_at - 1, "DIFE");
}

static void explain_unit(struct tour *tour, const struct wire_record *wire)
{
	if (!wire->unit_at || tour->at + 1 != wire->start + wire->unit_at)
		return;
	decode_put_latin1(&tour->meaning, tour->at + 1, wire->unit_len,
			  !tour->telegram->high_byte_first);
	field(tour, 1 + wire->unit_len, "unit text");
}

static void explain_vifes(struct tour *tour, const uint8_t *end, bool known)
{
	enum vife_table usual = decode_vife_table(tour->telegram);
	enum vife_table table = usual;
	struct text *meaning = &tour->meaning;

	while (known && tour->at < end) {
		const struct vife_row *row = decode_find_vife(table, *tour->at);
		int n = (*tour->at & ~EXTENSION) - row->first;

		if (row->effect == VIFE_ERROR)
			decode_put(meaning, "error: ");
		put_words(meaning, row->word ?: row->text ?: "value");
		if (row->effect == VIFE_SCALE)
			decode_putf(meaning, " times 10^%d", row->exponent + n);
		if (row->effect == VIFE_DURATION)
			decode_putf(meaning, " in %s", decode_time_unit(n));
		field(tour, 1, "VIFE");
		table = row->effect == VIFE_ESCAPE ? VIFES_EXTENDED : usual;
		known = row->effect != VIFE_MANUFACTURER;
	}
	decode_put(meaning, "not defined by the standard");
	field(tour, end - tour->at, "VIFE");
}

static void explain_vif(struct tour *tour, const struct record *record)
{
	const struct wire_record *wire = &record->wire;
	bool known = (*tour->at & ~EXTENSION) != VIF_MANUFACTURER;
	struct text *meaning = &tour->meaning;
	struct vif vif;

	if (decode_find_vif(wire,
			    decode_medium_of(&tour->readout->decoded, record),
			    &vif)) {
		put_words(meaning, vif.quantity);
		if (vif.exponent || *vif.unit)
			decode_put(meaning, ", in");
		if (vif.exponent)
			decode_putf(meaning, " 10^%d", vif.exponent);
		if (*vif.unit)
			decode_putf(meaning, " %s", vif.unit);
	} else {
		decode_put(meaning, "reserved");
		known = false;
	}
	field(tour, 1 + vif.vifes, "VIF");
	explain_unit(tour, wire);
	explain_vifes(tour, tour->at + wire->vifes - vif.vifes, known);
	explain_unit(tour, wire);
}

static void explain_record(struct tour *tour, const struct record *record)
{
	const struct wire_record *wire = &record->wire;

	if (wire->has_header) {
		explain_difs(tour, record);
		explain_vif(tour, record);
		if (!wire->damage)
			decode_putf(&tour->meaning, "%d bytes follow",
				    wire->len - wire->value_at);
		field(tour, wire->value_at - wire->data_at, "LVAR");
	}
	tour->record = &record->pub;
	field(tour, wire->len - wire->value_at * wire->has_header, "data");
}

static void explain_body(struct tour *tour)
{
	const struct telegram *telegram = tour->telegram;
	const struct record *record =
		&tour->readout->decoded.records[telegram->first_record];
	const uint8_t *end = telegram->body + telegram->body_len;

	tour->at = telegram->body;
	field(tour, telegram->sealed_len, "encrypted");
	if (telegram->layout != LAYOUT_RECORDS &&
	    telegram->layout != LAYOUT_COMMAND && !telegram->records) {
		field(tour, end - tour->at, "data");
		return;
	}
	for (size_t i = 0; i < telegram->records; i++, record++) {
		field(tour, record->wire.start - tour->at, "filler");
		explain_record(tour, record);
	}
	field(tour, telegram->body + telegram->records_end - tour->at,
	      "filler");
	if (tour->at == end)
		return;
	if (*tour->at == DIF_READ_ALL)
		decode_put(&tour->meaning, "read out everything");
	else if (telegram->more)
		decode_put(&tour->meaning, "more records in the next telegram");
	else
		decode_put(&tour->meaning, "no more records");
	field(tour, 1, "DIF");
	decode_put(&tour->meaning, "manufacturer specific");
	field(tour, end - tour->at, "data");
}

void meterbus_readout_explain(const struct meterbus_readout *readout,
			      size_t index,
			      void (*show)(const struct meterbus_field *field,
					   void *context),
			      void *context)
{
	struct tour tour = {
		.readout = readout,
		.show = show,
		.context = context,
	};

	if (index >= readout->decoded.telegram_count)
		return;
	tour.telegram = &readout->decoded.telegrams[index];
	tour.at = tour.telegram->frame;
	explain_link(&tour);
	if (tour.telegram->header_len)
		explain_header(&tour);
	explain_body(&tour);
	tour.at = tour.telegram->frame + tour.telegram->len - FRAME_TAIL;
	decode_put(&tour.meaning, "correct");
	field(&tour, 1, "checksum");
	field(&tour, 1, "stop");
}
