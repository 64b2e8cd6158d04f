// SPDX-License-Identifier: MIT
/* Exact decimal numbers. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "decode.h"

#define PLAIN_EXPONENT_MAX 120

bool decode_multiply(struct meterbus_number *number, uint64_t factor)
{
	uint64_t product;

	if (__builtin_mul_overflow(number->magnitude, factor, &product))
		return false;
	number->magnitude = product;
	return true;
}

static bool lower_exponent(struct meterbus_number *number, int exponent)
{
	for (; number->exponent > exponent; number->exponent--) {
		if (!decode_multiply(number, 10))
			return false;
	}
	return true;
}

bool decode_add(struct meterbus_number *sum, struct meterbus_number term)
{
	if (!lower_exponent(sum, term.exponent) ||
	    !lower_exponent(&term, sum->exponent))
		return false;
	if (sum->negative == term.negative)
		return !__builtin_add_overflow(sum->magnitude, term.magnitude,
					       &sum->magnitude);
	if (term.magnitude > sum->magnitude) {
		sum->magnitude = term.magnitude - sum->magnitude;
		sum->negative = term.negative;
	} else {
		sum->magnitude -= term.magnitude;
		sum->negative = sum->negative && sum->magnitude;
	}
	return true;
}

/* Text without a decimal point is read alike in every locale. */
static bool reads_back(const struct meterbus_number *number, float real)
{
	char text[40];

	snprintf(text, sizeof(text), "%" PRIu64 "e%d", number->magnitude,
		 number->exponent);
	return strtof(text, NULL) == real;
}

/* Whether a decimal of so many digits reads back as @real. */
static bool round_to(float real, int digits, struct meterbus_number *number)
{
	char text[40];
	const char *c;

	snprintf(text, sizeof(text), "%.*e", digits - 1, (double)real);
	number->magnitude = 0;
	for (c = text; *c != 'e'; c++) {
		if (*c >= '0' && *c <= '9')
			number->magnitude = number->magnitude * 10 + *c - '0';
	}
	number->exponent = (int)strtol(c + 1, NULL, 10) - (digits - 1);
	if (reads_back(number, real))
		return true;
	/* Above a power of two, reals lie twice as far apart as below it. */
	number->magnitude++;
	return reads_back(number, real);
}

const char *decode_real_to_number(uint32_t bits, struct meterbus_number *number)
{
	uint32_t absolute = bits & 0x7FFFFFFF;
	float real;
	int digits;

	*number = (struct meterbus_number){ 0 };
	memcpy(&real, &absolute, sizeof(real));
	if (isnan(real))
		return "not a number";
	if (isinf(real))
		return "infinite";
	if (!absolute)
		return NULL;

	/* Up to FLT_DIG digits, a shorter form shows as trailing zeros. */
	digits = isnormal(real) ? FLT_DIG : 1;
	while (!round_to(real, digits, number))
		digits++;
	for (; number->magnitude % 10 == 0; number->exponent++)
		number->magnitude /= 10;
	number->negative = bits != absolute;
	return NULL;
}

char *meterbus_number_format(const struct meterbus_number *number,
			     char text[METERBUS_NUMBER_TEXT])
{
	int exponent = number->exponent;
	size_t decimals = 0;
	struct text digits;
	char *end = text;

	if (number->negative && number->magnitude)
		*end++ = '-';
	if (exponent > PLAIN_EXPONENT_MAX || exponent < -PLAIN_EXPONENT_MAX) {
		snprintf(end, METERBUS_NUMBER_TEXT - 1, "%" PRIu64 "e%d",
			 number->magnitude, exponent);
		return text;
	}

	if (exponent < 0)
		decimals = -exponent;
	text_init(&digits);
	decode_put_decimal(&digits, number->magnitude, decimals + 1);
	for (; exponent > 0 && number->magnitude; exponent--)
		decode_put_char(&digits, '0');

	end = mempcpy(end, digits.buf, digits.len - decimals);
	if (decimals)
		*end++ = '.';
	memcpy(end, digits.buf + digits.len - decimals, decimals + 1);
	return text;
}
