// SPDX-License-Identifier: MIT
/* What holds for all values and all telegrams. Seeded, so every run is alike. */
#include <inttypes.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "support/telegram.h"

#include <cmocka.h>

#define ROUNDS 3000

static struct meterbus_readout *readout;
static uint8_t body[253];
static size_t body_len;
static size_t allocations;

#ifdef __SANITIZE_ADDRESS__
void __sanitizer_malloc_hook(void *memory, size_t size);

void __sanitizer_malloc_hook(void *memory, size_t size)
{
	(void)memory;
	(void)size;
	allocations++;
}
#endif

static uint64_t random_bits(unsigned int bits)
{
	static uint64_t seed = 0x13757;

	seed ^= seed << 13;
	seed ^= seed >> 7;
	seed ^= seed << 17;
	return seed >> (64 - bits);
}

static void put(uint64_t value, size_t len)
{
	for (; len; len--, value >>= 8)
		body[body_len++] = value;
}

static void start(uint8_t dif, uint8_t vif)
{
	body_len = 0;
	put(0x78, 1);
	put(dif, 1);
	put(vif, 1);
}

static int add(size_t len)
{
	struct test_frame frame = test_frame(body, len);

	return meterbus_readout_add(readout, frame.bytes, frame.len);
}

static const struct meterbus_record *decode(void)
{
	meterbus_readout_clear(readout);
	assert_int_equal(add(body_len), 0);
	assert_int_equal(meterbus_readout_count(readout), 1);
	return meterbus_readout_record(readout, 0);
}

/* For VIF 00, which is in thousandths. */
static void expect_milli(bool negative, uint64_t magnitude)
{
	char text[40];

	snprintf(text, sizeof(text), "%s%" PRIu64 ".%03d",
		 negative && magnitude ? "-" : "", magnitude / 1000,
		 (int)(magnitude % 1000));
	assert_string_equal(test_value(decode()), text);
}

static void integers_come_back_exactly(void **state)
{
	static const uint8_t difs[] = { 0, 1, 2, 3, 4, 0x0D, 6, 0x0D, 7 };

	(void)state;
	for (int i = 0; i < ROUNDS; i++) {
		size_t len = 1 + i % 8;
		uint64_t magnitude = random_bits(8 * len - 1);
		bool negative = random_bits(1);
		uint8_t dif = random_bits(1) ? difs[len] : 0x0D;

		start(dif, 0);
		put(0xE0 + len, dif == 0x0D);
		put(negative ? 0 - magnitude : magnitude, len);
		expect_milli(negative, magnitude);
	}
}

static void bcd_comes_back_exactly(void **state)
{
	static const uint8_t difs[10] = { 0, 9, 0xA, 0xB, 0xC, 0, 0xE };

	(void)state;
	for (int i = 0; i < ROUNDS; i++) {
		size_t len = 1 + i % 9;
		bool lvar = !difs[len] || random_bits(1);
		bool negative = random_bits(1);
		uint64_t magnitude = 0, weight = 1;

		start(lvar ? 0x0D : difs[len], 0);
		put((negative ? 0xD0 : 0xC0) + len, lvar);
		for (size_t at = 1; at <= len; at++, weight *= 100) {
			bool sign = negative && !lvar && at == len;
			unsigned int pair = random_bits(16) % (sign ? 10 : 100);

			put((sign ? 0xF : pair / 10) << 4 | pair % 10, 1);
			magnitude += pair * weight;
		}
		expect_milli(negative, magnitude);
	}
}

static void reals_read_back_and_have_no_digit_to_spare(void **state)
{
	(void)state;
	for (uint32_t i = 1; i < ROUNDS; i++) {
		uint32_t bits = i < 255 ? i << 23 : random_bits(32);
		const struct meterbus_record *record;
		char shorter[40];
		float real;

		memcpy(&real, &bits, sizeof(real));
		start(5, 3);
		put(bits, 4);
		record = decode();
		if (!isfinite(real)) {
			assert_non_null(record->error);
			continue;
		}
		assert_true(strtof(test_value(record), NULL) == real);
		for (int up = 0; up < 2; up++) {
			snprintf(shorter, sizeof(shorter), "%" PRIu64 "e%d",
				 record->number.magnitude / 10 + up,
				 record->number.exponent + 1);
			assert_true(strtof(shorter, NULL) != fabsf(real));
		}
	}
}

static void times_come_back_exactly(void **state)
{
	static const struct {
		uint8_t len, first;
		const char *format;
	} types[] = {
		{ 2, 3, "%Y-%m-%d" },
		{ 3, 0, "%H:%M:%S" },
		{ 4, 1, "%Y-%m-%dT%H:%M" },
		{ 6, 0, "%Y-%m-%dT%H:%M:%S" },
	};

	(void)state;
	for (int i = 0; i < ROUNDS; i++) {
		/* From 1981 on, as far as a 32-bit time_t goes. */
		time_t time = 347155200 + random_bits(32) % 1800000000;
		const struct tm *tm = gmtime(&time);
		uint64_t year = tm->tm_year % 100;
		uint64_t date = tm->tm_mday | (year & 7) << 5 |
				(tm->tm_mon + 1) << 8 | (year >> 3) << 12;
		uint64_t all = tm->tm_sec | tm->tm_min << 8 |
			       tm->tm_hour << 16 | date << 24;
		char text[32];

		start(types[i % 4].len, 0x6D);
		put(all >> 8 * types[i % 4].first, types[i % 4].len);
		strftime(text, sizeof(text), types[i % 4].format, tm);
		assert_string_equal(test_value(decode()), text);
	}
}

