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

uint32_t next_character(const char **text)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	const uint8_t *bytes = (const uint8_t *)(*text)++;
	unsigned int more = (bytes[0] >= 0xC0) + (bytes[0] >= 0xE0) +
			    (bytes[0] >= 0xF0);
	uint32_t character = bytes[0] & (0x3F >> more);

	if (bytes[0] < 0x80)
		return bytes[0];
	if (!more || bytes[0] > 0xF4)
		return REPLACEMENT_CHARACTER;
	for (unsigned int i = 1; i <= more; i++) {
		if ((bytes[i] & 0xC0) != 0x80)
			return REPLACEMENT_CHARACTER;
		character = character << 6 | (bytes[i] & 0x3F);
	}
	if (character < least[more] || character > 0x10FFFF ||
	    (character >= 0xD800 && character <= 0xDFFF))
		return REPLACEMENT_CHARACTER;
	*text += more;
	return character;
}

bool is_control(uint32_t character)
{
	return character < 0x20 || (character >= 0x7F && character <= 0x9F) ||
	       (character >= 0x2028 && character <= 0x202E) ||
	       (character >= 0x2066 && character <= 0x2069);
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
