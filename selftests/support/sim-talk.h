/* SPDX-License-Identifier: MIT */
/* A bare master for the simulator's own tests: one bus at a time, hex in and hex out. */
#ifndef SELFTESTS_SIM_TALK_H
#define SELFTESTS_SIM_TALK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "mbussim/sim.h"

#define MS UINT64_C(1000000)
#define HEARD_MAX 1024
#define TEST(name) static void name(void **state __attribute__((unused)))
#define CASE(name) cmocka_unit_test_teardown(name, stop)

static struct sim_bus *bus;
static uint64_t now_ns;
static unsigned int baud;
static struct sim_char heard[HEARD_MAX];
static size_t heard_count;
static char heard_hex[HEARD_MAX * 8];

static inline int stop(void **state __attribute__((unused)))
{
	sim_bus_free(bus);
	bus = NULL;
	return 0;
}

static inline void start(const char *ini)
{
	char error[256] = "";

	stop(NULL);
	bus = sim_bus_parse(ini, error, sizeof(error));
	assert_string_equal(error, "");
	now_ns = 0;
	baud = 2400;
}

static inline size_t from_hex(const char *hex, uint8_t *data)
{
	size_t len = 0;

	for (char *end; *hex; hex = end)
		data[len++] = strtoul(hex, &end, 16);
	return len;
}

/* Everything up to silence, as in "E5 A5/F 65/PF". */
static inline const char *listen_out(void)
{
	char *at = heard_hex;

	*at = '\0';
	for (heard_count = 0;
	     heard_count < HEARD_MAX && sim_bus_next(bus) != SIM_NEVER;
	     heard_count++) {
		struct sim_char *c = &heard[heard_count];

		now_ns = sim_bus_next(bus);
		assert_true(sim_bus_receive(bus, now_ns, c));
		assert_int_equal(c->time_ns, now_ns);
		at += sprintf(at, "%s%02X%s%s%s%s", heard_count ? " " : "",
			      c->byte, c->errors ? "/" : "",
			      c->errors & SIM_PARITY ? "P" : "",
			      c->errors & SIM_FRAMING ? "F" : "",
			      c->errors & SIM_BREAK ? "B" : "");
	}
	now_ns = (now_ns > sim_bus_sent_ns(bus) ? now_ns :
						  sim_bus_sent_ns(bus)) +
		 20 * MS;
	return heard_hex;
}

/* Sends C, A and whatever follows, in a short or a long frame. */
static inline void send_body(const char *body)
{
	uint8_t frame[SIM_FRAME_MAX] = { 0x68, 0, 0, 0x68 };
	size_t len = from_hex(body, frame + 4);
	size_t skip = len == 2 ? 3 : 0;

	frame[1] = len;
	frame[2] = len;
	frame[3] = skip ? 0x10 : 0x68;
	for (size_t i = 0; i < len; i++)
		frame[4 + len] += frame[4 + i];
	frame[5 + len] = 0x16;
	sim_bus_send(bus, now_ns, baud, true, frame + skip, len + 6 - skip);
}

static inline const char *ask(const char *body)
{
	send_body(body);
	return listen_out();
}

/* SND_NKE and REQ_UD2 to meter 1. */
static inline const char *read_fresh(void)
{
	ask("40 01");
	return ask("7B 01");
}

static inline struct sim_meter_state first_meter(void)
{
	return sim_meter_state(sim_bus_meter_at(bus, 0));
}

#define expect(body, answer) assert_string_equal(ask(body), answer)
#define assert_has(text, part)                                    \
	do {                                                      \
		if (!strstr(text, part))                          \
			fail_msg("%s lacks %s", heard_hex, part); \
	} while (0)

#endif
