/* SPDX-License-Identifier: MIT */
/* Asks the user before something that cannot be undone. */
#ifndef COMMON_ASK_H
#define COMMON_ASK_H

#include <stdbool.h>

/* Whether there is a user at a terminal. */
bool ask_is_possible(void);
/* Tells of @risk and asks. Returns an exit status: 0 to go on. */
int ask_to_go_on(const char *risk);

#endif
