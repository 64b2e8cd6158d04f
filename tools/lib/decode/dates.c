// SPDX-License-Identifier: MIT
/* Data types F, G, I and J as ISO 8601, with XX for a field that means "every". */
#include "decode.h"

#define INVALID_BIT 0x80

static const char marked_invalid[] = "marked invalid";
static const char no_date[] = "no date";

struct date {
	int year, month, day;
};

static int field(unsigned int value, unsigned int every)
{
	return value == every ? EVERY : (int)value;
}

/* Two digits, after a separator unless that is 0. */
static void put_field(struct text *text, char before, int value)
{
	if (before)
		decode_put_char(text, before);
	decode_put_char(text, (char)(value == EVERY ? 'X' : '0' + value / 10));
	decode_put_char(text, (char)(value == EVERY ? 'X' : '0' + value % 10));
}

static struct date unpack_date(const uint8_t bytes[2])
{
	return (struct date){
		.year = field(bytes[0] >> 5 | (bytes[1] >> 4) << 3, 127),
		.month = field(bytes[1] & 0x0F, 15),
		.day = field(bytes[0] & 0x1F, 0),
	};
}

static const char *put_date(struct text *text, struct date date,
			    int hundred_years)
{
	if (!date.month)
		return no_date;
	if (date.year > 99 || date.month > 12)
		return "invalid date";
	if (date.year != EVERY) {
		if (!hundred_years && date.year <= 80)
			hundred_years = 1;
		date.year += 1900 + 100 * hundred_years;
	}
	if (date.day > decode_days_in_month(date.year, date.month))
		return "invalid date";
	put_field(text, 0, date.year == EVERY ? EVERY : date.year / 100);
	put_field(text, 0, date.year == EVERY ? EVERY : date.year % 100);
	put_field(text, '-', date.month);
	put_field(text, '-', date.day);
	return NULL;
}

/* @bytes are minute and hour; @second points to the byte before, or is NULL. */
static const char *put_clock(struct text *text, const uint8_t bytes[2],
			     const uint8_t *second)
{
	int seconds = second ? field(*second & 0x3F, 63) : 0;
	int minutes = field(bytes[0] & 0x3F, 63);
	int hours = field(bytes[1] & 0x1F, 31);

	if (hours > 23 || minutes > 59 || seconds > 59)
		return "invalid time";
	put_field(text, text->len ? 'T' : 0, hours);
	put_field(text, ':', minutes);
	if (second)
		put_field(text, ':', seconds);
	return NULL;
}

static const char *type_g(const uint8_t *bytes, struct text *text)
{
	if (bytes[0] == 0xFF && bytes[1] == 0xFF)
		return no_date;
	return put_date(text, unpack_date(bytes), 0);
}

static const char *type_j(const uint8_t *bytes, struct text *text)
{
	if ((bytes[0] & bytes[1] & bytes[2]) == 0xFF)
		return marked_invalid;
	return put_clock(text, bytes + 1, bytes);
}

static const char *type_f(const uint8_t *bytes, struct text *text)
{
	if (bytes[0] & INVALID_BIT)
		return marked_invalid;
	return put_date(text, unpack_date(bytes + 2), bytes[1] >> 5 & 3) ?:
		       put_clock(text, bytes, NULL);
}

static const char *type_i(const uint8_t *bytes, struct text *text)
{
	struct date date = unpack_date(bytes + 3);

	if (bytes[1] & INVALID_BIT)
		return marked_invalid;
	/* Month 0 means "not given" here, but all zeros is a field never set. */
	if (!date.month && (date.year || date.day != EVERY))
		date.month = EVERY;
	return put_date(text, date, 0) ?: put_clock(text, bytes + 1, bytes);
}

const char *decode_read_time(const uint8_t *bytes, size_t len,
			     struct text *text, bool *summer_time)
{
	const char *error;

	switch (len) {
	case 2:
		return type_g(bytes, text);
	case 3:
		return type_j(bytes, text);
	case 4:
		error = type_f(bytes, text);
		*summer_time = !error && (bytes[1] & 0x80);
		return error;
	default:
		error = type_i(bytes, text);
		*summer_time = !error && (bytes[0] & 0x40);
		return error;
	}
}
