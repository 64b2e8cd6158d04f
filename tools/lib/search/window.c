// SPDX-License-Identifier: MIT
/*
 * Most probes meet silence, so the time that a scan takes is mostly their
 * windows. Each is only as long as the meters in question have been seen to need.
 */

#include "search.h"

/* A delay that varies by 15% either way can be 1.15 / 0.85 of the last one. */
#define MARGIN_PERCENT 36
/* A UART hands over a lone character after four idle ones. */
#define FIFO_IDLE_BITS 44
#define FIFO_TIMEOUT_BITS 48
#define IDLE_SAMPLES 8
/* What the link layer adds to the window of an E5, at most, for a FIFO. */
#define ACK_LATENCY_CHARS 8

uint32_t search_bits_us(const struct search *s, uint32_t bits)
{
	return 1000000ULL * bits / s->rate.baud;
}

uint32_t search_standard_us(const struct search *s)
{
	return search_bits_us(s, 330) + 50000;
}

uint32_t search_window_least_slack_us(const struct search *s)
{
	const struct n_mbus_settings *settings = &s->settings;
	bool given = settings->mask & N_MBUS_SET_LATENCY_US;

	return max_u32(given ? settings->latency_us : settings->latency_us / 2,
		       search_bits_us(s, FIFO_TIMEOUT_BITS));
}

/*
 * A FIFO hands over a telegram's first bytes when it is full, and the last after
 * the same idle time as a lone E5. So a telegram shows how long that is.
 */
void search_window_learn_port(struct search *s)
{
	const struct n_mbus_result *result = &s->link.result;
	uint32_t idle_us = (result->last_byte_ns - result->first_byte_ns) /
			   NS_PER_US;
	struct rate *rate = &s->rate;
	uint32_t wire_us;
	bool fifo = false;
	int burst;

	if (rate->idle_samples == IDLE_SAMPLES || rate->untimed)
		return;
	burst = meterbus_get_burst(s->bus, &fifo);
	if (!fifo || burst < FIFO_MIN || result->len < burst ||
	    result->len % burst == 0)
		return;

	wire_us = search_bits_us(s, (result->len - burst) * CHAR_BITS);
	idle_us = max_u32(idle_us, wire_us) - wire_us;
	if (idle_us > search_bits_us(s, FIFO_IDLE_BITS))
		idle_us = search_bits_us(s, FIFO_IDLE_BITS);
	rate->idle_us = (rate->idle_us * rate->idle_samples + idle_us) /
			(rate->idle_samples + 1);
	rate->idle_samples++;
}

/*
 * By when the last acknowledgement of @group has been handed over, or at least
 * has left the wire. If the port still holds it then, it arrives during the next
 * request, and the scan goes back. So the port's idle time is part of the margin.
 */
static uint32_t wait_us(const struct search *s, const struct group *group)
{
	uint32_t idle_us = s->rate.idle_us;
	/* The E5 and the port always take the same time. */
	uint32_t fixed_us = search_bits_us(s, CHAR_BITS) + idle_us;
	uint32_t varying_us = max_u32(group->reach_us, fixed_us) - fixed_us;

	if (s->rate.untimed)
		varying_us += search_bits_us(s, SELECTION_BITS);
	return group->reach_us - idle_us +
	       max_u32(varying_us / 100 * MARGIN_PERCENT,
		       s->rate.slack_us + idle_us / 3);
}

uint32_t search_window_full_us(const struct search *s,
			       const struct group *group)
{
	uint32_t window_us = s->settings.window_us;

	if (!window_us)
		window_us = search_standard_us(s);
	if (s->settings.mask & N_MBUS_SET_WINDOW)
		return window_us;
	return max_u32(window_us, wait_us(s, group));
}

void search_window_set(const struct search *s, struct n_mbus_request *request,
		       uint32_t window_us)
{
	if (s->settings.mask & N_MBUS_SET_WINDOW)
		return;
	request->settings.mask |= N_MBUS_SET_WINDOW;
	request->settings.window_us = window_us < N_MBUS_WINDOW_MAX_US ?
					      window_us :
					      N_MBUS_WINDOW_MAX_US;
}

/* What was measured includes the port's latency, which the link adds again. */
void search_window_set_short(const struct search *s, const struct group *group,
			     struct n_mbus_request *request)
{
	struct n_mbus_settings *own = &request->settings;
	uint32_t latency_us = s->settings.latency_us;
	uint32_t chars = s->settings.latency_chars;
	uint32_t added_us;

	/* An echo comes in bursts, and must not be taken to have ended. */
	if (!s->rate.echo) {
		latency_us = search_window_least_slack_us(s);
		chars = 0;
		own->mask |= N_MBUS_SET_LATENCY_US | N_MBUS_SET_LATENCY_CHARS;
		own->latency_us = latency_us;
	}
	if (chars > ACK_LATENCY_CHARS)
		chars = ACK_LATENCY_CHARS;
	added_us = latency_us + search_bits_us(s, (chars + 1) * CHAR_BITS);
	search_window_set(s, request,
			  max_u32(wait_us(s, group), added_us + 1) - added_us);
}
