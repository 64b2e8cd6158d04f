// SPDX-License-Identifier: MIT
/* How long to wait for an answer, and how long one has taken. */

#include "probe.h"
#include "window.h"

/* A delay that varies by 15% either way can be 1.15 / 0.85 of the last one. */
#define MARGIN_PERCENT 36
#define TIMELY_PROBES 50
/* Smaller bursts may as well come from the timer of a USB adapter. */
#define FIFO_MIN 8
/* A UART hands over a lone character after four idle ones. */
#define FIFO_IDLE_BITS 44
#define FIFO_TIMEOUT_BITS 48
#define IDLE_SAMPLES 8
/* What the link layer adds to the window of an E5, at most, for a FIFO. */
#define ACK_LATENCY_CHARS 8

uint32_t exchange_bits_us(uint32_t baud, uint32_t bits)
{
	return 1000000ULL * bits / baud;
}

uint32_t exchange_standard_window_us(uint32_t baud)
{
	return exchange_bits_us(baud, 330) + 50000;
}

static uint32_t since_request_us(const struct n_mbus_result *result,
				 uint64_t time_ns)
{
	return (max_u64(time_ns, result->request_end_ns) -
		result->request_end_ns) /
	       NS_PER_US;
}

uint32_t exchange_last_byte_us(const struct n_mbus_result *result)
{
	return since_request_us(result, result->last_byte_ns);
}

/* A FIFO holds back the first byte the longest, so the last may tell more. */
uint32_t exchange_delay_us(uint32_t baud, const struct n_mbus_result *result)
{
	uint32_t char_us = exchange_bits_us(baud, CHAR_BITS);
	uint32_t all_us = exchange_bits_us(baud, result->len * CHAR_BITS);
	uint32_t first_us = since_request_us(result, result->first_byte_ns);
	uint32_t last_us = exchange_last_byte_us(result);

	first_us = max_u64(first_us, char_us) - char_us;
	return last_us > all_us && last_us - all_us < first_us ?
		       last_us - all_us :
		       first_us;
}

static uint32_t bits_us(const struct exchange_timing *timing, uint32_t bits)
{
	return exchange_bits_us(timing->settings.baud, bits);
}

static uint32_t least_slack_us(const struct exchange_timing *timing)
{
	const struct n_mbus_settings *settings = &timing->settings;
	bool given = settings->mask & N_MBUS_SET_LATENCY_US;

	return max_u64(given ? settings->latency_us : settings->latency_us / 2,
		       bits_us(timing, FIFO_TIMEOUT_BITS));
}

static uint32_t slack_us(const struct exchange_timing *timing)
{
	return least_slack_us(timing) << timing->late;
}

void exchange_timing_note_late(struct exchange_timing *timing)
{
	timing->timely_probes = 0;
	timing->late += slack_us(timing) < LONG_WINDOW_US;
}

void exchange_timing_note_probe(struct exchange_timing *timing)
{
	if (++timing->timely_probes % TIMELY_PROBES == 0 && timing->late)
		timing->late--;
}

uint64_t exchange_late_span_ns(const struct exchange_timing *timing)
{
	return NS_PER_US * (LATE_US + 2 * slack_us(timing) +
			    bits_us(timing, 3 * SELECTION_BITS));
}

/*
 * By when the last acknowledgement has been handed over, or at least has left the
 * wire. If the port still holds it then, it arrives during the next request and
 * is noticed as late. So the port's idle time is a part of the margin.
 */
static uint32_t wait_us(const struct exchange_timing *timing,
			uint32_t slowest_us)
{
	/* The E5 and the port always take the same time; only the meter varies. */
	uint32_t fixed_us = bits_us(timing, CHAR_BITS) + timing->idle_us;
	uint32_t varying_us = max_u64(slowest_us, fixed_us) - fixed_us;

	if (timing->untimed)
		varying_us += bits_us(timing, SELECTION_BITS);
	return slowest_us - timing->idle_us +
	       max_u64(varying_us / 100 * MARGIN_PERCENT,
		       slack_us(timing) + timing->idle_us / 3);
}

static uint32_t full_window_us(const struct exchange_timing *timing,
			       uint32_t slowest_us)
{
	const struct n_mbus_settings *settings = &timing->settings;

	if (settings->mask & N_MBUS_SET_WINDOW)
		return exchange_window_us(settings);
	return max_u64(exchange_window_us(settings),
		       wait_us(timing, slowest_us));
}

/* What was measured includes the port's latency, which the link layer adds again. */
static uint32_t short_window_us(const struct exchange_timing *timing,
				uint32_t slowest_us,
				struct n_mbus_settings *own)
{
	uint32_t latency_us = timing->settings.latency_us;
	uint32_t chars = timing->settings.latency_chars, added_us;

