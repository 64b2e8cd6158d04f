/* SPDX-License-Identifier: MIT */
/* The examination of a bus that mbusctl doctor makes. It changes no meter. */
#ifndef COMMON_DIAGNOSIS_H
#define COMMON_DIAGNOSIS_H

#include "common/output/output.h"

/* What is left of half a minute when the bus has been opened. */
#define DIAGNOSIS_MS 28000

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

struct diagnosis {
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
int diagnosis_run(struct diagnosis *diagnosis);
/* addresses.c: the part that looks at single meters. */
int diagnosis_addresses(struct diagnosis *diagnosis);

/* diagnosis.c */
const char *severity_name(enum severity severity);
/* A new object. */
struct json_object *finding_to_json(const struct finding *finding);
/* @format gives the finding and, after a newline, any advice. */
PRINTF_LIKE(4, 5)
void diagnosis_tell(struct diagnosis *diagnosis, enum severity severity,
		    const char *name, const char *format, ...);
uint32_t diagnosis_chars_us(const struct diagnosis *diagnosis, uint32_t chars);
/* The standard's window at @baud. */
uint32_t diagnosis_standard_us(uint32_t baud);
void diagnosis_selection(struct n_mbus_request *request,
			 const uint8_t pattern[8]);
/*
 * Sends @request once, and listens out @window_us. Returns 1 if anything was
 * heard, 0 if not, or an error.
 */
int diagnosis_ask(struct diagnosis *diagnosis, struct n_mbus_request request,
		  uint32_t window_us);

#endif
