// SPDX-License-Identifier: MIT
/* From what was read and found to a row for each meter. It touches no bus. */

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "gateway/config/labels.h"
#include "gateway/main-value.h"
#include "gateway/schedule/poller.h"
#include "verify.h"

#define PRIMARY_MAX 250
#define NOTE_TEXT 1024

const char *const verify_results[VERIFY_RESULTS] = {
	"ok", "warning", "missing", "other", "unlisted",
};

struct listed {
	const struct verify_read *read;
	bool is_own; /* the listed meter itself has answered */
	bool has_id; /* whatever has answered says who it is: */
	uint8_t secondary[8];
	const struct found *found; /* the listed meter, in the search */
};

struct found {
	const struct verify_find *find;
	size_t bus;
	bool claimed; /* by a meter of the configuration */
};

struct judge {
	const struct config *config;
	struct meterbus_readout *readout;
	struct listed *listed;
	size_t listed_count;
	struct found *found;
	size_t found_count;
	struct verify_record *record;

	/* Of the row that is being made. */
	struct json_object *row;
	char note[NOTE_TEXT];
};

/* Whether two IDs differ in one digit, or by two that are swapped. */
static bool are_similar(const char *a, const char *b)
{
	size_t places[ID_DIGITS], count = 0;

	for (size_t i = 0; i < ID_DIGITS; i++)
		if (a[i] != b[i])
			places[count++] = i;
	return count == 1 || (count == 2 && a[places[0]] == b[places[1]] &&
			      a[places[1]] == b[places[0]]);
}

/* A find may lack fields that the list has, and the other way round. */
static bool find_fits(const struct found *found, const uint8_t secondary[8])
{
	const struct meterbus_found *find = &found->find->found;
	uint8_t pattern[8];

	if (find->kind == METERBUS_FOUND_SEVERAL)
		return false;
	for (size_t i = 0; i < sizeof(pattern); i++)
		pattern[i] = i >= ID_DIGITS / 2 && find->secondary[i] == 0xff ?
				     0xff :
				     secondary[i];
	return meterbus_address_matches(pattern, find->secondary);
}

static bool is_at_address_of(const struct found *found,
			     const struct meter_config *meter)
{
	return found->bus == meter->bus &&
	       found->find->found.primary == meter->decoding.address.primary;
}

/* Prefers one at the meter's address, and then one on its bus. */
static const struct found *claim(struct judge *judge,
				 const struct meter_config *meter,
				 const uint8_t *secondary, bool on_any_bus)
{
	struct found *best = NULL;
	int best_rank = 0;

	for (size_t i = 0; i < judge->found_count; i++) {
		struct found *found = &judge->found[i];
		bool is_there = is_at_address_of(found, meter);
		int rank = on_any_bus + (found->bus == meter->bus) + is_there;

		if (!found->claimed && rank > best_rank &&
		    (secondary ? find_fits(found, secondary) : is_there)) {
			best = found;
			best_rank = rank;
		}
	}
	if (best)
		best->claimed = true;
	return best;
}

static size_t count_at_address_of(const struct judge *judge,
				  const struct meter_config *meter)
{
	size_t count = 0;

	for (size_t i = 0; i < judge->found_count; i++)
		count += is_at_address_of(&judge->found[i], meter);
	return count;
}

/* A meter that was read has the first claim on a find. */
static void match_finds(struct judge *judge)
{
	struct listed *end = judge->listed + judge->listed_count, *l;

	for (l = judge->listed; l < end; l++)
		if (l->is_own && l->has_id)
			l->found = claim(judge, l->read->meter, l->secondary,
					 false);
	for (l = judge->listed; l < end; l++)
		if (!(l->is_own && l->has_id) &&
		    config_secondary(l->read->meter))
			l->found = claim(judge, l->read->meter,
					 config_secondary(l->read->meter),
					 !l->is_own);
	for (l = judge->listed; l < end; l++)
		if (!l->has_id && !config_secondary(l->read->meter) &&
		    count_at_address_of(judge, l->read->meter) == 1)
			l->found = claim(judge, l->read->meter, NULL, false);
	for (size_t i = 0; i < judge->config->meter_count; i++) {
		const struct meter_config *meter = &judge->config->meters[i];

		if (meter->disabled)
			claim(judge, meter, config_secondary(meter), false);
	}
}

