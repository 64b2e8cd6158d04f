// SPDX-License-Identifier: MIT
/*
 * A pair is two points with the same header: an import and an export counter, or on
 * an ECS two voltages. The first that applies tells which one a record is: the
 * parameter set, its partner, the sign, the place among the other records.
 */
#include <stdio.h>
#include <string.h>

#include "family.h"

#define KEY_MAX 64
/* From this many Wh or varh on, an export may be an import past its sign bit. */
#define EXPORT_SUSPECT (1U << 28)
#define EXPORT_DOUBTFUL (1U << 30)

struct walk {
	const struct family *family;
	struct decoded *decoded;
	const uint8_t *set; /* the parameter set, if the meter sends it */
};

int meters_point(const struct family *family, const char *key)
{
	for (size_t i = 0; i < family->point_count; i++) {
		if (family->points[i].key &&
		    !strcmp(family->points[i].key, key))
			return (int)i;
	}
	return -1;
}

int meters_point_in_set(const struct family *family, const char *key)
{
	const struct parameter_set *rules = family->parameter_set;
	bool alias = rules->alias && !strcmp(key, rules->alias);

	return meters_point(family, alias ? rules->alias_of : key);
}

int meters_paired_point(const struct family *family, int point)
{
	const char *key = family->points[point].key;
	const char *export = key ? strstr(key, "_export") : NULL;
	char first[KEY_MAX];

	if (export)
		snprintf(first, sizeof(first), "%.*s_import%s",
			 (int)(export - key), key, export + strlen("_export"));
	else if (key && family->paired_voltages &&
		 strlen(key) == strlen("voltage_l1_l2") &&
		 !strncmp(key, "voltage_", strlen("voltage_")))
		snprintf(first, sizeof(first), "%.*s",
			 (int)strlen("voltage_l1"), key);
	else
		return -1;
	return meters_point(family, first);
}

int meters_point_of_bit(const struct family *family, const uint8_t *set,
			unsigned int bit)
{
	const struct parameter_set *rules = family->parameter_set;
	int point = (int)bit;

	for (size_t i = 0; i < rules->substitution_count; i++) {
		const struct substitution *swap = &rules->substitutions[i];

		if (bit_is_set(set, swap->switch_bit) && bit >= swap->bit &&
		    bit < swap->bit + swap->count)
			point = swap->point + (int)bit - swap->bit;
	}
	return point;
}

int meters_bit_of_point(const struct family *family, const uint8_t *set,
			int point)
{
	for (unsigned int bit = 0; bit < 8U * family->parameter_set->len;
	     bit++) {
		if (bit_is_set(set, bit) &&
		    meters_point_of_bit(family, set, bit) == point)
			return (int)bit;
	}
	return -1;
}

static const uint8_t *find_set(const struct family *family,
			       const struct decoded *decoded)
{
	for (size_t i = 0; family->parameter_set && i < decoded->record_count;
	     i++) {
		const struct record *record = &decoded->records[i];
		const struct wire_record *wire = &record->wire;

		if (meters_record_is(record, "parameter_set") &&
		    !wire->damage &&
		    wire->len - wire->value_at == family->parameter_set->len)
			return wire->start + wire->value_at;
	}
	return NULL;
}

/* Makes @record the first or the second of its pair, and returns its point or -1. */
static int become(const struct walk *walk, struct record *record, bool second)
{
	static const char *const phases[][2] = {
		{ "L1", "L1-L2" },
		{ "L2", "L2-L3" },
		{ "L3", "L3-L1" },
	};
	struct text key;

	if (meters_record_is(record, "voltage"))
		record->pub.phase = phases[record->pub.phase[1] - '1'][second];
	else
		record->pub.direction = second ? "export" : "import";
	decode_compose_key(walk->decoded, record, NULL, &key);
	return meters_point(walk->family, key.buf);
}

static bool is_second(const struct record *record)
{
	if (meters_record_is(record, "voltage"))
		return record->pub.phase && strchr(record->pub.phase, '-');
	return record->pub.direction &&
	       !strcmp(record->pub.direction, "export");
}

static int counter_sign(const struct record *record)
{
	if (meters_record_is(record, "voltage"))
		return 0;
	return record->meaning.coding == CODING_SIGNED ? meters_sign(record) :
							 1;
}

/* Substitutions can put a point before those that the table has first. */
static bool may_move(const struct walk *walk, int point)
{
	const struct parameter_set *rules = walk->family->parameter_set;

	return rules && point >= 8 * rules->len;
}

/* Whether an import counter follows that would have come before @point. */
static bool import_follows(const struct walk *walk, const struct record *record,
			   int point)
{
	const struct decoded *decoded = walk->decoded;
	const struct record *end = decoded->records + decoded->record_count;

	for (const struct record *next = record + 1;
	     next < end && next->pub.telegram == record->pub.telegram; next++) {
		struct record copy = *next;
		int import;

		if (!strstr(next->meaning.quantity, "active_energy") ||
		    next->meaning.role || is_second(next) ||
		    meters_partner(decoded, next, -1) ||
		    (counter_sign(next) <= 0 &&
		     !meters_partner(decoded, next, 1)))
			continue;
		import = become(walk, &copy, false);
		return import >= 0 && import < point;
	}
	return false;
}

