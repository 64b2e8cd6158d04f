// SPDX-License-Identifier: MIT
/* What the parts of a diagnosis share. */

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "diagnosis.h"

const char *severity_name(enum severity severity)
{
	static const char *const names[] = { "ok", "note", "problem" };

	return names[severity];
}

struct json_object *finding_to_json(const struct finding *finding)
{
	struct json_object *row = json_object_new_object();

	json_object_object_add(row, "severity",
			       text_to_json(severity_name(finding->severity)));
	json_object_object_add(row, "diagnosis", text_to_json(finding->name));
	json_object_object_add(row, "finding", text_to_json(finding->text));
	if (*finding->advice)
		json_object_object_add(row, "advice",
				       text_to_json(finding->advice));
	return row;
}

void diagnosis_tell(struct diagnosis *diagnosis, enum severity severity,
		    const char *name, const char *format, ...)
{
	struct finding finding = { .severity = severity, .name = name };
	va_list args;
	char *advice;

	va_start(args, format);
	vsnprintf(finding.text, sizeof(finding.text), format, args);
	va_end(args);
	advice = strrchr(finding.text, '\n');
	if (advice) {
		*advice++ = '\0';
		memcpy(finding.advice, advice, strlen(advice));
	}
	diagnosis->tell(&finding, diagnosis->context);
}

uint32_t diagnosis_chars_us(const struct diagnosis *diagnosis, uint32_t chars)
{
	return 11000000ULL * chars / diagnosis->settings.baud;
}

uint32_t diagnosis_standard_us(uint32_t baud)
{
	return 330000000 / baud + 50000;
}

void diagnosis_selection(struct n_mbus_request *request,
			 const uint8_t pattern[8])
{
	uint8_t body[9] = { METERBUS_CI_SELECT };

	memcpy(body + 1, pattern, 8);
	meterbus_request_init(request, METERBUS_C_SND_UD,
			      METERBUS_ADDRESS_SELECTED, body, sizeof(body));
}

int diagnosis_ask(struct diagnosis *diagnosis, struct n_mbus_request request,
		  uint32_t window_us)
{
	struct n_mbus_result *result = &diagnosis->result;
	uint64_t now_ns;
	int err;

	request.flags = N_MBUS_REQUEST_LISTEN;
	request.settings.mask |= N_MBUS_SET_ATTEMPTS | N_MBUS_SET_WINDOW;
	request.settings.attempts = 1;
	request.settings.window_us = window_us;
	err = stop_requested ?
		      -EINTR :
		      meterbus_exchange(diagnosis->bus, &request, result);
	if (err)
		return err;
	if (result->outcome > N_MBUS_OUTCOME_GARBLED)
		return result->outcome == N_MBUS_OUTCOME_BUSY ? -EBUSY : -ECOMM;

	/* The results are the only clock that every bus has. */
	if (!diagnosis->start_ns)
		diagnosis->start_ns = result->request_end_ns -
				      1000ULL * diagnosis_chars_us(diagnosis,
								   request.len);
	now_ns = result->request_end_ns + 1000ULL * window_us;
	if (result->last_byte_ns > now_ns)
		now_ns = result->last_byte_ns;
	diagnosis->elapsed_ms = (now_ns - diagnosis->start_ns) / 1000000;
	return result->outcome != N_MBUS_OUTCOME_SILENCE;
}
