// SPDX-License-Identifier: MIT
/* The handle of one meter: who it is, and which family it is treated as. */

#include <stdlib.h>

#include "meter.h"

static const struct meterbus_header *
header_of(const struct meterbus_meter *meter)
{
	return meterbus_readout_header(meter->readout);
}

uint8_t master_fcb(const struct meterbus_meter *meter)
{
	return meter->family && meter->family->without_fcb ? 0 : METERBUS_C_FCB;
}

/* A profile may fill a gap in what is known, but never contradict it. */
static int choose_family(struct meterbus_meter *meter, const char *profile)
{
	const struct family *known = meters_recognise(&meter->readout->decoded);
	const struct family *named = profile ? meters_find_family(profile) :
					       known;
	const struct meterbus_header *header = header_of(meter);

	meter->recognised = known;
	meter->family = named && named->model ? named : NULL;
	for (size_t i = 0; meters_family_at(i); i++) {
		if (meters_family_at(i) == named ||
		    meters_might_be(meters_family_at(i),
				    &meter->readout->decoded))
			meter->might_be |= 1U << i;
	}
	if (!known && named && meters_shows_ecs(&meter->readout->decoded) &&
	    !meters_shows_emu(&meter->readout->decoded) &&
	    named->maker == MAKER_EMU)
		known = &meters_ecs_ir_module;
	if (meter->family && known && named->maker != known->maker)
		return bus_fail(
			meter->bus, -EMEDIUMTYPE,
			"the meter is of the family %s, not %s, whose commands could erase its data; leave the profile out",
			known->name, named->name);
	if (meter->family && !known &&
	    header->secondary[7] != MEDIUM_ELECTRICITY)
		return bus_fail(
			meter->bus, -EMEDIUMTYPE,
			"this is no electricity meter, so not of the family %s; leave the profile out",
			named->name);
	if (meter->inline_address &&
	    (!meter->family || !meter->family->inline_address ||
	     !header->has_address))
		return bus_fail(
			meter->bus, -EOPNOTSUPP,
			"%s is not known to take an inline address; select it instead",
			master_model(meter));
	return meterbus_readout_set_profile(meter->readout,
					    named ? named->name : NULL);
}

int meterbus_meter_open(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_meter_options *options,
			struct meterbus_meter **opened)
{
	const char *profile = options ? options->profile : NULL;
	struct meterbus_meter *meter;
	int err;

	*opened = NULL;
	if (address->primary == METERBUS_ADDRESS_BROADCAST)
		return bus_fail(bus, -EINVAL, "no meter answers a broadcast");
	if (profile && !meters_find_family(profile))
		return bus_fail(bus, -ENOENT, "there is no such profile");
	meter = calloc(1, sizeof(*meter));
	if (meter)
		meter->readout = meterbus_readout_new();
	if (!meter || !meter->readout) {
		free(meter);
		return bus_fail(bus, -ENOMEM, "out of memory");
	}
	meter->bus = bus;
	meter->inline_address = options && options->inline_address;

	err = exchange_hold(bus, address);
	if (!err) {
		err = master_resolve(meter, address);
		meterbus_release(bus);
	}
	if (!err)
		err = choose_family(meter, profile);
	if (err)
		meterbus_meter_close(meter);
	else
		*opened = meter;
	return err;
}

void meterbus_meter_close(struct meterbus_meter *meter)
{
	if (!meter)
		return;
	meterbus_readout_free(meter->readout);
	free(meter);
}

const struct meterbus_readout *
meterbus_meter_readout(const struct meterbus_meter *meter)
{
	return meter->readout;
}

const char *master_model(const struct meterbus_meter *meter)
{
	if (!meter->family)
		return "a meter of no known family";
	return header_of(meter)->model ?: meter->family->model;
}

const struct meterbus_record *master_record(const struct meterbus_meter *meter,
					    const char *key)
{
	for (size_t i = 0; i < meter->readout->decoded.record_count; i++) {
		if (!strcmp(meter->readout->decoded.records[i].pub.key, key))
			return &meter->readout->decoded.records[i].pub;
	}
	return NULL;
}

int master_check_assumed(struct meterbus_meter *meter, bool confirmed)
{
	if (confirmed || meter->recognised)
		return 0;
	return bus_fail(
		meter->bus, -EACCES,
		"only the profile says that this meter is of the family %s, and on another the same bytes may erase data",
		meter->family->name);
}
