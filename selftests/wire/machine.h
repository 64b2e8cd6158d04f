/* SPDX-License-Identifier: MIT */
/* What the machine that runs the tests has to offer. It may be a user's board. */
#ifndef WIRE_MACHINE_H
#define WIRE_MACHINE_H

#include <stdbool.h>

/* Loads what all tests need. Returns why they cannot run here, or NULL. */
const char *machine_prepare(void);
/* Loads the test module that lies beside this program, or else an installed one. */
bool machine_load_module(const char *name, const char *parameters);
/* Whether n_mbus can be unloaded, and will then load again on demand. */
bool machine_can_reload(void);

#endif
