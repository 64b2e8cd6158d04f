// SPDX-License-Identifier: MIT
/* What all meters share: addressing, selection, FCB, and their quirks. */
#include <string.h>

#include "bus.h"

#define SECONDARY_BYTES 8
#define ERROR_TOO_MANY_READOUTS 0x09

uint64_t sim_meter_secondary(const struct sim_meter *meter)
{
	const struct sim_meter_state *state = &meter->state;

	return state->id | (uint64_t)state->manufacturer << 32 |
	       (uint64_t)state->version << 48 | (uint64_t)state->medium << 56;
}

void sim_meter_set_secondary(struct sim_meter *meter, uint64_t secondary)
{
	meter->state.id = secondary;
	meter->state.manufacturer = secondary >> 32;
	meter->state.version = secondary >> 48;
	meter->state.medium = secondary >> 56;
}

int64_t sim_meter_uptime_s(const struct sim_meter *meter)
{
	const struct sim_bus *bus = meter->bus;
	uint64_t now_ns = meter->now_ns > bus->now_ns ? meter->now_ns :
							bus->now_ns;

	return (int64_t)((now_ns - bus->origin_ns) / SIM_SECOND);
}

int64_t sim_meter_clock_s(const struct sim_meter *meter)
{
	return meter->bus->config.time_s + sim_meter_uptime_s(meter) +
	       meter->clock_offset_s;
}

void sim_meter_set_clock(struct sim_meter *meter, int64_t time_s)
{
	meter->clock_offset_s += time_s - sim_meter_clock_s(meter);
	if (meter->model->clock_set)
		meter->model->clock_set(meter);
}

void sim_meter_ack(const struct sim_meter *meter, struct sim_buf *out)
{
	out->data[0] = meter->quirks.ack;
	out->len = meter->quirks.ack != SIM_NONE;
}

void sim_meter_begin(struct sim_meter *meter, struct sim_buf *out, uint8_t ci)
{
	int address = meter->quirks.reply_address;

	sim_frame_begin(out, SIM_RSP_UD | (meter->demands_access ? SIM_ACD : 0),
			address == SIM_NONE ? meter->state.address : address,
			ci);
	if (ci != SIM_CI_RECORDS)
		return;
	sim_put_le(out, sim_meter_secondary(meter), SECONDARY_BYTES);
	sim_put_le(out, meter->state.access_number++, 1);
	sim_put_le(out, meter->status, 3);
}

void sim_meter_report(struct sim_meter *meter, struct sim_buf *out, uint8_t ci,
		      uint8_t byte)
{
	sim_meter_begin(meter, out, ci);
	sim_put_le(out, byte, 1);
	sim_frame_end(out);
}

static bool accept_change(struct sim_meter *meter)
{
	meter->changed = true;
	meter->last_fcb = SIM_NONE;
	return !meter->quirks.ignores_changes;
}

void sim_change_address(struct sim_meter *meter, uint8_t address)
{
	if (accept_change(meter) && address <= SIM_PRIMARY_MAX)
		meter->state.address = address;
}

/* Replaces the first @len bytes of the secondary address. */
void sim_change_secondary(struct sim_meter *meter, const uint8_t *data,
			  size_t len)
{
	uint64_t kept = len < SECONDARY_BYTES ? UINT64_MAX << 8 * len : 0;

	if (accept_change(meter))
		sim_meter_set_secondary(meter, (sim_meter_secondary(meter) &
						kept) | sim_get_le(data, len));
}

void sim_change_baud(struct sim_meter *meter, uint8_t ci)
{
	unsigned int baud = 300U << (ci - SIM_CI_BAUD_300);

	if (!accept_change(meter) || !sim_meter_has_rate(meter, baud))
		return;
	meter->old_baud = meter->state.baud;
	meter->baud_changed_ns = meter->now_ns;
	meter->state.baud = baud;
}

void sim_change_clock(struct sim_meter *meter, int64_t time_s)
{
	if (!meter->quirks.ignores_changes)
		sim_meter_set_clock(meter, time_s);
}

void sim_application_reset(struct sim_meter *meter,
			   const struct sim_request *request)
{
	meter->state.resets++;
	meter->state.subcode = request->len ? request->data[0] : SIM_NONE;
	meter->position = 0;
	meter->last_fcb = SIM_NONE;
}

const uint8_t *sim_match(const struct sim_request *request, const char *hex,
			 size_t len)
{
	struct sim_buf start = { 0 };

	sim_put_hex(&start, hex);
	if (request->len != start.len + len ||
	    memcmp(request->data, start.data, start.len) != 0)
		return NULL;
	return request->data + start.len;
}

static void expire(struct sim_meter *meter, uint64_t now_ns)
{
	const struct sim_quirks *quirks = &meter->quirks;

	if (meter->old_baud && quirks->fallback_ns &&
	    now_ns > meter->baud_changed_ns + quirks->fallback_ns) {
		meter->state.baud = meter->old_baud;
		meter->old_baud = 0;
	}
	if (quirks->selection_ns &&
	    now_ns > meter->selected_ns + quirks->selection_ns)
		meter->state.selected = false;
}

struct sim_meter_state sim_meter_state(struct sim_meter *meter)
{
	expire(meter, meter->bus->now_ns);
	meter->state.delay_us = meter->delay_ns / 1000;
	meter->state.clock_s = sim_meter_clock_s(meter);
	return meter->state;
}

