/* SPDX-License-Identifier: MIT */
/* Writing and taking apart frames, records and dates. */
#ifndef MBUSSIM_TELEGRAM_H
#define MBUSSIM_TELEGRAM_H

#include <time.h>

#include "sim.h"

#define SIM_ACK 0xe5
#define SIM_SHORT_START 0x10
#define SIM_LONG_START 0x68
#define SIM_STOP 0x16
#define SIM_RECORDS_MAX 240
/* A long frame around its records: start, C, A, CI, header, checksum and stop. */
#define SIM_OVERHEAD (SIM_FRAME_MAX - SIM_RECORDS_MAX)

enum sim_control {
	SIM_RSP_UD = 0x08,
	SIM_FCV = 0x10,
	SIM_FCB = 0x20,
	SIM_ACD = 0x20,
	SIM_SND_NKE = 0x40,
	SIM_SND_UD = 0x43,
	SIM_REQ_UD1 = 0x4a,
	SIM_REQ_UD2 = 0x4b,
};

enum sim_address {
	SIM_PRIMARY_MAX = 250,
	SIM_SELECTED = 253,
	SIM_TEST = 254,
	SIM_BROADCAST = 255,
};

enum sim_ci {
	SIM_CI_RESET = 0x50,
	SIM_CI_DATA = 0x51,
	SIM_CI_SELECT = 0x52,
	SIM_CI_ERROR = 0x70,
	SIM_CI_ALARM = 0x71,
	SIM_CI_RECORDS = 0x72,
	SIM_CI_MAKER = 0xb7,
	SIM_CI_BAUD_300 = 0xb8,
	SIM_CI_BAUD_38400 = 0xbf,
};

/* What does not fit is dropped. */
struct sim_buf {
	size_t len;
	uint8_t data[SIM_FRAME_MAX];
};

void sim_put(struct sim_buf *buf, const uint8_t *data, size_t len);
void sim_put_le(struct sim_buf *buf, uint64_t value, size_t bytes);
void sim_put_hex(struct sim_buf *buf, const char *hex);
uint64_t sim_get_le(const uint8_t *data, size_t bytes);
uint32_t sim_to_bcd(uint32_t value);
size_t sim_data_bytes(uint8_t dif);

/* Appends a record: its header in hex, then as many bytes of @value as its DIF says. */
void sim_put_record(struct sim_buf *buf, const char *header, int64_t value);

void sim_frame_begin(struct sim_buf *buf, uint8_t control, uint8_t address,
		     uint8_t ci);
void sim_frame_end(struct sim_buf *buf);
/* Whether this is exactly one short or long frame. */
bool sim_frame_valid(const uint8_t *data, size_t len);

/* The length of the record at @data, or 0 if it is cut off or is a special function. */
size_t sim_record_len(const uint8_t *data, size_t len);

/* Returns false for a date that does not exist. */
bool sim_time_join(const struct tm *tm, int64_t *time_s);
uint32_t sim_to_type_f(int64_t time_s);
bool sim_from_type_f(uint32_t value, int64_t *time_s);

#endif
