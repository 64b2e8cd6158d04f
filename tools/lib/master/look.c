// SPDX-License-Identifier: MIT
/* Makes sure who is at an address, and that nobody else is. */

#include <stdio.h>

#include "meter.h"

static const struct meterbus_header *
header_of(const struct meterbus_meter *meter)
{
	return meterbus_readout_header(meter->readout);
}

static unsigned int attempts_of(struct meterbus *bus)
{
	struct n_mbus_settings settings;

	meterbus_get_settings(bus, &settings);
	return settings.attempts;
}

static int ask_once(struct meterbus *bus, const struct n_mbus_request *request,
		    struct n_mbus_result *result)
{
	struct n_mbus_request once = *request;

	master_one_attempt(&once);
	return master_ask(bus, &once, result);
}

/* The link's own attempts would hide a collision behind a clean repetition. */
int master_ask_strictly(struct meterbus *bus,
			const struct n_mbus_request *request,
			struct n_mbus_result *result)
{
	int err = ask_once(bus, request, result);

	for (unsigned int tries = 1;
	     err == -ETIMEDOUT && tries < attempts_of(bus); tries++)
		err = ask_once(bus, request, result);
	return err;
}

/* After silence, asks once more at @awake_ns, unless that is 0. */
static int ask_until_awake(struct meterbus *bus,
			   const struct n_mbus_request *request,
			   struct n_mbus_result *result, uint64_t awake_ns)
{
	int err = master_ask_strictly(bus, request, result);

	if (err != -ETIMEDOUT || !awake_ns)
		return err;
	return bus_pause_until(bus, awake_ns) ?: ask_once(bus, request, result);
}

/* Some meters are deaf for a while after a readout, such as the last look. */
static int ask_awake(struct meterbus *bus, const struct n_mbus_request *request,
		     struct n_mbus_result *result)
{
	uint64_t awake_ns = bus->telegram_ns +
			    DEAF_AFTER_TELEGRAM_MS * NS_PER_MS;
	bool may_be_deaf = bus->telegram_ns && bus_now_ns(bus) < awake_ns;

	return ask_until_awake(bus, request, result,
			       may_be_deaf ? awake_ns : 0);
}

int master_ask_after_ack(struct meterbus *bus,
			 const struct n_mbus_request *request,
			 struct n_mbus_result *result)
{
	uint64_t awake_ns = bus_now_ns(bus) + DEAF_AFTER_ACK_MS * NS_PER_MS;

	return ask_until_awake(bus, request, result,
			       attempts_of(bus) == 1 ? 0 : awake_ns);
}

/*
 * Without listening out the window, a slower meter would send its E5 during the
 * next request, miss that, and stay unseen.
 */
static void make_greeting(struct n_mbus_request *request,
			  const struct meterbus_address *address)
{
	if (is_secondary(address))
		master_selection(request, address->secondary);
	else
		meterbus_request_init(request, METERBUS_C_SND_NKE,
				      address->primary, NULL, 0);
	request->flags = N_MBUS_REQUEST_LISTEN;
}

int master_greet(struct meterbus *bus, const struct meterbus_address *address)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	make_greeting(&request, address);
	return is_secondary(address) ?
		       ask_awake(bus, &request, &result) :
		       master_ask_strictly(bus, &request, &result);
}

int master_address(struct meterbus *bus, const struct meterbus_address *address)
{
	int err = master_greet(bus, address);

	return err == -ETIMEDOUT && !is_secondary(address) ? 0 : err;
}

/*
 * A meter that loses answers at a steady rhythm could lose just the telegram of
 * each look. One more answer in between breaks the step.
 */
static int break_step(struct meterbus *bus,
		      const struct meterbus_address *address)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err;

	make_greeting(&request, address);
	err = ask_once(bus, &request, &result);
	return err == -ETIMEDOUT ? 0 : err;
}

int master_deselect(struct meterbus *bus)
{
	struct n_mbus_request request;
	struct n_mbus_result result;

	meterbus_request_init(&request, METERBUS_C_SND_NKE,
			      METERBUS_ADDRESS_SELECTED, NULL, 0);
	master_one_attempt(&request);
	return meterbus_exchange(bus, &request, &result);
}

