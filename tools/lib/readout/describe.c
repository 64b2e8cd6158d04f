// SPDX-License-Identifier: MIT
/* Gives each record what the descriptions and the family say about it. */
#include <string.h>

#include "knowledge.h"

#define CORRECTIONS_MAX 8 /* for one record; any further ones are left out */
#define VIFE_NO_DATA 0x15
#define VIFE_DATA_ERROR 0x18

/* The rules for one record, the weakest first. */
struct findings {
	const struct rule *rules[CORRECTIONS_MAX + 1];
	size_t count;
	const struct description
		*namer; /* of the last rule, if that names it */
	uint8_t status;
};

static const char *word_or_null(const char *word)
{
	return *word ? word : NULL;
}

static bool ends_with(const char *text, const char *end)
{
	size_t len = strlen(text), end_len = strlen(end);

	return len >= end_len && !strcmp(text + len - end_len, end);
}

static bool is_date(const char *quantity)
{
	return !strcmp(quantity, "date") || !strcmp(quantity, "date_time");
}

/* The line has every VIFE, so what the standard made of them is void. */
static void forget_vifes(const struct sighting *sighting, struct record *record,
			 const struct rule *rule)
{
	const struct wire_record *wire = &record->wire;
	uint8_t last = wire->start[wire->vif_at + sighting->vifs - 1];
	struct meaning *meaning = &record->meaning;

	meaning->key_omit |= KEY_OMIT_CODES;
	/* Makers take the low codes for their own ends, but not these. */
	if (last < VIFE_NO_DATA || last > VIFE_DATA_ERROR)
		meaning->error = NULL;
	if (rule->quantity) {
		meaning->role = NULL;
		meaning->words = "";
		if (is_date(rule->quantity) && !rule->qualifier)
			meaning->dates = DATES_STORAGE;
	}
}

/*
 * Makers send W and Wh also for what is not active. Any other unit holds with the
 * VIF's scale, and for the VIF's quantity, such as an energy in J.
 */
static bool keeps_unit(const struct meaning *meaning, const struct rule *rule)
{
	const char *rest = meaning->unit;

	if (*rest == 'W')
		rest += rest[1] == 'h' ? 2 : 1;
	return *rest && *rule->usual_unit &&
	       (!rule->scale.magnitude ||
		ends_with(rule->quantity, meaning->quantity));
}

static void set_words(struct record *record, const struct rule *rule)
{
	struct meterbus_record *pub = &record->pub;
	struct meaning *meaning = &record->meaning;

	if (rule->when.header.difs || rule->when.facts >> FACT_SUBUNIT & 1)
		meaning->key_omit |= KEY_OMIT_SUBUNIT;
	if (rule->usual_unit && !keeps_unit(meaning, rule))
		meaning->unit = rule->usual_unit;
	meaning->quantity = rule->quantity ?: meaning->quantity;
	meaning->qualifier = rule->qualifier;
	pub->function = rule->function ?: pub->function;
	if (rule->phase)
		pub->phase = word_or_null(rule->phase);
	if (rule->direction)
		pub->direction = word_or_null(rule->direction);
	if (rule->facts >> FACT_STORAGE & 1)
		pub->storage = rule->values[FACT_STORAGE];
	if (rule->facts >> FACT_TARIFF & 1)
		pub->tariff = rule->values[FACT_TARIFF];
	if (rule->facts >> FACT_SUBUNIT & 1)
		pub->subunit = rule->values[FACT_SUBUNIT];
}

/* Whether the phase is all that the standard did not understand. */
static bool only_phase_is_unknown(const struct sighting *sighting)
{
	const struct record *record = sighting->record;
	const uint8_t *end = record->wire.start + record->wire.vif_at +
			     sighting->vifs;

	return sighting->ending && *record->meaning.unit &&
	       record->meaning.codes == end - sighting->ending->vifes.vifs + 1;
}

/* Returns whether the description has a name for the record. */
static bool name_record(struct meterbus_readout *readout, struct record *record,
			struct sighting *sighting, struct findings *findings)
{
	const struct rule *rule = meters_next_rule(&readout->decoded, sighting,
						   false);
	bool whole = rule && !rule->when.header.open;
	bool phased = whole ? sighting->by_ending :
			      only_phase_is_unknown(sighting);

