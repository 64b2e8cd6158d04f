/* SPDX-License-Identifier: MIT */
/* What the tests of the link engine have in common. */
#ifndef SELFTESTS_LINK_TEST_H
#define SELFTESTS_LINK_TEST_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "link-rig.h"

#define BYTES(...) ((const u8[]){ __VA_ARGS__ })
/* rig_script() for bytes that are spelt out, handed over one by one. */
#define SCRIPT(send, delay_ns, ...)                          \
	rig_script(&rig, send, delay_ns, BYTES(__VA_ARGS__), \
		   sizeof(BYTES(__VA_ARGS__)), 1)
#define COUNTED(rig, name) ((rig).link.counters[N_MBUS_COUNTER_##name])

static const struct n_mbus_request snd_nke = {
	.expect = N_MBUS_EXPECT_ACK,
	.len = 5,
	.data = { 0x10, 0x40, 0x05, 0x45, 0x16 },
};

static const struct n_mbus_request req_ud2 = {
	.expect = N_MBUS_EXPECT_TELEGRAM,
	.len = 5,
	.data = { 0x10, 0x7b, 0x05, 0x80, 0x16 },
};

static inline struct n_mbus_request once(struct n_mbus_request request)
{
	request.settings.mask |= N_MBUS_SET_ATTEMPTS;
	request.settings.attempts = 1;
	return request;
}

static inline void assert_telegram(const struct n_mbus_result *result,
				   const u8 *frame, size_t len)
{
	assert_int_equal(result->outcome, N_MBUS_OUTCOME_TELEGRAM);
	assert_int_equal(result->fault, N_MBUS_FAULT_NONE);
	assert_int_equal(result->len, len);
	assert_memory_equal(result->data, frame, len);
}

static inline void assert_garbled(const struct n_mbus_result *result,
				  enum n_mbus_fault fault)
{
	assert_int_equal(result->outcome, N_MBUS_OUTCOME_GARBLED);
	assert_int_equal(result->fault, fault);
}

#endif
