/* SPDX-License-Identifier: MIT */
/* One simulated meter of a family, for tests of what is sent to it. */
#ifndef SELFTESTS_METER_RIG_H
#define SELFTESTS_METER_RIG_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>
#include <meterbus.h>

#include "telegram.h"
#include "virtual-bus.h"

#define METER_TEST(name) cmocka_unit_test_teardown(name, rig_stop)
#define ROWS(table) (sizeof(table) / sizeof(*(table)))

struct meter_rig {
	struct virtual_bus *v;
	struct meterbus_meter *meter;
	struct meterbus_meter_options options;
};

/* The programs that test with it have one bus at a time. */
extern struct meter_rig rig;

/* "[meter m]" at address 5 with ID 12345678; @more are keys, then sections. */
void rig_start(const char *model, const char *more);
int rig_stop(void **state);
void rig_set(const char *key, const char *value);
int rig_open(const char *text);
/* rig_start(), and rig_open() at address 5. */
void rig_ready(const char *model, const char *more);
/* @words as on the command line: "set baud 9600". */
int rig_change(const char *words, bool confirmed);
/* @keys with spaces between them; NULL for the default. */
int rig_choose(const char *keys);
/* The value of a record in a fresh readout at address @text, or "absent". */
const char *rig_value(const char *text, const char *key);
/* How often a frame was sent; @hex is all of it but checksum and stop byte. */
unsigned int rig_sent(const char *hex);
struct sim_meter_state rig_state(void);
void rig_assert_error(const char *part);

#endif
