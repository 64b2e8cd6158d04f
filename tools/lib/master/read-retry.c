// SPDX-License-Identifier: MIT
/*
 * Reads a meter until its readout is whole. Each way in which a pass can fail, or
 * miss a telegram, has one remedy here, and a remedy that works is kept as a quirk.
 */

#include "reading.h"

/* Two may go to learning its pauses, and one to finding that another disturbs it. */
#define PASSES_WITHOUT_FCB 6

/* Whether a meter that should have lost its selection may have answered. */
static bool may_be_disturbed(const struct reading *reading, int err)
{
	return by_selection(reading) && reading->link.acknowledged &&
	       (err == -EBADMSG || reading->stranger);
}

/* Whether the meter has lost its selection, or its place in the sequence. */
static bool may_have_lost_track(const struct reading *reading, int err)
{
	if (err == -ENOLCK)
		return reading->link.bus->holds == 1;
	return (is_unanswered(err) || reading->stranger) &&
	       reading->link.acknowledged &&
	       (reading->header->telegrams || by_selection(reading));
}

/* Reads the meter with the quirks on record, allowing for one mishap of each kind. */
static int read_as_known(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	bool tolerant = link->tolerant, restarted = false, waited = false;
	int passes = 0;

	/* A selected meter may be mute until it gets its SND_NKE, so each retry has one. */
	for (;; reading->rewind = by_selection(reading)) {
		int err = master_read_pass(reading);

		if (!err && reading->rewind && !reading->slowly &&
		    link->deaf_after_ack) {
			/* The E5 for that SND_NKE may have been another meter's. */
			reading->slowly = true;
			link->quirks->first_layout = 0;
		} else if (!err && link->quirks->only_5b && link->retried) {
			/* Without an FCB, it takes a repeated request for the next. */
			if (++passes == PASSES_WITHOUT_FCB)
				return bus_fail(
					link->bus, -EBADMSG,
					"answers keep getting lost, and a meter that takes only 5B cannot repeat one");
			link->quirks->disturbed |= passes > 2 &&
						   by_selection(reading);
		} else if (!waited && may_be_disturbed(reading, err)) {
			waited = true;
			link->quirks->disturbed = true;
			link->tolerant = tolerant;
		} else if (!waited && !restarted &&
			   may_have_lost_track(reading, err)) {
			restarted = true;
			/* Answers that get lost at a steady rhythm must not hit again. */
			reading->connect_twice ^= link->mode ==
						  EXCHANGE_IDENTIFY;
			if (err != -ENOLCK)
				continue;
			meterbus_release(link->bus);
			err = meterbus_hold(link->bus);
			if (err)
				return err;
		} else {
			link->quirks->disturbed &= !waited || !err;
			return err;
		}
	}
}

/*
 * The meter acknowledges, but sends no telegram, so the other FCB is tried. An
 * ordinary meter may take 5B for "say that again" and give an old telegram. So
 * the answer to 5B counts only if 7B still gets none.
 */
static int try_other_fcb(struct reading *reading, int first_err)
{
	struct exchange_link *link = &reading->link;
	struct quirks *quirks = link->quirks;
	int err = 0;

	if (first_err == -ETIMEDOUT)
		err = exchange_await_late(link, quirks->answer_ns);
	if (err)
		return err < 0 ? err : first_err;

	quirks->only_5b = !quirks->only_5b;
	err = read_as_known(reading);
	if (err)
		quirks->only_5b = !quirks->only_5b;
	if (err || !quirks->only_5b)
		return err == -ETIMEDOUT || err == -ENODATA ? first_err : err;

	quirks->only_5b = false;
	err = exchange_connect(link);
	/* That makes the request a single attempt. */
	link->acknowledged = false;
	if (!err)
		err = exchange_request(link);
	quirks->only_5b = err;
	if (!err)
		return read_as_known(reading);
	return is_unanswered(err) || err == -ENODATA ? 0 : err;
}

