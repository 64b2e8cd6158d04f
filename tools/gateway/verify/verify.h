/* SPDX-License-Identifier: MIT */
/*
 * Checks buses against a configuration, for mbusctl verify and for the page.
 * Nothing here prints a message, or sends a meter more than a readout does.
 */
#ifndef GATEWAY_VERIFY_H
#define GATEWAY_VERIFY_H

#include "gateway/reading.h"

#define VERIFY_ERROR 512

/* What came of reading one listed meter. */
struct verify_read {
	const struct meter_config *meter;
	int64_t time_ms;
	int err;
	char error[VERIFY_ERROR]; /* why there is no @reading */
	struct reading *reading; /* of whatever answered, or NULL */
	uint32_t listed_baud, baud;
	bool by_selection; /* it answered only to its ID */
};

/* What the search came across. */
struct verify_find {
	struct meterbus_found found; /* without its readout */
	int64_t time_ms;
	struct reading *reading; /* its first telegram, or NULL */
};

/* The check of one bus. */
struct verify_bus {
	/* The caller sets these. */
	const struct config *config;
	size_t index; /* among its buses */
	bool search;

	/* Other threads may watch these. */
	atomic_size_t meters_done;
	atomic_bool searching;
	atomic_int percent; /* of the whole check */

	struct verify_read *reads;
	size_t read_count;
	struct verify_find *finds;
	size_t find_count;
	uint32_t unsearched; /* other rates that answered: bit n is 300 << n */
	char error[VERIFY_ERROR]; /* why the check is not complete, or empty */
};

/* check.c: how many meters are to be read on the bus. */
size_t verify_meter_count(const struct verify_bus *check);
/*
 * Reads the meters, and searches. Returns 0, or the error that cut it short;
 * -EINTR if stop_requested or the bus's yield function did.
 */
int verify_run(struct verify_bus *check, struct meterbus *bus);
/* For a bus that cannot be used: the meters that are left count as silent. */
void verify_without_bus(struct verify_bus *check, const char *error);
void verify_release(struct verify_bus *check);

enum verify_result {
	VERIFY_OK,
	VERIFY_WARNING,
	VERIFY_MISSING,
	VERIFY_OTHER,
	VERIFY_UNLISTED,
	VERIFY_RESULTS,
};

extern const char *const verify_results[VERIFY_RESULTS];

struct verify_row {
	enum verify_result result;
	int64_t time_ms;
	char *json;
};

struct verify_record {
	struct verify_row *rows;
	size_t count;
	size_t totals[VERIFY_RESULTS];
};

/* judge.c: the rows for these checks, listed meters first. */
void verify_judge(const struct verify_bus *checks, size_t count,
		  struct verify_record *record);
void verify_record_free(struct verify_record *record);

/* print.c: in the form of @out, which may be a spreadsheet's. */
void verify_print(struct output *out, const struct config *config,
		  const struct verify_record *record);

#endif
