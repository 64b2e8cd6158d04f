// SPDX-License-Identifier: MIT
/* From the caller's profile and the telegrams to the descriptions that apply. */
#include <errno.h>
#include <string.h>

#include "knowledge.h"

int readout_choose(struct meterbus_readout *readout, const char *name)
{
	struct knowledge *knowledge = readout->knowledge;
	bool automatic = name && !strcmp(name, "auto"), as_file = false;
	const struct family *family = name ? meters_find_family(name) : NULL;
	const struct description *named = NULL;

	if (name && !automatic && !family) {
		named = readout_find_loaded(knowledge->profiles, name, &as_file) ?:
				readout_builtin(&knowledge->cache, name);
		if (!named)
			return -ENOENT;
	}
	readout->family = family;
	knowledge->automatic = automatic;
	knowledge->named = named;
	knowledge->named_as_file = as_file;
	return 0;
}

static const struct meter_match *
best_section(const struct description *description,
	     const struct meterbus_readout *readout)
{
	struct best_match best = { 0 };

	for (const struct meter_match *meter = description->meters; meter;
	     meter = meter->next)
		meters_try(meter, &readout->decoded, &best);
	return best.meter;
}

/* For a rebranded meter: what it says of its maker does not count. */
static struct layer forced(const struct description *description,
			   const struct meterbus_readout *readout)
{
	struct layer layer = { description, best_section(description, readout),
			       true };

	for (const struct meter_match *meter = description->meters;
	     meter && !layer.meter; meter = meter->next) {
		if (meters_records_match(meter, &readout->decoded))
			layer.meter = meter;
	}
	return layer;
}

static struct layer matched(const struct meter_match *meter, bool names)
{
	return (struct layer){ meter ? meter->description : NULL, meter,
			       meter && names };
}

static void warn_of_mismatch(struct meterbus_readout *readout,
			     const struct description *description)
{
	const struct meterbus_header *header = &readout->decoded.header;

	decode_warn(
		&readout->decoded,
		decode_keepf(
			&readout->decoded,
			"the description %s does not match this meter: manufacturer %s, version %02X, medium %02X, and its records",
			description->name,
			header->has_address ? header->manufacturer : "unknown",
			header->secondary[6], header->secondary[7]));
}

static struct layer users_layer(struct meterbus_readout *readout)
{
	const struct knowledge *knowledge = readout->knowledge;
	const struct description *named = knowledge->named;
	const struct meter_match *meter = NULL;

	if (knowledge->named_as_file) {
		meter = best_section(named, readout);
		if (!meter && readout->decoded.record_count)
			warn_of_mismatch(readout, named);
	} else if (named && named->path) {
		return forced(named, readout);
	}
	return matched(
		meter ?: readout_match_installed(knowledge->profiles, readout),
		true);
}

void readout_forget_layers(struct meterbus_readout *readout)
{
	struct knowledge *knowledge = readout->knowledge;

	memset(knowledge->layers, 0, sizeof(knowledge->layers));
	knowledge->new_names_by = NULL;
}

const struct family *readout_find_layers(struct meterbus_readout *readout)
{
	struct knowledge *knowledge = readout->knowledge;
	struct layer *ours = &knowledge->layers[LAYER_OURS];
	struct layer *users = &knowledge->layers[LAYER_USERS];
	const struct family *family = meters_family_of(readout->family,
						       &readout->decoded);
	const struct description *named = knowledge->named;

	/* The standard alone */
	if (readout->family && !family)
		return NULL;
	*users = users_layer(readout);
	if (named && !named->path) {
		*ours = forced(named, readout);
		return NULL;
	}
	if (family) {
		ours->description = readout_builtin_of(&knowledge->cache,
						       family);
		ours->names = ours->description;
		return family;
	}
	*ours = matched(readout_match_builtin(&knowledge->cache, readout),
			knowledge->automatic);
	/* A file of the same name takes the place of ours. */
	if (ours->description && users->description &&
	    !strcmp(ours->description->name, users->description->name))
		ours->names = false;
	return NULL;
}

const struct meter_match *
readout_requests(const struct meterbus_readout *readout)
{
	for (size_t i = LAYERS; i--;) {
		const struct layer *layer = &readout->knowledge->layers[i];

		if (layer->names && layer->meter && layer->meter->request_count)
			return layer->meter;
	}
	return NULL;
}

const char *meterbus_readout_named_by(const struct meterbus_readout *readout)
{
	return readout->knowledge->new_names_by;
}
