// SPDX-License-Identifier: MIT
/* Which records count what was consumed. */

#include <inttypes.h>
#include <string.h>

#include "common/base.h"
#include "counter.h"

static const char *const units[] = {
	"Wh", "m3", "J", "varh", "VAh", "cal", "kg",
};

/* Words of a key that make it a setting, or a value of another time. */
static const char *const not_now_words[] = {
	"limit", "future", "offset", "pulse", "weight", "target", "previous",
};

/* Those that make an amount something else than a running total. */
static const char *const not_total_words[] = {
	"per", "average", "leakage", "deviation", "times", "overflow",
};

static const char *const balance_words[] = { "net" };
static const char *const resettable_words[] = { "partial", "resettable",
						"trip" };

static bool is_among(const char *word, size_t len, const char *const *words,
		     size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (*word == *words[i] && !strncmp(word, words[i], len) &&
		    !words[i][len])
			return true;
	return false;
}

static bool key_has(const char *key, const char *const *words, size_t count)
{
	for (size_t len; *key; key += len + !!key[len]) {
		len = strcspn(key, "_");
		if (is_among(key, len, words, count))
			return true;
	}
	return false;
}

#define KEY_HAS(record, words) key_has((record)->key, words, ARRAY_SIZE(words))

/* Some families use storage numbers for counters that run; their keys have none. */
static bool is_stored(const struct meterbus_record *record)
{
	char word[24];
	const char *const words[] = { word };

	if (!record->storage)
		return false;
	snprintf(word, sizeof(word), "s%" PRIu64, record->storage);
	return KEY_HAS(record, words);
}

enum record_role record_role(const struct meterbus_record *record)
{
	bool heat_cost = !strcmp(record->quantity, "heat_cost_units");

	if (is_stored(record))
		return ROLE_STORED;
	if (KEY_HAS(record, not_now_words))
		return ROLE_OTHER;
	if (!heat_cost && !is_among(record->unit, strlen(record->unit), units,
				    ARRAY_SIZE(units)))
		return ROLE_MEASURED;
	if (strcmp(record->function, "instantaneous") != 0 ||
	    KEY_HAS(record, not_total_words))
		return ROLE_OTHER;
	if (KEY_HAS(record, balance_words))
		return ROLE_BALANCE;
	/* An allocator starts over at each due date. */
	return heat_cost || KEY_HAS(record, resettable_words) ?
		       ROLE_RESETTABLE :
		       ROLE_LIFETIME;
}

bool record_is_counter(const struct meterbus_record *record)
{
	enum record_role role = record_role(record);

	return role == ROLE_LIFETIME || role == ROLE_RESETTABLE;
}

bool key_is_resettable(const char *key)
{
	return key_has(key, resettable_words, ARRAY_SIZE(resettable_words));
}

bool key_drop_numbered(char *key, char letter)
{
	for (char *at = key; (at = strchr(at, '_')); at++) {
		size_t digits = at[1] == letter ? strspn(at + 2, "0123456789") :
						  0;
		const char *end = at + 2 + digits;

		if (digits && (!*end || *end == '_')) {
			memmove(at, end, strlen(end) + 1);
			return true;
		}
	}
	return false;
}