static void text_of_every_length_comes_back(void **state)
{
	(void)state;
	for (size_t len = 0; len <= 0xBF; len++) {
		char text[0xC0] = "";

		start(0x0D, 0x78);
		put(len, 1);
		for (size_t i = len; i--;) {
			text[i] = ' ' + random_bits(16) % 95;
			put(text[i], 1);
		}
		assert_string_equal(test_value(decode()), text);
	}
}

static void storage_tariff_and_subunit_come_back(void **state)
{
	(void)state;
	for (int i = 0; i < ROUNDS; i++) {
		unsigned int difes = 1 + i % 10;
		uint64_t storage = random_bits(1 + 4 * difes);
		uint32_t tariff = random_bits(2 * difes);
		uint16_t subunit = random_bits(difes);
		const struct meterbus_record *record;

		start(0x80 | (storage & 1) << 6, 0);
		body_len--;
		for (unsigned int n = 0; n < difes; n++)
			put((n + 1 < difes) << 7 | (subunit >> n & 1) << 6 |
				    (tariff >> 2 * n & 3) << 4 |
				    (storage >> (4 * n + 1) & 0xF),
			    1);
		put(0x13, 1);
		record = decode();
		assert_true(record->storage == storage);
		assert_int_equal(record->tariff, tariff);
		assert_int_equal(record->subunit, subunit);
	}
}

/* Nine records, and the offset at which each ends. */
static const char sample[] = HEAT_METER
	"0C 14 19 05 08 00  05 2B CD CC CC 3D  06 6D 05 1E 0A 0F 36 00 "
	"8B 60 04 37 18 02  0D FD 11 02 42 41  02 FC 74 03 48 52 25 88 13 "
	"02 FC 03 48 52 25 74 88 13  02 FD C8 FC 01 FD 08  01 93 23 05";
static const uint8_t ends[] = { 13, 19, 25, 33, 39, 45, 54, 63, 70, 74 };
static const char *const values[] = {
	"805.19", "0.1",   "2024-06-15T10:30:05",
	"218370", "AB",	   "50.00",
	"50.00",  "230.1", "0.005",
};

static void
every_truncation_keeps_the_whole_records_and_invents_none(void **state)
{
	(void)state;
	body_len = test_hex(sample, body, sizeof(body));
	for (size_t len = 1, whole = 0; len <= body_len; len++) {
		bool damaged;

		meterbus_readout_clear(readout);
		assert_int_equal(add(len) < 0, len < ends[0]);
		if (len < ends[0])
			continue;
		whole += len == ends[whole + 1];
		damaged = len != ends[whole];
		assert_int_equal(meterbus_readout_count(readout),
				 whole + damaged);
		assert_int_equal(!!meterbus_readout_header(readout)->problem,
				 damaged);
		for (size_t i = 0; i < whole + damaged; i++)
			assert_string_equal(
				test_value(meterbus_readout_record(readout, i)),
				i < whole ? values[i] : "null");
		assert_null(test_check_readout(readout));
	}
}

/* The shortest records, and those with the most text for their length. */
static void fullest_readout_has_room_for_every_key(void **state)
{
	static const char *const records[] = {
		"70 63",
		"00 FB FF B8 B8 B8 B8 B8 B8 B8 B8 38",
		"00 83 9E 9E 9E 9E 9E 9E 9E 9E 9E 1E",
		"00 83 82 82 82 82 82 82 82 82 82 02",
	};

	(void)state;
	for (size_t r = 0; r < sizeof(records) / sizeof(*records); r++) {
		size_t len = (strlen(records[r]) + 1) / 3, count = 0;

		meterbus_readout_clear(readout);
		for (int i = 0; i < METERBUS_TELEGRAMS_MAX; i++) {
			start(0x70, i);
			for (count++; body_len + len <= sizeof(body); count++)
				body_len += test_hex(records[r],
						     body + body_len, len);
			assert_int_equal(add(body_len), 0);
		}
		assert_int_equal(meterbus_readout_count(readout), count);
		assert_true(
			meterbus_readout_record(readout, count - 1)->key[0]);
	}
}

static void decoding_allocates_nothing(void **state)
{
	static const uint8_t key[METERBUS_KEY_SIZE];
	size_t before = allocations;

	(void)state;
	test_free(test_malloc(1));
	if (allocations == before)
		skip(); /* Only ASan counts them. */
	body_len = test_hex(sample, body, sizeof(body));
	before = allocations;
	meterbus_readout_clear(readout);
	meterbus_readout_set_key(readout, key);
	add(body_len);
	put(0x04, 1);
	add(body_len);
	body[11] = 0x10;
	body[12] = 0x05;
	add(body_len - 2);
	assert_int_equal(allocations, before);
	assert_int_equal(meterbus_readout_header(readout)->telegrams, 3);
}

#define RUN(name) cmocka_unit_test(name)

int main(void)
{
	const struct CMUnitTest tests[] = {
		RUN(integers_come_back_exactly),
		RUN(bcd_comes_back_exactly),
		RUN(reals_read_back_and_have_no_digit_to_spare),
		RUN(times_come_back_exactly),
		RUN(text_of_every_length_comes_back),
		RUN(storage_tariff_and_subunit_come_back),
		RUN(every_truncation_keeps_the_whole_records_and_invents_none),
		RUN(fullest_readout_has_room_for_every_key),
		RUN(decoding_allocates_nothing),
	};
	int failed;

	readout = meterbus_readout_new();
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	return failed;
}
