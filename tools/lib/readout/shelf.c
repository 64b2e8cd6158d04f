// SPDX-License-Identifier: MIT
/* The descriptions that are built in. Parsing one allocates nothing. */
#include <string.h>

#include "knowledge.h"

const struct description *readout_builtin_at(struct shelf *shelf, size_t index)
{
	const struct builtin *builtin = &meters_builtins[index];
	struct description *description;
	size_t need;

	if (index >= BUILTINS_MAX)
		return NULL;
	if (shelf->parsed[index])
		return shelf->parsed[index];
	need = meters_room_for(builtin->text) / sizeof(*shelf->room) + 1;
	if (need > ARRAY_SIZE(shelf->room) - shelf->used)
		return NULL;
	description = meters_parse(builtin->text, shelf->room + shelf->used,
				   NULL, NULL);
	if (!description)
		return NULL;
	description->name = builtin->name;
	shelf->used += need;
	shelf->parsed[index] = description;
	return description;
}

const struct description *readout_builtin(struct shelf *shelf, const char *name)
{
	for (size_t i = 0; meters_builtins[i].name; i++) {
		if (!strcmp(meters_builtins[i].name, name))
			return readout_builtin_at(shelf, i);
	}
	return NULL;
}

const struct description *readout_builtin_of(struct shelf *shelf,
					     const struct family *family)
{
	if (shelf->family != family)
		shelf->of_family = readout_builtin(shelf, family->name);
	shelf->family = family;
	return shelf->of_family;
}

/* A family's file is left out, since the family recognises its meters. */
static void turn_to_maker(struct shelf *shelf, const char maker[4])
{
	memcpy(shelf->maker, maker, sizeof(shelf->maker));
	shelf->of_maker_count = 0;
	for (size_t i = 0; *maker && meters_builtins[i].name; i++) {
		if (strstr(meters_builtins[i].makers, maker) &&
		    !meters_find_family(meters_builtins[i].name) &&
		    readout_builtin_at(shelf, i))
			shelf->of_maker[shelf->of_maker_count++] =
				shelf->parsed[i];
	}
}

const struct meter_match *readout_match_builtin(
	struct shelf *shelf, const struct meterbus_readout *readout)
{
	struct best_match best = { 0 };

	if (strcmp(shelf->maker, readout->header.manufacturer) != 0)
		turn_to_maker(shelf, readout->header.manufacturer);
	for (size_t i = 0; i < shelf->of_maker_count; i++) {
		for (const struct meter_match *meter =
			     shelf->of_maker[i]->meters;
		     meter; meter = meter->next)
			meters_try(meter, readout, &best);
	}
	return best.meter;
}
