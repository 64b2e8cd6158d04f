/* SPDX-License-Identifier: MIT */
/*
 * Answer windows that fit the meters. Most probes of a search meet silence, so the
 * time that it takes is mostly their windows. Each is only as long as the slowest
 * of the meters in question has been seen to need, with a margin.
 */
#ifndef METERBUS_WINDOW_H
#define METERBUS_WINDOW_H

#include "exchange.h"

/* By how much an answer may miss its window and still be traced to its probe. */
#define LATE_US 1000000
/* Up to so many characters may each be a meter's E5. */
#define FEW_ACKS 4

/* For @least_us of exchange_fit_window(), besides a time. */
#define WINDOW_SHORT 0 /* as short as will do */
#define WINDOW_FULL 1 /* no shorter than the bus's */

/* What is known of the line at one baud rate. All but @settings start at zero. */
struct exchange_timing {
	struct n_mbus_settings settings;
	unsigned int late; /* how often late answers have doubled the margin */
	uint32_t timely_probes; /* since the last of them */
	uint32_t idle_us; /* for which the port holds back a lone character */
	uint32_t idle_samples;
	bool echo; /* the converter hands each request back */
	bool untimed; /* the port is faster than its baud rate says */
	bool long_telegrams; /* the last outlasted the window, so none could follow it */
};

/* A late answer doubles the margin, and many probes without one halve it again. */
void exchange_timing_note_late(struct exchange_timing *timing);
void exchange_timing_note_probe(struct exchange_timing *timing);
/* How long after a probe an unexplained byte may still be its answer. */
uint64_t exchange_late_span_ns(const struct exchange_timing *timing);
/* Gives @request its rate, and a window unless the user has chosen one. */
void exchange_fit_window(const struct exchange_timing *timing,
			 struct n_mbus_request *request, uint32_t slowest_us,
			 uint32_t least_us);
/* By when all meters had acknowledged, as far as @result shows; else @before_us. */
uint32_t exchange_slowest_us(const struct exchange_timing *timing,
			     const struct n_mbus_result *result,
			     uint32_t before_us);
/*
 * After a REQ_UD2: waits until every meter has finished sending. -EAGAIN if a
 * second telegram could have followed unheard, so that it has to be repeated.
 */
int exchange_finish_telegram(struct exchange_timing *timing,
			     struct exchange_link *link, uint32_t slowest_us);
/* A window for a meter that has answered after @delay_us; 0 if the bus's will do. */
uint32_t exchange_window_for_us(const struct exchange_timing *timing,
				uint32_t delay_us);

/*
 * Many meters at once hold the line at space, and a UART reports only when that
 * began. Two or three always leave a mark in the last bits of a character.
 */
static inline bool may_hide_more(uint8_t byte)
{
	return byte < 0x20;
}

#endif
