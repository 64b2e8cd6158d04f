// SPDX-License-Identifier: MIT
/* Addresses as text and as patterns, and the frames that are built for them. */

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <meterbus.h>

static const uint8_t pad[8] = { 0x78, 0x56, 0x34, 0x12, 0x24, 0x40, 1, 7 };

static bool selects(const char *text)
{
	struct meterbus_address address;

	assert_int_equal(meterbus_address_parse(text, &address), 0);
	return meterbus_address_matches(address.secondary, pad);
}

static void secondary_address_has_the_id_high_digit_first(void **state)
{
	struct meterbus_address address;
	char text[METERBUS_ADDRESS_TEXT];

	(void)state;
	assert_int_equal(meterbus_address_parse("1234567824400107", &address),
			 0);
	assert_memory_equal(address.secondary, pad, 8);
	assert_int_equal(meterbus_address_parse("0000000e", &address), 0);
	assert_string_equal(meterbus_address_format(&address, text),
			    "0000000EFFFFFFFF");
}

static void mistyped_addresses_are_refused(void **state)
{
	static const char *const bad[] = {
		"",	"-1",	   "5 ",	"0x5",	    "5a",
		"0005", "1234567", "123456789", "1234567G",
	};
	struct meterbus_address address;

	(void)state;
	for (size_t i = 0; i < sizeof(bad) / sizeof(*bad); i++)
		assert_int_equal(meterbus_address_parse(bad[i], &address),
				 -EINVAL);
	assert_int_equal(meterbus_address_parse("251", &address), -ERANGE);
	assert_int_equal(meterbus_address_parse("253", &address), -ERANGE);
	assert_int_equal(meterbus_address_parse("256", &address), -ERANGE);
}

static void half_byte_wildcards_exist_only_in_the_id(void **state)
{
	(void)state;
	assert_true(selects("1F3F5F7F"));
	assert_true(selects("FFFFFFFF2440FF07"));
	assert_false(selects("2FFFFFFF"));
	assert_false(selects("12345678FFFFFFF7"));
}

static void request_gets_its_length_and_checksum(void **state)
{
	uint8_t body[254] = { 0x51, 0x01, 0x7a, 0x08 };
	struct n_mbus_request request;

	(void)state;
	assert_int_equal(meterbus_request_init(&request, 0x53, 254, body, 4),
			 0);
	assert_int_equal(request.len, 12);
	assert_memory_equal(request.data,
			    "\x68\x06\x06\x68\x53\xfe\x51\x01\x7a\x08\x25\x16",
			    12);
	assert_int_equal(meterbus_request_init(&request, 0x53, 5, body, 253),
			 0);
	assert_int_equal(request.len, 261);
	assert_int_equal(meterbus_request_init(&request, 0x53, 5, body, 254),
			 -EMSGSIZE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(secondary_address_has_the_id_high_digit_first),
		cmocka_unit_test(mistyped_addresses_are_refused),
		cmocka_unit_test(half_byte_wildcards_exist_only_in_the_id),
		cmocka_unit_test(request_gets_its_length_and_checksum),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
