// SPDX-License-Identifier: MIT
/* Dumps as people have them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "mbusctl/commands/decode/dump/dump.h"
#include "common/output/output.h"
#include "support/telegram.h"

#include <cmocka.h>

/* CI 78 with 12.565 m3 and a 12 34 56 that looks like a time with colons. */
#define HEAD "68 0D 0D 68 08 05 78 03"
#define TAIL "13 15 31 00 0B 13 12 34 56 9B 16"
#define SPACED HEAD " " TAIL
#define PLAIN "680D0D6808057803131531000B131234569B16"
#define ONE PLAIN " "

struct found {
	char frames[4096];
	char errors[1024];
	int64_t time_ms;
};

static void on_frame(void *context, const struct dump_place *place,
		     const uint8_t *frame, size_t len)
{
	struct found *found = context;
	size_t at = strlen(found->frames);
	char hex[2 * N_MBUS_FRAME_MAX + 1];

	snprintf(found->frames + at, sizeof(found->frames) - at, "%s ",
		 hex_text(frame, len, 0, hex, sizeof(hex)));
	found->time_ms = place->time_ms;
}

static void on_error(void *context, const struct dump_place *place,
		     const char *cause)
{
	struct found *found = context;
	size_t at = strlen(found->errors);

	snprintf(found->errors + at, sizeof(found->errors) - at, "%d: %s\n",
		 (int)place->at, cause);
}

static struct found read_pieces(const void *input, size_t len, size_t piece)
{
	struct found found = { 0 };
	const struct dump_handler handler = { on_frame, on_error, &found };
	struct dump *dump = dump_open(&handler, true);

	for (size_t at = 0; at < len; at += piece)
		dump_feed(dump, (const uint8_t *)input + at,
			  piece < len - at ? piece : len - at);
	dump_close(dump);
	return found;
}

static void expect_bytes(const void *input, size_t len, const char *frames,
			 const char *errors)
{
	const size_t pieces[] = { len, 1 };

	for (size_t i = 0; i < ARRAY_SIZE(pieces); i++) {
		struct found found = read_pieces(input, len, pieces[i]);

		if (strcmp(found.frames, frames) ||
		    strcmp(found.errors, errors))
			fail_msg("%.*s\ngave: %s\n%s", (int)(len % 1000),
				 (const char *)input, found.frames,
				 found.errors);
	}
}

static void expect(const char *input, const char *frames, const char *errors)
{
	expect_bytes(input, strlen(input), frames, errors);
}

