// SPDX-License-Identifier: MIT
/* Bytes, times and other people's text, made fit to print. */
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "formats.h"

static const char hex_digits[] = "0123456789ABCDEF";

char *hex_text(const uint8_t *bytes, size_t len, char separator, char *text,
	       size_t size)
{
	size_t at = 0;

	for (size_t i = 0; i < len && at + 2 + (i && separator) < size; i++) {
		if (i && separator)
			text[at++] = separator;
		text[at++] = hex_digits[bytes[i] >> 4];
		text[at++] = hex_digits[bytes[i] & 0xF];
	}
	text[at] = '\0';
	return text;
}

void put_hex(FILE *file, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		putc_unlocked(hex_digits[bytes[i] >> 4], file);
		putc_unlocked(hex_digits[bytes[i] & 0xF], file);
	}
}

char *iso_time_text(int64_t unix_ms, char text[ISO_TIME_TEXT])
{
	int ms = (int)((unix_ms % 1000 + 1000) % 1000);
	time_t seconds = (time_t)((unix_ms - ms) / 1000);
	struct tm tm = { 0 };
	size_t len;

	gmtime_r(&seconds, &tm);
	len = strftime(text, ISO_TIME_TEXT, "%Y-%m-%dT%H:%M:%S", &tm);
	snprintf(text + len, ISO_TIME_TEXT - len, ".%03dZ", ms);
	return text;
}

char *secondary_text(const uint8_t secondary[8], char text[SECONDARY_TEXT])
{
	struct meterbus_address address = {
		.primary = METERBUS_ADDRESS_SELECTED,
	};

	memcpy(address.secondary, secondary, sizeof(address.secondary));
	return meterbus_address_format(&address, text);
}

const char *id_text(const uint8_t secondary[8], char text[SECONDARY_TEXT])
{
	secondary_text(secondary, text)[ID_DIGITS] = '\0';
	return strchr(text, 'F') ? NULL : text;
}

char *safe_text(const char *raw, char *text, size_t size)
{
	size_t at = 0;

	while (*raw) {
		const char *piece = raw;
		uint32_t character = next_character(&raw);
		size_t len = raw - piece;
		char escape[12];

		if (character == REPLACEMENT_CHARACTER) {
			piece = REPLACEMENT_UTF8;
			len = strlen(piece);
		} else if (is_control(character)) {
			piece = escape;
			len = snprintf(escape, sizeof(escape),
				       character > 0xFF ? "\\u%04X" : "\\x%02X",
				       character);
		}
		if (at + len >= size)
			break;
		memcpy(text + at, piece, len);
		at += len;
	}
	text[at] = '\0';
	return text;
}

int text_width(const char *text)
{
	int width = 0;

	for (; *text; text++)
		width += (*text & 0xC0) != 0x80;
	return width;
}

void put_padded(FILE *file, const char *text, int width)
{
	char safe[VALUE_TEXT];
	int fill = abs(width) - text_width(safe_text(text, safe, sizeof(safe)));

	for (; width < 0 && fill > 0; fill--)
		putc_unlocked(' ', file);
	fputs_unlocked(safe, file);
	for (; fill > 0; fill--)
		putc_unlocked(' ', file);
}
