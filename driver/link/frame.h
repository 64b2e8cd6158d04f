/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The four frame formats of EN 13757-2. */
#ifndef N_MBUS_LINK_FRAME_H
#define N_MBUS_LINK_FRAME_H

#include "env.h"

#define N_MBUS_ACK 0xe5
#define N_MBUS_START_SHORT 0x10
#define N_MBUS_START_LONG 0x68
#define N_MBUS_STOP 0x16

#define N_MBUS_SHORT_SIZE 5
/* Two start bytes, two L bytes, the checksum and the stop byte. */
#define N_MBUS_LONG_OVERHEAD 6

#define N_MBUS_C_FROM_MASTER 0x40
#define N_MBUS_C_RSP_UD 0x08
#define N_MBUS_C_RSP_UD_MASK 0x4f
#define N_MBUS_PRIMARY_MAX 250

static inline bool n_mbus_is_start(u8 byte)
{
	return byte == N_MBUS_ACK || byte == N_MBUS_START_SHORT ||
	       byte == N_MBUS_START_LONG;
}

/* The C field of a short or long frame; the A field follows it. */
static inline const u8 *n_mbus_frame_fields(const u8 *frame)
{
	return frame + (frame[0] == N_MBUS_START_LONG ? 4 : 1);
}

u8 n_mbus_checksum(const u8 *data, size_t len);
size_t n_mbus_frame_size(const u8 *data, size_t len);
enum n_mbus_fault n_mbus_frame_check(const u8 *data, size_t len);

#endif
