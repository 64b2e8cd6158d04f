/* SPDX-License-Identifier: MIT */
/*
 * What the file that is being replaced says of meters that this run has not
 * read. Without it a meter would lose its timestamp just when it falls silent.
 */
#ifndef GATEWAY_EARLIER_H
#define GATEWAY_EARLIER_H

#include "gateway/snapshot.h"

struct earlier;

/* NULL if there is nothing to keep; the others take that too. */
struct earlier *earlier_open(const char *path, const struct snapshot *shot);
/* Prints their samples of mbus_@metric. */
void earlier_copy(struct earlier *earlier, const char *metric, FILE *file);
void earlier_print_ages(struct earlier *earlier, FILE *file);
void earlier_close(struct earlier *earlier);

#endif
