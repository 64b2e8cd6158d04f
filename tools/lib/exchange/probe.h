/* SPDX-License-Identifier: MIT */
/* Probes of a bus that is not known yet, and the windows that suit it. */
#ifndef EXCHANGE_PROBE_H
#define EXCHANGE_PROBE_H

#include "exchange.h"

/*
 * Sends SND_NKE or a selection once, and listens for all of @window_us, so that
 * a second meter is heard too. With 0 it is the handle's window. Sets up @link.
 * Returns 1 if anything was heard, 0 if not, or an error of the bus.
 */
int exchange_probe(struct exchange_link *link, struct meterbus *bus,
		   const struct meterbus_address *address, uint32_t window_us);
/* The same with REQ_UD2 on that link, which gets a longer window. */
int exchange_probe_telegram(struct exchange_link *link, uint32_t window_us);

uint32_t exchange_window_us(const struct n_mbus_settings *settings);
/* When the last byte of @result came, from the end of the request. */
uint32_t exchange_last_byte_us(const struct n_mbus_result *result);
/* Whether @settings would miss an E5 that comes so late. */
bool exchange_misses(const struct n_mbus_settings *settings,
		     uint32_t last_byte_us);
/* The shortest window that is safe where the slowest E5 came so late. */
uint32_t exchange_fitted_window_us(uint32_t last_byte_us);

#endif
