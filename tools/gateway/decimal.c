// SPDX-License-Identifier: MIT
/* Exact arithmetic on a meter's numbers. */

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "decimal.h"

#define EXPONENT_MAX 1000

static bool refine(struct meterbus_number *number, int exponent)
{
	for (; number->exponent > exponent; number->exponent--)
		if (__builtin_mul_overflow(number->magnitude, 10,
					   &number->magnitude))
			return false;
	return true;
}

int decimal_compare(struct meterbus_number a, struct meterbus_number b)
{
	int sign = a.negative ? -1 : 1;

	if (a.negative != b.negative || !refine(&a, b.exponent))
		return sign;
	if (!refine(&b, a.exponent))
		return -sign;
	return sign *
	       ((a.magnitude > b.magnitude) - (a.magnitude < b.magnitude));
}

bool decimal_add(struct meterbus_number *sum, struct meterbus_number term)
{
	if (!refine(sum, term.exponent) || !refine(&term, sum->exponent))
		return false;
	if (sum->negative == term.negative) {
		if (__builtin_add_overflow(sum->magnitude, term.magnitude,
					   &sum->magnitude))
			return false;
	} else if (sum->magnitude >= term.magnitude) {
		sum->magnitude -= term.magnitude;
	} else {
		sum->magnitude = term.magnitude - sum->magnitude;
		sum->negative = term.negative;
	}
	sum->negative &= sum->magnitude != 0;
	return true;
}

bool decimal_subtract(struct meterbus_number *sum, struct meterbus_number term)
{
	term.negative = !term.negative;
	return decimal_add(sum, term);
}

bool decimal_multiply(struct meterbus_number *number,
		      struct meterbus_number factor)
{
	number->exponent += factor.exponent;
	return !__builtin_mul_overflow(number->magnitude, factor.magnitude,
				       &number->magnitude);
}

bool decimal_divide(struct meterbus_number *number,
		    struct meterbus_number factor)
{
	while (number->magnitude % factor.magnitude)
		if (!refine(number, number->exponent - 1))
			return false;
	number->magnitude /= factor.magnitude;
	number->exponent -= factor.exponent;
	return true;
}

bool decimal_parse(const char *text, struct meterbus_number *number)
{
	bool fraction = false;
	long exponent = 0;
	char *end;

	*number = (struct meterbus_number){ .negative = *text == '-' };
	text += number->negative;
	if (!isdigit((unsigned char)*text))
		return false;
	for (; isdigit((unsigned char)*text) || *text == '.'; text++) {
		uint64_t more;

		if (*text == '.') {
			fraction = true;
		} else if (!__builtin_mul_overflow(number->magnitude, 10,
						   &more) &&
			   !__builtin_add_overflow(more, *text - '0', &more)) {
			number->magnitude = more;
			number->exponent -= fraction;
		} else if (*text == '0') {
			number->exponent += !fraction;
		} else {
			return false;
		}
	}
	if (*text == 'e' || *text == 'E') {
		exponent = strtol(text + 1, &end, 10);
		text = end;
	}
	if (*text || exponent > EXPONENT_MAX || exponent < -EXPONENT_MAX)
		return false;
	number->exponent += (int)exponent;
	number->negative &= number->magnitude != 0;
	return abs(number->exponent) <= EXPONENT_MAX;
}

double decimal_roughly(struct meterbus_number number)
{
	double size = (double)number.magnitude * pow(10, number.exponent);

	return number.negative ? -size : size;
}

int decimal_unit_for_people(const char **unit)
{
	static const struct {
		const char *unit;
		const char *for_people;
		int exponent;
	} units[] = {
		{ "Wh", "kWh", 3 },   { "varh", "kvarh", 3 },
		{ "VAh", "kVAh", 3 }, { "J", "GJ", 9 },
		{ "cal", "Gcal", 9 },
	};

	for (size_t i = 0; i < sizeof(units) / sizeof(*units); i++) {
		if (strcmp(*unit, units[i].unit) != 0)
			continue;
		*unit = units[i].for_people;
		return units[i].exponent;
	}
	return 0;
}
