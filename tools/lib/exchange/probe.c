// SPDX-License-Identifier: MIT
/* Probes of a bus that is not known yet, and the windows that suit it. */

#include "probe.h"

/* A UART hands over a lone byte only after a silence of four characters. */
#define FIFO_TIMEOUT_CHARS 4

static int send_and_listen(struct exchange_link *link,
			   struct n_mbus_request *request, uint32_t window_us)
{
	int err;

	request->flags = N_MBUS_REQUEST_LISTEN;
	request->settings.mask = window_us ? N_MBUS_SET_WINDOW : 0;
	request->settings.window_us = window_us < N_MBUS_WINDOW_MAX_US ?
					      window_us :
					      N_MBUS_WINDOW_MAX_US;
	err = exchange_send(link, request);
	/* A telegram in place of E5 is left over from the meter that was read last. */
	if (err == -EBADMSG && link->result.fault == N_MBUS_FAULT_KIND)
		err = exchange_send(link, request);
	return err && !is_unanswered(err) ? err : err != -ETIMEDOUT;
}

int exchange_probe(struct exchange_link *link, struct meterbus *bus,
		   const struct meterbus_address *address, uint32_t window_us)
{
	struct n_mbus_request request;

	exchange_init_group(link, bus, address);
	exchange_make_connect(&request, address);
	return send_and_listen(link, &request, window_us);
}

int exchange_probe_telegram(struct exchange_link *link, uint32_t window_us)
{
	struct n_mbus_settings settings;
	struct n_mbus_request request;

	meterbus_get_settings(link->bus, &settings);
	meterbus_request_init(&request, link->next_request,
			      link->address.primary, NULL, 0);
	return send_and_listen(
		link, &request,
		window_us + exchange_standard_window_us(settings.baud));
}

uint32_t exchange_window_us(const struct n_mbus_settings *settings)
{
	return settings->window_us ?:
				     exchange_standard_window_us(settings->baud);
}

bool exchange_misses(const struct n_mbus_settings *settings,
		     uint32_t last_byte_us)
{
	return last_byte_us >
	       exchange_window_us(settings) + settings->latency_us +
		       exchange_bits_us(settings->baud,
					(1 + FIFO_TIMEOUT_CHARS) * CHAR_BITS);
}

uint32_t exchange_fitted_window_us(uint32_t last_byte_us)
{
	return last_byte_us / 4 * 5 + 1;
}

unsigned int meterbus_window_ms(uint32_t baud, uint32_t delay_us)
{
	uint32_t window_ms = (delay_us / 800 + 99) / 100 * 100;

	if (!delay_us && baud)
		return (exchange_standard_window_us(baud) + 999) / 1000;
	return window_ms < N_MBUS_WINDOW_MAX_US / 1000 ?
		       window_ms :
		       N_MBUS_WINDOW_MAX_US / 1000;
}
