/* SPDX-License-Identifier: MIT */
/* Exact arithmetic on a meter's numbers. */
#ifndef GATEWAY_DECIMAL_H
#define GATEWAY_DECIMAL_H

#include <meterbus.h>

/* Below, at or above 0, as @a is to @b. */
int decimal_compare(struct meterbus_number a, struct meterbus_number b);
/* With the finer of the two resolutions. False beyond 64 bits. */
bool decimal_add(struct meterbus_number *sum, struct meterbus_number term);
bool decimal_subtract(struct meterbus_number *sum, struct meterbus_number term);
/* By a factor above 0. False beyond 64 bits, or if the quotient has no end. */
bool decimal_multiply(struct meterbus_number *number,
		      struct meterbus_number factor);
bool decimal_divide(struct meterbus_number *number,
		    struct meterbus_number factor);
/* A JSON number. False if it is none, or beyond 64 bits. */
bool decimal_parse(const char *text, struct meterbus_number *number);
/* Only for judging whether something is plausible. */
double decimal_roughly(struct meterbus_number number);
/* Turns Wh into kWh, J into GJ and so on, and returns that power of ten. */
int decimal_unit_for_people(const char **unit);

#endif
