// SPDX-License-Identifier: MIT
/*
 * The link engine under any order of requests, bytes, delays and port trouble.
 * Each pair of input bytes is one event.
 */

#include <assert.h>

#include <meterbus.h>

#include "fuzz.h"
#include "link/link.h"

struct host {
	struct n_mbus_link link;
	u64 now_ns;
	size_t chunk;
	unsigned int pending;
};

static void observe(struct n_mbus_link *link, enum n_mbus_traffic kind,
		    const struct n_mbus_piece *piece)
{
	(void)link;
	assert(piece->len && piece->len <= sizeof(piece->data));
	assert(piece->fault || !n_mbus_frame_check(piece->data, piece->len));
	assert(kind == N_MBUS_TRAFFIC_HEARD || !piece->fault);
}

static void check_result(const struct n_mbus_result *result)
{
	assert(result->len <= sizeof(result->data));
	assert(result->attempts <= 3);
	if (result->outcome == N_MBUS_OUTCOME_GARBLED)
		assert(result->fault && result->len);
	if (result->outcome == N_MBUS_OUTCOME_SILENCE)
		assert(!result->len);
	if (result->outcome == N_MBUS_OUTCOME_ACK)
		assert(result->len == 1 && result->data[0] == 0xe5);
	if (result->outcome == N_MBUS_OUTCOME_TELEGRAM) {
		assert(!result->fault);
		assert(!n_mbus_frame_check(result->data, result->len));
		assert(n_mbus_frame_fields(result->data)[1] == 5);
	}
	for (size_t i = result->len; i < sizeof(result->data); i++)
		assert(!result->data[i]);
}

static void step(struct host *host)
{
	const u8 *data;
	size_t len;

	if (n_mbus_link_step(&host->link, host->now_ns)) {
		assert(host->pending == 1);
		host->pending = 0;
		check_result(&host->link.result);
	}
	len = n_mbus_link_output(&host->link, &data);
	if (len)
		n_mbus_link_wrote(&host->link,
				  len < host->chunk ? len : host->chunk,
				  host->now_ns);
}

static void submit(struct host *host, u8 how)
{
	struct n_mbus_request request;

	if (!n_mbus_link_idle(&host->link))
		return;
	meterbus_request_init(&request, 0x7b, 5, NULL, 0);
	request.expect = how & 3;
	request.flags = how & 4 ? N_MBUS_REQUEST_LISTEN : 0;
	request.settings.mask = N_MBUS_SET_BAUD | N_MBUS_SET_WAKEUP;
	request.settings.baud = 300 << (how >> 5);
	request.settings.wakeup_us = how & 8 ? 40000 : 0;
	n_mbus_link_submit(&host->link, &request, host->now_ns);
	host->pending++;
}

static void happen(struct host *host, u8 event, u8 value)
{
	const struct n_mbus_settings window = {
		.mask = N_MBUS_SET_WINDOW,
		.window_us = value * 1000U,
	};

	switch (event % 16) {
	case 0:
		submit(host, value);
		break;
	case 1:
		host->now_ns += (u64)value * value * 50000;
		break;
	case 2:
		host->chunk = value;
		break;
	case 3:
		n_mbus_link_receive(&host->link, value, 1 + event / 64,
				    host->now_ns);
		break;
	case 4:
		if (value == 0)
			n_mbus_link_cancel(&host->link);
		else if (value == 1)
			n_mbus_link_port_failed(&host->link);
		else
			n_mbus_link_configure(&host->link, &window);
		break;
	default:
		n_mbus_link_receive(&host->link, value, 0, host->now_ns);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct host host = { .now_ns = 1, .chunk = N_MBUS_FRAME_MAX };

	n_mbus_link_init(&host.link, 2400, observe);
	for (size_t i = 0; i + 1 < size; i += 2) {
		happen(&host, data[i], data[i + 1]);
		if (!(data[i] & 16))
			step(&host);
	}

	/* On a quiet line every request ends. */
	for (int steps = 0; host.pending; steps++) {
		u64 deadline_ns;

		assert(steps < 1000);
		step(&host);
		deadline_ns = n_mbus_link_deadline(&host.link);
		if (deadline_ns > host.now_ns && deadline_ns != N_MBUS_NEVER)
			host.now_ns = deadline_ns;
	}
	return 0;
}
