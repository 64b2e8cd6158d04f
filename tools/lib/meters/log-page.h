/* SPDX-License-Identifier: MIT */
/* The logger of the EMU Professional: its pages and its setup. */
#ifndef METERS_LOG_PAGE_H
#define METERS_LOG_PAGE_H

#include "command.h"

/* DIF, VIF, VIFE and a length byte, which the manual has wrong. */
#define PAGE_HEAD 4
#define SETUP_AS_COUNTED 4
#define PAGE_CHANNELS 4
#define PAGE_ENTRY_BYTES 36

#define LOGGER_SYNTAX \
	"an interval of 1, 5, 15, 30 or 60 minutes and four channels, such as 15,energy1_t1,energy2,current_l1,voltage_l1"

/* quirks.c: the bytes before a page in @data, or -1. */
int meters_log_page_header(const uint8_t *data, size_t len);

/* log-channels.c */
bool meters_encode_logger_setup(struct order *order, const char *value);
bool meters_put_log_interval(struct order *order, unsigned long minutes);
/* Whether two bytes of a page's setup can stand for the channel with @code. */
bool meters_is_log_channel(const uint8_t *setup, int code, bool any_energy);

#endif
