// SPDX-License-Identifier: MIT
/* Telegrams for tests of the decoder. */
#include <stdio.h>
#include <string.h>

#include "telegram.h"
#include "text/date.h"

size_t test_hex(const char *hex, uint8_t *bytes, size_t room)
{
	size_t len = 0;
	int used;

	while (len < room && sscanf(hex, "%2hhx%n", &bytes[len], &used) == 1) {
		hex += used;
		len++;
	}
	return len;
}

struct test_frame test_frame(const uint8_t *body, size_t len)
{
	struct test_frame frame = {
		.bytes = { 0x68, len + 2, len + 2, 0x68, 0x08, 5 },
		.len = len + 8,
	};

	memcpy(frame.bytes + 6, body, len);
	for (size_t i = 4; i < len + 6; i++)
		frame.bytes[len + 6] += frame.bytes[i];
	frame.bytes[len + 7] = 0x16;
	return frame;
}

struct test_frame test_frame_hex(const char *body)
{
	uint8_t bytes[253];

	return test_frame(bytes, test_hex(body, bytes, sizeof(bytes)));
}

int test_add(struct meterbus_readout *readout, const char *body)
{
	struct test_frame frame = test_frame_hex(body);

	return meterbus_readout_add(readout, frame.bytes, frame.len);
}

const char *test_value(const struct meterbus_record *record)
{
	static char number[METERBUS_NUMBER_TEXT];

	if (record->type == METERBUS_VALUE_NUMBER)
		return meterbus_number_format(&record->number, number);
	return record->text ? record->text : "null";
}

static void count_bytes(const struct meterbus_field *field, void *total)
{
	*(size_t *)total += field->len;
}

const char *test_dates(const struct meterbus_readout *readout)
{
	const struct meterbus_stored *stored;
	static char text[1024];
	size_t len = 0;

	text[0] = '\0';
	for (size_t i = 0; len < sizeof(text) &&
			   (stored = meterbus_readout_stored(readout, i));
	     i++)
		len += snprintf(text + len, sizeof(text) - len, "%s%s",
				i ? " " : "", stored->as_of ?: "-");
	return text;
}

const char *test_status(const struct meterbus_readout *readout)
{
	const char *const *words =
		meterbus_readout_header(readout)->status_words;
	static char text[1024];
	size_t len = 0;

	text[0] = '\0';
	for (; *words && len < sizeof(text); words++)
		len += snprintf(text + len, sizeof(text) - len, "%s%s",
				len ? ", " : "", *words);
	return text;
}

static bool is_date(const char *text)
{
	struct date date;
	const char *end = date_parse(text, &date);

	return end && !*end && date.precision >= DATE_DAY;
}

static const char *check_stored(const struct meterbus_stored *stored)
{
	if (stored->as_of && !strchr(stored->as_of, 'X') &&
	    !is_date(stored->as_of))
		return "an as_of is no date";
	if (stored->error && stored->series)
		return "a profile has both a series and an error";
	for (size_t i = 0; stored->series && i < stored->series_len; i++) {
		const struct meterbus_element *element = &stored->series[i];

		if (!is_date(element->as_of))
			return "an element has no date";
		if (i && strcmp(element[-1].as_of, element->as_of) >= 0)
			return "a series is not oldest first";
		if (element->number.negative && !element->number.magnitude)
			return "a zero is negative";
	}
	return NULL;
}

const char *test_check_readout(const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;
	size_t len;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		const char *broken =
			check_stored(meterbus_readout_stored(readout, i));
		const char *key = record->key;

		if (broken)
			return broken;
		if (!*key ||
		    key[strspn(key, "abcdefghijklmnopqrstuvwxyz0123456789_")])
			return "a key is empty, or has other characters";
		for (size_t j = 0; j < i; j++) {
			if (!strcmp(key,
				    meterbus_readout_record(readout, j)->key))
				return "two records have one key";
		}
		if (!record->error != (record->type != METERBUS_VALUE_NONE))
			return "a record has both a value and an error, or neither";
		if (record->number.negative && !record->number.magnitude)
			return "a zero is negative";
	}
	for (size_t i = 0; meterbus_readout_frame(readout, i, &len); i++) {
		size_t explained = 0;

		meterbus_readout_explain(readout, i, count_bytes, &explained);
		if (explained != len)
			return "the fields of a telegram do not add up to it";
	}
	return NULL;
}
