// SPDX-License-Identifier: MIT
/*
 * The decoder and the output formats. The input is a series of telegrams, each
 * a length byte, CI and data; the frame around them is added here, so that no
 * run is wasted on a wrong checksum.
 */
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "common/output/output.h"
#include "common/text/strict-json.h"
#include "support/telegram.h"

#define TELEGRAMS_MAX 4
#define TIME_MS 1775822400000 /* in April 2026 */

static void require(bool holds, const char *otherwise)
{
	if (holds)
		return;
	fprintf(stderr, "%s\n", otherwise);
	abort();
}

static void check_output(const struct meterbus_readout *readout,
			 enum format format)
{
	char *text = readout_to_text(format, NULL, readout);

	for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
		require(*c >= ' ' || *c == '\n' ||
				(*c == '\r' && format == FORMAT_CSV),
			"a control character got out");
		require(*c != 0x7F && (*c != 0xC2 || c[1] >= 0xA0),
			"a control character got out");
	}
	if (format == FORMAT_JSON) {
		struct json_tokener *parser = json_tokener_new();
		struct json_object *object;

		object = parse_strict_json(parser, text, (int)strlen(text) + 1,
					   JSON_TOKENER_VALIDATE_UTF8);
		require(object, "the JSON does not parse");
		json_object_put(object);
		json_tokener_free(parser);
	}
	free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static const uint8_t key[METERBUS_KEY_SIZE] = { 1 };
	static struct meterbus_readout *readout;
	enum format format = size % 3;
	bool with_time = size & 4;
	const char *broken;
	char line[128];

	if (!readout)
		readout = meterbus_readout_new();
	meterbus_readout_clear(readout);
	meterbus_readout_set_key(readout, size & 1 ? key : NULL);
	meterbus_readout_set_profile(readout, size & 2 ? "auto" : NULL);
	meterbus_frame_describe(data, size, line, sizeof(line));

	for (int i = 0; i < TELEGRAMS_MAX && size > 1; i++) {
		size_t len = 1 + data[0] % 253;
		struct test_frame frame;

		len = len < size ? len : size - 1;
		frame = test_frame(data + 1, len);
		if ((data[1] & 0xF0) == 0x50) {
			/* These are the master's; the checksum goes along. */
			frame.bytes[frame.len - 2] += 0x53 - frame.bytes[4];
			frame.bytes[4] = 0x53;
		}
		meterbus_frame_describe(frame.bytes, frame.len, line,
					sizeof(line));
		meterbus_readout_add(readout, frame.bytes, frame.len);
		data += 1 + len;
		size -= 1 + len;
	}
	if (with_time)
		meterbus_readout_set_time(readout, TIME_MS);
	broken = test_check_readout(readout);
	require(!broken, broken);
	check_output(readout, format);
	return 0;
}
