// SPDX-License-Identifier: MIT
/*
 * From the master to the meters. Nothing else can change what the meters hear,
 * so they handle a frame as soon as its last byte is handed over, as of the
 * time at which that byte will have left.
 */
#include <string.h>

#include "bus.h"

#define GAP_BITS 22
#define PREAMBLE_BYTE 0x55
#define UNASKED_MAX 100

/* The bits of a secondary address that a selection does not leave wild. */
static uint64_t selection_mask(uint64_t pattern)
{
	static const uint8_t widths[] = { 4, 4, 4, 4, 4, 4, 4, 4, 16, 8, 8 };
	unsigned int shift = 0;
	uint64_t mask = 0;

	for (size_t i = 0; i < ARRAY_SIZE(widths); shift += widths[i++]) {
		uint64_t field = ((UINT64_C(1) << widths[i]) - 1) << shift;

		if ((pattern & field) != field)
			mask |= field;
	}
	return mask;
}

static void take_apart(const struct sim_frame *frame,
		       struct sim_request *request)
{
	bool is_long = frame->data[0] == SIM_LONG_START;
	const uint8_t *body = frame->data + (is_long ? 4 : 1);

	*request = (struct sim_request){
		.start_ns = frame->start_ns,
		.end_ns = frame->end_ns,
		.baud = frame->baud,
		.function = body[0] & ~(SIM_FCB | SIM_FCV),
		.fcb = body[0] & SIM_FCV ? !!(body[0] & SIM_FCB) : SIM_NONE,
		.address = body[1],
		.ci = is_long ? body[2] : 0,
		.data = body + 3,
		.len = is_long ? frame->len - 9 : 0,
	};
	if (is_long != (request->function == SIM_SND_UD))
		request->function = 0;
	request->selection = request->function == SIM_SND_UD &&
			     request->address == SIM_SELECTED &&
			     request->ci == SIM_CI_SELECT;
	if (request->len >= sizeof(request->pattern)) {
		request->pattern = sim_get_le(request->data,
					      sizeof(request->pattern));
		request->mask = selection_mask(request->pattern);
	}
}

static void count(struct sim_counters *counters,
		  const struct sim_request *request)
{
	counters->frames++;
	counters->snd_nke += request->function == SIM_SND_NKE;
	counters->selections += request->selection;
	counters->snd_ud += request->function == SIM_SND_UD &&
			    !request->selection;
	counters->req_ud1 += request->function == SIM_REQ_UD1;
	counters->req_ud2 += request->function == SIM_REQ_UD2;
}

/* Each further telegram follows the one before it after the meter's usual delay. */
static void send_unasked(struct sim_meter *meter, struct sim_request request)
{
	uint64_t start_ns = meter->answer_start_ns;
	struct sim_buf answer = { 0 };

	request.fcb = SIM_NONE;
	for (int i = 0; meter->more && i < UNASKED_MAX; i++) {
		request.end_ns = meter->answer_end_ns;
		sim_meter_read_out(meter, &request, &answer);
		sim_bus_answer(meter, &request, &answer, SIM_FAULT_NONE);
	}
	meter->answer_start_ns = start_ns;
}

static void dispatch(struct sim_bus *bus, struct sim_frame *frame)
{
	uint64_t first_ns = SIM_NEVER;
	uint64_t last_ns = frame->end_ns;
	unsigned int fault = SIM_FAULT_NONE;
	struct sim_request request;
	struct sim_buf answer;

	take_apart(frame, &request);
	count(&bus->counters, &request);
	for (size_t i = 0; i < bus->meter_count; i++) {
		struct sim_meter *meter = bus->meters[i];

		sim_meter_hear(meter, &request, &answer);
		if (!answer.len)
			continue;
		if (!frame->answers++)
			fault = sim_fault_next(&bus->fault);
		if (!sim_bus_answer(meter, &request, &answer, fault))
			continue;
		if (meter->quirks.sends_unasked &&
		    request.function == SIM_REQ_UD2)
			send_unasked(meter, request);
		if (meter->answer_start_ns < first_ns)
			first_ns = meter->answer_start_ns;
		if (meter->answer_end_ns > last_ns)
			last_ns = meter->answer_end_ns;
	}
	sim_bus_stray(bus, &request, first_ns);
	bus->counters.answers += frame->answers;
	bus->counters.collisions += frame->answers > 1;
	bus->counters.busy_ns += last_ns - frame->start_ns;
}

