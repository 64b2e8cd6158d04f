// SPDX-License-Identifier: MIT
/* The kinds of value in a configuration: numbers, words and times. */

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "keys.h"

#define INTERVAL_MAX_MS (366 * DAY_MS)
#define DIGITS "0123456789"
#define FACTOR_DIGITS 6

bool value_wrong(struct loader *loader, const char *what, const char *value)
{
	mistake(loader, "%s: expected %s, not '%s'", loader->key, what, value);
	return false;
}

const char *value_copy(struct loader *loader, const char *value)
{
	return config_keep(loader->config, new_text("%s", value));
}

unsigned long value_number(struct loader *loader, const char *value,
			   unsigned long min, unsigned long max)
{
	unsigned long result;
	char what[64];

	if (text_to_number(value, &result) && result >= min && result <= max)
		return result;
	snprintf(what, sizeof(what), "a whole number from %lu to %lu", min,
		 max);
	value_wrong(loader, what, value);
	return min;
}

static bool is_one_of(const char *value, const char *const words[4])
{
	for (size_t i = 0; i < 4 && words[i]; i++)
		if (!strcasecmp(value, words[i]))
			return true;
	return false;
}

bool means_yes(const char *value)
{
	return is_one_of(value, (const char *[]){ "yes", "true", "on", "1" });
}

bool means_no(const char *value)
{
	return is_one_of(value, (const char *[]){ "no", "false", "off", "0" });
}

bool value_yes(struct loader *loader, const char *value)
{
	if (means_no(value))
		return false;
	return means_yes(value) || value_wrong(loader, "yes or no", value);
}

int64_t time_to_ms(const char *value, int64_t unit_ms)
{
	static const struct {
		const char *words[4];
		int64_t ms;
	} units[] = {
		{ { "ms" }, 1 },
		{ { "s", "sec", "second", "seconds" }, SECOND_MS },
		{ { "m", "min", "minute", "minutes" }, MINUTE_MS },
		{ { "h", "hour", "hours" }, HOUR_MS },
		{ { "d", "day", "days" }, DAY_MS },
	};
	size_t len = strspn(value, "0123456789.");
	const char *unit = value + len + strspn(value + len, " ");
	char *end;
	double count = strtod(value, &end);

	if (*unit)
		unit_ms = 0;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (is_one_of(unit, units[i].words))
			unit_ms = units[i].ms;
	/* In much of the world, 1.000 is a thousand. */
	if (len > 4 && value[len - 4] == '.' && *value != '0')
		return -1;
	if (!len || end != value + len || !unit_ms || count > 1e10)
		return -1;
	return (int64_t)(count * (double)unit_ms + 0.5);
}

bool text_to_factor(const char *value, struct meterbus_number *factor)
{
	size_t whole = strspn(value, DIGITS);
	const char *fraction = value + whole;
	size_t decimals;

	fraction += *fraction == '.' || *fraction == ',';
	decimals = strspn(fraction, DIGITS);
	/* 1.000 and 1,000 are a thousand to some, and one to others. */
	if (!whole || whole > FACTOR_DIGITS || fraction[decimals] ||
	    (decimals == 3 && whole <= 3 && *value != '0'))
		return false;
	while (decimals && fraction[decimals - 1] == '0')
		decimals--;
	if (decimals > FACTOR_DIGITS)
		return false;
	*factor = (struct meterbus_number){ strtoul(value, NULL, 10),
					    .exponent = -(int)decimals };
	for (size_t i = 0; i < decimals; i++)
		factor->magnitude = 10 * factor->magnitude + fraction[i] - '0';
	return factor->magnitude;
}

int64_t value_interval_ms(struct loader *loader, const char *value)
{
	int64_t ms = time_to_ms(value, SECOND_MS);

	if (ms <= 0 || ms > INTERVAL_MAX_MS)
		value_wrong(loader, "a time such as 30s, 15min, 1h or 1d",
			    value);
	return ms;
}

uint32_t value_delay_us(struct loader *loader, const char *value,
			uint32_t max_us)
{
	int64_t ms = time_to_ms(value, 1);
	char what[64];

	if (ms >= 0 && ms <= max_us / 1000)
		return ms * 1000;
	snprintf(what, sizeof(what), "milliseconds from 0 to %u",
		 max_us / 1000);
	return value_wrong(loader, what, value);
}
