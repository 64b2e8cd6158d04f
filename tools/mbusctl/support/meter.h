/* SPDX-License-Identifier: MIT */
/* What the commands share that talk to one identified meter. */
#ifndef MBUSCTL_METER_H
#define MBUSCTL_METER_H

#include <meterbus.h>

#include "common/output/output.h"

/* --profile and --no-profile; --inline and --yes */
extern const struct cli_option family_options[], command_options[];

struct target {
	const char *name; /* as the user wrote it */
	struct meterbus_address address;
	struct meterbus_meter_options options; /* --profile and --inline */
	bool yes;
	bool confirmed; /* the user has agreed to a risk */
	int refusal; /* the exit status, if the user has not */
	const struct cli *cli;
	struct meterbus *bus;
	struct meterbus_meter *meter;
	struct output *out;
	char secondary[SECONDARY_TEXT];
	char model[48];
	const char *advice; /* for target_failed() to add, or NULL */
};

/* Takes over the options; target_parse() does that too. */
void target_init(struct target *target, const char *name);
/* Each of these gives 0, or an exit status after saying why. */
int target_parse(struct target *target, const char *name, bool may_broadcast);
int target_open_bus(struct target *target, const struct cli *cli);
/* Calls @attempt, at other rates too if the meter is silent and they are open. */
int target_try(struct target *target,
	       int (*attempt)(struct meterbus *bus, void *target));
int target_identify(struct target *target);
/* Parses, opens the bus and identifies. target_close() must follow in any case. */
int target_open(struct target *target, const struct cli *cli, const char *name);
/* Returns @status. */
int target_close(struct target *target, int status);
/* Calls @run for each of @names, which end with NULL. One failure stops no other. */
int target_each(const struct cli *cli, char **names,
		int (*run)(struct target *target));

/* Says why a call gave @err, and returns an exit status. */
int target_failed(struct target *target, int err);
/* Gets a yes to @risk from --yes or at a terminal. The bus must not be held. */
int target_confirm(struct target *target, const char *risk);
/* Whether the call that gave @err is to be repeated, now with @target->confirmed. */
bool target_gets_consent(struct target *target, int err);
/* A new row with the meter's name, secondary address and model. */
struct json_object *target_row(const struct target *target);

/* change.c: mbusctl set and mbusctl reset */
int change_meter(const struct cli *cli, enum meterbus_verb verb, int argc,
		 char **argv);

#endif
