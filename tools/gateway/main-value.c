// SPDX-License-Identifier: MIT
/* The one value that stands for a whole meter. */

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "counter.h"
#include "decimal.h"
#include "main-value.h"

static bool counts_volume(const char *medium)
{
	return strstr(medium, "water") || strstr(medium, "gas") ||
	       strstr(medium, "oil") || strstr(medium, "air");
}

static bool fits_medium(const struct meterbus_record *record,
			const char *medium)
{
	if (counts_volume(medium))
		return !strcmp(record->quantity, "volume");
	return !strcmp(record->quantity, "energy") ||
	       !strcmp(record->quantity, "active_energy") ||
	       !strcmp(record->quantity, "heat_cost_units");
}

/* How well @record stands for the whole meter; 0 if not at all. */
static int rank_of(const struct meterbus_record *record, const char *medium)
{
	bool cools = !strncmp(medium, "cooling", strlen("cooling"));
	struct meterbus_record current = *record;
	int rank = 1;

	if (record->type != METERBUS_VALUE_NUMBER &&
	    record->type != METERBUS_VALUE_NONE)
		return 0;
	/* Some gas meters send nothing but the value of the last full hour. */
	current.storage = 0;
	if (!record_is_counter(&current))
		return !record->storage && *record->unit &&
		       strcmp(record->unit, "s");

	/* Each of these outweighs all that follow it. */
	const bool merits[] = {
		!record->subunit,
		fits_medium(record, medium),
		record_role(record) != ROLE_STORED,
		!same_text(record->direction, "export"),
		!strstr(record->key, "partial"),
		!strstr(record->key, "cooling") != cools,
		!record->phase,
		!record->tariff,
	};

	for (size_t i = 0; i < ARRAY_SIZE(merits); i++)
		rank = 2 * rank + merits[i];
	return rank;
}

const struct meterbus_record *
main_record(const struct meterbus_readout *readout)
{
	const char *medium = meterbus_readout_header(readout)->medium ?: "";
	const struct meterbus_record *record, *best = NULL;
	int best_rank = 0;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		int rank = rank_of(record, medium);

		if (rank > best_rank || (best && rank == best_rank &&
					 record->storage < best->storage)) {
			best = record;
			best_rank = rank;
		}
	}
	return best;
}

/* New text; NULL if the key names no tariff. */
static char *key_without_tariff(const struct meterbus_record *record)
{
	const char *key = record->key;
	char word[16];
	int len = snprintf(word, sizeof(word), "_t%" PRIu32, record->tariff);

	for (const char *at = key; (at = strstr(at, word)); at++)
		if (!at[len] || at[len] == '_')
			return new_text("%.*s%s", (int)(at - key), key,
					at + len);
	return NULL;
}

/* Adds each tariff of @sum's counter to it, and its key to @keys. */
static void add_tariffs(struct meterbus_record *sum, struct json_object *keys,
			const struct meterbus_readout *readout)
{
	const struct meterbus_record *record;

	for (size_t i = 0; (record = meterbus_readout_record(readout, i));
	     i++) {
		char *key = record->tariff ? key_without_tariff(record) : NULL;

		if (same_text(key, sum->key)) {
			json_object_array_add(keys, text_to_json(record->key));
			if (record->type != METERBUS_VALUE_NUMBER ||
			    !decimal_add(&sum->number, record->number)) {
				sum->error = "a tariff has no value";
			}
		}
		free(key);
	}
}

struct json_object *main_value_to_json(const struct meterbus_readout *readout)
{
	const struct meterbus_record *best = main_record(readout);
	char *key = best && best->tariff ? key_without_tariff(best) : NULL;
	struct meterbus_record sum = { .key = key };
	struct json_object *object, *keys;
	size_t index = 0;

	if (!best)
		return NULL;
	while (meterbus_readout_record(readout, index) != best)
		index++;
	object = record_to_json(readout, index);
	if (!key)
		return object;
	keys = json_object_new_array();
	sum.number.exponent = best->number.exponent;
	add_tariffs(&sum, keys, readout);
	if (json_object_array_length(keys) > 1) {
		row_add_text(object, "key", key);
		json_object_object_add(object, "value",
				       sum.error ? NULL :
						   number_to_json(&sum.number));
		row_add_optional(object, "error", sum.error);
		row_add_number(object, "tariff", 0);
		json_object_object_add(object, "sum_of", json_object_get(keys));
		json_object_object_del(object, "header");
		json_object_object_del(object, "data");
		json_object_object_del(object, "series");
	}
	json_object_put(keys);
	free(key);
	return object;
}
