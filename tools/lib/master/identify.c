// SPDX-License-Identifier: MIT
/*
 * Finds out who is at an address, and proves that nobody else is. One clean E5 may
 * come from several meters, so a proof is a readout: the meter's own telegram, then
 * silence to the end of the window, and no damaged answer on the way.
 */

#include <stdio.h>

#include "reading.h"

int master_fail_stranger(struct meterbus *bus,
			 const struct meterbus_header *header)
{
	struct meterbus_address sender = master_secondary(header->secondary);
	char text[METERBUS_ADDRESS_TEXT];

	return bus_fail(bus, -ESTALE, "another meter answered, %s",
			meterbus_address_format(&sender, text));
}

static int fail_several(struct meterbus_meter *meter)
{
	meter->doubted = false;
	return bus_fail(meter->bus, -EBADMSG, "not just one meter answers (%s)",
			meter->damage);
}

/* A family may have its own words for the code. */
static void note_complaint(struct meterbus_meter *meter,
			   const struct reading *reading)
{
	const struct family *family =
		meters_recognise(&meter->readout->decoded);

	memcpy(meter->complaint, reading->error, sizeof(meter->complaint));
	for (const struct flag_word *own = family ? family->errors : NULL;
	     own && own->word; own++) {
		if ((reading->error_code & own->mask) == own->value)
			snprintf(meter->complaint, sizeof(meter->complaint),
				 "application error %02X: %s",
				 reading->error_code, own->word);
	}
}

/* Reads a first telegram. Any damage on the way leaves the meter doubted. */
static int read_first(struct meterbus_meter *meter, struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	int err;

	reading->wanted = 1;
	err = master_read(reading);
	if (*reading->link.damage) {
		memcpy(meter->damage, reading->link.damage,
		       sizeof(meter->damage));
		meter->doubted = true;
	}
	if (is_unanswered(err) && *reading->link.damage)
		return fail_several(meter);
	if (err)
		return reading->stranger ? -ESTALE : err;
	if (*reading->error)
		note_complaint(meter, reading);
	if (header->problem == METERBUS_PROBLEM_APPLICATION && !header->has_id)
		return bus_fail(meter->bus, -EPROTO, "%s", header->error);
	meter->primary = header->primary;
	return 0;
}

/*
 * Some meters drop their selection after a telegram. If that one was lost, a second
 * meter may have answered the repeated request as if it were alone.
 */
static bool is_proof(const struct reading *reading)
{
	return !reading->link.retried || !by_selection(reading);
}

int master_reach(struct meterbus_meter *meter,
		 const struct meterbus_address *address)
{
	struct reading reading;
	int err;

	master_reading_init(&reading, meter->bus, address, EXCHANGE_IDENTIFY,
			    meter->readout);
	err = read_first(meter, &reading);
	if (err)
		return err;
	if (!reading.header->has_id &&
	    memcmp(&reading.link.reached, address, sizeof(*address)) != 0)
		return bus_fail(
			meter->bus, -ESTALE,
			"a meter with that ID answered, but does not say who it is; name it by its ID alone");
	meter->address = reading.link.reached;
	meter->proofs = is_proof(&reading);
	return 0;
}

static int recognise(struct meterbus_meter *meter, struct reading *reading,
		     const struct meterbus_address *address, bool connect_twice)
{
	int err;

	master_reading_init(reading, meter->bus, address, EXCHANGE_IDENTIFY,
			    meter->readout);
	reading->link.may_widen = false;
	reading->connect_twice = connect_twice;
	err = read_first(meter, reading);
	if (!err && memcmp(reading->header->secondary, meter->secondary,
			   SECONDARY_BYTES) != 0)
		return master_fail_stranger(meter->bus, reading->header);
	return err;
}

int master_identify(struct meterbus_meter *meter,
		    const struct meterbus_address *address)
{
	struct reading reading;

	return recognise(meter, &reading, address, false);
}

/* Meters with one secondary address may still differ in their A field. */
static int check_primary(struct meterbus_meter *meter, uint8_t before)
{
	uint8_t now = meter->primary;

	if (now == before || now > N_MBUS_PRIMARY_MAX ||
	    before > N_MBUS_PRIMARY_MAX)
		return 0;
	meter->primary = before;
	return bus_fail(
		meter->bus, -ESTALE,
		"another meter answered, with the primary address %u, not %u",
		now, before);
}

