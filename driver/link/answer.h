/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Decides what each received piece is. Private to the link engine. */
#ifndef N_MBUS_LINK_ANSWER_H
#define N_MBUS_LINK_ANSWER_H

#include "link.h"

void n_mbus_answer_take(struct n_mbus_link *link);
bool n_mbus_answer_final(const struct n_mbus_link *link);

#endif
