/* SPDX-License-Identifier: MIT */
/* Shows the progress of a scan, and keeps a list of what it has found. */
#ifndef COMMON_SURVEY_H
#define COMMON_SURVEY_H

#include <meterbus.h>

#include "common/output/output.h"

#define PRIMARY_ADDRESSES 251

struct surveyed {
	struct meterbus_found found; /* without its readout */
	char secondary[SECONDARY_TEXT]; /* F for what is not known */
	bool has_id;
	bool has_secondary;
	char manufacturer[4];
	char medium[64];
	char model[64];
	/* Its words, each ended by a NUL, up to an empty one. */
	char status[512];
};

/* What follows the search at the bus's rate. Each other rate gets one probe. */
enum other_rates {
	RATES_IGNORE,
	RATES_NOTE_FASTER, /* and search there if nobody has been found */
	RATES_SEARCH_FASTER,
	RATES_SEARCH_ALL,
};

struct survey {
	/* The caller may set these. */
	struct meterbus_scan_options options;
	/* Called for each find, which still has its readout; false ends the scan. */
	bool (*show)(const struct surveyed *meter, void *context);
	/* Called before each probe. Then the terminal shows no progress. */
	void (*watch)(const struct meterbus_scan_progress *progress,
		      void *context);
	void *context;
	enum other_rates other_rates;

	struct surveyed *meters;
	size_t count;
	struct meterbus_scan_progress progress;
	uint32_t unsearched; /* rates that answered: bit n is 300 << n */
	uint32_t earlier_ms; /* of the searches at other rates */
	bool on_terminal;
	bool ended;
};

#define SURVEY_BAUD_HELP "baud rate, 300 to 38400, or 'all'"
/* Takes a --baud that may be "all", or NULL. Returns 0 or STATUS_USAGE. */
int survey_baud(struct survey *survey, const char *text, struct cli *cli);
/* Shows its progress if stderr is a terminal. Returns as meterbus_scan(). */
int survey_run(struct survey *survey, struct meterbus *bus);
/* Says why survey_run() gave @err, and returns the exit status. */
int survey_failed(struct meterbus *bus, int err);
/* How many meters were found at a primary address; a group counts as two. */
unsigned int survey_at(const struct survey *survey, int primary);
/* How many finds begin their secondary address with the @digits of @meter. */
unsigned int survey_alike(const struct survey *survey,
			  const struct surveyed *meter, size_t digits);
/* Sorts by secondary address. */
void survey_sort(struct survey *survey);
void survey_free(struct survey *survey);
/* A new object with the fields that name @meter. */
struct json_object *surveyed_to_json(const struct surveyed *meter);

#endif
