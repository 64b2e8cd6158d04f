// SPDX-License-Identifier: MIT
/* A file as editors save it, made UTF-8 with plain spaces and line ends. */
#include <string.h>

#include "parser.h"

#define BYTE_ORDER_MARK 0xFEFF
#define NO_BREAK_SPACE 0xA0
#define REPLACEMENT 0xFFFD
#define SUBSTITUTE 0x1A
#define INVALID UINT32_MAX

struct input {
	const uint8_t *at, *end;
	bool big_endian;
};

static uint32_t next_utf8(struct input *in)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	uint32_t c = *in->at++;
	int more = (c >= 0xC0) + (c >= 0xE0) + (c >= 0xF0);

	if (c < 0x80)
		return c;
	if (!more || c >= 0xF8 || in->end - in->at < more)
		return INVALID;
	c &= 0x3F >> more;
	for (int i = 0; i < more; i++) {
		if ((*in->at & 0xC0) != 0x80)
			return INVALID;
		c = c << 6 | (*in->at++ & 0x3F);
	}
	return c < least[more] || c > 0x10FFFF || c >> 11 == 0x1B ? INVALID : c;
}

static uint32_t next_unit(struct input *in)
{
	const uint8_t *at = in->at;

	if (in->end - at < 2) {
		in->at = in->end;
		return REPLACEMENT;
	}
	in->at += 2;
	return at[in->big_endian] | at[!in->big_endian] << 8;
}

static uint32_t next_utf16(struct input *in)
{
	uint32_t high = next_unit(in), low;
	struct input after = *in;

	if (high >> 11 != 0x1B)
		return high;
	low = next_unit(&after);
	if (high >> 10 != 0x36 || low >> 10 != 0x37)
		return REPLACEMENT;
	*in = after;
	return 0x10000 + ((high & 0x3FF) << 10 | (low & 0x3FF));
}

static uint32_t next_windows_1252(struct input *in)
{
	static const uint16_t from_80[32] = {
		0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021,
		0x02C6, 0x2030, 0x0160, 0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD,
		0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
		0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178,
	};
	uint8_t c = *in->at++;

	return c >= 0x80 && c < 0xA0 ? from_80[c - 0x80] : c;
}

static bool is_utf8(struct input in)
{
	while (in.at < in.end) {
		if (next_utf8(&in) == INVALID)
			return false;
	}
	return true;
}

static char *put_utf8(char *text, uint32_t c)
{
	int more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

	*text++ = (char)(more ? 0xFF80 >> more | c >> 6 * more : c);
	while (more--)
		*text++ = (char)(0x80 | (c >> 6 * more & 0x3F));
	return text;
}

void meters_to_utf8(const uint8_t *bytes, size_t len, char *text)
{
	struct input in = { bytes, bytes + len, false };
	uint32_t (*next)(struct input *) = next_utf16;
	uint32_t last = 0;

	/* Without a mark, the zeros of ASCII tell UTF-16. */
	if (len >= 2 && (!bytes[0] || !memcmp(bytes, "\xFE\xFF", 2)))
		in.big_endian = true;
	else if (len < 2 || (bytes[1] && memcmp(bytes, "\xFF\xFE", 2) != 0))
		next = is_utf8(in) ? next_utf8 : next_windows_1252;
	/* An editor that knows no mark may have added to a file with one. */
	if (len >= 3 && !memcmp(bytes, "\xEF\xBB\xBF", 3))
		in.at += 3;

	while (in.at < in.end) {
		uint32_t c = next(&in);

		if (c == '\r' || c == '\n') {
			if (c == '\r' || last != '\r')
				*text++ = '\n';
		} else if (c == '\t' || c == NO_BREAK_SPACE) {
			*text++ = ' ';
		} else if (c == SUBSTITUTE && in.at == in.end) {
			break; /* DOS marks the end of a file so. */
		} else if (c < ' ' || (c >= 0x7F && c < NO_BREAK_SPACE)) {
			/* The one control character that the parser looks for */
			*text++ = SUBSTITUTE;
		} else if (c != BYTE_ORDER_MARK) {
			text = put_utf8(text, c);
		}
		last = c;
	}
	*text = '\0';
}