/* What a negative counter of 32 bits stands for if it is export, else 0. */
static uint32_t as_export(const struct record *record)
{
	const uint8_t *value = record->wire.start + record->wire.value_at;

	if (counter_sign(record) >= 0 || record->pub.data_len != 4)
		return 0;
	return 0 - (uint32_t)little_endian(value, 4);
}

/* Whether the records, with each counter taken for import, are the factory's. */
static bool has_default_set(const struct walk *walk)
{
	const struct parameter_set *rules = walk->family->parameter_set;
	size_t least = 0;

	if (!rules)
		return false;
	for (size_t i = 0; i < walk->decoded->record_count; i++) {
		struct record copy = walk->decoded->records[i];
		struct text key;
		int point;

		if (strstr(copy.meaning.quantity, "active_energy"))
			copy.pub.direction = "import";
		decode_compose_key(walk->decoded, &copy, NULL, &key);
		point = meters_point_in_set(walk->family, key.buf);
		if (point < 0 || point >= 8 * rules->len ||
		    !bit_is_set(rules->most_default, point))
			return false;
	}
	for (size_t i = 0; i < rules->len; i++)
		least += __builtin_popcount(rules->least_default[i]);
	return walk->decoded->record_count >= least;
}

/* Whether the import counters of the phases before @total add up to it. */
static bool is_sum_of_imports(const struct walk *walk,
			      const struct record *total)
{
	uint64_t wanted = (1ULL << 32) - as_export(total), sum = 0;

	for (const struct record *record = walk->decoded->records;
	     record < total; record++) {
		if (meters_record_is(record, total->meaning.quantity) &&
		    record->pub.phase && !is_second(record) &&
		    record->pub.tariff == total->pub.tariff)
			sum += record->pub.number.magnitude;
	}
	return !total->pub.phase && sum > wanted - wanted / 1000 &&
	       sum < wanted + wanted / 1000;
}

/* For a negative counter that has no partner and is in no parameter set. */
static bool lone_is_export(const struct walk *walk, const struct record *record,
			   int second)
{
	if (!may_move(walk, second) && import_follows(walk, record, second))
		return false;
	if (is_sum_of_imports(walk, record) ||
	    (as_export(record) >= EXPORT_SUSPECT && has_default_set(walk)))
		return false;
	if (as_export(record) >= EXPORT_DOUBTFUL && walk->family->parameter_set)
		decode_warn(
			walk->decoded,
			"a large export counter may be an import counter past 2^31; compare it with the meter's display, and choose the right one with 'mbusctl points'");
	return true;
}

/* @last is the point of the previous record of this quantity. */
static bool must_be_second(const struct walk *walk, struct record *record,
			   int last)
{
	const struct record *before = meters_partner(walk->decoded, record, -1);
	const struct record *after = meters_partner(walk->decoded, record, 1);
	int second = become(walk, record, true);
	int first = become(walk, record, false);
	int sign = counter_sign(record), first_bit = -1, second_bit = -1;

	if (walk->set) {
		first_bit = meters_bit_of_point(walk->family, walk->set, first);
		second_bit = meters_bit_of_point(walk->family, walk->set,
						 second);
	}
	if ((first_bit < 0) != (second_bit < 0))
		return first_bit < 0;
	if (before)
		return !is_second(before);
	if (after && first_bit >= 0)
		return second_bit < first_bit;
	if (after)
		return may_move(walk, second) && sign < counter_sign(after);
	if (sign < 0)
		return lone_is_export(walk, record, second);
	return !sign && first <= last && second > last;
}

/* An import counter of 32 bits goes on counting where its sign bit begins. */
static void keep_counting(const struct walk *walk, struct record *record)
{
	if (!is_second(record) && counter_sign(record) < 0 &&
	    record->pub.data_len == 4) {
		record->meaning.coding = CODING_UNSIGNED;
		decode_read_value(walk->decoded, record);
	}
}

static void tell(const struct walk *walk, const char *quantity)
{
	bool voltage = !strcmp(quantity, "voltage");
	int last = -1;

	for (size_t i = 0; i < walk->decoded->record_count; i++) {
		struct record *record = &walk->decoded->records[i];
		const char *phase = record->pub.phase;
		bool told = voltage ? is_second(record) :
				      record->pub.direction != NULL;

		if (!meters_record_is(record, quantity) ||
		    record->meaning.role ||
		    (voltage && (!phase || *phase != 'L')))
			continue;
		last = become(walk, record,
			      told ? is_second(record) :
				     must_be_second(walk, record, last));
		if (!told)
			keep_counting(walk, record);
	}
}

void meters_tell_pairs(const struct family *family, struct decoded *decoded)
{
	const struct walk walk = { family, decoded, find_set(family, decoded) };

	tell(&walk, "active_energy");
	tell(&walk, "reactive_energy");
	if (family->paired_voltages)
		tell(&walk, "voltage");
}
