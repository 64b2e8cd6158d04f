// SPDX-License-Identifier: MIT
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "bus.h"

#define DIGITS "0123456789"
#define HEX_DIGITS DIGITS "abcdefABCDEF"
#define MILLIS_MAX 86400000

int sim_fail(struct sim_bus *bus, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	vsnprintf(bus->error, sizeof(bus->error), format, args);
	va_end(args);
	return -1;
}

const char *sim_bus_error(const struct sim_bus *bus)
{
	return bus->error;
}

bool sim_parse_number(const char *text, uint32_t max, uint32_t *number)
{
	bool hex = !strncasecmp(text, "0x", 2);
	unsigned long long value;

	text += hex ? 2 : 0;
	if (!*text || text[strspn(text, hex ? HEX_DIGITS : DIGITS)])
		return false;
	value = strtoull(text, NULL, hex ? 16 : 10);
	if (value > max)
		return false;
	*number = value;
	return true;
}

/* A decimal number up to @max, in units of 1 / @scale. */
static bool parse_fixed(const char *text, uint64_t max, uint64_t scale,
			uint64_t *result)
{
	size_t whole = strspn(text, DIGITS);
	uint64_t value;

	if (!whole || whole > 9)
		return false;
	value = strtoull(text, NULL, 10) * scale;
	text += whole;
	if (*text == '.')
		for (uint64_t unit = scale / 10;
		     isdigit((unsigned char)*++text); unit /= 10)
			value += (*text - '0') * unit;
	if (*text || value > max * scale)
		return false;
	*result = value;
	return true;
}

bool sim_parse_millis(const char *text, uint64_t *ns)
{
	return parse_fixed(text, MILLIS_MAX, SIM_MS, ns);
}

bool sim_parse_baud(const char *text, unsigned int *baud)
{
	uint32_t value;

	if (!sim_parse_number(text, 38400, &value) || value % 300 ||
	    __builtin_popcount(value / 300) != 1)
		return false;
	*baud = value;
	return true;
}

bool sim_parse_time(const char *text, int64_t *time_s)
{
	struct tm tm = { 0 };
	const char *rest = strptime(text, "%Y-%m-%dT%H:%M", &tm);

	if (rest && *rest)
		rest = strptime(rest, ":%S", &tm);
	return rest && !*rest && tm.tm_year >= 100 && tm.tm_year <= 180 &&
	       sim_time_join(&tm, time_s);
}

int sim_parse_hex(const char *text, uint8_t *data, size_t size)
{
	size_t len = 0;

	for (;; text += 2) {
		char pair[3] = { 0 };

		text += strspn(text, " \t");
		if (!*text || *text == '|')
			return (int)len;
		if (len == size || !isxdigit((unsigned char)text[0]) ||
		    !isxdigit((unsigned char)text[1]))
			return -1;
		memcpy(pair, text, 2);
		data[len++] = strtoul(pair, NULL, 16);
	}
}

/* The position of @value in a list such as "no, exact, distorted". */
static bool parse_choice(const char *words, const char *value,
			 unsigned int *position)
{
	for (unsigned int i = 0; *words; i++) {
		size_t len = strcspn(words, ",");

		if (len == strlen(value) && !strncasecmp(words, value, len)) {
			*position = i;
			return true;
		}
		words += len + strspn(words + len, ", ");
	}
	return false;
}

static bool parse_byte(const struct sim_key *key, const char *value, int *field)
{
	uint8_t byte;

	if (!strncasecmp(value, "0x", 2))
		value += 2;
	if (!strcasecmp(value, "no"))
		*field = SIM_NONE;
	else if (key->min == SIM_ANY && !strcasecmp(value, "yes"))
		*field = SIM_ANY;
	else if (strlen(value) == 2 && sim_parse_hex(value, &byte, 1) == 1)
		*field = byte;
	else
		return false;
	return true;
}

static bool parse(const struct sim_key *key, void *object, const char *value)
{
	void *field = (char *)object + key->offset;
	unsigned int position;
	uint32_t number;
	uint64_t ppm;

	switch (key->kind) {
	case SIM_BOOL:
		if (!parse_choice("no, yes, false, true, off, on, 0, 1", value,
				  &position))
			return false;
		*(bool *)field = position & 1;
		return true;
	case SIM_NUMBER:
		if (!sim_parse_number(value, key->max, &number) ||
		    number < key->min)
			return false;
		*(unsigned int *)field = number;
		return true;
	case SIM_PERCENT:
		if (!parse_fixed(value, 100, SIM_PPM / 100, &ppm))
			return false;
		*(unsigned int *)field = ppm;
		return true;
	case SIM_BYTE:
		return parse_byte(key, value, field);
	case SIM_CHOICE:
		return parse_choice(key->words, value, field);
	case SIM_BAUD:
		return sim_parse_baud(value, field);
	case SIM_MILLIS:
		return sim_parse_millis(value, field);
	case SIM_TIME:
		return sim_parse_time(value, field);
	case SIM_CUSTOM:
		return key->parse(object, value);
	}
	return false;
}

static int refuse(struct sim_bus *bus, const struct sim_key *key,
		  const char *value)
{
	static const char *const expectations[] = {
		[SIM_BOOL] = "yes or no",
		[SIM_BYTE] = "two hex digits, or no",
		[SIM_BAUD] = "300, 600, 1200, 2400, 4800, 9600, 19200 or 38400",
		[SIM_MILLIS] = "milliseconds, up to a day",
		[SIM_PERCENT] = "a percentage from 0 to 100",
		[SIM_TIME] =
			"a time such as 2026-01-31T12:00, from 2000 to 2080",
		[SIM_CUSTOM] = "another value",
	};
	const char *expected = key->words ? key->words :
					    expectations[key->kind];
	char range[64];

	if (key->kind == SIM_NUMBER) {
		snprintf(range, sizeof(range), "a number from %lld to %lld",
			 (long long)key->min, (long long)key->max);
		expected = range;
	}
	return sim_fail(bus, "%s: expected %s%s, not '%.40s%s'", key->name,
			key->kind == SIM_CHOICE ? "one of " : "", expected,
			value, strlen(value) > 40 ? "..." : "");
}

int sim_keys_set(struct sim_bus *bus, const struct sim_key_table *tables,
		 size_t count, const char *key, const char *value)
{
	for (size_t i = 0; i < count; i++)
		for (const struct sim_key *row = tables[i].keys;
		     row && row->name; row++)
			if (!strcasecmp(row->name, key))
				return parse(row, tables[i].object, value) ?
					       0 :
					       refuse(bus, row, value);
	return sim_fail(
		bus,
		"unknown key '%.40s' here; expected one that mbussim(1) lists for this section and model",
		key);
}