PRINTF_LIKE(2, 3) static void note(struct judge *judge, const char *format, ...)
{
	size_t len = strlen(judge->note);
	va_list args;

	if (len && len + 2 < sizeof(judge->note))
		len = stpcpy(judge->note + len, "; ") - judge->note;
	va_start(args, format);
	vsnprintf(judge->note + len, sizeof(judge->note) - len, format, args);
	va_end(args);
}

static void begin_row(struct judge *judge, const struct meter_config *meter,
		      const uint8_t *secondary, size_t bus)
{
	char id[SECONDARY_TEXT];

	judge->row = json_object_new_object();
	*judge->note = '\0';
	row_add_optional(judge->row, "name", meter ? meter->name : NULL);
	if (secondary && strspn(secondary_text(secondary, id), "F") < ID_DIGITS)
		json_object_object_add(
			judge->row, "id",
			json_object_new_string_len(id, ID_DIGITS));
	json_object_object_add(judge->row, "labels",
			       labels_to_json(judge->config, meter));
	row_add_optional(judge->row, "bus", judge->config->buses[bus].name);
}

static void end_row(struct judge *judge, enum verify_result result,
		    int64_t time_ms)
{
	struct verify_record *record = judge->record;
	char time[ISO_TIME_TEXT];

	row_add_optional(judge->row, "time", iso_time_text(time_ms, time));
	row_add_optional(judge->row, "result", verify_results[result]);
	row_add_optional(judge->row, "note", judge->note);
	record->rows = grow_array(record->rows, &record->count,
				  sizeof(*record->rows));
	record->rows[record->count - 1] = (struct verify_row){
		result,
		time_ms,
		json_to_line(judge->row),
	};
	record->totals[result]++;
}

/* Returns whether the meter reports a status, or lacks values. */
static bool add_reading(struct judge *judge, const struct reading *reading)
{
	const struct meterbus_header *header =
		meterbus_readout_header(judge->readout);
	char secondary[SECONDARY_TEXT];
	struct json_object *value;

	reading_decode(reading, judge->readout);
	if (header->has_address)
		row_add_optional(judge->row, "secondary",
				 secondary_text(header->secondary, secondary));
	row_add_optional(judge->row, "manufacturer", header->manufacturer);
	row_add_optional(judge->row, "medium", header->medium);
	row_add_optional(judge->row, "model", header->model);
	value = main_value_to_json(judge->readout);
	if (value)
		json_object_object_add(judge->row, "main", value);
	json_object_object_add(judge->row, "status",
			       words_to_json(header->status_words));
	if (header->problem)
		note(judge, "%s", header->error);
	return header->problem || *header->status_words;
}

/* The telegram that the search read, with @meter's key and profile if it is listed. */
static void add_find(struct judge *judge, const struct verify_find *find,
		     const struct meter_config *meter)
{
	struct reading *reading = find->reading;

	if (find->found.primary >= 0)
		row_add_number(judge->row, "address", find->found.primary);
	row_add_number(judge->row, "baud", find->found.baud);
	if (!reading)
		return;
	reading = meter ? reading_new_frames(meter, reading->frames,
					     reading->frames_len,
					     reading->time_ms) :
			  reading_get(reading);
	reading->max_telegrams = 1;
	add_reading(judge, reading);
	reading_put(reading);
}

