// SPDX-License-Identifier: MIT
#include <string.h>

#include "keys.h"
#include "telegram.h"

#define DAY_S 86400

size_t sim_data_bytes(uint8_t dif)
{
	static const uint8_t bytes[16] = { 0, 1, 2, 3, 4, 4, 6, 8,
					   0, 1, 2, 3, 4, 0, 6, 0 };

	return bytes[dif & 0x0f];
}

void sim_put(struct sim_buf *buf, const uint8_t *data, size_t len)
{
	if (len > sizeof(buf->data) - buf->len)
		len = sizeof(buf->data) - buf->len;
	memcpy(buf->data + buf->len, data, len);
	buf->len += len;
}

void sim_put_le(struct sim_buf *buf, uint64_t value, size_t bytes)
{
	for (; bytes && buf->len < sizeof(buf->data); bytes--, value >>= 8)
		buf->data[buf->len++] = value;
}

void sim_put_hex(struct sim_buf *buf, const char *hex)
{
	uint8_t data[SIM_FRAME_MAX];
	int len = sim_parse_hex(hex, data, sizeof(data));

	if (len > 0)
		sim_put(buf, data, len);
}

uint64_t sim_get_le(const uint8_t *data, size_t bytes)
{
	uint64_t value = 0;

	while (bytes--)
		value = value << 8 | data[bytes];
	return value;
}

uint32_t sim_to_bcd(uint32_t value)
{
	uint32_t bcd = 0;

	for (unsigned int shift = 0; shift < 32; shift += 4, value /= 10)
		bcd |= value % 10 << shift;
	return bcd;
}

void sim_put_record(struct sim_buf *buf, const char *header, int64_t value)
{
	size_t start = buf->len;

	sim_put_hex(buf, header);
	if (buf->len > start)
		sim_put_le(buf, value, sim_data_bytes(buf->data[start]));
}

static uint8_t checksum(const uint8_t *data, size_t len)
{
	unsigned int sum = 0;

	while (len--)
		sum += *data++;
	return sum;
}

void sim_frame_begin(struct sim_buf *buf, uint8_t control, uint8_t address,
		     uint8_t ci)
{
	const uint8_t start[] = { SIM_LONG_START, 0,	   0, SIM_LONG_START,
				  control,	  address, ci };

	buf->len = 0;
	sim_put(buf, start, sizeof(start));
}

void sim_frame_end(struct sim_buf *buf)
{
	if (buf->len > SIM_FRAME_MAX - 2)
		buf->len = SIM_FRAME_MAX - 2;
	buf->data[1] = buf->len - 4;
	buf->data[2] = buf->len - 4;
	sim_put_le(buf, checksum(buf->data + 4, buf->len - 4), 1);
	sim_put_le(buf, SIM_STOP, 1);
}

bool sim_frame_valid(const uint8_t *data, size_t len)
{
	size_t start = 1;

	if (len != 5 || data[0] != SIM_SHORT_START) {
		if (len < 9 || data[0] != SIM_LONG_START ||
		    data[3] != SIM_LONG_START || data[1] != data[2] ||
		    data[1] != len - 6)
			return false;
		start = 4;
	}
	return data[len - 1] == SIM_STOP &&
	       data[len - 2] == checksum(data + start, len - 2 - start);
}

/* Steps over a DIF or VIF and its extensions; past @len if they are cut off. */
static size_t skip_chain(const uint8_t *data, size_t len, size_t at)
{
	while (at < len && data[at] & 0x80)
		at++;
	return at + 1;
}

size_t sim_record_len(const uint8_t *data, size_t len)
{
	size_t vif = skip_chain(data, len, 0);
	size_t at = skip_chain(data, len, vif);

	if (at > len || (data[0] & 0x0f) == 0x0f)
		return 0;
	if ((data[vif] & 0x7f) == 0x7c)
		at += at < len ? 1 + data[at] : 1;
	if ((data[0] & 0x0f) == 0x0d) {
		if (at >= len)
			return 0;
		at += 1 + (data[at] < 0xc0 ? data[at] : data[at] & 0x0f);
	}
	at += sim_data_bytes(data[0]);
	return at <= len ? at : 0;
}

/* The C library's calendar would end in 2038 on a 32-bit machine. */
static int month_days(int tm_year, int month)
{
	static const uint8_t days[] = { 31, 28, 31, 30, 31, 30,
					31, 31, 30, 31, 30, 31 };

	return days[month] + (month == 1 && tm_year % 4 == 0 && tm_year != 200);
}

static int year_days(int tm_year)
{
	return 337 + month_days(tm_year, 1);
}

bool sim_time_join(const struct tm *tm, int64_t *time_s)
{
	int64_t days = tm->tm_mday - 1;

	if (tm->tm_mon < 0 || tm->tm_mon > 11 || days < 0 ||
	    days >= month_days(tm->tm_year, tm->tm_mon) || tm->tm_hour > 23 ||
	    tm->tm_min > 59)
		return false;
	for (int year = 70; year < tm->tm_year; year++)
		days += year_days(year);
	for (int month = 0; month < tm->tm_mon; month++)
		days += month_days(tm->tm_year, month);
	*time_s = ((days * 24 + tm->tm_hour) * 60 + tm->tm_min) * 60 +
		  tm->tm_sec;
	return true;
}

uint32_t sim_to_type_f(int64_t time_s)
{
	uint32_t minutes = time_s % DAY_S / 60;
	int days = (int)(time_s / DAY_S);
	int year = 70;
	int month = 0;

	for (; days >= year_days(year); year++)
		days -= year_days(year);
	for (; days >= month_days(year, month); month++)
		days -= month_days(year, month);
	year %= 100;
	return minutes % 60 | minutes / 60 << 8 | (days + 1U) << 16 |
	       (year & 7U) << 21 | (month + 1U) << 24 | (year / 8U) << 28;
}

bool sim_from_type_f(uint32_t value, int64_t *time_s)
{
	int year = (int)((value >> 21 & 7) | (value >> 28) << 3);
	struct tm tm = {
		.tm_min = (int)(value & 0x3f),
		.tm_hour = (int)(value >> 8 & 0x1f),
		.tm_mday = (int)(value >> 16 & 0x1f),
		.tm_mon = (int)(value >> 24 & 0x0f) - 1,
		.tm_year = year > 80 ? year : year + 100,
	};

	return !(value & 0x80) && year < 100 && sim_time_join(&tm, time_s);
}