/* clang-format off */
static const char *const spellings[] = {
	SPACED, PLAIN, SPACED " \r\n", SPACED "\r", "\xEF\xBB\xBF" SPACED "\n",
	"680d0d6808057803131531000b131234569b16\n",
	"68,0D,0D,68,08,05,78,03,13,15,31,00,0B,13,12,34,56,9B,16",
	"68;0D;0D;68;08;05;78;03;13;15;31;00;0B;13;12;34;56;9B;16",
	"68:0D:0D:68:08:05:78:03:13:15:31:00:0B:13:12:34:56:9B:16",
	"68:0D:0D:68:08:05:78:03:13:15:31:00:0B:13:\n12:34:56\n9B:16",
	"68-0D-0D-68-08-05-78-03-13-15-31-00-0B-13-12-34-56-9B-16",
	"68h 0Dh 0Dh 68h 08h 05h 78h 03h 13h 15h 31h 00h 0Bh 13h 12h 34h 56h 9Bh 16h",
	"68\t0D\302\2400D 68 08 05 78 03  " TAIL,
	"680D 0D68 0805 7803 1315 3100 0B13 1234\n569B 16",
	"0x" PLAIN, "\x1B[1;31m" SPACED "\x1B[0m",
	("uint8_t frame[19] = {\n0x68, 0xd, 0xd, 0x68, 0x8, 0x5, 0x78, 0x3, 0x13, 0x15,\n"
	 "0x31, 0x0, 0xb, 0x13, 0x12, 0x34, 0x56, 0x9b,\n0x16 };\n"),
	"0x680x0D0x0D0x680x080x050x780x030x130x150x310x000x0B0x130x120x340x560x9B0x16",
	("b'\\x68\\x0d\\x0d\\x68\\x08\\x05\\x78\\x03\\x13\\x15\\x31\\x00\\x0b\\x13\\x12\\x34"
	 "\\x56\\x9b\\x16'"),
	HEAD "\n" TAIL, HEAD "  # header\r\n\r\n// records\r\n" TAIL,
	"68\n0D\n0D\n68\n08\n05\n78\n03\n13\n15\n31\n00\n0B\n13\n12\n34\n56\n9B\n16\n",
	"680D0D6808057\n803131531000B\n131234569B16",
	HEAD " 1\n3 15 31 00 0B 13 12 34 56 9B 16",
	"Z\xC3\xA4hler 12345678, read 31.01.2026 10:16\n=====\n\n" SPACED "\nend of file 1\n",
	"10203040\n2026-01-31\nDE AD dump\n# " SPACED "\n; 10 40 05 45 16\n" SPACED,
	"[2026-01-31 12:00:00] RECV (019): " SPACED,
	"12:00:00.250 RX " HEAD "\n12:00:00.31 RX " TAIL,
	"10:40:05 " HEAD "\n10:40:06 " TAIL,
	"Jan 31 12:00:00 gw mbus[68]: frame #10: " SPACED " (19 bytes)",
	"1769860800 " SPACED, "1769860800.25," PLAIN ",10", "12345678;" PLAIN,
	"(meter) telegram=|" PLAIN "|+0",
	"{\"id\":\"10\",\"data\": \"" PLAIN "\",\"readout\":{\"data\":\"E5\"}}",
	("00000000: 680d 0d68 0805 7803 1315 3100 0b13 1234  h..h..x...1....4\n"
	 "00000010: 569b 16                                  56\n"),
	("00000000  68 0d 0d 68 08 05 78 03  13 15 31 00 0b 13 12 34  |h..h..x...1....4|\n"
	 "00000010  56 9b 16                                          |V..|\n00000013\n"),
	"telegram=|680D0D68080578_03131531000B13123456_9B16|+3",
	"telegram=|680D0D68080578#0313153100|0B131234569B16|+1234567890",
	"68_0D_0D_68_08_05_78_03_13_15_31_00_0B_13_12_34_56_9B_16",
	"00 " SPACED " 00", "FF FF FE " SPACED " FE", PLAIN "000000000000000000000000",
	"D5 55 55 55 55 55 55 55 55 55 55 55\n55 55 55 55 55 55 55 55 55 F5 " SPACED,
	"68 D D 68 8 5 78 3 13 15 31 0 B 13 12 34 56 9B 16",
	"68 d d 68 8 5 78 3\n13 15 31 0\nb 13 12 34 56 9b 16",
	"RX 1: 68:d:d:68:8:5:78:3:13:15:31:0:b:13:12:34:56:9b:16",
	"68.0D.0D.68.08.05.78.03.13.15.31.00.0B.13.12.34.56.9B.16",
	"[12:00:00.250] 68.0D.0D.68.08.05.78.03.\n13.15.31\n00.0B.13.12.34.56.9B.16 (19)",
	"b'h\\r\\rh\\x08\\x05x\\x03\\x13\\x151\\x00\\x0b\\x13\\x124V\\x9b\\x16'",
	("The meter's 'answer': bytearray(b\"h\\r\\rh\\x08\\x05x\\x03\\x13\\x151\\x00\\x0b"
	 "\\x13\\x124V\\x9b\\x16\") # 19"),
	("b'h'\nb'\\r\\rh'\nb'\\x08\\x05x\\x03\\x13\\x151\\x00\\x0b\\x13\\x12'\nb'4V'\n"
	 "b'\\x9b\\x16'"),
	"b'" PLAIN "'",
	"[104, 13, 13, 104, 8, 5, 120, 3, 19, 21, 49, 0, 11, 19, 18, 52, 86, 155, 22]",
	"104,13,13,104,8,5,120,3,19,21,49,0,11,19,18,52,86,-101,22",
	"root@gw:~# echo " SPACED " | mbusctl decode", "[root@gw 68]# " SPACED, "/ # " SPACED,
	"bash-5.2# " SPACED " # mine", "pi@gw:~ $ echo '" SPACED "'", "C:\\Users\\a> " SPACED,
	"(venv) root@gw:~# " SPACED, "root@gw ~ # " SPACED, "gw:/my dir # " SPACED,
	"pi@gw:~ $ " SPACED " # not " SPACED, "tcp://gw:10001 # " SPACED "\n" SPACED,
	SPACED "admin@gw:~$ ", PLAIN "root@gw:~# ",
	"68. 0D. 0D. 68. 08. 05. 78. 03. 13. 15. 31. 00. 0B. 13. 12. 34. 56. 9B. 16.",
	"RX|68|0D|0D|68|08|05|78|03|13|15|31|00|0B|13|12|34|56|9B|16|",
	"<68><0D><0D><68><08><05><78><03><13><15><31><00><0B><13><12><34><56><9B><16>",
	"$68 $0D $0D $68 $08 $05 $78 $03 $13 $15 $31 $00 $0B $13 $12 $34 $56 $9B $16",
	PLAIN "# " SPACED, "note # " SPACED "\n" SPACED,
	("[2026-01-31 12:00:00Z] RECV (019): " SPACED "\n"
	 "mbus_frame_print: Dumping M-Bus frame [type 4, 19 bytes]: " SPACED "\x20\n"
	 "<MBusData>\n  <Value>68</Value>\n  <Value>10 22 33 44 55 66 E5</Value>\n</MBusData>"),
	"mbus_frame_print: Dumping M-Bus frame [type 4, 19 bytes]: " SPACED,
	"0000000 " HEAD "\n0000010 " TAIL "\n0000023\n",
};