static void end_frame(struct sim_bus *bus)
{
	struct sim_transmitter *tx = &bus->tx;

	if (sim_frame_valid(tx->frame.data, tx->frame.len)) {
		struct sim_frame *frame =
			&bus->log[bus->counters.frames % SIM_LOG_FRAMES];

		frame->start_ns = tx->frame_start_ns;
		frame->end_ns = tx->end_ns;
		frame->baud = tx->baud;
		frame->answers = 0;
		frame->len = tx->frame.len;
		memcpy(frame->data, tx->frame.data, frame->len);
		dispatch(bus, frame);
	} else if (tx->frame.len) {
		bus->counters.bad_frames++;
	}
	tx->frame.len = 0;
}

static void end_preamble(struct sim_bus *bus)
{
	struct sim_transmitter *tx = &bus->tx;
	bool woke = false;

	for (size_t i = 0; tx->preamble_ns && i < bus->meter_count; i++) {
		struct sim_meter *meter = bus->meters[i];
		const struct sim_quirks *quirks = &meter->quirks;

		if (quirks->sleeps && tx->preamble_ns >= quirks->wakeup_ns &&
		    tx->preamble_byte == quirks->wakeup_byte &&
		    (tx->baud == meter->state.baud || meter->detects_baud)) {
			meter->awake_until_ns = tx->end_ns + quirks->awake_ns;
			woke = true;
		}
	}
	bus->counters.wakeups += woke;
	tx->preamble_ns = 0;
}

static void frame_byte(struct sim_bus *bus, uint64_t start_ns, uint8_t byte)
{
	struct sim_buf *frame = &bus->tx.frame;

	if (!frame->len) {
		if (byte != SIM_SHORT_START && byte != SIM_LONG_START)
			return;
		bus->tx.frame_start_ns = start_ns;
	}
	frame->data[frame->len++] = byte;
	if (frame->len > 1 && frame->len == (frame->data[0] == SIM_SHORT_START ?
						     5U :
						     frame->data[1] + 6U))
		end_frame(bus);
}

static void echo(struct sim_bus *bus, uint64_t start_ns, bool parity,
		 uint8_t byte)
{
	uint16_t levels = sim_levels(byte, parity);

	if (bus->config.echo == SIM_ECHO_DISTORTED) {
		uint8_t junk;

		/* Junk that looked like an answer would be another fault. */
		do {
			junk = sim_random(&bus->random, 256);
		} while (junk == byte || junk == SIM_ACK ||
			 junk == SIM_SHORT_START || junk == SIM_LONG_START);
		levels ^= (byte ^ junk) << 1;
	}
	sim_wire_add(&bus->wire, start_ns, bus->tx.baud, parity, &levels, 1);
}

static void send_byte(struct sim_bus *bus, bool parity, uint8_t byte)
{
	struct sim_transmitter *tx = &bus->tx;
	uint64_t start_ns = tx->end_ns;

	if (tx->hides_parity && !tx->frame.len &&
	    (byte == PREAMBLE_BYTE || !byte))
		parity = false;
	if (parity || byte != tx->preamble_byte)
		end_preamble(bus);
	tx->run_bits += parity ? SIM_BITS_8E1 : SIM_BITS_8N1;
	tx->end_ns = tx->run_start_ns + sim_bits_ns(tx->run_bits, tx->baud);
	bus->wire.parity = parity;
	if (bus->config.echo)
		echo(bus, start_ns, parity, byte);
	if (parity) {
		frame_byte(bus, start_ns, byte);
		return;
	}
	end_frame(bus);
	tx->preamble_byte = byte;
	tx->preamble_ns += tx->end_ns - start_ns;
}

void sim_bus_send(struct sim_bus *bus, uint64_t now_ns, unsigned int baud,
		  bool parity, const uint8_t *data, size_t len)
{
	struct sim_transmitter *tx = &bus->tx;

	if (!baud || !len)
		return;
	sim_bus_advance(bus, now_ns);
	sim_bus_set_baud(bus, baud);
	if (baud != tx->baud || now_ns > tx->end_ns +
						 sim_bits_ns(GAP_BITS, baud) +
						 tx->gap_slack_ns) {
		end_frame(bus);
		end_preamble(bus);
	}
	if (baud != tx->baud || now_ns > tx->end_ns) {
		tx->end_ns = now_ns > tx->end_ns ? now_ns : tx->end_ns;
		tx->run_start_ns = tx->end_ns;
		tx->run_bits = 0;
		tx->baud = baud;
	}
	for (size_t i = 0; i < len; i++)
		send_byte(bus, parity, data[i]);
	bus->counters.master_bytes += len;
}

uint64_t sim_bus_sent_ns(const struct sim_bus *bus)
{
	return bus->tx.end_ns;
}
