// SPDX-License-Identifier: MIT
/* Lists a meter's data points, and turns a choice of them into a parameter set. */

#include "gate.h"

#define RECORD_BYTES_MAX 240
#define DIF_DEFAULT 0x7f
#define LISTED_MAX 120

/* By the index in the family's table. */
struct choice {
	bool has[METERBUS_POINTS_MAX];
};

static bool is_counter(const char *key)
{
	return strstr(key, "active_energy");
}

/* The switch for the resolution shows only in the length of the energies. */
static bool has_long_counters(const struct meterbus_meter *meter)
{
	for (size_t i = 0; i < meter->readout->decoded.record_count; i++) {
		const struct meterbus_record *record =
			&meter->readout->decoded.records[i].pub;

		if (is_counter(record->key) && !record->number.exponent)
			return true;
	}
	return false;
}

static bool is_sent(const struct meterbus_meter *meter, const char *key)
{
	const struct parameter_set *rules = meter->family->parameter_set;

	if (rules && rules->resolution && !strcmp(key, rules->resolution))
		return has_long_counters(meter);
	return master_record(meter, key);
}

static unsigned int bytes_of(const struct family *family, size_t point,
			     bool long_counters)
{
	const struct point *row = &family->points[point];

	if (long_counters && is_counter(row->key))
		return row->bytes + family->parameter_set->resolution_bytes;
	return row->bytes;
}

int meterbus_meter_points(struct meterbus_meter *meter,
			  struct meterbus_point points[METERBUS_POINTS_MAX])
{
	const struct family *family = meter->family;
	int count = 0;

	if (!family)
		return master_lacks(meter, "points");
	for (size_t i = 0; i < family->point_count; i++) {
		const char *key = family->points[i].key;

		if (key)
			points[count++] = (struct meterbus_point){
				key,
				bytes_of(family, i,
					 family->parameter_set &&
						 has_long_counters(meter)),
				is_sent(meter, key),
			};
	}
	/* A fixed readout may have more than its manual knows. */
	for (size_t i = 0;
	     !family->parameter_set && count < METERBUS_POINTS_MAX &&
	     i < meter->readout->decoded.record_count;
	     i++) {
		const struct record *record =
			&meter->readout->decoded.records[i];

		if (meters_point(family, record->pub.key) < 0)
			points[count++] = (struct meterbus_point){
				record->pub.key, record->wire.len, true
			};
	}
	return count;
}

static int read_keys(struct meterbus_meter *meter, const char *const *keys,
		     struct choice *choice)
{
	for (; *keys; keys++) {
		int point = meters_point_in_set(meter->family, *keys);

		if (point < 0)
			return bus_fail(meter->bus, -ENOENT,
					"%s has no point '%s'",
					master_model(meter), *keys);
		choice->has[point] = true;
	}
	return 0;
}

/* Makes sure that pairs.c can name each record. Returns the key of an addition. */
static const char *add_for_twins(const struct meterbus_meter *meter,
				 struct choice *choice)
{
	const struct family *family = meter->family;
	uint8_t since = family->parameter_set->export_marked_since;
	int set = meters_point(family, "parameter_set");
	const char *added = NULL;

	if (since && meter->secondary[6] >= since)
		return NULL;
	for (int i = 0; i < (int)family->point_count; i++) {
		int twin = choice->has[i] ? meters_paired_point(family, i) : -1;
		int helper = set < 0 ? twin : set;

		if (twin < 0 || choice->has[twin] || choice->has[helper])
			continue;
		choice->has[helper] = true;
		added = family->points[helper].key;
	}
	return added;
}

static int check_size(struct meterbus_meter *meter, const struct choice *choice,
		      const char *added)
{
	const struct family *family = meter->family;
	const char *resolution = family->parameter_set->resolution;
	bool fine = resolution && choice->has[meters_point(family, resolution)];
	unsigned int bytes = 0;

	for (size_t i = 0; i < family->point_count; i++)
		bytes += choice->has[i] ? bytes_of(family, i, fine) : 0;
	if (!bytes)
		return bus_fail(meter->bus, -EINVAL,
				"that leaves no point to send");
	if (bytes <= RECORD_BYTES_MAX)
		return 0;
	return bus_fail(
		meter->bus, -EMSGSIZE,
		"these points take %u bytes%s%s%s, %u more than the %u that fit a telegram; leave some out",
		bytes, added ? " (with " : "", added ?: "",
		added ? ", which tells equal headers apart)" : "",
		bytes - RECORD_BYTES_MAX, RECORD_BYTES_MAX);
}

