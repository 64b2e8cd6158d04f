// SPDX-License-Identifier: MIT
/* Makes sure who is at an address, and that a command reaches nobody else. */

#include <stdio.h>
#include <stdlib.h>

#include "meter.h"

static const struct meterbus_header *
header_of(const struct meterbus_meter *meter)
{
	return meterbus_readout_header(meter->readout);
}

bool master_unsure(int err)
{
	return err == -ETIMEDOUT || err == -EBADMSG;
}

/*
 * Unlike master_connect(), this never widens a selection. Without listening out
 * the window, a slower meter would send its E5 during the next request, miss
 * that, and stay unseen.
 */
static int connect_to(struct meterbus *bus,
		      const struct meterbus_address *address, uint32_t flags)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	if (is_secondary(address))
		master_selection(&request, address->secondary);
	else
		meterbus_request_init(&request, METERBUS_C_SND_NKE,
				      address->primary, NULL, 0);
	request.flags = flags;
	return master_ask(bus, &request, &result);
}

int master_meter_connect(struct meterbus_meter *meter)
{
	int err = connect_to(meter->bus, &meter->address, 0);

	/* Some meters never acknowledge SND_NKE. */
	return err == -ETIMEDOUT && !is_secondary(&meter->address) ? 0 : err;
}

/* One clean E5 may be several; only a telegram and then silence is one meter. */
static int request_alone(struct meterbus_meter *meter, uint8_t c, uint8_t a)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err;

	meterbus_request_init(&request, c, a, NULL, 0);
	request.flags = N_MBUS_REQUEST_LISTEN;
	if (a == METERBUS_ADDRESS_SELECTED) {
		request.settings.mask = N_MBUS_SET_ATTEMPTS;
		request.settings.attempts = 1;
	}
	err = master_ask(meter->bus, &request, &result);
	if (err)
		return err;
	if (result.outcome == N_MBUS_OUTCOME_ACK)
		return bus_fail(meter->bus, -ENODATA,
				"the meter acknowledges, but sends no data");
	meterbus_readout_clear(meter->readout);
	if (meterbus_readout_add(meter->readout, result.data, result.len) < 0)
		return bus_fail(meter->bus, -EPROTO,
				"the telegram's header is cut short");
	return 0;
}

/*
 * Each attempt has a selection of its own: an EMU drops out after one readout,
 * which would leave the meter that it collided with to answer as if alone.
 */
static int look_selected(struct meterbus_meter *meter,
			 const struct meterbus_address *address)
{
	struct n_mbus_settings settings;

	meterbus_get_settings(meter->bus, &settings);
	for (unsigned int tries = 1;; tries++) {
		int err = connect_to(meter->bus, address,
				     N_MBUS_REQUEST_LISTEN);

		if (err)
			return err;
		err = request_alone(meter, METERBUS_C_REQ_UD2 | METERBUS_C_FCB,
				    address->primary);
		if (!master_unsure(err) ||
		    (tries > 1 && tries >= settings.attempts))
			return err;
		/* A selected meter may be mute until it gets its SND_NKE. */
		err = master_deselect(meter->bus);
		if (err)
			return err;
	}
}

static int look_once(struct meterbus_meter *meter,
		     const struct meterbus_address *address)
{
	bool was_reset;
	int err;

	if (is_secondary(address))
		return look_selected(meter, address);
	err = connect_to(meter->bus, address, N_MBUS_REQUEST_LISTEN);
	if (err && err != -ETIMEDOUT)
		return err;
	was_reset = !err;
	err = request_alone(meter, METERBUS_C_REQ_UD2 | METERBUS_C_FCB,
			    address->primary);
	/* A meter that ignores SND_NKE may have taken that for a repetition. */
	if (!err && !was_reset)
		return request_alone(meter, METERBUS_C_REQ_UD2,
				     address->primary);
	return err;
}

static bool complains(const struct meterbus_meter *meter)
{
	return header_of(meter)->problem == METERBUS_PROBLEM_APPLICATION;
}

