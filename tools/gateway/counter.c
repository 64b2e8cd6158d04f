// SPDX-License-Identifier: MIT
/* Which records count what was consumed. */

#include <inttypes.h>
#include <string.h>

#include "common/base.h"
#include "counter.h"

static const char *const units[] = {
	"Wh", "m3", "J", "varh", "VAh", "cal", "kg",
};

/* Words of a key that make it something else than a running total. */
static const char *const other_words[] = {
	"per",	  "limit",   "future",	  "offset", "average",
	"net",	  "leakage", "deviation", "times",  "overflow",
	"weight", "target",  "previous",
};

static bool is_among(const char *word, size_t len, const char *const *words,
		     size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (!strncmp(word, words[i], len) && !words[i][len])
			return true;
	return false;
}

bool record_is_counter(const struct meterbus_record *record)
{
	char stored[24] = "";
	const char *const stored_word = stored;
	size_t len;

	if (!is_among(record->unit, strlen(record->unit), units,
		      ARRAY_SIZE(units)) &&
	    strcmp(record->quantity, "heat_cost_units") != 0)
		return false;
	if (strcmp(record->function, "instantaneous") != 0)
		return false;

	/* Some families use storage numbers for counters that run; their keys have none. */
	if (record->storage)
		snprintf(stored, sizeof(stored), "s%" PRIu64, record->storage);
	for (const char *word = record->key; *word; word += len + !!word[len]) {
		len = strcspn(word, "_");
		if (is_among(word, len, other_words, ARRAY_SIZE(other_words)) ||
		    is_among(word, len, &stored_word, 1))
			return false;
	}
	return true;
}
