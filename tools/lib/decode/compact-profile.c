// SPDX-License-Identifier: MIT
/*
 * Compact profiles (EN 13757-3, Annex F). One record holds a spacing control, a
 * spacing value and the elements. They are read with the record, so that a
 * description can correct them, and become a series once the readout is dated.
 */
#include <string.h>

#include "decode.h"

#define SPACING_BYTES 2
#define SPACING_NONE 0x00 /* an array, without times */
#define SPACING_UNITS_MAX 0xFA
#define SPACING_HALF_MONTH 0xFD
#define SPACING_MONTHS 0xFE
#define UNIT_DAYS 3

enum mode {
	MODE_ABSOLUTE,
	MODE_INCREMENTS,
	MODE_DECREMENTS,
	MODE_DIFFERENCES,
};

static const uint8_t *spacing_of(const struct record *profile)
{
	return profile->wire.start + profile->wire.value_at;
}

static enum mode mode_of(const struct record *profile)
{
	return spacing_of(profile)[0] >> 6;
}

/* Its count is 0 for a reserved spacing. */
static struct interval step_of(const struct record *profile)
{
	static const int64_t seconds[] = { 1, 60, 3600, DAY_S };
	static const int64_t months[] = { 0, 6, 3, 1 };
	unsigned int unit = spacing_of(profile)[0] >> 4 & 3;
	uint8_t value = spacing_of(profile)[1];

	if (value <= SPACING_UNITS_MAX)
		return (struct interval){ INTERVAL_SECONDS,
					  value * seconds[unit] };
	if (value == SPACING_MONTHS)
		return (struct interval){ INTERVAL_MONTHS, months[unit] };
	return (struct interval){ INTERVAL_HALF_MONTHS,
				  value == SPACING_HALF_MONTH &&
					  unit == UNIT_DAYS };
}

void decode_profile_element(struct decoded *decoded,
			    const struct record *profile, size_t index,
			    struct record *element)
{
	enum mode mode = mode_of(profile);
	enum data_type type;
	size_t len = decode_data_field(spacing_of(profile)[0], &type);
	const uint8_t *data = spacing_of(profile) + SPACING_BYTES + index * len;

	*element = (struct record){
		.pub = { .telegram = profile->pub.telegram,
			 .data = data,
			 .data_len = len },
		.wire = { .start = data, .type = type, .len = len },
		.meaning.coding = CODING_SIGNED,
	};
	if (mode == MODE_INCREMENTS || mode == MODE_DECREMENTS)
		element->meaning.coding = type == DATA_BCD ? CODING_BITS :
							     CODING_UNSIGNED;
	decode_read_value(decoded, element);
}

static const char *check_layout(const struct record *profile, size_t *count)
{
	size_t len = profile->wire.len - profile->wire.value_at, element_len;
	enum data_type type;

	if (len < SPACING_BYTES)
		return "the profile is too short for its spacing";
	if (spacing_of(profile)[1] != SPACING_NONE && !step_of(profile).count)
		return "the profile has a reserved spacing";
	element_len = decode_data_field(spacing_of(profile)[0], &type);
	if (!element_len)
		return "the profile's elements have no fixed length";
	if ((len - SPACING_BYTES) % element_len)
		return "the profile's length does not fit its elements";
	*count = (len - SPACING_BYTES) / element_len;
	return NULL;
}

void decode_read_profile(struct decoded *decoded, struct record *profile)
{
	size_t count = 0;

	profile->stored.error = check_layout(profile, &count);
	if (profile->stored.error || spacing_of(profile)[1] == SPACING_NONE)
		return;
	/* No element is shorter than a byte, so there is room. */
	profile->elements = decoded->elements + decoded->element_count;
	profile->element_count = count;
	decoded->element_count += count ?: 1;
	for (size_t i = 0; i < count; i++) {
		struct record element;

		decode_profile_element(decoded, profile, i, &element);
		profile->elements[i] = (struct meterbus_element){
			.valid = !element.pub.error,
			.number = element.pub.number,
		};
	}
}

/* In steps of the profile, as its elements are. */
static bool get_base(struct decoded *decoded, const struct record *profile,
		     struct meterbus_number *number)
{
	const struct storage_key key = decode_storage_key(profile);
	const struct storage_slot *slot = decode_index_find(decoded, &key);
	const struct record *base = slot ? slot->first : NULL;

	if (!base || base->pub.type != METERBUS_VALUE_NUMBER ||
	    strcmp(base->meaning.unit, profile->meaning.unit) != 0)
		return false;
	*number = base->pub.number;
	number->exponent += base->meaning.exponent - profile->meaning.exponent;
	return true;
}

static bool is_inverse(const struct record *profile)
{
	return (*profile->meaning.profile & ~EXTENSION) == VIFE_INVERSE_PROFILE;
}

/* Leaves out the elements after @now, which a meter sends to fill the record. */
static const char *date_elements(struct record *profile, const char *base_time,
				 const char *now)
{
	const struct date_time base = decode_parse_date(base_time);
	int64_t sign = is_inverse(profile) ? -1 : 1;

	for (uint8_t i = 0; i < profile->element_count; i++) {
		char *as_of = profile->elements[i].as_of;
		struct date_time date = base;

		if (!decode_shift_date(&date, step_of(profile), sign * (i + 1)))
			return "the profile's spacing does not fit its date";
		decode_format_date(&date, as_of);
		if (now && decode_is_after(as_of, now))
			profile->element_count = i;
	}
	return NULL;
}

static const char *add_up(struct record *profile, struct meterbus_number sum)
{
	bool subtract = (mode_of(profile) == MODE_DECREMENTS) !=
			is_inverse(profile);
	bool known = true;

	for (size_t i = 0; i < profile->element_count; i++) {
		struct meterbus_element *element = &profile->elements[i];

		known = known && element->valid;
		element->number.negative ^= subtract;
		if (known && !decode_add(&sum, element->number))
			return PROFILE_OVERFLOW;
		element->valid = known;
		element->number = known ? sum : (struct meterbus_number){ 0 };
	}
	return NULL;
}

static void reverse(struct meterbus_element *elements, size_t count)
{
	for (size_t i = 0; i < count / 2; i++) {
		struct meterbus_element other = elements[count - 1 - i];

		elements[count - 1 - i] = elements[i];
		elements[i] = other;
	}
}

static void warn_of_base(struct decoded *decoded, const struct record *profile,
			 const char *lacking)
{
	decode_warn(
		decoded,
		decode_keepf(
			decoded,
			"the compact profile in storage %llu gives no series, as it has no valid %s",
			(unsigned long long)profile->pub.storage, lacking));
}

void decode_make_series(struct decoded *decoded, struct record *profile,
			const char *base_time, const char *now)
{
	bool absolute = mode_of(profile) == MODE_ABSOLUTE;
	struct meterbus_stored *stored = &profile->stored;
	struct meterbus_number base = { 0 };

	/* A description may have found the record to be something else. */
	if (profile->pub.type != METERBUS_VALUE_BYTES)
		return;
	if (!base_time || strchr(base_time, 'X')) {
		warn_of_base(decoded, profile, "base date");
		return;
	}
	if (!absolute && !get_base(decoded, profile, &base)) {
		warn_of_base(decoded, profile, "base value");
		return;
	}
	stored->error = stored->error ?: date_elements(profile, base_time, now);
	if (!stored->error && !absolute)
		stored->error = add_up(profile, base);
	if (stored->error)
		return;
	if (is_inverse(profile))
		reverse(profile->elements, profile->element_count);
	stored->series = profile->elements;
	stored->series_len = profile->element_count;
}