/* clang-format on */

static void every_spelling_gives_the_frame(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++)
		expect(spellings[i], ONE, "");
}

static void utf16_is_read_with_or_without_its_mark(void **state)
{
	static const char text[] = "Title\r\n" SPACED "\r\n";

	(void)state;
	for (size_t high = 0; high < 2; high++) {
		uint8_t wide[2 * sizeof(text)] = { 0 };

		wide[high] = 0xFE;
		wide[!high] = 0xFF;
		for (size_t i = 0; text[i]; i++)
			wide[2 + 2 * i + !high] = text[i];
		expect_bytes(wide, sizeof(wide), ONE, "");
		expect_bytes(wide + 2, sizeof(wide) - 2, ONE, "");
	}
}

static void raw_bytes_are_read_past_noise(void **state)
{
	uint8_t raw[100];
	size_t len = test_hex("107B058016 E5 " ONE "00 13 15 " ONE, raw, 100);

	(void)state;
	expect_bytes(
		raw, len, "107B058016 E5 " ONE ONE,
		"25: bytes that start no frame: the first is 00, not 68, 10 or E5\n");
	expect_bytes(raw + 6, 10, "", "0: frame cut short: 10 of 19 bytes\n");
}

static void raw_frame_is_found_after_a_long_preamble(void **state)
{
	uint8_t raw[2200];

	(void)state;
	memset(raw, 0x55, sizeof(raw));
	expect_bytes(raw, 2112 + test_hex(ONE "00", raw + 2112, 88), ONE, "");
}

static void python_bytes_may_hold_quotes_and_comment_signs(void **state)
{
	(void)state;
	expect("b'h\\t\\th\\x08\\x05x\\x0f#\\'\" \\\\|\\x16'",
	       "680909680805780F232722205C7C16 ", "");
}

static void frames_printed_again_after_a_readout_count_once(void **state)
{
	(void)state;
	expect("RECV (019): " SPACED
	       "\nRECV (009): 68 03 03 68 08 05 78 85 16\n"
	       "Dumping M-Bus frame [type 4, 19 bytes]: " SPACED "\n"
	       "Dumping M-Bus frame [type 3, 9 bytes]: 68 03 03 68 08 05 78 85 16\n"
	       "RECV (019): " SPACED "\n",
	       ONE "680303680805788516 " ONE, "");
}

static void remnant_before_a_frame_is_no_label(void **state)
{
	(void)state;
	expect("9B 16 " SPACED, ONE,
	       "1: bytes that start no frame: the first is 9B, not 68, 10 or E5\n");
	expect("68 0D " SPACED, ONE,
	       "1: bad length field: a long frame starts 68 L L 68, with L at least 03\n");
	expect("68 34 56 16 " SPACED, ONE, "");
}

static void wrapping_at_any_column_keeps_frames_inside_the_data(void **state)
{
	struct test_frame frame = test_frame_hex(
		"78 0F 01 02 10 40 05 45 16 E5 68 03 03 68 53 05 50 A8 16 00");
	char hex[128], wrapped[256], plain[128];

	(void)state;
	hex_text(frame.bytes, frame.len, 0, hex, sizeof(hex));
	snprintf(plain, sizeof(plain), "%.100s ", hex);
	for (int spaced = 0; spaced < 2; spaced++) {
		hex_text(frame.bytes, frame.len, spaced ? ' ' : 0, hex,
			 sizeof(hex));
		for (int width = 9; width < 90; width++) {
			size_t len = 0;

			for (size_t at = 0; at < strlen(hex); at += width)
				len += sprintf(wrapped + len, "%.*s\n", width,
					       hex + at);
			expect(wrapped, plain, "");
		}
	}
}