static int read_somehow(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	bool try_5b = link->quirks->may_need_5b;
	int err;

	link->quirks->may_need_5b = false;
	err = try_5b ? try_other_fcb(reading, -ENODATA) : -ENODATA;
	if (err == -ENODATA)
		err = read_as_known(reading);

	/* What the meter has announced may have come without waiting for a request. */
	if ((!err || is_unanswered(err)) && is_cut_short(reading) &&
	    reading->header->telegrams < METERBUS_TELEGRAMS_MAX &&
	    !link->expects_unasked && !link->quirks->waits_for_request) {
		link->expects_unasked = true;
		err = read_as_known(reading);
	}
	if ((err != -ETIMEDOUT && err != -ENODATA) || !link->tolerant ||
	    !link->acknowledged || reading->header->telegrams)
		return err;

	err = try_other_fcb(reading, err);
	if (err == -ETIMEDOUT && link->odd_ack)
		return bus_fail(link->bus, -EBADMSG,
				"damaged answer: %02X for E5, and no telegram",
				link->quirks->ack);
	if (err == -ETIMEDOUT || err == -ENODATA)
		return bus_fail(link->bus, err,
				"the meter acknowledges, but %s",
				err == -ENODATA ? "sends no data" :
						  "then gives no answer");
	return err;
}

/* Lost answers can pass for quirks, and nothing else would ever disprove these. */
static void age(struct quirks *quirks)
{
	if (++quirks->readouts)
		return;
	memset(quirks->deaf_ms, 0, sizeof(quirks->deaf_ms));
	memset(quirks->misses, 0, sizeof(quirks->misses));
	quirks->link_failures = 0;
	quirks->disturbed = false;
	quirks->waits_for_request = false;
}

/* After a good readout: keeps what it has shown, and warns of it. */
void master_note_quirks(struct reading *reading)
{
	struct quirks *quirks = reading->link.quirks;
	uint8_t asked = reading->link.address.primary;

	age(quirks);
	quirks->odd_ack = reading->link.odd_ack;
	if (quirks->odd_ack)
		readout_remark(
			reading->readout,
			"the meter acknowledges with %02X, not E5; no second meter was heard",
			quirks->ack);
	if (asked > N_MBUS_PRIMARY_MAX)
		return;
	quirks->a = reading->header->primary;
	quirks->other_address = quirks->a != asked;
	if (quirks->other_address)
		readout_remark(
			reading->readout,
			"the meter is asked at address %u, but answers with address %u",
			asked, quirks->a);
}

/*
 * The last telegram of a sequence looks like a whole readout, and not every meter
 * starts over when it is selected. So the first readout by selection begins with
 * SND_NKE, and later ones need none as long as they have as many telegrams.
 */
int master_read_whole(struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	struct exchange_link *link = &reading->link;
	struct quirks *quirks = link->quirks;
	bool may_rewind = by_selection(reading) &&
			  !reading->options.application_reset;
	bool optical = link->address.primary == METERBUS_ADDRESS_TEST ||
		       link->bus->own.wakeup_us;
	bool only_5b = quirks->only_5b;
	unsigned int telegrams = quirks->telegrams;
	bool replaced;
	int err;

	/* Listening for telegrams costs a pause, so it needs a reason. */
	link->expects_unasked =
		reading->wanted != 1 &&
		(quirks->sends_unasked ||
		 (optical && telegrams != 1 && !quirks->waits_for_request));
	quirks->telegrams = 0;
	reading->rewind = may_rewind &&
			  (!telegrams || quirks->keeps_place ||
			   (reading->wanted && reading->wanted < telegrams));
	err = read_somehow(reading);
	replaced = header->telegrams && exchange_note_sender(link, header);
	if (replaced && (err || only_5b || (may_rewind && !reading->rewind))) {
		/* It was read with the quirks of the meter that was there before. */
		reading->rewind = may_rewind;
		err = read_somehow(reading);
	} else if (!err && may_rewind && !reading->rewind &&
		   (header->telegrams != telegrams || header->more)) {
		telegrams = header->telegrams;
		reading->rewind = true;
		err = read_somehow(reading);
		quirks->keeps_place = !err && header->telegrams > telegrams;
	}
	if (err)
		return err;
	if (!header->more && !header->problem)
		quirks->telegrams = header->telegrams;
	master_note_quirks(reading);
	return 0;
}
