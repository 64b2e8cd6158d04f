// SPDX-License-Identifier: MIT
/* Whether water has run without a pause. */

#include <string.h>

#include "gateway/counter.h"
#include "gateway/decimal.h"
#include "leak.h"

static bool is_water_meter(const struct meterbus_header *header)
{
	return header->medium && strstr(header->medium, "water") &&
	       !strstr(header->medium, "waste");
}

/* The meter's own total goes before tariffs, pulse inputs and backward flow. */
static int rank_of(const struct meterbus_record *record)
{
	if (record->type != METERBUS_VALUE_NUMBER ||
	    strcmp(record->unit, "m3") != 0 ||
	    record_role(record) != ROLE_LIFETIME ||
	    same_text(record->direction, "export"))
		return 0;
	return 1 + 2 * !record->subunit + !record->tariff;
}

bool leak_volume(const struct meterbus_readout *readout, int64_t taken_ms,
		 struct volume *volume)
{
	const struct meterbus_header *header = meterbus_readout_header(readout);
	const struct meterbus_record *record, *best = NULL;

	if (!is_water_meter(header))
		return false;
	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (rank_of(record) > (best ? rank_of(best) : 0))
			best = record;
	if (!best)
		return false;
	*volume = (struct volume){
		.taken_ms = taken_ms,
		.counter = hash_text(hash_text(HASH_START, header->id),
				     best->key),
		.m3 = best->number,
	};
	return true;
}

/* An extra reading may come too soon for a small leak to show. */
static bool is_too_soon(int64_t gap_ms, int64_t interval_ms, int64_t leak_ms)
{
	return gap_ms < interval_ms / 2 && gap_ms < leak_ms / 50;
}

/* After an outage, one rise says nothing of the pauses in it. */
static bool is_outage(int64_t gap_ms, int64_t interval_ms, int64_t leak_ms)
{
	return gap_ms > 3 * interval_ms && gap_ms > leak_ms / 4 &&
	       gap_ms > MINUTE_MS;
}

enum leak_verdict leak_add(struct leak *leak, const struct volume *volume,
			   int64_t interval_ms, int64_t leak_ms)
{
	int64_t gap_ms = volume->taken_ms - leak->last.taken_ms;
	bool is_first = !leak->has_volume;
	bool same = !is_first && volume->counter == leak->last.counter;
	bool risen = same && decimal_compare(volume->m3, leak->last.m3) > 0;

	if (same && !risen && is_too_soon(gap_ms, interval_ms, leak_ms))
		return LEAK_UNKNOWN;

	leak->has_volume = true;
	leak->last = *volume;
	if (!risen || is_outage(gap_ms, interval_ms, leak_ms))
		leak->first = *volume;
	if (!risen)
		return is_first ? LEAK_UNKNOWN : LEAK_NONE;
	return volume->taken_ms - leak->first.taken_ms >= leak_ms ?
		       LEAK_FOUND :
		       LEAK_UNKNOWN;
}