	if (phased) {
		record->pub.phase = word_or_null(sighting->ending->phase);
		record->meaning.key_omit |= KEY_OMIT_CODES;
	}
	if (!rule)
		return phased;
	findings->rules[findings->count++] = rule;
	findings->namer = sighting->description;
	/* A line that gives a position and a quantity leaves no doubt either. */
	if (rule->quantity && rule->when.facts >> FACT_POSITION & 1) {
		record->meaning.key_omit |= KEY_OMIT_SUBUNIT;
		whole = true;
	}
	if (whole && (rule->renames || phased))
		forget_vifes(sighting, record, rule);
	if (rule->renames)
		set_words(record, rule);
	record->meaning.unit = rule->unit ?: record->meaning.unit;
	return true;
}

/* A quantity with a time for its value names what happened then. */
static void name_time(struct meaning *meaning)
{
	if (is_date(meaning->quantity))
		return;
	meaning->role = "date_time";
	meaning->words = ends_with(meaning->quantity, "_time") ? "" : "_time";
	meaning->unit = "";
	meaning->exponent = 0;
}

static const char *status_error(struct meterbus_readout *readout,
				uint8_t status)
{
	const struct vife_row *row = decode_find_vife(VIFES_FROM_METER, status);

	return row->effect == VIFE_ERROR ?
		       decode_keepf(&readout->decoded, "the meter reports: %s",
				    row->text) :
		       decode_keepf(&readout->decoded,
				    "the meter reports status %02X", status);
}

static const char *absence(const struct meterbus_readout *readout,
			   const struct record *record,
			   const struct findings *findings)
{
	for (size_t i = findings->count; i--;) {
		const struct rule *rule = findings->rules[i];

		for (size_t n = 0; n < rule->absent_count; n++) {
			if (meters_is_absent(&readout->decoded, record,
					     &rule->absent[n]))
				return rule->reason ?: "no value";
		}
	}
	return NULL;
}

/* What a record's rules do to its number, and to each element of a profile. */
struct conversion {
	const struct rule *codes;
	uint64_t factor;
};

static const char *translate_code(const struct rule *rule,
				  struct meterbus_number *number)
{
	for (size_t i = 0; i < rule->code_count; i++) {
		if (number->magnitude == rule->codes[i].sent &&
		    !number->negative && !number->exponent) {
			number->magnitude = rule->codes[i].meant;
			return NULL;
		}
	}
	return "no known code";
}

/* Returns NULL, or why @record has no value after all. */
static const char *convert(const struct meterbus_readout *readout,
			   struct record *record,
			   const struct findings *findings,
			   const struct conversion *conversion)
{
	struct meterbus_number *number = &record->pub.number;
	const char *error = absence(readout, record, findings);

	if (error || record->pub.type != METERBUS_VALUE_NUMBER)
		return error;
	if (conversion->codes)
		error = translate_code(conversion->codes, number);
	if (!error && !decode_multiply(number, conversion->factor))
		error = "too large for its scale";
	return error;
}

static void convert_elements(struct meterbus_readout *readout,
			     struct record *profile,
			     const struct findings *findings,
			     const struct conversion *conversion)
{
	for (size_t i = 0; i < profile->element_count; i++) {
		struct record element;

		decode_profile_element(&readout->decoded, profile, i, &element);
		if (convert(readout, &element, findings, conversion))
			profile->elements[i] = (struct meterbus_element){ 0 };
		else
			profile->elements[i].number = element.pub.number;
	}
}

/* A unit that is only corrected must not show in the key. */
static void correct_unit(struct meaning *meaning, const struct rule *correction,
			 const struct rule *last)
{
	if (!last->correction && (last->unit || last->usual_unit))
		return;
	if (!last->renames && !meaning->unit_in_key)
		meaning->unit_in_key = meaning->unit;
	meaning->unit = correction->unit;
}

