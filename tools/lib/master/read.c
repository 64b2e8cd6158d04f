// SPDX-License-Identifier: MIT
/* A whole, fresh readout of one meter. */

#include <time.h>

#include "reading.h"

/* How often to ask again when the telegram of another meter comes. */
#define STRANGERS_MAX 2
#define LINK_FAILURES_MAX 2
/* The first two may go to learning the pauses that a meter needs. */
#define STARTS_WITHOUT_FCB 4
#define ERROR_TOO_MANY_READOUTS 0x09

static void start_over(struct reading *reading)
{
	meterbus_readout_clear(reading->readout);
	if (by_selection(reading))
		meterbus_readout_set_secondary(reading->readout,
					       reading->address->secondary);
}

static void stamp(struct meterbus_readout *readout)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	meterbus_readout_set_time(readout,
				  now.tv_sec * 1000LL + now.tv_nsec / 1000000);
}

/* A fresh telegram differs from the last at least in its access number. */
static void note_telegram(struct reading *reading,
			  const struct n_mbus_result *result)
{
	struct habits *habits = reading->link.habits;
	uint32_t frame = master_hash(result->data, result->len);

	reading->repeated = habits->frame == frame &&
			    reading->header->has_status;
	habits->frame = frame;
	if (reading->header->more)
		habits->answer = ANSWER_TELEGRAM;
}

/* Telegrams to the selected address carry no sign of it but their header. */
static bool is_stranger(const struct reading *reading)
{
	uint8_t pattern[8];

	if (!by_selection(reading) || !reading->header->has_id)
		return false;
	memcpy(pattern, reading->address->secondary, sizeof(pattern));
	if (!reading->header->has_address)
		memset(pattern + 4, 0xff, 4);
	return !meterbus_address_matches(pattern, reading->header->secondary);
}

/* Returns 1 if the meter announces more, 0 if not, or an error. */
static int add_telegram(struct reading *reading,
			const struct n_mbus_result *result)
{
	struct meterbus_address sender = { .primary =
						   METERBUS_ADDRESS_SELECTED };
	char text[METERBUS_ADDRESS_TEXT];
	int more;

	more = meterbus_readout_add(reading->readout, result->data,
				    result->len);
	if (more == -ELOOP && reading->doubtful) {
		/* This is the first telegram again, and now it is fresh. */
		reading->doubtful = false;
		start_over(reading);
		more = meterbus_readout_add(reading->readout, result->data,
					    result->len);
	}
	/* The readout has a warning for these. */
	if (more == -ELOOP || more == -ENOSPC)
		return 0;
	if (more == -ESTALE)
		return bus_fail(reading->bus, more,
				"it comes from another meter");
	if (more < 0)
		return bus_fail(reading->bus, -EPROTO,
				"the telegram's header is cut short");

	if (is_stranger(reading)) {
		memcpy(sender.secondary, reading->header->secondary,
		       sizeof(sender.secondary));
		start_over(reading);
		return bus_fail(reading->bus, -ESTALE,
				"another meter answered, %s",
				meterbus_address_format(&sender, text));
	}
	if (reading->header->telegrams == 1)
		stamp(reading->readout);
	note_telegram(reading, result);
	return more;
}

static int next_telegram(struct reading *reading)
{
	struct n_mbus_result *result = &reading->result;

	for (int strangers = 0; strangers <= STRANGERS_MAX; strangers++) {
		int more = master_request(&reading->link, result);

		if (!more)
			more = add_telegram(reading, result);
		if (more != -ESTALE)
			return more;
		reading->bus->unseen_ns = result->last_byte_ns;
		reading->stranger = true;
		reading->link.asked_again = true;
		/* If both are selected, ours is about to answer as well. */
		if (by_selection(reading) && !reading->link.habits->disturbed)
			break;
		/* It may have been a late answer, so ours is still due. */
		reading->link.next_request ^= METERBUS_C_FCB;
	}
	return -EPROTO;
}

static int reset_application(struct reading *reading)
{
	int err = master_reset_send(reading->bus, &reading->reset);

	/* Some meters drop their selection after any telegram. */
	if (!err && by_selection(reading))
		err = master_reconnect(&reading->link);
	return err;
}

/* Some meters report a bad command, anyone's, in place of the next readout. */
static bool error_may_pass(const struct meterbus_header *header)
{
	return header->problem == METERBUS_PROBLEM_APPLICATION &&
	       !(header->payload_len &&
		 header->payload[0] == ERROR_TOO_MANY_READOUTS);
}

