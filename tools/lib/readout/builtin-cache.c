// SPDX-License-Identifier: MIT
/* The descriptions that are built in. Parsing one allocates nothing. */
#include <string.h>

#include "knowledge.h"

const struct description *readout_builtin_at(struct builtin_cache *cache,
					     size_t index)
{
	const struct builtin *builtin = &meters_builtins[index];
	struct description *description;
	size_t need;

	if (index >= BUILTINS_MAX)
		return NULL;
	if (cache->parsed[index])
		return cache->parsed[index];
	need = meters_room_for(builtin->text) / sizeof(*cache->room) + 1;
	if (need > ARRAY_SIZE(cache->room) - cache->used)
		return NULL;
	description = meters_parse(builtin->text, cache->room + cache->used,
				   NULL, NULL);
	if (!description)
		return NULL;
	description->name = builtin->name;
	cache->used += need;
	cache->parsed[index] = description;
	return description;
}

const struct description *readout_builtin(struct builtin_cache *cache,
					  const char *name)
{
	for (size_t i = 0; meters_builtins[i].name; i++) {
		if (!strcmp(meters_builtins[i].name, name))
			return readout_builtin_at(cache, i);
	}
	return NULL;
}

const struct description *readout_builtin_of(struct builtin_cache *cache,
					     const struct family *family)
{
	if (cache->family != family)
		cache->of_family = readout_builtin(cache, family->name);
	cache->family = family;
	return cache->of_family;
}

/* A family's file is left out, since the family recognises its meters. */
static void turn_to_maker(struct builtin_cache *cache, const char maker[4])
{
	memcpy(cache->maker, maker, sizeof(cache->maker));
	cache->of_maker_count = 0;
	for (size_t i = 0; *maker && meters_builtins[i].name; i++) {
		if (strstr(meters_builtins[i].makers, maker) &&
		    !meters_find_family(meters_builtins[i].name) &&
		    readout_builtin_at(cache, i))
			cache->of_maker[cache->of_maker_count++] =
				cache->parsed[i];
	}
}

const struct meter_match *readout_match_builtin(
	struct builtin_cache *cache, const struct meterbus_readout *readout)
{
	struct best_match best = { 0 };

	if (strcmp(cache->maker, readout->decoded.header.manufacturer) != 0)
		turn_to_maker(cache, readout->decoded.header.manufacturer);
	for (size_t i = 0; i < cache->of_maker_count; i++) {
		for (const struct meter_match *meter =
			     cache->of_maker[i]->meters;
		     meter; meter = meter->next)
			meters_try(meter, &readout->decoded, &best);
	}
	return best.meter;
}