static void read_value(struct meterbus_readout *readout, struct record *record,
		       const struct findings *findings)
{
	struct conversion conversion = { .factor = 1 };
	struct meaning *meaning = &record->meaning;
	enum recoding recoding = RECODING_NONE;
	enum coding sent_as = meaning->coding;
	const struct rule *rule = NULL;
	const char *error;

	for (size_t i = 0; i < findings->count; i++) {
		rule = findings->rules[i];
		if (rule->scale.magnitude) {
			conversion.factor = rule->scale.magnitude;
			meaning->exponent = rule->scale.exponent;
		}
		if (rule->has_coding) {
			meaning->coding = rule->coding;
			recoding = rule->recoding;
		}
		if (rule->correction && rule->unit)
			correct_unit(meaning, rule,
				     findings->rules[findings->count - 1]);
		if (rule->code_count)
			conversion.codes = rule;
		if (rule->without_error)
			meaning->error = NULL;
		if (rule->has_dating)
			record->dating = &rule->dating;
		meaning->dates = rule->dates ?: meaning->dates;
	}
	if (rule && rule->quantity && meaning->coding == CODING_TIME &&
	    !meaning->role)
		name_time(meaning);
	if (findings->status)
		meaning->error = status_error(readout, findings->status);
	if (meaning->coding != sent_as || meaning->error || record->pub.error ||
	    meaning->role)
		decode_read_value(&readout->decoded, record);
	if (recoding)
		meters_recode(&readout->decoded, record, recoding);

	error = meaning->error ?
			NULL :
			convert(readout, record, findings, &conversion);
	if (error) {
		meaning->error = error;
		decode_read_value(&readout->decoded, record);
	}
	convert_elements(readout, record, findings, &conversion);
	if (rule && rule->flags && !record->pub.storage &&
	    record->pub.type == METERBUS_VALUE_NUMBER)
		readout_add_flags(
			&readout->decoded, findings->namer, rule->flags,
			&readout->decoded.telegrams[record->pub.telegram],
			record->pub.number.magnitude);
}

static void describe_record(struct meterbus_readout *readout,
			    struct record *record, const struct family *family)
{
	struct knowledge *knowledge = readout->knowledge;
	struct sighting sightings[LAYERS];
	struct findings findings;

	findings.count = 0;
	findings.namer = NULL;
	findings.status = 0;
	for (size_t i = 0; i < LAYERS; i++) {
		const struct rule *rule;

		if (!knowledge->layers[i].description)
			continue;
		meters_sight(knowledge->layers[i].description,
			     &readout->decoded, record, &sightings[i]);
		findings.status = sightings[i].status ?: findings.status;
		while (knowledge->layers[i].description->has_corrections &&
		       (rule = meters_next_rule(&readout->decoded,
						&sightings[i], true)))
			if (findings.count < CORRECTIONS_MAX)
				findings.rules[findings.count++] = rule;
	}
	for (size_t i = LAYERS; i--;) {
		if (!knowledge->layers[i].names ||
		    !name_record(readout, record, &sightings[i], &findings))
			continue;
		if (i == LAYER_OURS && !family)
			knowledge->new_names_by =
				knowledge->layers[i].description->name;
		break;
	}
	if (findings.count || findings.status)
		read_value(readout, record, &findings);
}

/* Each request's answer ends a sequence, as the readout itself has. */
static void note_missing_answers(struct meterbus_readout *readout)
{
	const struct meter_match *meter = readout_requests(readout);
	unsigned int ends = 0;

	for (unsigned int i = 0; meter && i < readout->decoded.telegram_count;
	     i++)
		ends += !readout->decoded.telegrams[i].more;
	if (ends && ends <= meter->request_count)
		decode_warn(
			&readout->decoded,
			"the values that this meter gives only on an extra request are missing");
}

void readout_describe(struct meterbus_readout *readout)
{
	const struct family *family = readout_find_layers(readout);
	const struct layer *layers = readout->knowledge->layers;

	if (!family && !layers[LAYER_OURS].description &&
	    !layers[LAYER_USERS].description)
		return;
	for (size_t i = 0; i < LAYERS; i++) {
		if (layers[i].description)
			meters_mark_concerned(layers[i].description,
					      &readout->decoded,
					      layers[i].names);
	}
	for (size_t i = 0; i < readout->decoded.record_count; i++) {
		struct record *record = &readout->decoded.records[i];

		if (record->is_concerned && !record->wire.damage &&
		    record->wire.has_header)
			describe_record(readout, record, family);
	}
	if (family)
		meters_name_records(family, readout->family, &readout->decoded);

	for (const struct layer *layer = layers; layer < layers + LAYERS;
	     layer++) {
		if (!layer->description || !layer->names)
			continue;
		if (layer->meter && layer->meter->model)
			readout->decoded.header.model = layer->meter->model;
		readout_name_status(&readout->decoded, layer->description);
	}
	note_missing_answers(readout);
}
