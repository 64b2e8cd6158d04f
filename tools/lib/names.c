// SPDX-License-Identifier: MIT
/* The link layer's faults and counters in words. */

#include "handle.h"

static const char *const fault_texts[] = {
	[N_MBUS_FAULT_NONE] = "no fault",
	[N_MBUS_FAULT_PARITY] = "parity error",
	[N_MBUS_FAULT_FRAMING] = "framing error",
	[N_MBUS_FAULT_BREAK] = "break on the line",
	[N_MBUS_FAULT_OVERRUN] = "receiver overrun",
	[N_MBUS_FAULT_NOISE] = "bytes that start no frame",
	[N_MBUS_FAULT_LENGTH] = "bad length field",
	[N_MBUS_FAULT_CHECKSUM] = "wrong checksum",
	[N_MBUS_FAULT_STOP] = "wrong stop byte",
	[N_MBUS_FAULT_TRUNCATED] = "frame cut short",
	[N_MBUS_FAULT_KIND] = "wrong kind of frame",
	[N_MBUS_FAULT_ADDRESS] = "frame from another address",
	[N_MBUS_FAULT_EXTRA] = "more bytes after the frame",
};

static const char *const counter_names[__N_MBUS_COUNTER_COUNT] = {
	[N_MBUS_COUNTER_REQUESTS] = "requests",
	[N_MBUS_COUNTER_RETRIES] = "retries",
	[N_MBUS_COUNTER_ACKS] = "acks",
	[N_MBUS_COUNTER_TELEGRAMS] = "telegrams",
	[N_MBUS_COUNTER_SILENCE] = "silence",
	[N_MBUS_COUNTER_GARBLED] = "garbled",
	[N_MBUS_COUNTER_PARITY] = "parity",
	[N_MBUS_COUNTER_FRAMING] = "framing",
	[N_MBUS_COUNTER_BREAK] = "break",
	[N_MBUS_COUNTER_OVERRUN] = "overrun",
	[N_MBUS_COUNTER_CHECKSUM] = "checksum",
	[N_MBUS_COUNTER_LENGTH] = "length",
	[N_MBUS_COUNTER_TRUNCATION] = "truncation",
	[N_MBUS_COUNTER_NOISE] = "noise",
	[N_MBUS_COUNTER_ECHO] = "echo",
	[N_MBUS_COUNTER_LATE] = "late",
	[N_MBUS_COUNTER_BUSY] = "busy",
	[N_MBUS_COUNTER_STALLS] = "stalls",
};

_Static_assert(__N_MBUS_COUNTER_COUNT <= METERBUS_COUNTERS,
	       "struct meterbus_status has no room for all counters");

const char *meterbus_fault_text(enum n_mbus_fault fault)
{
	if ((size_t)fault >= ARRAY_SIZE(fault_texts))
		return "unknown fault";
	return fault_texts[fault];
}

const char *meterbus_counter_name(unsigned int counter)
{
	return counter < ARRAY_SIZE(counter_names) ? counter_names[counter] :
						     NULL;
}