static void add_similar(struct judge *judge, const struct listed *listed)
{
	const uint8_t *secondary = config_secondary(listed->read->meter);
	char id[SECONDARY_TEXT], other[SECONDARY_TEXT];
	const char *similar = NULL;

	if (!secondary || !id_text(secondary, id))
		return;
	if (listed->has_id && !judge->found_count &&
	    id_text(listed->secondary, other) && are_similar(id, other))
		similar = other;
	for (size_t i = 0; !similar && i < judge->found_count; i++)
		if (!judge->found[i].claimed &&
		    id_text(judge->found[i].find->found.secondary, other) &&
		    are_similar(id, other))
			similar = other;
	row_add_optional(judge->row, "similar", similar);
	if (similar)
		note(judge,
		     "%s is on the bus and not in the list: a typing error?",
		     similar);
}

static void note_address(struct judge *judge, const struct listed *listed,
			 int primary)
{
	int listed_primary = listed->read->meter->decoding.address.primary;

	if (listed_primary != METERBUS_ADDRESS_SELECTED && primary >= 0 &&
	    primary != listed_primary)
		note(judge, "it answers at address %d, not at %d", primary,
		     listed_primary);
	else if (listed->read->err)
		note(judge, "it is there, but was not read as listed: %s",
		     listed->read->error);
}

static enum verify_result judge_read(struct judge *judge,
				     const struct listed *listed)
{
	const struct meterbus_header *header =
		meterbus_readout_header(judge->readout);
	const struct verify_read *read = listed->read;
	int primary = read->meter->decoding.address.primary;
	bool warns = add_reading(judge, read->reading);

	if (primary > PRIMARY_MAX || read->by_selection)
		primary = header->primary;
	if (primary <= PRIMARY_MAX)
		row_add_number(judge->row, "address", primary);
	row_add_number(judge->row, "baud", read->baud);
	if (read->baud != read->listed_baud)
		note(judge, "it answers at %u Bd, not at %u", read->baud,
		     read->listed_baud);
	if (read->by_selection)
		note_address(judge, listed, primary);
	for (const struct listed *l = judge->listed; l < listed; l++)
		if (l->is_own && l->has_id && listed->has_id &&
		    l->read->meter->bus == read->meter->bus &&
		    !memcmp(l->secondary, listed->secondary,
			    sizeof(l->secondary)) &&
		    !listed->found &&
		    (l->read->meter->decoding.address.primary ==
			     METERBUS_ADDRESS_SELECTED ||
		     read->meter->decoding.address.primary ==
			     METERBUS_ADDRESS_SELECTED))
			note(judge, "it is listed as %s too",
			     l->read->meter->name);
	return warns || *judge->note ? VERIFY_WARNING : VERIFY_OK;
}

/* The listed meter has not answered where the list says. */
static enum verify_result judge_absent(struct judge *judge,
				       const struct listed *listed)
{
	const struct verify_read *read = listed->read;
	const struct meter_config *meter = read->meter;
	const struct found *found = listed->found;
	bool crowded = !found && read->err == -EBADMSG &&
		       count_at_address_of(judge, meter);
	char id[SECONDARY_TEXT] = "";

	if (listed->has_id) {
		id_text(listed->secondary, id);
		row_add_optional(judge->row, "other", id);
	}
	if (read->reading)
		note(judge, "%s%s answers at its address",
		     *id ? "meter " : "a meter without an ID", id);
	else if (crowded)
		note(judge, "several meters answer at its address");

	if (found) {
		add_find(judge, found->find, meter);
		if (found->bus != meter->bus)
			note(judge, "it is on bus %s",
			     judge->config->buses[found->bus].name);
		else
			note_address(judge, listed, found->find->found.primary);
	} else {
		if (meter->decoding.address.primary <= PRIMARY_MAX)
			row_add_number(judge->row, "address",
				       meter->decoding.address.primary);
		add_similar(judge, listed);
		if (!*judge->note)
			note(judge, "%s", read->error);
	}
	if (read->reading || crowded)
		return VERIFY_OTHER;
	return found ? VERIFY_WARNING : VERIFY_MISSING;
}

