/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Bad characters, on ports that flag too many of them or none. */
#ifndef N_MBUS_LINK_ERRORS_H
#define N_MBUS_LINK_ERRORS_H

#include "link.h"

enum n_mbus_fault n_mbus_errors_own_flag(struct n_mbus_link *link, u8 byte,
					 enum n_mbus_fault flag);
void n_mbus_errors_note_flag(struct n_mbus_link *link, enum n_mbus_fault flag);
enum n_mbus_fault n_mbus_errors_unflagged(struct n_mbus_link *link,
					  unsigned int forgiven);

#endif