/* Reads the meter at its present address until it has given @proofs proofs. */
static int prove(struct meterbus_meter *meter, unsigned int proofs)
{
	uint8_t before = meter->primary;
	unsigned int invalid = 0;
	struct reading reading;
	int err = 0;

	while (!err && !meter->doubted && meter->proofs < proofs) {
		/*
		 * A second meter that loses answers at a steady rhythm could lose
		 * just its telegram each time. One more E5 breaks the rhythm.
		 */
		bool twice = (meter->proofs == PROOFS_TO_CHANGE - 1) !=
			     invalid % 2;

		err = recognise(meter, &reading, &meter->address, twice) ?:
			      check_primary(meter, before);
		if (is_proof(&reading))
			meter->proofs++;
		else if (!err && ++invalid > 2 * PROOFS_TO_CHANGE)
			err = bus_fail(meter->bus, -ETIMEDOUT,
				       "its telegrams keep getting lost");
	}
	if ((!err || err == -ESTALE) && proofs && meter->doubted)
		err = fail_several(meter);
	if (err)
		meter->proofs = 0;
	return err;
}

/*
 * The primary address is kept only where the secondary is of no use: the meter
 * cannot be selected, or it left the factory with the same ID as another.
 */
static int leave_primary(struct meterbus_meter *meter, unsigned int proofs)
{
	const struct meterbus_address own = master_secondary(meter->secondary);
	const struct meterbus_address named = meter->address;
	uint8_t before = meter->primary;
	bool doubted = meter->doubted;
	int err = master_reach(meter, &own) ?: check_primary(meter, before);

	if (!err)
		return prove(meter, proofs);
	meter->has_twin = err == -EBADMSG || err == -ESTALE;
	if (!meter->has_twin && !is_meters_fault(err))
		return err;

	meter->address = named;
	if (named.primary == METERBUS_ADDRESS_TEST &&
	    before <= N_MBUS_PRIMARY_MAX)
		meter->address.primary = before;
	meter->primary = before;
	meter->doubted = doubted;
	meter->proofs = 0;
	return prove(meter, PROOFS_TO_CHANGE);
}

/* Goes from the address that was named to the narrowest that the meter takes. */
static int narrow(struct meterbus_meter *meter, unsigned int proofs)
{
	const struct meterbus_address own = master_secondary(meter->secondary);
	int err = prove(meter, proofs && !master_names_one(&meter->address) ?
				       PROOFS_TO_CHANGE :
				       proofs);

	if (err || !meter->has_id ||
	    !memcmp(&meter->address, &own, sizeof(own)))
		return err;
	if (!is_secondary(&meter->address))
		return leave_primary(meter, proofs);
	err = master_reach(meter, &own);
	/* Whoever is alone at a wider address is alone at this one too. */
	meter->proofs = proofs;
	return err ?: prove(meter, proofs);
}

int master_prove_alone(struct meterbus_meter *meter, unsigned int proofs)
{
	int err;

	if (meter->narrowed && meter->narrowed_with >= proofs) {
		/* Only a secondary address stays the meter's own between two holds. */
		if (!is_secondary(&meter->address))
			proofs = PROOFS_TO_CHANGE;
		if (meter->proofs >= PROOFS_TO_CHANGE)
			meter->proofs = PROOFS_TO_CHANGE - 1;
		return prove(meter, proofs);
	}
	if (meter->narrowed) {
		meter->address = meter->named;
		meter->proofs = 0;
	}
	err = narrow(meter, proofs);
	meter->narrowed = !err;
	meter->narrowed_with = proofs;
	if (err) {
		meter->address = meter->named;
		meter->proofs = 0;
	}
	return err;
}

int master_resolve(struct meterbus_meter *meter,
		   const struct meterbus_address *address)
{
	const struct meterbus_header *header =
		meterbus_readout_header(meter->readout);
	struct reading reading;
	int err = master_reach(meter, address);

	meter->named = meter->address;
	meter->has_id = header->has_id;
	memcpy(meter->secondary, header->secondary, SECONDARY_BYTES);
	if (err || master_names_one(address))
		return err;
	/* Who is "whoever is there" may change, so the meter is pinned down now. */
	err = master_prove_alone(meter, PROOFS_TO_CHANGE);
	if (err != -EBADMSG)
		return err;

	/* Damage that does not come again, or is a quirk, still allows queries. */
	err = recognise(meter, &reading, &meter->named, false);
	if (!err && meter->doubted && !reading.link.odd_ack)
		return fail_several(meter);
	meter->doubted = true;
	return err == -ESTALE ? fail_several(meter) : err;
}
