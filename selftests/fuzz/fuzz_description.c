// SPDX-License-Identifier: MIT
/*
 * The parser of descriptions, and what it lets them do to records. The input is
 * a description, and after a byte 01 the records of a telegram.
 */
#include <stdlib.h>
#include <string.h>

#include "fuzz.h"
#include "readout/knowledge.h"
#include "support/telegram.h"
#include "text/ini-file.h"

static const char some_records[] =
	"04 03 01 00 00 00  84 40 2B FF FF FF 7F  05 FF 0A 00 00 A0 3F "
	"0E ED 00 21 47 23 06 01 10  02 FD C8 FF 81 15 00 00  01 FD 17 05 "
	"0D FD 0C 01 41  07 FF 01 FF FF FF FF FF FF FF 7F  00 13 "
	"42 6C E1 F7  41 13 01  81 01 13 02  4D 93 1F 04 71 FE 01 02  0F 01 02";

static void count(unsigned int line, const char *text, void *context)
{
	if (!line || !*text)
		abort();
	++*(unsigned int *)context;
}

static void apply(struct description *description, const uint8_t *records,
		  size_t len)
{
	static struct meterbus_readout *readout;
	uint8_t body[1 + BODY_MAX];
	size_t at = test_hex(ELECTRICITY_METER, body, sizeof(body));
	struct test_frame frame;

	if (len > sizeof(body) - at)
		len = sizeof(body) - at;
	memcpy(body + at, records, len);
	at += len ?: test_hex(some_records, body + at, sizeof(body) - at);
	frame = test_frame(body, at);

	readout = readout ?: meterbus_readout_new();
	description->name = description->path = "fuzz";
	readout->knowledge->named = description;
	meterbus_readout_add(readout, frame.bytes, frame.len);
	if (test_check_readout(readout))
		abort();
	meterbus_readout_clear(readout);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *mark = size ? memchr(data, 1, size) : NULL;
	size_t len = mark ? (size_t)(mark - data) : size;
	struct description *description;
	char *bytes = calloc(1, len + 1), *text = malloc(3 * len + 1);
	size_t text_len = len;
	unsigned int mistakes = 0;
	void *room;

	if (len)
		memcpy(bytes, data, len);
	unicode_to_utf8(unicode_detect(bytes, len), bytes, &text_len, text);
	ini_tidy(text, text_len);
	free(bytes);
	room = malloc(meters_room_for(text));
	description = meters_parse(text, room, count, &mistakes);
	if (!description == !mistakes)
		abort();
	if (description)
		apply(description, data + len + !!mark, size - len - !!mark);
	free(room);
	free(text);
	return 0;
}
