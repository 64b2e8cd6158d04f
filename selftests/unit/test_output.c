// SPDX-License-Identifier: MIT
/* Rows, and what the output formats offer to other commands. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/output/output.h"
#include "common/text/strict-json.h"
#include "support/telegram.h"

#include <cmocka.h>

static void expect_rows(enum format format, const char *expected)
{
	static const struct column columns[] = {
		{ "n", "N", -3 },
		{ "text", "TEXT", 6 },
		{ "list", "LIST", 9 },
		{ "none", "NONE", 4 },
		{ 0 },
	};
	struct json_object *row = json_tokener_parse(
		"{\"n\":-5,\"text\":\"-\\u009b\",\"list\":[1,\"b\"],\"more\":1}");
	char *text;
	size_t len;
	FILE *file = open_memstream(&text, &len);
	struct output *out = output_open(file, format);

	output_row(out, columns, row);
	output_failure(out, "5\xFF", "no answer");
	assert_int_equal(output_close(out), 0);
	fclose(file);
	assert_string_equal(text, expected);
	free(text);
	json_object_put(row);
}

static void rows_are_safe_in_every_format(void **state)
{
	(void)state;
	expect_rows(FORMAT_TABLE,
		    "  N  TEXT    LIST       NONE\n -5  -\\x9B   1, b\n");
	expect_rows(FORMAT_CSV, "n,text,list,none\r\n-5,'-\\x9B,\"1, b\",\r\n");
	expect_rows(
		FORMAT_JSON,
		"{\"n\":-5,\"text\":\"-\\u009b\",\"list\":[1,\"b\"],\"more\":1}\n"
		"{\"meter\":\"5\xEF\xBF\xBD\",\"error\":\"no answer\"}\n");
}

static bool is_strict_json(const char *text)
{
	struct json_tokener *tokener = json_tokener_new();
	struct json_object *json = parse_strict_json(tokener, text,
						     (int)strlen(text) + 1, 0);

	json_object_put(json);
	json_tokener_free(tokener);
	return json;
}

static void strict_json_takes_all_that_we_write(void **state)
{
	(void)state;
	assert_true(
		is_strict_json("[\"Küche\",\"\\u001100000000000000000000\"]"));
	assert_true(
		is_strict_json("[28149588679585777200,-9223372036854775809]"));
	assert_true(is_strict_json(
		"[28149588679585777200.5,0.00000000000000000001]"));
	assert_false(is_strict_json("[28149588679585777200,]"));
}

static void object_and_stream_are_the_same_json(void **state)
{
	struct meterbus_readout *readout = meterbus_readout_new();
	struct json_object *object;
	char *text;

	(void)state;
	test_add(
		readout, HEAT_METER
		"07 07 FF FF FF FF FF FF FF 7F 01 2B FB 02 59 88 13 00 13 1F 01");
	object = readout_to_json(readout);
	text = readout_to_text(FORMAT_JSON, NULL, readout);
	assert_non_null(strstr(text, "\"value\":92233720368547758070000,"));
	text[strlen(text) - 1] = '\0';
	assert_string_equal(
		json_object_to_json_string_ext(object, JSON_C_TO_STRING_PLAIN),
		text);
	free(text);
	json_object_put(object);
	meterbus_readout_free(readout);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rows_are_safe_in_every_format),
		cmocka_unit_test(strict_json_takes_all_that_we_write),
		cmocka_unit_test(object_and_stream_are_the_same_json),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