/* One clean E5 may be several; only a telegram and then silence is one meter. */
static int request_alone(struct meterbus_meter *meter, uint8_t fcb, uint8_t a)
{
	struct n_mbus_request request;
	struct n_mbus_result result;
	int err;

	meterbus_request_init(&request, METERBUS_C_REQ_UD2 | fcb, a, NULL, 0);
	request.flags = N_MBUS_REQUEST_LISTEN;
	err = a == METERBUS_ADDRESS_SELECTED ?
		      ask_once(meter->bus, &request, &result) :
		      ask_awake(meter->bus, &request, &result);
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

static bool is_last_look(const struct meterbus_meter *meter)
{
	return meter->looks == LOOKS_TO_CHANGE - 1 && !meter->admitted;
}

/*
 * Each attempt has a selection of its own: an EMU drops out after one readout,
 * which would leave a second meter to answer as if alone. The last allows for a
 * meter that is deaf after its acknowledgement, the second for one that knows
 * only 5B.
 */
static int look_selected(struct meterbus_meter *meter,
			 const struct meterbus_address *address)
{
	for (unsigned int tries = 1;; tries++) {
		bool last = tries > 1 && tries >= attempts_of(meter->bus);
		int err = master_greet(meter->bus, address);

		if (!err && is_last_look(meter) == tries % 2)
			err = break_step(meter->bus, address);
		if (!err && last)
			err = bus_pause(meter->bus, DEAF_AFTER_ACK_MS);
		if (err)
			return err;
		err = request_alone(meter, tries == 2 ? 0 : METERBUS_C_FCB,
				    address->primary);
		if (err != -ETIMEDOUT || last)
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
	err = master_greet(meter->bus, address);
	was_reset = !err;
	if (was_reset && is_last_look(meter))
		err = break_step(meter->bus, address);
	if (err && err != -ETIMEDOUT)
		return err;
	err = request_alone(meter, METERBUS_C_FCB, address->primary);
	/* A meter that ignores SND_NKE may have taken that for a repetition. */
	if (!err && !was_reset)
		return request_alone(meter, 0, address->primary);
	if (err != -ETIMEDOUT || !was_reset)
		return err;
	/* It is there, so it was deaf after its acknowledgement or knows only 5B. */
	return bus_pause(meter->bus, DEAF_AFTER_ACK_MS) ?:
		       request_alone(meter, 0, address->primary);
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
	family = err ? NULL : meters_recognise(&meter->readout->decoded);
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

	for (unsigned int tries = 1; err == -EBADMSG && meter->admitted &&
				     tries < attempts_of(meter->bus);
	     tries++)
		err = look_once(meter, address);
	if (!err && complains(meter))
		err = look_past_complaint(meter, address);
	if (!err && complains(meter) && !header_of(meter)->has_id)
		return bus_fail(meter->bus, -EPROTO, "%s",
				header_of(meter)->error);
	if (err == -EBADMSG)
		return bus_fail(meter->bus, err,
				"not just one meter answers (%s)",
				meterbus_error(meter->bus));
	if (!err)
		meter->primary = header_of(meter)->primary;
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

/* Meters with one secondary address may still differ in their A field. */
static int check_primary(struct meterbus_meter *meter, uint8_t before)
{
	if (meter->primary == before || meter->primary > N_MBUS_PRIMARY_MAX ||
	    before > N_MBUS_PRIMARY_MAX)
		return 0;
	return bus_fail(
		meter->bus, -ESTALE,
		"another meter answered, with the primary address %u, not %u",
		meter->primary, before);
}

int master_prove(struct meterbus_meter *meter, unsigned int looks)
{
	uint8_t before = meter->primary;

	for (; meter->looks < looks; meter->looks++) {
		int err = master_identify(meter) ?:
						   check_primary(meter, before);

		if (err) {
			meter->primary = before;
			meter->looks = 0;
			return err;
		}
	}
	return 0;
}

int master_reach(struct meterbus_meter *meter,
		 const uint8_t pattern[SECONDARY_BYTES])
{
	const struct meterbus_header *header = header_of(meter);
	struct meterbus_address address = { METERBUS_ADDRESS_SELECTED, { 0 } };
	uint8_t *sent = address.secondary, wanted[SECONDARY_BYTES];
	int err;

	memcpy(wanted, pattern, sizeof(wanted));
	memcpy(sent, wanted, sizeof(wanted));
	err = master_look(meter, &address);
	/* Some meters do not respond to their own full address. */
	if (err == -ETIMEDOUT && sent[VERSION_AT] != 0xff) {
		sent[VERSION_AT] = 0xff;
		err = master_look(meter, &address);
	}
	if (err == -ETIMEDOUT &&
	    memcmp(sent + ID_BYTES, "\xff\xff\xff\xff", 4) != 0) {
		memset(sent + ID_BYTES, 0xff, SECONDARY_BYTES - ID_BYTES);
		err = master_look(meter, &address);
	}
	if (err)
		return err;

	if (!header->has_id && memcmp(sent, wanted, sizeof(wanted)) != 0)
		return bus_fail(
			meter->bus, -ESTALE,
			"a meter with that ID answered, but does not say who it is; name it by its ID alone");
	if (!header->has_address)
		memset(wanted + ID_BYTES, 0xff, ID_BYTES);
	if (header->has_id &&
	    !meterbus_address_matches(wanted, header->secondary))
		return stranger(meter);
	meter->address = address;
	return 0;
}

/*
 * The primary address is kept only where the secondary is of no use: the meter
 * cannot be selected, or it left the factory with the same ID as another.
 */
static int leave_primary(struct meterbus_meter *meter, unsigned int looks)
{
	const struct meterbus_address named = meter->address;
	uint8_t before = meter->primary;
	unsigned int damaged = 0;
	int err;

	meter->looks = 0;
	do {
		err = master_reach(meter, meter->secondary) ?:
			      check_primary(meter, before);
	} while (err == -EBADMSG && ++damaged < LOOKS_TO_CHANGE);
	if (!err && !damaged) {
		meter->looks = 1;
		return master_prove(meter, looks);
	}

	meter->address = named;
	meter->primary = before;
	if (!err)
		return bus_fail(
			meter->bus, -EBADMSG,
			"not just one meter answers at its secondary address");
	meter->has_twin = err == -EBADMSG || err == -ESTALE;
	if (!meter->has_twin && err != -ETIMEDOUT && err != -ENODATA &&
	    err != -EPROTO)
		return err;
	return master_prove(meter, LOOKS_TO_CHANGE);
}

int master_narrow(struct meterbus_meter *meter, unsigned int looks)
{
	const struct meterbus_address *address = &meter->address;
	bool has_id = header_of(meter)->has_id;
	int err = 0;

	if (has_id && !is_secondary(address))
		err = leave_primary(meter, looks);
	else if (has_id && memcmp(address->secondary, meter->secondary,
				  SECONDARY_BYTES) != 0)
		err = master_reach(meter, meter->secondary);
	meter->narrowed = !err;
	if (err)
		meter->looks = 0;
	return err;
}