static bool listens(const struct sim_meter *meter,
		    const struct sim_request *request)
{
	if (!meter->present || !sim_meter_hears_rate(meter, request->baud))
		return false;
	if (meter->quirks.sleeps && request->start_ns >= meter->awake_until_ns)
		return false;
	if (meter->quirks.silent_until_reset && request->ci != SIM_CI_RESET &&
	    request->start_ns >= meter->reset_until_ns)
		return false;
	/* Half duplex: it is deaf while it sends. */
	return request->start_ns >= meter->answer_end_ns + meter->deaf_ns ||
	       request->end_ns <= meter->answer_start_ns;
}

static bool matches(const struct sim_meter *meter,
		    const struct sim_request *request)
{
	uint64_t mask = request->mask;

	if (meter->quirks.ignores_full_address && mask == UINT64_MAX)
		return false;
	for (unsigned int byte = 4; meter->model->byte_wildcards && byte < 6;
	     byte++)
		if (request->data[byte] == 0xff)
			mask &= ~(UINT64_C(0xff) << 8 * byte);
	return !((sim_meter_secondary(meter) ^ request->pattern) & mask);
}

static void reset_link(struct sim_meter *meter, bool rewind)
{
	if (!meter->quirks.keeps_fcb)
		meter->last_fcb = SIM_NONE;
	if (rewind && !meter->quirks.rewinds_on_reset)
		meter->position = 0;
}

void sim_meter_read_out(struct sim_meter *meter,
			const struct sim_request *request, struct sim_buf *out)
{
	const struct sim_quirks *quirks = &meter->quirks;
	struct sim_meter_state *state = &meter->state;

	if (quirks->only_request != SIM_NONE &&
	    request->fcb != !!(quirks->only_request & SIM_FCB))
		return;
	if (request->fcb != SIM_NONE && request->fcb == meter->last_fcb &&
	    !quirks->ignores_fcb) {
		state->repeats++;
		*out = meter->last;
		return;
	}
	if (quirks->error != SIM_NONE) {
		sim_meter_report(meter, out, SIM_CI_ERROR, quirks->error);
	} else if (quirks->max_readouts && !meter->position &&
		   state->readouts >= quirks->max_readouts) {
		sim_meter_report(meter, out, SIM_CI_ERROR,
				 ERROR_TOO_MANY_READOUTS);
	} else {
		state->readouts += !meter->position;
		state->telegrams++;
		meter->more = meter->model->readout(meter, out);
		if (meter->more)
			meter->position++;
		else if (!quirks->stays_at_end)
			meter->position = 0;
	}
	meter->last = *out;
	meter->last_fcb = request->fcb;
}

static void serve(struct sim_meter *meter, const struct sim_request *request,
		  struct sim_buf *out)
{
	meter->state.requests++;
	meter->by_secondary = request->address == SIM_SELECTED;
	meter->old_baud = 0;
	if (request->function == SIM_SND_NKE &&
	    request->address == meter->state.address)
		meter->quirks.needs_nke = false;
	if (meter->quirks.needs_nke && request->address != SIM_SELECTED)
		return;

	switch (request->function) {
	case SIM_SND_NKE:
		reset_link(meter, true);
		if (request->address == SIM_SELECTED)
			meter->state.selected = false;
		if (!meter->quirks.no_nke_ack)
			sim_meter_ack(meter, out);
		break;
	case SIM_REQ_UD2:
		if (request->address != SIM_BROADCAST)
			sim_meter_read_out(meter, request, out);
		break;
	case SIM_REQ_UD1:
		if (meter->model->alarm)
			meter->model->alarm(meter, out);
		break;
	case SIM_SND_UD:
		meter->changed = false;
		meter->state.commands++;
		meter->model->command(meter, request, out);
		if (meter->changed && meter->quirks.loses_ack)
			out->len = 0;
		break;
	default:
		break;
	}
	if (request->address == SIM_BROADCAST)
		out->len = 0;
}

static void hear_selection(struct sim_meter *meter,
			   const struct sim_request *request,
			   struct sim_buf *out)
{
	meter->state.selected = request->len == SECONDARY_BYTES &&
				!meter->quirks.no_selection &&
				matches(meter, request);
	if (!meter->state.selected)
		return;
	meter->state.requests++;
	meter->old_baud = 0;
	meter->selected_ns = request->end_ns;
	reset_link(meter, !meter->quirks.keeps_place);
	sim_meter_ack(meter, out);
}

static bool addressed_inline(const struct sim_meter *meter,
			     const struct sim_request *request)
{
	return meter->model->inline_address &&
	       request->address == SIM_SELECTED &&
	       request->len >= SECONDARY_BYTES && matches(meter, request);
}

static bool addressed(const struct sim_meter *meter, uint8_t address)
{
	if (address == SIM_SELECTED)
		return meter->state.selected;
	return address == meter->state.address || address >= SIM_TEST;
}

void sim_meter_hear(struct sim_meter *meter, const struct sim_request *request,
		    struct sim_buf *out)
{
	out->len = 0;
	expire(meter, request->start_ns);
	if (!listens(meter, request))
		return;
	meter->now_ns = request->end_ns;
	meter->awake_until_ns = request->end_ns + meter->quirks.awake_ns;
	meter->reset_until_ns = meter->awake_until_ns;
	meter->state.baud = request->baud;

	if (request->selection) {
		hear_selection(meter, request, out);
		return;
	}
	if (addressed_inline(meter, request)) {
		struct sim_request inner = *request;

		inner.is_inline = true;
		inner.data += SECONDARY_BYTES;
		inner.len -= SECONDARY_BYTES;
		serve(meter, &inner, out);
	} else if (addressed(meter, request->address)) {
		serve(meter, request, out);
	}
	/* Even a meter that drops its selection sees a readout through. */
	if (meter->quirks.drops_selection &&
	    !(request->function == SIM_REQ_UD2 &&
	      request->address == SIM_SELECTED && meter->position))
		meter->state.selected = false;
}
