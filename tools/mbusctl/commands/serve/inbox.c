// SPDX-License-Identifier: MIT
/* From the bytes that a client sends to its requests. */

#include <string.h>

#include <meterbus.h>

#include "inbox.h"

#define SHORT_SIZE 5
#define LONG_HEAD 4
#define LONG_OVERHEAD 6

/* A frame that stops for so long will not be finished. */
#define GAP_MS 1000

static bool add_frame(struct inbox *inbox, size_t len, int64_t sent_ms)
{
	const uint8_t *fields = inbox->partial +
				(len == SHORT_SIZE ? 1 : LONG_HEAD);
	struct inbox_entry *entry = inbox->entries + inbox->count;

	if (inbox->count && entry[-1].request.len == len &&
	    !memcmp(entry[-1].request.data, inbox->partial, len)) {
		entry[-1].sent_ms = sent_ms;
		return true;
	}
	if (inbox->count == INBOX_MAX)
		return false;

	meterbus_request_init(&entry->request, fields[0], fields[1], fields + 2,
			      len == SHORT_SIZE ? 0 : len - LONG_OVERHEAD - 2);
	entry->sent_ms = sent_ms;
	inbox->count++;
	return true;
}

static bool take_frames(struct inbox *inbox, int64_t sent_ms)
{
	for (size_t size = 1; size <= inbox->partial_len; size++) {
		enum n_mbus_fault fault = meterbus_frame_fault(inbox->partial,
							       size);

		if (fault == N_MBUS_FAULT_TRUNCATED)
			continue;
		/* A frame may begin within a bad one. A lone E5 is no request. */
		size = fault ? 1 : size;
		if (size > 1 && !add_frame(inbox, size, sent_ms))
			return false;
		inbox->partial_len -= size;
		memmove(inbox->partial, inbox->partial + size,
			inbox->partial_len);
		size = 0;
	}
	return true;
}

bool inbox_add(struct inbox *inbox, const uint8_t *data, size_t len,
	       int64_t sent_ms)
{
	if (sent_ms - inbox->partial_ms > GAP_MS)
		inbox->partial_len = 0;
	inbox->partial_ms = sent_ms;

	for (size_t i = 0; i < len; i++) {
		inbox->partial[inbox->partial_len++] = data[i];
		if (!take_frames(inbox, sent_ms))
			return false;
	}
	return true;
}

void inbox_remove_first(struct inbox *inbox)
{
	memmove(inbox->entries, inbox->entries + 1,
		--inbox->count * sizeof(*inbox->entries));
}