	/* An echo comes in bursts, and must not be taken to have ended. */
	if (!timing->echo) {
		latency_us = least_slack_us(timing);
		chars = 0;
		own->mask |= N_MBUS_SET_LATENCY_US | N_MBUS_SET_LATENCY_CHARS;
		own->latency_us = latency_us;
	}
	if (chars > ACK_LATENCY_CHARS)
		chars = ACK_LATENCY_CHARS;
	added_us = latency_us + bits_us(timing, (chars + 1) * CHAR_BITS);
	return max_u64(wait_us(timing, slowest_us), added_us + 1) - added_us;
}

void exchange_fit_window(const struct exchange_timing *timing,
			 struct n_mbus_request *request, uint32_t slowest_us,
			 uint32_t least_us)
{
	struct n_mbus_settings *own = &request->settings;

	own->mask |= N_MBUS_SET_BAUD;
	own->baud = timing->settings.baud;
	if (timing->settings.mask & N_MBUS_SET_WINDOW)
		return;
	own->mask |= N_MBUS_SET_WINDOW;
	own->window_us = least_us == WINDOW_SHORT ?
				 short_window_us(timing, slowest_us, own) :
				 max_u64(full_window_us(timing, slowest_us),
					 least_us);
	if (own->window_us > N_MBUS_WINDOW_MAX_US)
		own->window_us = N_MBUS_WINDOW_MAX_US;
}

static bool ends_in_space(const struct n_mbus_result *result)
{
	return !result->len || may_hide_more(result->data[result->len - 1]);
}

uint32_t exchange_slowest_us(const struct exchange_timing *timing,
			     const struct n_mbus_result *result,
			     uint32_t before_us)
{
	uint32_t slowest_us = exchange_last_byte_us(result);
	uint16_t len = result->len;

	/* If the last bit is a space, many more meters may have begun with it. */
	if (len <= FEW_ACKS && (!len || result->data[len - 1] < 0x80))
		slowest_us = max_u64(slowest_us, before_us);
	else if (ends_in_space(result))
		/* With so many edges, the meters are too few to hold it for long. */
		slowest_us += bits_us(timing, CHAR_BITS);
	/* A FIFO that they filled has not waited as it will for one of them. */
	if (len && len % FIFO_MIN == 0)
		slowest_us += bits_us(timing, 4 * CHAR_BITS);
	return slowest_us;
}

/*
 * A FIFO hands over a telegram's first bytes when it is full, and the last after
 * the same idle time as a lone E5. So a telegram shows how long that is.
 */
static void learn_port(struct exchange_timing *timing,
		       const struct exchange_link *link)
{
	const struct n_mbus_result *result = &link->result;
	uint32_t idle_us = (result->last_byte_ns - result->first_byte_ns) /
			   NS_PER_US;
	uint32_t wire_us;
	bool fifo = false;
	int burst;

	if (timing->idle_samples == IDLE_SAMPLES || timing->untimed)
		return;
	burst = meterbus_get_burst(link->bus, &fifo);
	if (!fifo || burst < FIFO_MIN || result->len < burst ||
	    result->len % burst == 0)
		return;

	wire_us = bits_us(timing, (result->len - burst) * CHAR_BITS);
	idle_us = max_u64(idle_us, wire_us) - wire_us;
	if (idle_us > bits_us(timing, FIFO_IDLE_BITS))
		idle_us = bits_us(timing, FIFO_IDLE_BITS);
	timing->idle_us = (timing->idle_us * timing->idle_samples + idle_us) /
			  (timing->idle_samples + 1);
	timing->idle_samples++;
}

int exchange_finish_telegram(struct exchange_timing *timing,
			     struct exchange_link *link, uint32_t slowest_us)
{
	const struct n_mbus_result *result = &link->result;
	uint32_t window_us = full_window_us(timing, slowest_us);
	bool listened = !timing->long_telegrams;

	/* Many meters at once hold the line at space, so that it only seems quiet. */
	if (result->outcome == N_MBUS_OUTCOME_GARBLED &&
	    ends_in_space(result) &&
	    (!result->len || result->data[result->len - 1] != N_MBUS_STOP)) {
		window_us += bits_us(timing, N_MBUS_FRAME_MAX * CHAR_BITS);
		return bus_pause_until(link->bus,
				       result->request_end_ns +
					       window_us * NS_PER_US);
	}
	if (result->outcome != N_MBUS_OUTCOME_TELEGRAM)
		return 0;
	learn_port(timing, link);
	timing->long_telegrams = exchange_last_byte_us(result) > window_us;
	if (timing->long_telegrams || listened)
		return 0;
	return bus_pause(link->bus, window_us / 1000) ?: -EAGAIN;
}

uint32_t exchange_window_for_us(const struct exchange_timing *timing,
				uint32_t delay_us)
{
	return delay_us > exchange_window_us(&timing->settings) ?
		       full_window_us(timing, delay_us) :
		       0;
}
