// SPDX-License-Identifier: MIT
/* Finds out how a meter bends the standard, when a readout fails or may be partial. */

#include <stdio.h>

#include "reading.h"
#include "readout/readout.h"

/* Longer than from one attempt to the next, whose late answers come as often. */
#define QUIET_MS 700

static uint32_t identity_of(const struct reading *reading)
{
	size_t len = 0;
	const uint8_t *frame = meterbus_readout_frame(reading->readout, 0,
						      &len);

	return master_identity(frame, len);
}

static bool is_replaced(const struct reading *reading)
{
	uint32_t known = reading->link.habits->identity;

	return known && identity_of(reading) && identity_of(reading) != known;
}

static bool is_fatal(int err)
{
	return err && err != -ETIMEDOUT && err != -EBADMSG && err != -ENODATA;
}

/* Returns 1 once no earlier request can be answered any more, 0 if one was. */
static int outwait_late(struct reading *reading, uint64_t since_ns)
{
	uint64_t until_ns = since_ns + LONG_WINDOW_US * NS_PER_US;
	uint64_t quiet_ns = bus_now_ns(reading->bus) + QUIET_MS * NS_PER_MS;

	return master_hear_out(reading->bus,
			       until_ns > quiet_ns ? until_ns : quiet_ns);
}

/*
 * A telegram with another A field came. A late answer of another meter does not
 * come again, once the line has been quiet and only this address is asked.
 */
static int try_other_address(struct reading *reading, uint64_t start_ns)
{
	const struct n_mbus_result *result = &reading->result;
	struct habits *habits = reading->link.habits;
	int err = outwait_late(reading, start_ns);

	if (err <= 0)
		return err ?: -EBADMSG;
	habits->other_address = true;
	habits->a = result->data[FRAME_A];
	habits->identity = master_identity(result->data, result->len);
	err = master_read_afresh(reading);
	habits->other_address = !err;
	return err;
}

/* Returns 1 if the meter answers 7B after all, so that it was only unlucky. */
static int answers_7b(struct reading *reading)
{
	struct master_link *link = &reading->link;
	int err = master_reconnect(link);

	link->habits->only_5b = false;
	if (!err) {
		/* That makes it a single attempt. */
		link->acknowledged = false;
		err = master_request(link, &reading->result);
	}
	link->habits->only_5b = err;
	return is_fatal(err) ? err : !err;
}

/*
 * The meter acknowledges, but sends no telegram. To an ordinary meter 5B may
 * mean "say that again", so its answer counts only if 7B still gets none.
 */
static int try_other_request(struct reading *reading, int first_err)
{
	struct habits *habits = reading->link.habits;
	char first[sizeof(reading->bus->error)];
	int err = 1;

	snprintf(first, sizeof(first), "%s", meterbus_error(reading->bus));
	if (first_err == -ETIMEDOUT)
		err = outwait_late(reading, habits->answer_ns);
	if (err <= 0)
		return err ?: first_err;

	habits->only_5b = !habits->only_5b;
	err = master_read_afresh(reading);
	if (err == -EBADMSG && master_has_other_address(&reading->result))
		return err;
	if (err)
		habits->only_5b = !habits->only_5b;
	if (err == -ETIMEDOUT || err == -ENODATA)
		return bus_fail(reading->bus, first_err, "%s", first);
	if (err || !habits->only_5b)
		return err;
	err = answers_7b(reading);
	return err > 0 ? master_read_afresh(reading) : err;
}

static int read_somehow(struct reading *reading)
{
	const struct master_link *link = &reading->link;
	uint64_t start_ns = bus_now_ns(reading->bus);
	int err = master_read_afresh(reading);

	if (!link->lenient || reading->header->telegrams)
		return err;
	if ((err == -ETIMEDOUT || err == -ENODATA) && link->acknowledged)
		err = try_other_request(reading, err);
	if (err == -EBADMSG && master_has_other_address(&reading->result) &&
	    !reading->header->telegrams)
		err = try_other_address(reading, start_ns);

	if (err == -ETIMEDOUT && link->odd_ack)
		return bus_fail(reading->bus, -EBADMSG,
				"damaged answer: %02X for E5, and no telegram",
				link->habits->ack);
	if (err == -ETIMEDOUT && link->acknowledged &&
	    !reading->header->telegrams)
		return bus_fail(
			reading->bus, err,
			"the meter acknowledges, but then gives no answer");
	return err;
}

/*
 * The last telegram of a sequence looks like a whole readout, and not every meter
 * starts over when it is selected. So the first readout begins with SND_NKE, and
 * later ones need none as long as they have as many telegrams.
 */
int master_coax(struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	struct habits *habits = reading->link.habits;
	bool may_rewind = by_selection(reading) &&
			  !reading->options->application_reset;
	unsigned int telegrams = habits->telegrams;
	int err;

	habits->telegrams = 0;
	reading->rewind = may_rewind && (!telegrams || habits->keeps_place);
	err = read_somehow(reading);

	if (!err && is_replaced(reading)) {
		bool in_doubt = habits->only_5b ||
				(may_rewind && !reading->rewind);

		*habits = (struct habits){ .address = habits->address,
					   .answer = habits->answer,
					   .answer_ns = habits->answer_ns,
					   .ack = habits->ack };
		reading->rewind = may_rewind;
		if (in_doubt)
			err = read_somehow(reading);
	} else if (!err && may_rewind && !reading->rewind &&
		   (header->telegrams != telegrams || header->more)) {
		telegrams = header->telegrams;
		reading->rewind = true;
		err = read_somehow(reading);
		habits->keeps_place = !err && header->telegrams > telegrams;
	}
	if (!err && !header->more && !header->problem)
		habits->telegrams = header->telegrams;
	return err;
}

/* After a good readout: keeps what it has shown, and warns of it. */
void master_note_habits(struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	struct habits *habits = reading->link.habits;
	uint8_t asked = reading->address->primary;

	master_age_habits(habits);
	habits->identity = identity_of(reading) ?: habits->identity;
	memcpy(habits->secondary, header->secondary, SECONDARY_BYTES);
	habits->a = header->primary;
	habits->odd_ack = reading->link.odd_ack;
	habits->other_address = asked <= N_MBUS_PRIMARY_MAX &&
				header->primary != asked;

	if (habits->odd_ack)
		readout_remark(
			reading->readout,
			"the meter acknowledges with %02X, not E5; no second meter was heard",
			habits->ack);
	if (habits->other_address)
		readout_remark(
			reading->readout,
			"the meter is asked at address %u, but answers with address %u",
			asked, habits->a);
}
