// SPDX-License-Identifier: MIT
/* The link engine alone, on a line that follows a script, in virtual time. */

#include <assert.h>

#include "link-rig.h"

static void observe(struct n_mbus_link *link, enum n_mbus_traffic kind,
		    const struct n_mbus_piece *piece)
{
	struct rig *rig = (struct rig *)link;

	if (kind == N_MBUS_TRAFFIC_SENT)
		rig->send_count++;
	if (kind == N_MBUS_TRAFFIC_HEARD) {
		rig->heard++;
		rig->heard_fault = piece->fault;
	}
}

void rig_init(struct rig *rig, u32 baud, bool latency)
{
	const struct n_mbus_settings none = {
		.mask = N_MBUS_SET_LATENCY_US | N_MBUS_SET_LATENCY_CHARS,
	};

	rig->now_ns = 1000 * RIG_MS;
	rig->port_room = SIZE_MAX;
	rig->port_chunk = SIZE_MAX;
	rig->char_count = 0;
	rig->first_due = 0;
	rig->send_count = 0;
	rig->preamble_len = 0;
	rig->preamble_end_ns = 0;
	rig->heard = 0;
	for (size_t i = 0; i < RIG_SENDS_MAX; i++)
		rig->sends[i].len = 0;

	n_mbus_link_init(&rig->link, baud, observe);
	if (!latency)
		n_mbus_link_configure(&rig->link, &none);
}

u64 rig_bits_ns(const struct rig *rig, u64 bits)
{
	return bits * 1000 * RIG_MS / rig->link.line.baud;
}

struct rig_char *rig_script(struct rig *rig, unsigned int send, u64 delay_ns,
			    const u8 *bytes, size_t len, size_t burst)
{
	struct rig_char *first = &rig->chars[rig->char_count];

	assert(rig->char_count + len <= RIG_CHARS_MAX);
	for (size_t i = 0; i < len; i++) {
		size_t complete = (i / burst + 1) * burst;

		if (complete > len)
			complete = len + 4;
		first[i] = (struct rig_char){
			.send = send,
			.after_ns = delay_ns + rig_bits_ns(rig, 11 * complete),
			.byte = bytes[i],
		};
	}
	rig->char_count += len;
	return first;
}

static void record_write(struct rig *rig, const u8 *data, size_t len)
{
	struct rig_send *send = &rig->sends[rig->send_count];

	assert(rig->send_count < RIG_SENDS_MAX);
	if (!rig->link.line.parity) {
		if (rig->preamble_end_ns < rig->now_ns)
			rig->preamble_end_ns = rig->now_ns;
		rig->preamble_end_ns += rig_bits_ns(rig, 10 * len);
		rig->preamble_len += len;
		return;
	}
	if (!send->len)
		send->start_ns = rig->now_ns;
	memcpy(send->data + send->len, data, len);
	send->len += len;
	send->baud = rig->link.line.baud;
	send->end_ns = send->start_ns + rig_bits_ns(rig, 11 * send->len);
}

static void write_pending(struct rig *rig)
{
	const u8 *data;
	size_t len;

	while ((len = n_mbus_link_output(&rig->link, &data))) {
		if (len > rig->port_chunk)
			len = rig->port_chunk;
		if (len > rig->port_room)
			len = rig->port_room;
		rig->port_room -= len;
		record_write(rig, data, len);
		n_mbus_link_wrote(&rig->link, len, rig->now_ns);
		if (!len)
			break;
	}
}

static u64 due_ns(const struct rig *rig)
{
	const struct rig_char *c = &rig->chars[rig->first_due];

	if (rig->first_due == rig->char_count || c->send >= rig->send_count)
		return N_MBUS_NEVER;
	return rig->sends[c->send].end_ns + c->after_ns;
}

/* Goes to the next event, or to @limit_ns. Returns whether a result is there. */
static bool advance(struct rig *rig, u64 limit_ns)
{
	u64 next_ns;

	write_pending(rig);
	next_ns = n_mbus_link_deadline(&rig->link);
	if (next_ns > due_ns(rig))
		next_ns = due_ns(rig);
	if (next_ns > limit_ns)
		next_ns = limit_ns;
	assert(next_ns != N_MBUS_NEVER);
	if (next_ns > rig->now_ns)
		rig->now_ns = next_ns;

	while (due_ns(rig) <= rig->now_ns) {
		const struct rig_char *c = &rig->chars[rig->first_due++];

		n_mbus_link_receive(&rig->link, c->byte, c->flag, rig->now_ns);
	}
	return n_mbus_link_step(&rig->link, rig->now_ns);
}

const struct n_mbus_result *rig_run(struct rig *rig,
				    const struct n_mbus_request *request)
{
	assert(!n_mbus_request_check(request));
	n_mbus_link_submit(&rig->link, request, rig->now_ns);
	while (!advance(rig, N_MBUS_NEVER))
		continue;
	return &rig->link.result;
}

void rig_wait(struct rig *rig, u64 duration_ns)
{
	u64 end_ns = rig->now_ns + duration_ns;

	while (rig->now_ns < end_ns)
		advance(rig, end_ns);
}

u32 rig_random(u32 *state)
{
	*state = *state * 1664525 + 1013904223;
	return *state >> 8;
}

size_t rig_telegram(u8 *frame, u8 a, size_t size, u32 seed)
{
	/* Start and stop bytes, more often than chance would have them. */
	static const u8 tricky[] = { 0x68, 0x10, 0x16, 0xe5, 0x00, 0xff };
	unsigned int sum = 0x08 + a + 0x72;

	memcpy(frame, (u8[]){ 0x68, size - 6, size - 6, 0x68, 0x08, a, 0x72 },
	       7);
	for (size_t i = 7; i < size - 2; i++) {
		u32 r = rig_random(&seed);

		frame[i] = r & 0x3000 ? r : tricky[r % sizeof(tricky)];
		sum += frame[i];
	}
	frame[size - 2] = sum;
	frame[size - 1] = 0x16;
	return size;
}
