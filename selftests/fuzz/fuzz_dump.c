// SPDX-License-Identifier: MIT
/* The reader of dumps. The first byte of the input says how it is cut up. */
#include <stdlib.h>

#include <meterbus.h>

#include "fuzz.h"
#include "mbusctl/commands/decode/dump/dump.h"

static void on_frame(void *context, const struct dump_place *place,
		     const uint8_t *frame, size_t len)
{
	if (meterbus_frame_fault(frame, len) || place->at > *(size_t *)context)
		abort();
}

static void on_error(void *context, const struct dump_place *place,
		     const char *cause)
{
	if (!*cause || place->at > *(size_t *)context)
		abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const struct dump_handler handler = { on_frame, on_error, &size };
	struct dump *dump;
	size_t piece;

	if (!size)
		return 0;
	dump = dump_open(&handler, data[0] & 1);
	piece = 1 + data[0] * 8;
	for (size_t at = 1; at < size; at += piece)
		dump_feed(dump, data + at,
			  piece < size - at ? piece : size - at);
	dump_close(dump);
	return 0;
}
