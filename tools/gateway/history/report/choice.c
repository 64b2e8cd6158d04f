// SPDX-License-Identifier: MIT
/* Which of a meter's counters people want to see. */

#include <string.h>

#include "amount.h"
#include "gateway/counter.h"

static bool ledger_has_moved(const struct ledger *ledger,
			     const struct entry *latest)
{
	size_t hint = 0;
	const struct counter *now =
		ledger ? entry_counter(latest, ledger->key, &hint) : NULL;

	for (size_t i = 0; ledger && i < ledger->count; i++)
		if (ledger->samples[i].number.magnitude)
			return true;
	return now && now->number.magnitude;
}

bool group_has_moved(const struct counter_group *group,
		     const struct entry *latest)
{
	for (size_t i = 0; i < group->tariff_count; i++)
		if (ledger_has_moved(group->tariffs[i], latest))
			return true;
	return ledger_has_moved(group->total, latest);
}

/* Oil, gas, compressed air and the kinds of water, by EN 13757-3. */
static bool is_billed_by_volume(const struct ledger *ledger)
{
	static const uint8_t media[] = { 0x01, 0x03, 0x06, 0x07, 0x09,
					 0x15, 0x16, 0x17, 0x28 };

	return ledger->count &&
	       memchr(media, ledger->samples[ledger->count - 1].identity[7],
		      sizeof(media));
}

static bool has_numbered(const char *key, char letter)
{
	char copy[COUNTER_KEY];

	stpcpy(copy, key);
	return key_drop_numbered(copy, letter);
}

int group_rank(const struct counter_group *group, const struct entry *latest)
{
	const struct ledger *ledger = group->total ?: *group->tariffs;
	const char *key = group->key;
	/* Each of these outweighs all that follow it. */
	const bool merits[] = {
		!has_numbered(key, 'u'),
		!strcmp(group->unit, "m3") == is_billed_by_volume(ledger),
		strcmp(group->unit, "varh") && strcmp(group->unit, "VAh") &&
			strcmp(group->unit, "kg"),
		!strstr(key, "export"),
		!key_is_resettable(key),
		!has_numbered(key, 'l'),
		group_has_moved(group, latest),
	};
	int rank = 0;

	for (size_t i = 0; i < ARRAY_SIZE(merits); i++)
		rank = 2 * rank + merits[i];
	return rank;
}
