// SPDX-License-Identifier: MIT
/* Registers from readings, by a clock that the test sets. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "gateway/modbus/registers.h"
#include "support/telegram.h"

enum {
	NO_SUCH_REGISTER = 2,
	NO_VALUE = 4,
	NO_ANSWER = 11
};

static uint16_t got[16];

/* Reads a meter with these records, an interval of 60 s and two keys. */
static int read_registers(const char *records, int64_t age_ms,
			  unsigned int first, unsigned int count)
{
	const struct meter_config meter = {
		.name = "m",
		.pace.interval_ms = 60000,
		.modbus = { .keys = "energy\0power", .key_count = 2 },
	};
	struct meterbus_readout *readout = meterbus_readout_new();
	struct register_source source = { .meter = &meter, .readout = readout };
	struct reading *reading;
	char body[256];
	int exception;

	snprintf(body, sizeof(body), HEAT_METER "%s", records);
	assert_int_equal(test_add(readout, body), 0);
	reading = reading_new(&meter, readout);
	source.reading = reading;
	source.now_ms = reading->taken_ms + age_ms;
	exception = registers_read(&source, first, count, got);
	reading_put(reading);
	meterbus_readout_free(readout);
	return exception;
}

#define assert_registers(...)                                   \
	assert_memory_equal(got, ((uint16_t[]){ __VA_ARGS__ }), \
			    sizeof((uint16_t[]){ __VA_ARGS__ }))

/* 1 kWh, and -25 times 0.1 W */
#define USUAL "01 06 01  01 2A E7"

static void floats_have_their_high_word_first(void **state)
{
	(void)state;
	assert_int_equal(read_registers(USUAL, 0, 0, 4), 0);
	/* 1.953125 * 2^9, and -1.25 * 2^1 */
	assert_registers(0x447a, 0x0000, 0xc020, 0x0000);
	assert_int_equal(read_registers(USUAL, 0, 1, 2), 0);
	assert_registers(0x0000, 0xc020);
}

static void second_block_is_exact_and_has_the_age(void **state)
{
	(void)state;
	assert_int_equal(read_registers("06 06 01 00 02 00 03 00  01 2A E7",
					70999, 1000, 16),
			 0);
	assert_registers(0, 3, 2, 1, 0, 3, 0, 70, 0xffff, 0xffff, 0xffff,
			 0xffe7, 0xffff, 0xffff, 0, 70);
}

static void stale_value_is_an_exception(void **state)
{
	(void)state;
	assert_int_equal(read_registers(USUAL, 130000, 0, 2), 0);
	assert_int_equal(read_registers(USUAL, 130001, 0, 2), NO_ANSWER);
	assert_int_equal(read_registers(USUAL, 130001, 1006, 2), NO_ANSWER);
}

static void null_value_affects_only_requests_that_touch_it(void **state)
{
	static const char invalid[] = "01 06 01  02 2A 00 80";

	(void)state;
	assert_int_equal(read_registers(invalid, 0, 0, 2), 0);
	assert_int_equal(read_registers(invalid, 0, 0, 3), NO_VALUE);
	assert_int_equal(read_registers(invalid, 0, 1008, 4), NO_VALUE);
	assert_int_equal(read_registers("01 06 01", 0, 2, 2), NO_VALUE);
}

static void value_beyond_a_float_is_no_infinity(void **state)
{
	/* 2^127 kWh, as a real */
	static const char huge[] = "05 06 00 00 00 7F";

	(void)state;
	assert_int_equal(read_registers(huge, 0, 0, 2), NO_VALUE);
	assert_int_equal(read_registers(huge, 0, 1000, 8), 0);
}

static void registers_outside_the_map_do_not_exist(void **state)
{
	static const unsigned int ranges[][2] = {
		{ 3, 2 }, { 4, 1 }, { 999, 2 }, { 1015, 2 }, { 65535, 2 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(ranges); i++)
		assert_int_equal(
			read_registers(USUAL, 0, ranges[i][0], ranges[i][1]),
			NO_SUCH_REGISTER);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(floats_have_their_high_word_first),
		cmocka_unit_test(second_block_is_exact_and_has_the_age),
		cmocka_unit_test(stale_value_is_an_exception),
		cmocka_unit_test(
			null_value_affects_only_requests_that_touch_it),
		cmocka_unit_test(value_beyond_a_float_is_no_infinity),
		cmocka_unit_test(registers_outside_the_map_do_not_exist),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