/* An EMU reports a bad command once, in place of its next readout. */
static int look_past_complaint(struct meterbus_meter *meter,
			       const struct meterbus_address *address)
{
	const struct meterbus_header *header = header_of(meter);
	size_t len = header->payload_len;
	uint8_t code = len ? header->payload[len - 1] : 0;
	const struct family *family;
	int err;

	snprintf(meter->complaint, sizeof(meter->complaint), "%s",
		 header->error);
	err = look_once(meter, address);
	family = err ? NULL : meters_recognise(meter->readout);
	for (const struct flag_word *own = family ? family->errors : NULL;
	     own && own->word; own++) {
		if ((code & own->mask) == own->value)
			snprintf(meter->complaint, sizeof(meter->complaint),
				 "application error %02X: %s", code, own->word);
	}
	return err;
}

int master_look(struct meterbus_meter *meter,
		const struct meterbus_address *address)
{
	int err = look_once(meter, address);

	if (!err && complains(meter))
		err = look_past_complaint(meter, address);
	if (!err && complains(meter) && !header_of(meter)->has_id)
		return bus_fail(meter->bus, -EPROTO, "%s",
				header_of(meter)->error);
	if (err == -EBADMSG)
		return bus_fail(meter->bus, err,
				"not just one meter answers (%s)",
				meterbus_error(meter->bus));
	return err;
}

static int stranger(struct meterbus_meter *meter)
{
	struct meterbus_address sender = { METERBUS_ADDRESS_SELECTED, { 0 } };
	char text[METERBUS_ADDRESS_TEXT];

	memcpy(sender.secondary, header_of(meter)->secondary, SECONDARY_BYTES);
	return bus_fail(meter->bus, -ESTALE, "another meter answered, %s",
			meterbus_address_format(&sender, text));
}

int master_look_for(struct meterbus_meter *meter,
		    const struct meterbus_address *address)
{
	int err = master_look(meter, address);

	if (!err && memcmp(header_of(meter)->secondary, meter->secondary,
			   SECONDARY_BYTES) != 0)
		return stranger(meter);
	return err;
}

int master_identify(struct meterbus_meter *meter)
{
	return master_look_for(meter, &meter->address);
}

int master_reach(struct meterbus_meter *meter,
		 const uint8_t pattern[SECONDARY_BYTES])
{
	const struct meterbus_header *header = header_of(meter);
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	uint8_t wanted[SECONDARY_BYTES];
	int err;

	memcpy(wanted, pattern, sizeof(wanted));
	memcpy(address.secondary, wanted, sizeof(wanted));
	err = master_look(meter, &address);
	if (err == -ETIMEDOUT) {
		/* Some meters do not respond to their own full address. */
		memset(address.secondary + ID_BYTES, 0xff, ID_BYTES);
		if (memcmp(address.secondary, wanted, sizeof(wanted)) != 0)
			err = master_look(meter, &address);
	}
	if (err)
		return err;

	if (!header->has_address)
		memset(wanted + ID_BYTES, 0xff, ID_BYTES);
	if (header->has_id &&
	    !meterbus_address_matches(wanted, header->secondary))
		return stranger(meter);
	meter->address = address;
	return 0;
}

/* From an address that might reach several meters to the meter's very own. */
static int resolve(struct meterbus_meter *meter,
		   const struct meterbus_address *address)
{
	const struct meterbus_header *header = header_of(meter);
	int err;

	meter->address = *address;
	err = is_secondary(address) ? master_reach(meter, address->secondary) :
				      master_look(meter, address);
	if (err)
		return err;
	memcpy(meter->secondary, header->secondary, SECONDARY_BYTES);

	if (address->primary <= N_MBUS_PRIMARY_MAX)
		return 0;
	if (!is_secondary(address) && header->primary <= N_MBUS_PRIMARY_MAX) {
		meter->address.primary = header->primary;
		return master_identify(meter);
	}
	if (!header->has_id ||
	    (is_secondary(address) &&
	     !memcmp(address->secondary, meter->secondary, SECONDARY_BYTES)))
		return 0;
	return master_reach(meter, meter->secondary);
}

/* A profile may fill a gap in what is known, but never contradict it. */
static int choose_family(struct meterbus_meter *meter, const char *profile)
{
	const struct family *known = meters_recognise(meter->readout);
	const struct family *named = profile ? meters_find_family(profile) :
					       known;
	const struct meterbus_header *header = header_of(meter);

	meter->recognised = known;
	meter->family = named && named->model ? named : NULL;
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

	err = meterbus_hold(bus);
	if (!err) {
		err = resolve(meter, address);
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
	for (size_t i = 0; i < meter->readout->record_count; i++) {
		if (!strcmp(meter->readout->records[i].pub.key, key))
			return &meter->readout->records[i].pub;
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