/* With import first, no counter needs a sign to be told from its partner. */
static bool keeps_pairs_in_order(const struct family *family,
				 const uint8_t *set)
{
	for (int i = 0; i < (int)family->point_count; i++) {
		int bit = meters_bit_of_point(family, set, i);
		int import = bit < 0 ? -1 : meters_paired_point(family, i);

		if (import >= 0 &&
		    meters_bit_of_point(family, set, import) > bit)
			return false;
	}
	return true;
}

/* Tries the substitutions whose indexes are the bits of @swaps. */
static bool encode_with(const struct family *family, unsigned int swaps,
			const struct choice *choice, uint8_t *set)
{
	const struct parameter_set *rules = family->parameter_set;
	struct choice left = *choice;
	uint64_t swapped = 0;

	memset(set, 0, rules->len);
	for (size_t i = 0; i < rules->substitution_count; i++) {
		const struct substitution *swap = &rules->substitutions[i];
		uint64_t bits = ((1ULL << swap->count) - 1) << swap->bit;

		if (!(swaps >> i & 1))
			continue;
		if (swapped & bits)
			return false;
		swapped |= bits;
		set[swap->switch_bit / 8] |= 1 << swap->switch_bit % 8;
	}
	for (unsigned int bit = 0; bit < 8U * rules->len; bit++) {
		int point = meters_point_of_bit(family, set, bit);

		if (left.has[point])
			set[bit / 8] |= 1 << bit % 8;
		left.has[point] = false;
	}
	return !memchr(left.has, true, sizeof(left.has)) &&
	       keeps_pairs_in_order(family, set);
}

static int encode(struct meterbus_meter *meter, const struct choice *choice,
		  struct order *order)
{
	const struct parameter_set *rules = meter->family->parameter_set;
	size_t count = rules->substitution_count;
	uint8_t *set = order->body + rules->command.len;

	*order = (struct order){ .len = rules->command.len + rules->len };
	memcpy(order->body, rules->command.at, rules->command.len);
	for (unsigned int swaps = 0; swaps < 1U << count; swaps++) {
		if (encode_with(meter->family, swaps, choice, set))
			return 0;
	}
	return bus_fail(
		meter->bus, -EINVAL,
		"%s sends three groups at most of: active import, active export, reactive import, reactive export, and power (reactive or apparent, not both); leave a group out",
		master_model(meter));
}

/* Fails unless the meter sends all of @least, and nothing outside @most. */
static int compare(struct meterbus_meter *meter, const struct choice *least,
		   const struct choice *most, int sent)
{
	const struct family *family = meter->family;
	const struct parameter_set *rules = family->parameter_set;
	struct text wrong;

	text_init(&wrong);
	for (size_t i = 0; i < family->point_count; i++) {
		const char *key = family->points[i].key;
		bool there;

		/* The switch cannot be seen without an energy. */
		if (!key || (rules->alias && !strcmp(key, rules->alias)) ||
		    (!family->points[i].bytes &&
		     !master_record(meter, "active_energy_import_t1")))
			continue;
		there = is_sent(meter, key) ||
			(rules->alias && !strcmp(key, rules->alias_of) &&
			 is_sent(meter, rules->alias));
		if (there ? most->has[i] : !least->has[i])
			continue;
		if (wrong.len + strlen(key) > LISTED_MAX) {
			decode_put(&wrong, ", ...");
			break;
		}
		decode_putf(&wrong, "%s%s %s", wrong.len ? ", " : "",
			    there ? "has" : "lacks", key);
	}
	if (!wrong.len)
		return 0;
	return bus_fail(
		meter->bus, -EREMOTEIO,
		"the meter %s its readout %s; this type may not have such points",
		sent ? "did not acknowledge, and" : "acknowledged, but",
		wrong.buf);
}