static void judge_listed(struct judge *judge, const struct listed *listed)
{
	const struct verify_read *read = listed->read;
	const uint8_t *secondary = config_secondary(read->meter);
	enum verify_result result;

	if (listed->is_own && listed->has_id)
		secondary = listed->secondary;
	else if (listed->found)
		secondary = listed->found->find->found.secondary;
	begin_row(judge, read->meter, secondary, read->meter->bus);
	result = listed->is_own ? judge_read(judge, listed) :
				  judge_absent(judge, listed);
	end_row(judge, result,
		read->reading ? read->reading->time_ms : read->time_ms);
}

static void judge_unlisted(struct judge *judge, const struct found *found)
{
	const struct config *config = judge->config;

	begin_row(judge, NULL, found->find->found.secondary, found->bus);
	add_find(judge, found->find, NULL);
	if (found->find->found.kind == METERBUS_FOUND_SEVERAL)
		note(judge, "several meters that cannot be told apart");
	for (size_t i = 0; i < config->meter_count; i++) {
		const struct meter_config *meter = &config->meters[i];

		if (config_secondary(meter) &&
		    find_fits(found, config_secondary(meter)))
			note(judge, "the list has this ID as %s, on bus %s",
			     meter->name, config->buses[meter->bus].name);
	}
	end_row(judge, VERIFY_UNLISTED, found->find->time_ms);
}

static void take_read(struct judge *judge, const struct verify_read *read)
{
	const struct meterbus_header *header =
		meterbus_readout_header(judge->readout);
	struct listed *listed;

	judge->listed = grow_array(judge->listed, &judge->listed_count,
				   sizeof(*listed));
	listed = &judge->listed[judge->listed_count - 1];
	listed->read = read;
	if (!read->reading)
		return;
	reading_decode(read->reading, judge->readout);
	listed->has_id = header->has_id;
	memset(listed->secondary, 0xff, sizeof(listed->secondary));
	memcpy(listed->secondary, header->secondary,
	       header->has_address ? sizeof(listed->secondary) : ID_DIGITS / 2);
	/* An application error need not say whose it is. */
	listed->is_own = identity_fits(read->meter, header) ||
			 (!header->has_id &&
			  (header->problem || read->by_selection));
}

static int by_place_in_list(const void *left, const void *right)
{
	const struct listed *a = left, *b = right;

	return (int)(a->read->meter - b->read->meter);
}

void verify_judge(const struct verify_bus *checks, size_t count,
		  struct verify_record *record)
{
	struct judge judge = {
		.config = checks->config,
		.readout = output_need(meterbus_readout_new()),
		.record = record,
	};

	for (const struct verify_bus *c = checks; c < checks + count; c++) {
		for (size_t i = 0; i < c->read_count; i++)
			take_read(&judge, &c->reads[i]);
		for (size_t i = 0; i < c->find_count; i++) {
			judge.found = grow_array(judge.found,
						 &judge.found_count,
						 sizeof(*judge.found));
			judge.found[judge.found_count - 1] =
				(struct found){ &c->finds[i], .bus = c->index };
		}
	}
	if (judge.listed_count)
		qsort(judge.listed, judge.listed_count, sizeof(*judge.listed),
		      by_place_in_list);
	match_finds(&judge);

	*record = (struct verify_record){ 0 };
	for (size_t i = 0; i < judge.listed_count; i++)
		judge_listed(&judge, &judge.listed[i]);
	for (size_t i = 0; i < judge.found_count; i++)
		if (!judge.found[i].claimed)
			judge_unlisted(&judge, &judge.found[i]);
	meterbus_readout_free(judge.readout);
	free(judge.listed);
	free(judge.found);
}

void verify_record_free(struct verify_record *record)
{
	for (size_t i = 0; i < record->count; i++)
		free(record->rows[i].json);
	free(record->rows);
}
