/* SPDX-License-Identifier: MIT */
/* What every floor may use. The C and CI fields that programs need are public. */
#ifndef METERBUS_BASE_H
#define METERBUS_BASE_H

#include "link/frame.h"
#include "meterbus.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))
#define PRINTF_LIKE(f, a) __attribute__((__format__(__printf__, f, a)))
#define container_of(p, type, member) \
	((type *)((char *)(p)-offsetof(type, member)))

#define NS_PER_US 1000ULL
#define NS_PER_MS 1000000ULL
#define NS_PER_S 1000000000ULL

/* Offsets in a long frame */
#define FRAME_C 4
#define FRAME_A 5
#define FRAME_CI 6
#define FRAME_DATA 7
#define FRAME_TAIL 2 /* checksum and stop byte */

#define BODY_MAX 252 /* bytes after the CI field */

#define CI_RECORDS 0x72
#define CI_MAKERS_FIRST 0xa0 /* up to the baud rates */
#define CI_BAUD_FIRST 0xb8 /* 300 Bd; each code after it doubles the rate */
#define CI_BAUD_LAST 0xbf

#define ID_BYTES 4
#define SECONDARY_BYTES 8

static inline uint64_t little_endian(const uint8_t *bytes, size_t len)
{
	uint64_t value = 0;

	while (len--)
		value = value << 8 | bytes[len];
	return value;
}

#endif
