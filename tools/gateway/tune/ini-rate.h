/* SPDX-License-Identifier: MIT */
/* Writes a meter's rate into the INI file, and leaves every other byte. */
#ifndef GATEWAY_INI_RATE_H
#define GATEWAY_INI_RATE_H

#include <stdint.h>

/* Returns 0, -ESRCH if the file has no such meter, or another negative errno. */
int ini_write_rate(const char *path, const char *meter, uint32_t baud);

#endif
