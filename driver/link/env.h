/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* All that the link engine needs from the kernel, or from the C library. */
#ifndef N_MBUS_LINK_ENV_H
#define N_MBUS_LINK_ENV_H

#ifdef __KERNEL__
#include <linux/errno.h>
#include <linux/math64.h>
#include <linux/string.h>
#include <linux/types.h>
#else
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef __UINT8_TYPE__ u8;
typedef __UINT16_TYPE__ u16;
typedef __UINT32_TYPE__ u32;
typedef __UINT64_TYPE__ u64;

static inline u64 div_u64(u64 dividend, u32 divisor)
{
	return dividend / divisor;
}
#endif

#include <linux/n_mbus.h>

#endif
