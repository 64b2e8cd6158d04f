// SPDX-License-Identifier: MIT
/* What a scan found: as a row, and as a meter to be polled. */

#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "finds.h"

#define SECONDARY_DIGITS 16

static const char *note_on(const struct meterbus_found *found)
{
	if (found->kind == METERBUS_FOUND_SEVERAL)
		return "shared by several meters";
	if (found->kind == METERBUS_FOUND_NAMELESS)
		return "does not say who it is";
	if (found->late)
		return "answers late";
	if (found->odd_ack)
		return "acknowledges with another byte than E5";
	return found->other_address ? "its telegrams name another address" :
				      NULL;
}

static struct json_object *status_to_json(const struct surveyed *meter)
{
	struct json_object *words = json_object_new_array();

	for (const char *at = meter->status; *at; at += strlen(at) + 1)
		json_object_array_add(words, text_to_json(at));
	return words;
}

struct json_object *find_to_json(const struct surveyed *meter)
{
	const struct meterbus_found *found = &meter->found;
	struct json_object *row = surveyed_to_json(meter);

	row_add_number(row, "baud", found->baud);
	row_add_number(row, "delay_ms", (found->delay_us + 500) / 1000);
	if (found->kind == METERBUS_FOUND_METER)
		json_object_object_add(row, "status", status_to_json(meter));
	if (found->kind == METERBUS_FOUND_SEVERAL)
		row_add_flag(row, "shared", true);
	if (note_on(found))
		row_add_text(row, "note", note_on(found));
	return row;
}

char *name_for(const struct survey *survey, const struct surveyed *meter)
{
	if (!meter->has_id)
		return new_text("%d", meter->found.primary);
	if (survey_alike(survey, meter, ID_DIGITS) == 1)
		return new_text("%.*s", ID_DIGITS, meter->secondary);
	if (survey_alike(survey, meter, SECONDARY_DIGITS) == 1)
		return new_text("%s", meter->secondary);
	return new_text("%s-%d", meter->secondary, meter->found.primary);
}

bool goes_by_primary(const struct survey *survey, const struct surveyed *meter)
{
	int primary = meter->found.primary;

	if (primary < 0 || survey_at(survey, primary) > 1)
		return !meter->has_id;
	/* The next new meter will come with address 0. */
	return primary > 0 || !meter->has_id ||
	       survey_alike(survey, meter, SECONDARY_DIGITS) > 1;
}

/* These mostly run on a battery, whose life depends on how often they are read. */
const char *interval_for(const char *medium)
{
	static const char *const words[] = { "heat", "cooling", "water",
					     "gas" };

	for (size_t i = 0; medium && i < ARRAY_SIZE(words); i++)
		if (strstr(medium, words[i]))
			return "1h";
	return NULL;
}

/* Takes over @text. */
static void add_cell(struct json_object *cells, const char *key, char *text)
{
	char safe[VALUE_TEXT];

	row_add_text(cells, key, safe_text(text, safe, sizeof(safe)));
	free(text);
}

/* A spreadsheet rounds 16 digits, so they stand only where 8 will not do. */
struct json_object *find_to_cells(const struct survey *survey,
				  const struct surveyed *meter, bool complete)
{
	const struct meterbus_found *found = &meter->found;
	bool by_primary = complete ? goes_by_primary(survey, meter) :
				     !meter->has_id;
	struct json_object *cells = json_object_new_object();

	add_cell(cells, "name", name_for(survey, meter));
	/* With an ID, address 0 would mean none. */
	if (meter->has_id && (!by_primary || found->primary))
		add_cell(cells, "id",
			 new_text("%.*s", ID_DIGITS, meter->secondary));
	if (by_primary)
		add_cell(cells, "address", new_text("%d", found->primary));
	else if (survey_alike(survey, meter, ID_DIGITS) > 1)
		add_cell(cells, "secondary", new_text("%s", meter->secondary));
	add_cell(cells, "baud", new_text("%u", found->baud));
	if (found->late)
		add_cell(cells, "window",
			 new_text("%u", meterbus_window_ms(found->baud,
							   found->delay_us)));
	if (interval_for(meter->medium))
		add_cell(cells, "interval",
			 new_text("%s", interval_for(meter->medium)));
	add_cell(cells, "aligned", new_text("yes"));
	add_cell(cells, "manufacturer", new_text("%s", meter->manufacturer));
	add_cell(cells, "medium", new_text("%s", meter->medium));
	add_cell(cells, "model", new_text("%s", meter->model));
	return cells;
}