static int apply(struct meterbus_meter *meter, const struct order *order,
		 const struct choice *least, const struct choice *most)
{
	int sent, err = master_gate_enter(meter, PROOFS_TO_CHANGE, false);

	if (err)
		return err;
	sent = master_order_send(meter, order);
	master_gate_leave(meter);
	if (sent && !is_unanswered(sent))
		return sent;

	exchange_defer(meter->bus, &meter->address,
		       meter->family->parameter_set->settle_ms);
	err = master_gate_enter(meter, PROOFS_TO_QUERY, false);
	if (err)
		return err;
	err = master_identify(meter, &meter->address);
	/* Nothing is sent on the word of this readout, so its damage does not count. */
	meter->doubted = false;
	master_gate_leave(meter);
	return err ?: compare(meter, least, most, sent);
}

static int restore_default(struct meterbus_meter *meter)
{
	const struct parameter_set *rules = meter->family->parameter_set;
	struct order order = { .body = { METERBUS_CI_DATA, DIF_DEFAULT },
			       .len = 2 };
	struct choice least = { 0 }, most = { 0 };

	for (unsigned int bit = 0; bit < 8U * rules->len; bit++) {
		least.has[bit] = bit_is_set(rules->least_default, bit);
		most.has[bit] = bit_is_set(rules->most_default, bit);
	}
	return apply(meter, &order, &least, &most);
}

static int choose(struct meterbus_meter *meter, const struct order *order,
		  const struct choice *choice)
{
	const struct parameter_set *rules = meter->family->parameter_set;
	int err = apply(meter, order, choice, choice);
	struct order other = *order;

	if (err != -EREMOTEIO || !rules->rearrange)
		return err;
	rules->rearrange(other.body + rules->command.len);
	if (!memcmp(other.body, order->body, order->len))
		return err;
	return apply(meter, &other, choice, choice);
}

static struct choice present_choice(const struct meterbus_meter *meter)
{
	const struct family *family = meter->family;
	struct choice choice = { 0 };

	for (size_t i = 0; i < family->point_count; i++) {
		const char *key = family->points[i].key;

		if (key && is_sent(meter, key))
			choice.has[meters_point_in_set(family, key)] = true;
	}
	return choice;
}

/* An import counter past its sign bit passes for export, unless the set is sent. */
static bool needs_set(const struct meterbus_meter *meter,
		      const struct choice *choice)
{
	const struct family *family = meter->family;
	int set = meters_point(family, "parameter_set");

	for (int i = 0; set >= 0 && i < (int)family->point_count; i++) {
		int import = meters_paired_point(family, i);

		if (import >= 0 && choice->has[import] && !choice->has[i] &&
		    !is_sent(meter, family->points[import].key) &&
		    is_sent(meter, family->points[i].key))
			return !choice->has[set];
	}
	return false;
}

static int choose_with_set(struct meterbus_meter *meter, struct choice *choice)
{
	struct order order;

	choice->has[meters_point(meter->family, "parameter_set")] = true;
	if (check_size(meter, choice, "parameter_set") ||
	    encode(meter, choice, &order))
		return -EREMOTEIO;
	return choose(meter, &order, choice);
}

/* After a refusal: the meter may have taken a part of the choice. */
static int go_back(struct meterbus_meter *meter, const struct choice *before)
{
	const struct choice now = present_choice(meter);
	char why[sizeof(meter->bus->error)];
	struct order order;
	int err;

	if (!memcmp(&now, before, sizeof(now)))
		return -EREMOTEIO;
	memcpy(why, meter->bus->error, sizeof(why));
	err = encode(meter, before, &order) ?: choose(meter, &order, before);
	return bus_fail(meter->bus, -EREMOTEIO, "%s; %s",
			err ? "its earlier points could not be restored" :
			      "its earlier points are restored",
			why);
}

int meterbus_meter_choose(struct meterbus_meter *meter, const char *const *keys,
			  bool confirmed)
{
	struct choice before, choice = { 0 };
	struct order order;
	int err = 0;

	if (!meter->family || !meter->family->parameter_set)
		return master_lacks(meter, "choice of points");
	if (keys)
		err = read_keys(meter, keys, &choice) ?:
							check_size(meter, &choice,
								   add_for_twins(meter, &choice));
	if (keys && !err)
		err = encode(meter, &choice, &order);
	if (!err)
		err = master_check_assumed(meter, confirmed);
	if (err)
		return err;

	before = present_choice(meter);
	err = keys ? choose(meter, &order, &choice) : restore_default(meter);
	if (err == -EREMOTEIO && needs_set(meter, &choice))
		err = choose_with_set(meter, &choice);
	return err == -EREMOTEIO ? go_back(meter, &before) : err;
}
