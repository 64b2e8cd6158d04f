/* SPDX-License-Identifier: MIT */
/* The examination of a bus that mbusctl doctor makes. It changes no meter. */
#ifndef COMMON_CHECKUP_H
#define COMMON_CHECKUP_H

#include "common/output/output.h"

/* What is left of half a minute when the bus has been opened. */
#define CHECKUP_MS 28000

enum severity {
	SEVERITY_OK,
	SEVERITY_NOTE,
	SEVERITY_PROBLEM,
};

struct finding {
	enum severity severity;
	const char *name; /* for programs, such as "distorted_echo" */
	char text[512];
	char advice[512]; /* may be empty */
};

struct checkup {
	/* The caller sets these. */
	struct meterbus *bus;
	void (*tell)(const struct finding *finding, void *context);
	void *context;

	struct meterbus_status status; /* before the first request */
	struct n_mbus_settings settings;
	struct n_mbus_result result; /* of the last request */
	uint64_t start_ns;
	uint32_t elapsed_ms;
	uint32_t slowest_us; /* the last byte of the answer of all meters */
	bool noisy;
	bool every_rate_tried;
};

/* line.c: tells all findings. Returns 0, or an error of the bus. */
int checkup_run(struct checkup *checkup);
/* addresses.c: the part that looks at single meters. */
int checkup_addresses(struct checkup *checkup);

/* checkup.c */
const char *severity_name(enum severity severity);
/* A new object. */
struct json_object *finding_to_json(const struct finding *finding);
/* @format gives the finding and, after a newline, any advice. */
PRINTF_LIKE(4, 5)
void checkup_tell(struct checkup *checkup, enum severity severity,
		  const char *name, const char *format, ...);
uint32_t checkup_chars_us(const struct checkup *checkup, uint32_t chars);
/* The standard's window at @baud. */
uint32_t checkup_standard_us(uint32_t baud);
void checkup_selection(struct n_mbus_request *request,
		       const uint8_t pattern[8]);
/*
 * Sends @request once, and listens out @window_us. Returns 1 if anything was
 * heard, 0 if not, or an error.
 */
int checkup_ask(struct checkup *checkup, struct n_mbus_request request,
		uint32_t window_us);

#endif
