/* SPDX-License-Identifier: MIT */
/* Readings whose clock has gone back over a time that has readings already. */
#ifndef GATEWAY_HISTORY_OVERLAP_H
#define GATEWAY_HISTORY_OVERLAP_H

#include "entry.h"

/*
 * Within a transaction, before @entry is added: whether its time is doubtful.
 * If not, that of the readings which it contradicts may become so. Readings of
 * its origin from @first_id on were taken before it.
 */
bool overlap_is_doubtful(struct history *history, int64_t meter,
			 const struct entry *entry, int64_t first_id);

#endif
