/* SPDX-License-Identifier: MIT */
/* Dates and times as ISO 8601 writes them. No time zone is looked up here. */
#ifndef TEXT_DATE_H
#define TEXT_DATE_H

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* The last field that a text has. */
enum date_precision {
	DATE_YEAR,
	DATE_MONTH,
	DATE_DAY,
	DATE_MINUTE,
	DATE_SECOND,
	DATE_FRACTION,
};

struct date {
	struct tm tm; /* fields that the text lacks have their first value */
	int ms;
	enum date_precision precision;
	bool has_offset;
	int offset_s; /* ahead of UTC */
};

/*
 * Reads from "2026" to "2026-01-31T12:00:00.250+01:00". Returns where that ends
 * in @text, or NULL if there is no such day or time.
 */
const char *date_parse(const char *text, struct date *date);
/* As timegm(), but also where time_t ends in 2038. */
int64_t date_seconds(const struct tm *tm);

#endif
