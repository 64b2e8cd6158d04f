// SPDX-License-Identifier: MIT
/* Values as people write them, into the bytes of a command. */

#include <stdlib.h>
#include <time.h>

#include "command.h"
#include "text/date.h"
#include "text/number.h"

#define DIGITS "0123456789"

void meters_order_put(struct order *order, uint64_t value, size_t bytes)
{
	for (; bytes--; value >>= 8)
		order->body[order->len++] = value;
}

bool meters_encode_byte(struct order *order, const char *value, uint8_t min,
			uint8_t max)
{
	if (!text_to_u64(value, min, max, (uint64_t *)&order->number))
		return false;
	meters_order_put(order, order->number, 1);
	return true;
}

bool meters_encode_address(struct order *order, const char *value)
{
	return meters_encode_byte(order, value, 0, N_MBUS_PRIMARY_MAX);
}

bool meters_encode_subcode(struct order *order, const char *value)
{
	return meters_encode_byte(order, value, 0, UINT8_MAX);
}

bool meters_encode_bcd(struct order *order, const char *value)
{
	if (!*value || strlen(value) > 8 || value[strspn(value, DIGITS)])
		return false;
	order->number = strtol(value, NULL, 10);
	meters_order_put(order, strtoul(value, NULL, 16), 4);
	return true;
}

bool meters_encode_id(struct order *order, const char *value)
{
	return strlen(value) == 8 && meters_encode_bcd(order, value);
}

/* The record also holds the meter's ID, so STEP_MANUFACTURER completes it. */
bool meters_encode_manufacturer(struct order *order, const char *value)
{
	order->number = 0;
	if (strlen(value) != 3)
		return false;
	for (; *value; value++) {
		int letter = *value & ~0x20;

		if (letter < 'A' || letter > 'Z')
			return false;
		order->number = order->number << 5 | (letter - '@');
	}
	return true;
}

bool meters_encode_baud(struct order *order, const char *value)
{
	if (!text_to_u64(value, 300, 38400, (uint64_t *)&order->number))
		return false;
	for (unsigned int step = 0; step < 8; step++) {
		if (order->number == 300 << step) {
			meters_order_put(order, CI_BAUD_FIRST + step, 1);
			return true;
		}
	}
	return false;
}

/* A meter's clock has no zone, and no fraction of a second. */
static bool text_to_tm(const char *text, struct tm *tm)
{
	struct date date;
	const char *end = date_parse(text, &date);

	*tm = date.tm;
	return end && !*end && !date.has_offset && tm->tm_year >= 70 &&
	       date.precision >= DATE_DAY && date.precision <= DATE_SECOND;
}

bool meters_text_to_clock(const char *text, int64_t *clock_s)
{
	struct tm tm;

	if (!text_to_tm(text, &tm))
		return false;
	*clock_s = date_seconds(&tm);
	return true;
}

void meters_clock_to_text(int64_t clock_s, char text[METERBUS_LOG_TIME])
{
	struct tm tm = { .tm_year = 70, .tm_mday = 1 };
	int64_t rest_s;

	while (date_seconds(&tm) <= clock_s)
		tm.tm_year++;
	tm.tm_year--;
	for (tm.tm_mon = 11; date_seconds(&tm) > clock_s;)
		tm.tm_mon--;
	rest_s = clock_s - date_seconds(&tm);
	tm.tm_mday += (int)(rest_s / 86400);
	tm.tm_hour = (int)(rest_s / 3600 % 24);
	tm.tm_min = (int)(rest_s / 60 % 60);
	tm.tm_sec = (int)(rest_s % 60);
	strftime(text, METERBUS_LOG_TIME, "%Y-%m-%dT%H:%M:%S", &tm);
}

int64_t meters_wall_clock_s(int64_t unix_s)
{
	time_t time = unix_s;
	struct tm tm;

	return localtime_r(&time, &tm) ? date_seconds(&tm) : unix_s;
}

/* Type F has two digits for the year, and 81 to 99 are in the past. */
static bool value_to_tm(const char *value, int64_t now_s, struct tm *tm)
{
	time_t now = now_s;
	bool valid = strcmp(value, "now") ?
			     strlen(value) > 10 && text_to_tm(value, tm) :
			     localtime_r(&now, tm) != NULL;

	return valid && tm->tm_year >= 100 && tm->tm_year <= 180;
}

bool meters_encode_type_f(struct order *order, const char *value)
{
	struct tm tm;
	int year;

	/* Without seconds, the nearest minute is the best there is. */
	if (!value_to_tm(value, order->now_s + 30, &tm))
		return false;
	tm.tm_sec = 0;
	year = tm.tm_year - 100;
	order->number = date_seconds(&tm);
	meters_order_put(order, tm.tm_min, 1);
	meters_order_put(order, tm.tm_hour, 1);
	meters_order_put(order, (year & 7) << 5 | tm.tm_mday, 1);
	meters_order_put(order, (year >> 3) << 4 | (tm.tm_mon + 1), 1);
	return true;
}

bool meters_encode_epoch(struct order *order, const char *value)
{
	struct tm tm;
	time_t epoch;

	if (!value_to_tm(value, order->now_s, &tm))
		return false;
	order->number = date_seconds(&tm);
	epoch = mktime(&tm);
	meters_order_put(order, epoch, 4);
	return epoch != -1;
}
