// SPDX-License-Identifier: MIT
/* Units as makers write them, and as a readout has them. */
#include <string.h>
#include <strings.h>

#include "parser.h"

/* clang-format off */
static const char *const with_prefix[] = {
	"Wh", "varh", "VAh", "W", "var", "VA", "V", "A", "Hz", "J", "J/h", "cal", "bar", "s",
};

static const struct {
	const char *written, *unit;
	int exponent;
} spellings[] = {
	{ "none",	"",	 0 },
	{ "m3",		"m3",	 0 }, { "m³",	"m3",	 0 }, { "l",	"m3",	-3 },
	{ "m3/h",	"m3/h",	 0 }, { "m³/h",	"m3/h",	 0 }, { "l/h",	"m3/h",	-3 },
	{ "l/min",	"m3/min", -3 }, { "l/s", "m3/s", -3 },
	{ "kg",		"kg",	 0 }, { "g",	"kg",	-3 }, { "t",	"kg",	 3 },
	{ "degC",	"degC",	 0 }, { "°C",	"degC",	 0 }, { "°",	"deg",	 0 },
	{ "degF",	"degF",	 0 }, { "°F",	"degF",	 0 },
	{ "Pa",		"bar",	-5 }, { "hPa",	"bar",	-3 }, { "kPa",	"bar",	-2 },
};

static const struct {
	const char *quantity, *unit;
} usual[] = {
	{ "active_energy",	"Wh" },	  { "active_power",	"W" },
	{ "reactive_energy",	"varh" }, { "reactive_power",	"var" },
	{ "apparent_energy",	"VAh" },  { "apparent_power",	"VA" },
	{ "voltage",		"V" },	  { "current",		"A" },
	{ "frequency",		"Hz" },	  { "power_factor",	"" },
};

/* clang-format on */

static const char *find_base(const char *text)
{
	for (size_t i = 0; i < ARRAY_SIZE(with_prefix); i++) {
		if (!strcasecmp(text, with_prefix[i]))
			return with_prefix[i];
	}
	return NULL;
}

const char *meters_plain_unit(const char *text, int *exponent)
{
	static const char prefixes[] = "mkKMG";
	static const int exponents[] = { -3, 3, 3, 6, 9 };
	const char *prefix = *text ? strchr(prefixes, *text) : NULL;

	*exponent = 0;
	for (size_t i = 0; i < ARRAY_SIZE(spellings); i++) {
		if (!strcasecmp(text, spellings[i].written)) {
			*exponent = spellings[i].exponent;
			return spellings[i].unit;
		}
	}
	if (prefix && find_base(text + 1)) {
		*exponent = exponents[prefix - prefixes];
		text++;
	}
	return find_base(text) ?: text;
}

const char *meters_usual_unit(const char *quantity)
{
	for (size_t i = 0; i < ARRAY_SIZE(usual); i++) {
		if (!strcmp(quantity, usual[i].quantity))
			return usual[i].unit;
	}
	return NULL;
}
