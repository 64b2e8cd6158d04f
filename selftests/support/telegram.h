/* SPDX-License-Identifier: MIT */
/* Telegrams for tests of the decoder. */
#ifndef SUPPORT_TELEGRAM_H
#define SUPPORT_TELEGRAM_H

#include <meterbus.h>

/* CI 72 and the header of meter 12345678, PAD, version 1, without errors. */
#define HEAT_METER "72 78 56 34 12 24 40 01 04 55 00 00 00 "
#define ELECTRICITY_METER "72 78 56 34 12 24 40 01 02 55 00 00 00 "

struct test_frame {
	uint8_t bytes[N_MBUS_FRAME_MAX];
	size_t len;
};

/* Reads pairs of hex digits with any white space; returns how many. */
size_t test_hex(const char *hex, uint8_t *bytes, size_t room);
/* An RSP_UD from address 5 around @body, which is CI and up to 252 bytes. */
struct test_frame test_frame(const uint8_t *body, size_t len);
struct test_frame test_frame_hex(const char *body);
/* What meterbus_readout_add() says to that frame. */
int test_add(struct meterbus_readout *readout, const char *body);
/* A number, a text or "null", valid until the next call. */
const char *test_value(const struct meterbus_record *record);
/* The as_of of each record or "-", with spaces between; valid likewise. */
const char *test_dates(const struct meterbus_readout *readout);
/* The words of the status, with commas between; valid likewise. */
const char *test_status(const struct meterbus_readout *readout);
/* Returns NULL, or which promise of the interface @readout breaks. */
const char *test_check_readout(const struct meterbus_readout *readout);

#endif
