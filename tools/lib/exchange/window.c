// SPDX-License-Identifier: MIT
/* How long to wait for an answer, and how long one has taken. */

#include "exchange.h"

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

/* A FIFO holds back the first byte the longest, so the last may tell more. */
uint32_t exchange_delay_us(uint32_t baud, const struct n_mbus_result *result)
{
	uint32_t char_us = exchange_bits_us(baud, CHAR_BITS);
	uint32_t all_us = exchange_bits_us(baud, result->len * CHAR_BITS);
	uint32_t first_us = since_request_us(result, result->first_byte_ns);
	uint32_t last_us = since_request_us(result, result->last_byte_ns);

	first_us = max_u64(first_us, char_us) - char_us;
	return last_us > all_us && last_us - all_us < first_us ?
		       last_us - all_us :
		       first_us;
}