static void many_frames_come_in_order(void **state)
{
	(void)state;
	expect("> 10 40 05 45 16\n< E5\n" SPACED " E5 " SPACED "\n" PLAIN PLAIN,
	       "1040054516 E5 " ONE "E5 " ONE ONE ONE, "");
	expect("TX: 10:40:05:45:16 RX: " SPACED, "1040054516 " ONE, "");
}

/* clang-format off */
static const char *const faults[][2] = {
	{ HEAD " 13 15 31 00 0B 13 12 34 56 9C 16",
	  "wrong checksum: it is 9C, but the bytes give 9B" },
	{ HEAD "\n13 15 31 00 0B 13 12 34 56 9B 17",
	  "wrong stop byte: byte 19 is 17, not 16; is a byte missing, or one too many?" },
	{ HEAD, "frame cut short: 8 of 19 bytes" },
	{ "68", "frame cut short: 1 of more than 4 bytes" },
	{ "10 40 05 46 16", "wrong checksum: it is 46, but the bytes give 45" },
	{ "68 0D 0E 68 08 05 78 03 " TAIL,
	  "bad length field: a long frame starts 68 L L 68, with L at least 03" },
	{ "68 02 02 68 08 05 0D 16",
	  "bad length field: a long frame starts 68 L L 68, with L at least 03" },
	{ TAIL, "bytes that start no frame: the first is 13, not 68, 10 or E5" },
	{ "00 00 00 00 00 00 00 00 00 00 00 9B 16",
	  "bytes that start no frame: the first is 00, not 68, 10 or E5" },
	{ "68 D D 68 8 5 7 3 13 15 31 0 B 13 12 34 56 9B 16",
	  "wrong checksum: it is 9B, but the bytes give 2A" },
	{ "b'h\\r\\rh\\x08\\x05x'", "frame cut short: 7 of 19 bytes" },
	{ HEAD " 1G 15 31 00 0B 13 12 34 56 9B 16",
	  "after 8 bytes of the frame comes text that is no pair of hex digits" },
	{ "680D0D680805780313153100OB131234569B16",
	  "after 12 bytes of the frame comes text that is no pair of hex digits" },
	{ "680D0D680805780313153100B131234569B16", "frame cut short: 18 of 19 bytes" },
};

/* clang-format on */

static void bad_frame_is_reported_once_and_hides_no_other(void **state)
{
	char input[256], error[256];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
		snprintf(input, sizeof(input), SPACED "\r\n\r\n%s\r\n" SPACED,
			 faults[i][0]);
		snprintf(error, sizeof(error), "3: %s\n", faults[i][1]);
		expect(input, ONE ONE, error);
	}
}

static void leading_time_counts_only_with_a_zone(void **state)
{
	static const struct {
		const char *line;
		int64_t time_ms;
	} cases[] = {
		{ "2026-01-31T12:00:00.250Z < " SPACED, 1769860800250 },
		{ "[2026-01-31 13:00:00+01:00] " SPACED, 1769860800000 },
		{ "{\"time\":\"2026-01-31T12:00:00.5Z\",\"data\":\"E5\"}",
		  1769860800500 },
		{ "2026-01-31T12:00:00 " SPACED, 0 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct found found = read_pieces(cases[i].line,
						 strlen(cases[i].line), 7);

		assert_true(found.frames[0]);
		assert_true(found.time_ms == cases[i].time_ms);
	}
}

static void overlong_line_of_a_file_is_skipped(void **state)
{
	char *input = malloc(DUMP_LINE_MAX + 100);

	(void)state;
	assert_non_null(input);
	memset(input, '6', DUMP_LINE_MAX + 1);
	memcpy(input + DUMP_LINE_MAX + 1, "\n" SPACED, sizeof("\n" SPACED));
	expect(input, ONE,
	       "1: more than 262144 characters in one line; the line is skipped\n");
	free(input);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_spelling_gives_the_frame),
		cmocka_unit_test(utf16_is_read_with_or_without_its_mark),
		cmocka_unit_test(raw_bytes_are_read_past_noise),
		cmocka_unit_test(
			wrapping_at_any_column_keeps_frames_inside_the_data),
		cmocka_unit_test(raw_frame_is_found_after_a_long_preamble),
		cmocka_unit_test(
			python_bytes_may_hold_quotes_and_comment_signs),
		cmocka_unit_test(
			frames_printed_again_after_a_readout_count_once),
		cmocka_unit_test(remnant_before_a_frame_is_no_label),
		cmocka_unit_test(many_frames_come_in_order),
		cmocka_unit_test(bad_frame_is_reported_once_and_hides_no_other),
		cmocka_unit_test(leading_time_counts_only_with_a_zone),
		cmocka_unit_test(overlong_line_of_a_file_is_skipped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
