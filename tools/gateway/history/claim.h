/* SPDX-License-Identifier: MIT */
/* Only one poller may use a history. */
#ifndef GATEWAY_HISTORY_CLAIM_H
#define GATEWAY_HISTORY_CLAIM_H

#include "history.h"

/*
 * As history_claim(), but returns 0 for success, and else the process that has
 * the file, or -1 if that has no number here.
 */
pid_t claim_file(const char *history_path);

#endif
