/* SPDX-License-Identifier: MIT */
/*
 * mbusctl tune: the plan, the question, and the report. mbusctl names the
 * meters itself; the gateway takes them from a configuration.
 */
#ifndef COMMON_TUNE_H
#define COMMON_TUNE_H

#include "common/base.h"
#include "common/output/survey.h"

#define TUNE_ARGS "[METER...]"

extern const struct cli_option tune_options[];
extern const char *tune_config_path;
extern bool tune_dry_run;

struct tune_meter {
	char name[104];
	struct meterbus *bus;
	struct meterbus_address address;
	struct n_mbus_settings settings; /* with the rate to try first */
	/* Who it has to be, with wildcards. */
	uint8_t secondary[8];
	const void *context;

	int err; /* of the plan */
	struct meterbus_tuning plan;
	struct survey
		survey; /* of its bus at its rate, if the plan needed one */
};

struct tune_job {
	struct tune_meter *meters; /* to free() */
	size_t count;
	/* Optional: keeps the rate that a meter has now. Returns an exit status. */
	int (*store)(struct tune_job *job, const struct tune_meter *meter,
		     uint32_t baud);
	void *context;
	struct meterbus_tune_options options;
};

/* Each of these returns 0, or an exit status after saying why. */
int tune_begin(struct tune_job *job);
int tune_check_bus(struct meterbus *bus);
int tune_run(struct tune_job *job, enum format format);

/* A new meter with the settings that @bus has now, which may be anybody. */
struct tune_meter *tune_add(struct tune_job *job, const char *name,
			    struct meterbus *bus,
			    const struct meterbus_address *address);

#endif
