// SPDX-License-Identifier: MIT
/* Cuts a stream of bytes into frames, and finds the next one after a bad one. */
#include <stdio.h>
#include <string.h>

#include <meterbus.h>

#include "layers.h"

#define SHORT_LEN 5
#define LONG_HEADER_LEN 4
#define LONG_OVERHEAD 6

/* How many bytes the frame at @bytes needs, as far as that can be told. */
static size_t frame_len(const uint8_t *bytes, size_t len)
{
	if (bytes[0] == START_SHORT)
		return SHORT_LEN;
	if (bytes[0] != START_LONG)
		return 1;
	return len < LONG_HEADER_LEN ? LONG_HEADER_LEN :
				       bytes[1] + LONG_OVERHEAD;
}

bool has_whole_frame(const uint8_t *bytes, size_t len)
{
	return len >= SHORT_LEN && bytes[0] != START_ACK &&
	       frame_len(bytes, len) <= len &&
	       !meterbus_frame_fault(bytes, frame_len(bytes, len));
}

bool starts_frame(const uint8_t *bytes, size_t len)
{
	if (len >= LONG_HEADER_LEN && bytes[0] == START_LONG)
		return bytes[1] == bytes[2] && bytes[3] == START_LONG;
	return has_whole_frame(bytes, len);
}

static void drop(struct frames *frames, size_t count)
{
	frames->len -= count;
	memmove(frames->bytes, frames->bytes + count, frames->len);
	memmove(frames->marks, frames->marks + count, frames->len);
	memmove(frames->places, frames->places + count,
		frames->len * sizeof(*frames->places));
}

/* Looks among the first @len bytes for a sign that they end sooner. */
static bool find_end(const struct frames *frames, size_t len, char *cause,
		     size_t size)
{
	size_t need = frame_len(frames->bytes, frames->len);

	for (size_t i = 1; i <= len && i < need; i++) {
		if (frames->marks[i - 1] & MARK_BROKEN) {
			snprintf(
				cause, size,
				"after %zu bytes of the frame comes text that is no pair of hex digits",
				i);
			return true;
		}
		if (i == frames->len ||
		    starts_frame(frames->bytes + i, frames->len - i)) {
			snprintf(cause, size,
				 "frame cut short: %zu of %s%zu bytes", i,
				 need == LONG_HEADER_LEN ? "more than " : "",
				 need);
			return true;
		}
	}
	return false;
}

static void name_cause(const struct frames *frames, enum n_mbus_fault fault,
		       size_t len, char *cause, size_t size)
{
	const char *words = meterbus_fault_text(fault);
	const uint8_t *bytes = frames->bytes;
	uint8_t sum = 0;

	if (fault == N_MBUS_FAULT_NOISE) {
		snprintf(cause, size, "%s: the first is %02X, not 68, 10 or E5",
			 words, frames->gap.first);
	} else if (fault == N_MBUS_FAULT_LENGTH) {
		snprintf(
			cause, size,
			"%s: a long frame starts 68 L L 68, with L at least 03",
			words);
	} else if (find_end(frames, len, cause, size)) {
		return;
	} else if (fault == N_MBUS_FAULT_STOP) {
		snprintf(
			cause, size,
			"%s: byte %zu is %02X, not 16; is a byte missing, or one too many?",
			words, len, bytes[len - 1]);
	} else {
		for (size_t i = len == SHORT_LEN ? 1 : LONG_HEADER_LEN;
		     i < len - 2; i++)
			sum += bytes[i];
		snprintf(cause, size, "%s: it is %02X, but the bytes give %02X",
			 words, bytes[len - 2], sum);
	}
}

/*
 * Adds the first byte, which starts no frame, to the gap. Returns whether that
 * is still harmless: padding, a break, an echoed preamble, or the stray byte of
 * a converter that turns around. More than that may be what is left of a frame.
 */
static bool gap_takes(struct frames *frames)
{
	struct gap *gap = &frames->gap;
	uint8_t byte = frames->bytes[0];

	if (!gap->len++) {
		gap->place = frames->places[0];
		gap->first = byte;
	}
	gap->odd += byte && byte != UINT8_MAX && byte != PREAMBLE &&
		    byte != gap->last;
	gap->last = byte;
	/* A preamble may have a bad byte at each end. */
	return byte != STOP && gap->odd <= (gap->len > 2 * SHORT_LEN ? 2U : 1U);
}

/* libmbus prints frames as they come, and those of a readout again at its end. */
static bool printed_before(struct frames *frames, size_t len)
{
	uint64_t hash = UINT64_C(0xcbf29ce484222325); /* FNV-1a */

	for (size_t i = 0; i < len; i++)
		hash = (hash ^ frames->bytes[i]) * UINT64_C(0x100000001b3);
	if (!(frames->marks[0] & MARK_REPRINT)) {
		frames->printed[frames->printed_count++ % REPRINTS_MAX] = hash;
		return false;
	}
	for (size_t i = 0; i < REPRINTS_MAX; i++) {
		if (frames->printed[i] == hash) {
			frames->printed[i] = 0;
			return true;
		}
	}
	return false;
}

/* The two below return false if they need more bytes to decide. */
static bool skip(struct frames *frames, bool end)
{
	uint8_t first = frames->bytes[0];

	if (frames->marks[0] & MARK_FRESH ||
	    starts_frame(frames->bytes, frames->len)) {
		frames->skipping = false;
		return true;
	}
	if ((first == START_LONG || first == START_SHORT) &&
	    frames->len < SHORT_LEN && !end)
		return false;
	drop(frames, 1);
	return true;
}

static bool take(struct frames *frames, bool end)
{
	const struct dump_handler *handler = frames->handler;
	size_t need = frame_len(frames->bytes, frames->len);
	size_t len = need < frames->len ? need : frames->len;
	enum n_mbus_fault fault = meterbus_frame_fault(frames->bytes, len);
	char cause[128];

	if (fault == N_MBUS_FAULT_TRUNCATED && !end) {
		frames->wanted = need;
		return false;
	}
	if (fault == N_MBUS_FAULT_NOISE && gap_takes(frames)) {
		drop(frames, 1);
		return true;
	}
	if (fault) {
		name_cause(frames, fault, len, cause, sizeof(cause));
		handler->error(handler->context,
			       fault == N_MBUS_FAULT_NOISE ?
				       &frames->gap.place :
				       frames->places,
			       cause);
		frames->skipping = true;
		len = 1;
	} else {
		if (!printed_before(frames, len))
			handler->frame(handler->context, frames->places,
				       frames->bytes, len);
		frames->since_frame = 0;
	}
	frames->gap = (struct gap){ 0 };
	drop(frames, len);
	return true;
}

static void work(struct frames *frames, bool end)
{
	frames->wanted = 0;
	while (frames->len &&
	       (frames->skipping ? skip(frames, end) : take(frames, end)))
		;
}

void frames_add(struct frames *frames, uint8_t byte, uint8_t marks,
		const struct dump_place *place)
{
	frames->bytes[frames->len] = byte;
	frames->marks[frames->len] = marks;
	frames->places[frames->len] = *place;
	frames->since_frame++;
	if (++frames->len >= frames->wanted)
		work(frames, false);
}

void frames_end(struct frames *frames)
{
	work(frames, true);
	frames->skipping = false;
}
