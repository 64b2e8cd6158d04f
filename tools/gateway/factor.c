// SPDX-License-Identifier: MIT
/* multiply_by: which values it applies to. */

#include <string.h>

#include "common/base.h"
#include "decimal.h"
#include "factor.h"

#define FACTOR_KEY "multiply_by"

enum kind {
	ENERGY,
	CURRENT,
	VOLUME,
};

/* clang-format off */
static const struct {
	const char *unit;
	enum kind kind;
} units[] = {
	{ "Wh", ENERGY }, { "varh", ENERGY }, { "VAh", ENERGY }, { "J", ENERGY }, { "cal", ENERGY },
	{ "W", ENERGY }, { "var", ENERGY }, { "VA", ENERGY }, { "J/h", ENERGY },
	{ "A", CURRENT },
	{ "m3", VOLUME }, { "m3/h", VOLUME }, { "m3/d", VOLUME }, { "kg", VOLUME }, { "kg/h", VOLUME },
};

/* clang-format on */

/*
 * An electricity meter's volume comes from a pulse input, and a water meter's
 * current from its battery. The weight of a pulse is a setting.
 */
static bool takes_factor(const char *medium, const char *key, const char *unit)
{
	bool electric = strstr(medium, "electric");
	bool flows = strstr(medium, "water") || strstr(medium, "gas") ||
		     strstr(medium, "heat") || strstr(medium, "cooling");

	if (strstr(key, "_pulse") && strstr(key, "_per_"))
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (!strcmp(units[i].unit, unit))
			return !(units[i].kind == VOLUME && electric) &&
			       !(units[i].kind == CURRENT && flows);
	return false;
}

static bool changes_nothing(const struct meterbus_number *factor)
{
	return !factor->magnitude ||
	       (factor->magnitude == 1 && !factor->exponent);
}

void factor_apply(struct meterbus_readout *readout,
		  const struct meterbus_number *factor)
{
	const char *medium = meterbus_readout_header(readout)->medium ?: "";
	const struct meterbus_record *record;

	if (changes_nothing(factor))
		return;
	for (size_t i = 0; (record = meterbus_readout_record(readout, i)); i++)
		if (takes_factor(medium, record->key, record->unit))
			meterbus_readout_multiply(readout, i, factor);
}

typedef bool operation(struct meterbus_number *number,
		       struct meterbus_number factor);

static bool change_value(struct json_object *object, operation *change,
			 struct meterbus_number factor)
{
	struct json_object *value = json_object_object_get(object, "value");
	struct meterbus_number number;
	bool exact;

	if (!value || json_object_is_type(value, json_type_string))
		return true;
	exact = decimal_parse(json_object_get_string(value), &number) &&
		change(&number, factor);
	json_object_object_add(object, "value",
			       exact ? number_to_json(&number) : NULL);
	return exact;
}

static bool change_record(struct json_object *record, operation *change,
			  struct meterbus_number factor)
{
	bool exact = change_value(record, change, factor);

	for (size_t i = 0; member_item(record, "series", i); i++)
		exact &= change_value(member_item(record, "series", i), change,
				      factor);
	return exact;
}

void factor_apply_json(struct json_object *reading,
		       const struct meterbus_number *factor)
{
	struct json_object *record;

	if (changes_nothing(factor))
		return;
	for (size_t i = 0; (record = member_item(reading, "records", i)); i++) {
		if (!takes_factor(member_text(reading, "medium"),
				  member_text(record, "key"),
				  member_text(record, "unit")))
			continue;
		change_record(record, decimal_multiply, *factor);
		json_object_object_add(record, FACTOR_KEY,
				       number_to_json(factor));
	}
}

bool factor_undo_json(struct json_object *reading, bool *changed)
{
	struct meterbus_number factor;
	struct json_object *record;

	*changed = false;
	for (size_t i = 0; (record = member_item(reading, "records", i)); i++) {
		if (!*member_text(record, FACTOR_KEY))
			continue;
		if (!decimal_parse(member_text(record, FACTOR_KEY), &factor) ||
		    !factor.magnitude || factor.negative ||
		    !change_record(record, decimal_divide, factor))
			return false;
		json_object_object_del(record, FACTOR_KEY);
		*changed = true;
	}
	return true;
}
