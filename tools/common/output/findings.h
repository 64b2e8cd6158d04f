/* SPDX-License-Identifier: MIT */
/* The doctor's findings as rows. */
#ifndef COMMON_FINDINGS_H
#define COMMON_FINDINGS_H

#include "output.h"

static inline struct json_object *
finding_to_json(const struct meterbus_finding *finding)
{
	static const char *const severities[] = { "ok", "note", "problem" };
	struct json_object *row = json_object_new_object();

	row_add_text(row, "severity", severities[finding->severity]);
	row_add_text(row, "diagnosis", finding->name);
	row_add_text(row, "finding", finding->text);
	row_add_optional(row, "advice", finding->advice);
	return row;
}

#endif
