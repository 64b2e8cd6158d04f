/* SPDX-License-Identifier: MIT */
/* A description to start from. */
#ifndef MBUSCTL_DRAFT_H
#define MBUSCTL_DRAFT_H

#include "common/options/cli.h"

/* Prints one for @source, a meter or a dump, and returns an exit status. */
int print_draft(const struct cli *cli, const char *source);

#endif