/* A hash of the records' headers. */
static uint32_t shape_of(const struct meterbus_readout *readout)
{
	uint32_t shape = 1;

	for (size_t i = 0; i < meterbus_readout_count(readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(readout, i);

		shape = 31 * shape +
			master_hash(record->header, record->header_len);
	}
	return shape;
}

/* Some meters go on where they were broken off, whatever they are told. */
static bool goes_on_from_break(const struct reading *reading)
{
	struct habits *habits = reading->link.habits;
	uint32_t before = habits->shape;

	habits->shape = reading->wanted ? shape_of(reading->readout) : 0;
	return before && habits->shape && before != habits->shape;
}

/* Only its end shows where a sequence starts, so a doubtful one is followed there. */
static bool has_enough(const struct reading *reading, bool again)
{
	return reading->wanted &&
	       reading->header->telegrams >= reading->wanted &&
	       (again || !reading->doubtful);
}

/* With @again, the meter has just been read to its end. */
static int read_to_end(struct reading *reading, bool again)
{
	int more;

	start_over(reading);
	more = next_telegram(reading);
	if (more >= 0 && (goes_on_from_break(reading) || reading->repeated ||
			  error_may_pass(reading->header)))
		reading->doubtful = true;
	while (more > 0)
		more = has_enough(reading, again) ? 0 : next_telegram(reading);

	if (more && reading->header->telegrams)
		return bus_fail(reading->bus, more, "telegram %u: %s",
				reading->header->telegrams + 1,
				meterbus_error(reading->bus));
	return more;
}

static int reach_meter(struct reading *reading)
{
	struct master_link *link = &reading->link;
	int err;

	link->acknowledged = false;
	link->by_id = false;
	err = link->habits->disturbed ? master_outwait_others(link) : 0;
	if (!err)
		err = master_reconnect(link);
	if (err == -ETIMEDOUT || (err == -EBADMSG && link->overrun)) {
		int again = master_outwait(link);

		link->habits->absent = err == -ETIMEDOUT;
		if (again)
			err = again < 0 ? again : master_reconnect(link);
	}
	/* Among the repetitions that an odd byte causes, no miss would show. */
	if (!err && reading->rewind && (reading->slowly || link->odd_ack))
		err = master_await_hearing(link);
	if (!err && reading->rewind)
		err = master_rewind(link);
	link->asked_again = false;
	return err;
}

/* A meter that kept its FCB is in step now, and starts from the top. */
static int read_once_more(struct reading *reading)
{
	unsigned int telegrams = reading->header->telegrams;
	int err = read_to_end(reading, true);

	if (err || reading->header->telegrams >= telegrams ||
	    (has_enough(reading, true) && reading->header->more))
		return err;
	/* Unless it stays at its end. */
	err = reach_meter(reading);
	return err && err != -ETIMEDOUT ? err : read_to_end(reading, true);
}

static int read_sequence(struct reading *reading)
{
	int err;

	start_over(reading);
	reading->stranger = false;
	err = reach_meter(reading);
	reading->doubtful = err;
	if (err == -ETIMEDOUT && !by_selection(reading))
		err = 0;
	if (!err && reading->options->application_reset)
		err = reset_application(reading);
	if (!err)
		err = read_to_end(reading, false);
	if (!err && reading->doubtful)
		err = read_once_more(reading);
	return err;
}

/* Whether a meter that should have lost its selection may have answered. */
static bool may_be_disturbed(const struct reading *reading, int err)
{
	if (!by_selection(reading) || !reading->link.acknowledged)
		return false;
	return err == -EBADMSG ||
	       (reading->stranger && (err == -EPROTO || err == -ETIMEDOUT));
}

/* Whether a meter that was heard from failed in a way that a new start mends. */
static bool worth_another_start(const struct reading *reading, int err)
{
	if (err == -ENOLCK)
		return reading->bus->holds == 1;
	if (err != -ETIMEDOUT && err != -EBADMSG)
		return false;
	return reading->link.acknowledged &&
	       (reading->header->telegrams || by_selection(reading));
}

static int start_again(struct reading *reading)
{
	/* A selected meter may be mute until it gets its SND_NKE. */
	reading->rewind = by_selection(reading);
	return read_sequence(reading);
}

/* Without an FCB, a repeated request may have skipped a telegram. */
static bool may_lack_a_telegram(const struct reading *reading)
{
	return reading->link.habits->only_5b && reading->link.asked_again;
}

/* The E5 for its SND_NKE may have been that of a meter that stayed selected. */
static bool may_have_missed_rewind(const struct reading *reading)
{
	return reading->rewind && !reading->slowly &&
	       reading->link.deaf_after_ack;
}

static int read_without_gap(struct reading *reading, int err)
{
	if (!err && may_have_missed_rewind(reading)) {
		reading->slowly = true;
		reading->link.habits->shape = 0;
		err = start_again(reading);
	}
	for (int starts = 1; !err && may_lack_a_telegram(reading); starts++) {
		if (starts == STARTS_WITHOUT_FCB)
			return bus_fail(
				reading->bus, -EBADMSG,
				"answers keep getting lost, and a meter that takes only 5B cannot repeat one");
		err = start_again(reading);
	}
	return err;
}

/* Reads the meter in the manner of its habits, from a reset or a selection on. */
int master_read_afresh(struct reading *reading)
{
	struct habits *habits = reading->link.habits;
	bool lenient = reading->link.lenient;
	struct meterbus *bus = reading->bus;
	int err = read_without_gap(reading, read_sequence(reading));

	if (!may_be_disturbed(reading, err) &&
	    worth_another_start(reading, err)) {
		if (err == -ENOLCK) {
			meterbus_release(bus);
			err = meterbus_hold(bus);
		}
		if (err == -EINTR || err == -ENODEV)
			return err;
		err = read_without_gap(reading, start_again(reading));
	}
	if (!may_be_disturbed(reading, err))
		return err;

	habits->disturbed = true;
	reading->link.lenient = lenient;
	err = read_without_gap(reading, start_again(reading));
	habits->disturbed = !err;
	return err;
}

/*
 * Saves the SND_NKE where the FCB is known. Returns 0 with a readout, 1 if the
 * long way is needed after all, or an error.
 */
static int read_on(struct reading *reading, uint8_t next_request)
{
	struct meterbus *bus = reading->bus;
	struct habits *habits = reading->link.habits;
	uint32_t sequence = bus->sequence;
	int more;

	reading->link.next_request = next_request;
	reading->link.odd_ack = habits->odd_ack;
	more = next_telegram(reading);
	if (more == -EINTR || more == -ENODEV)
		return more;
	habits->link_failures = more < 0 ? habits->link_failures + 1 : 0;
	if (!more && !reading->repeated && !error_may_pass(reading->header) &&
	    bus->sequence == sequence + 1)
		return 0;
	start_over(reading);
	reading->link.odd_ack = false;
	return 1;
}

static bool may_keep_link(const struct reading *reading)
{
	const struct habits *habits = reading->link.habits;
	enum meterbus_transport transport = reading->bus->transport;

	if (habits->only_5b || habits->other_address ||
	    habits->link_failures >= LINK_FAILURES_MAX)
		return false;
	/* Other masters may share a gateway without our knowing. */
	return reading->options->keep_link &&
	       !reading->options->application_reset &&
	       reading->address->primary <= N_MBUS_PRIMARY_MAX &&
	       (transport == METERBUS_TRANSPORT_KERNEL ||
		transport == METERBUS_TRANSPORT_SERIAL);
}

static int read_meter(struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	uint8_t a = reading->address->primary;
	struct meterbus *bus = reading->bus;
	int err = 1;

	if (may_keep_link(reading) && bus->next_request[a])
		err = read_on(reading, bus->next_request[a]);
	if (err > 0 && reading->options->broadcast_reset)
		err = master_reset_link(bus, METERBUS_ADDRESS_BROADCAST) ?: 1;
	if (err > 0)
		err = master_coax(reading);
	if (err)
		return err;

	master_note_habits(reading);
	/* Where a longer sequence goes on from its end is up to the meter. */
	if (may_keep_link(reading) && header->telegrams == 1 && !header->more)
		bus->next_request[a] = reading->link.next_request;
	return 0;
}

int meterbus_read_first(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_read_options *options,
			unsigned int telegrams,
			struct meterbus_readout *readout)
{
	static const struct meterbus_read_options defaults;
	struct reading reading = {
		.bus = bus,
		.address = address,
		.options = options ? options : &defaults,
		.wanted = telegrams,
		.readout = readout,
		.header = meterbus_readout_header(readout),
	};
	int err;

	start_over(&reading);
	if (address->primary == METERBUS_ADDRESS_BROADCAST)
		return bus_fail(bus, -EINVAL, "no meter answers a broadcast");
	err = meterbus_hold(bus);
	if (err)
		return err;
	if (reading.options->application_reset)
		err = master_reset_prepare(bus, address, reading.options,
					   &reading.reset);
	if (err) {
		meterbus_release(bus);
		return err;
	}

	reading.link = (struct master_link){
		.bus = bus,
		.address = *address,
		.a = address->primary,
		.habits = master_habits(bus, address),
		.lenient = !reading.options->application_reset,
	};
	/* The telegrams of readouts are on record in the habits; others are not. */
	if (bus->telegram_ns > bus->unseen_ns)
		bus->unseen_ns = bus->telegram_ns;
	err = read_meter(&reading);
	if (reading.options->application_reset)
		err = master_reset_finish(bus, address, &reading.reset, readout,
					  err);
	if (!err && !has_enough(&reading, true))
		err = master_ask_for_extras(&reading);
	bus->telegram_ns = 0;

	meterbus_release(bus);
	return err;
}

int meterbus_read(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_read_options *options,
		  struct meterbus_readout *readout)
{
	return meterbus_read_first(bus, address, options, 0, readout);
}
