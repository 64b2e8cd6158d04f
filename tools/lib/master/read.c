// SPDX-License-Identifier: MIT
/* meterbus_read(), and one pass through a meter's telegrams. */

#include <stdio.h>
#include <time.h>

#include "reading.h"

#define LINK_FAILURES_MAX 2
#define ERROR_TOO_MANY_READOUTS 0x09

/* FNV-1a */
static uint32_t hash(uint32_t value, const uint8_t *bytes, size_t len)
{
	while (len--)
		value = (value ^ *bytes++) * 16777619U;
	return value;
}

static void start_over(struct reading *reading)
{
	meterbus_readout_clear(reading->readout);
	if (by_selection(reading))
		meterbus_readout_set_secondary(reading->readout,
					       reading->link.address.secondary);
}

static void stamp(struct meterbus_readout *readout)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	meterbus_readout_set_time(readout,
				  now.tv_sec * 1000LL + now.tv_nsec / 1000000);
}

/* Telegrams to the selected address carry no sign of it but their header. */
static bool is_stranger(const struct reading *reading)
{
	uint8_t pattern[SECONDARY_BYTES];

	if (!by_selection(reading) || !reading->header->has_id)
		return false;
	memcpy(pattern, reading->link.address.secondary, sizeof(pattern));
	if (!reading->header->has_address)
		memset(pattern + ID_BYTES, 0xff, sizeof(pattern) - ID_BYTES);
	return !meterbus_address_matches(pattern, reading->header->secondary);
}

/* Returns 1 if the meter announces more, 0 if not, or an error. */
static int add_telegram(struct reading *reading)
{
	const struct n_mbus_result *result = &reading->link.result;
	uint32_t telegram_hash = hash(1, result->data, result->len);
	struct quirks *quirks = reading->link.quirks;
	struct meterbus *bus = reading->link.bus;
	int more = meterbus_readout_add(reading->readout, result->data,
					result->len);

	if (more == -ELOOP && reading->doubtful) {
		/* This is the first telegram again, and now it is fresh. */
		reading->doubtful = false;
		start_over(reading);
		return add_telegram(reading);
	}
	/* The readout has a warning for these. */
	if (more == -ELOOP || more == -ENOSPC)
		return 0;
	if (more == -ESTALE)
		return bus_fail(bus, more, "it comes from another meter");
	if (more < 0)
		return bus_fail(bus, -EPROTO,
				"the telegram's header is cut short");
	if (is_stranger(reading)) {
		more = master_fail_stranger(bus, reading->header);
		start_over(reading);
		return more;
	}

	if (reading->header->telegrams == 1)
		stamp(reading->readout);
	/* A fresh telegram differs from the last at least in its access number. */
	reading->repeated = quirks->last_hash == telegram_hash &&
			    reading->header->has_status;
	quirks->last_hash = telegram_hash;
	exchange_note_answer(quirks, more ? ANSWER_TELEGRAM : ANSWER_READOUT);
	return more;
}

static int next_telegram(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	int more = reading->header->telegrams ? exchange_next_telegram(link) :
						exchange_request(link);

	more = more ?: add_telegram(reading);
	if (more != -ESTALE)
		return more;
	exchange_note_damage(link);
	reading->stranger = true;
	return -EPROTO;
}

/* Some meters report a bad command, anyone's, once in place of the next readout. */
static bool reports_error(struct reading *reading)
{
	const struct meterbus_header *header = reading->header;
	size_t len = header->payload_len;

	if (header->problem != METERBUS_PROBLEM_APPLICATION ||
	    (len && header->payload[0] == ERROR_TOO_MANY_READOUTS))
		return false;
	reading->error_code = len ? header->payload[len - 1] : 0;
	snprintf(reading->error, sizeof(reading->error), "%s", header->error);
	return true;
}

/*
 * Some meters go on where the last readout stopped, whatever they are told. Then
 * the first telegram has other records than it had that time.
 */
static bool goes_on_from_last_time(const struct reading *reading)
{
	struct quirks *quirks = reading->link.quirks;
	uint32_t before = quirks->first_layout, layout = 1;

	for (size_t i = 0; i < meterbus_readout_count(reading->readout); i++) {
		const struct meterbus_record *record =
			meterbus_readout_record(reading->readout, i);

		layout = hash(layout, record->header, record->header_len);
	}
	quirks->first_layout = reading->wanted && reading->header->more ?
				       layout :
				       0;
	return before && reading->wanted && before != layout;
}

/* With @again, the meter has just been read to its end. */
static int read_telegrams(struct reading *reading, bool again)
{
	int more;

	start_over(reading);
	more = next_telegram(reading);
	if (more >= 0 && (reports_error(reading) ||
			  goes_on_from_last_time(reading) || reading->repeated))
		reading->doubtful = true;
	/* Only its end shows where a sequence starts, so a doubtful one is followed. */
	while (more > 0 &&
	       (is_cut_short(reading) || (reading->doubtful && !again)))
		more = next_telegram(reading);

	if (more < 0 && reading->header->telegrams)
		return bus_fail(reading->link.bus, more, "telegram %u: %s",
				reading->header->telegrams + 1,
				meterbus_error(reading->link.bus));
	return more < 0 ? more : 0;
}

/* Only to make the meters answer once more, so it does not matter if that is lost. */
static int connect_once_more(struct exchange_link *link)
{
	struct n_mbus_request request;
	int err;

	exchange_make_connect(&request, &link->reached);
	exchange_one_attempt(&request);
	request.flags = N_MBUS_REQUEST_LISTEN;
	err = exchange_send(link, &request);
	return err == -ETIMEDOUT ? 0 : err;
}

/* A meter that is silent at its primary address may still answer REQ_UD2. */
static int connect_to_start(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	int err;

	link->acknowledged = false;
	if (link->quirks->disturbed)
		exchange_defer_for_others(link);
	err = exchange_connect(link);
	link->quirks->absent = err == -ETIMEDOUT;
	if (!err && reading->rewind) {
		/* Among the repetitions that an odd byte causes, no miss shows. */
		if (reading->slowly || link->odd_ack)
			exchange_defer_while_deaf(link);
		err = exchange_deselect(link);
		link->deaf_after_ack = false;
		err = err ?: exchange_connect(link);
	}
	if (!err && reading->connect_twice)
		err = connect_once_more(link);
	link->retried = false;
	return err == -ETIMEDOUT && !by_selection(reading) ? 0 : err;
}

int master_read_pass(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	unsigned int telegrams;
	int err = 0;

	start_over(reading);
	reading->stranger = false;
	reading->doubtful = false;
	if (!reading->silent) {
		err = connect_to_start(reading);
		reading->doubtful = !link->acknowledged;
	}
	if (!err && reading->options.application_reset)
		err = master_reset_send(reading);
	err = err ?: read_telegrams(reading, false);
	if (err || !reading->doubtful)
		return err;

	/* A meter that kept its FCB is in step now, and starts from the top. */
	telegrams = reading->header->telegrams;
	err = read_telegrams(reading, true);
	if (err || reading->header->telegrams >= telegrams ||
	    (reading->header->more && !is_cut_short(reading)))
		return err;
	/* This one stays at its last telegram instead. */
	return connect_to_start(reading) ?: read_telegrams(reading, true);
}

static bool may_keep_link(const struct reading *reading)
{
	const struct quirks *quirks = reading->link.quirks;
	enum meterbus_transport transport = reading->link.bus->transport;

	if (quirks->only_5b || quirks->other_address ||
	    quirks->link_failures >= LINK_FAILURES_MAX)
		return false;
	/* Other masters may share a gateway without our knowing. */
	return reading->options.keep_link &&
	       !reading->options.application_reset &&
	       reading->link.address.primary <= N_MBUS_PRIMARY_MAX &&
	       (transport == METERBUS_TRANSPORT_KERNEL ||
		transport == METERBUS_TRANSPORT_SERIAL);
}

/*
 * Saves the SND_NKE where the FCB is known. Returns 0 with a readout, 1 if a whole
 * pass is needed after all, or an error.
 */
static int read_on(struct reading *reading)
{
	struct exchange_link *link = &reading->link;
	struct quirks *quirks = link->quirks;
	int more;

	if (!may_keep_link(reading) || !exchange_resume(link))
		return 1;
	more = next_telegram(reading);
	if (more == -EINTR || more == -ENODEV)
		return more;
	quirks->link_failures = more < 0 ? quirks->link_failures + 1 : 0;
	if (more || reading->repeated || reports_error(reading) ||
	    link->overtaken || exchange_note_sender(link, reading->header))
		return 1;
	master_note_quirks(reading);
	return 0;
}

int master_read(struct reading *reading)
{
	const struct meterbus_address all = { METERBUS_ADDRESS_BROADCAST,
					      { 0 } };
	struct exchange_link *link = &reading->link, broadcast;
	int err = read_on(reading);

	if (err > 0 && reading->options.broadcast_reset) {
		exchange_init_group(&broadcast, link->bus, &all);
		err = exchange_connect(&broadcast) ?: 1;
	}
	if (err > 0)
		err = master_read_whole(reading);
	/* Where a longer sequence goes on from its end is up to the meter. */
	if (!err && may_keep_link(reading) && reading->header->telegrams == 1 &&
	    !reading->header->more)
		link->quirks->next_request = link->next_request;
	return err;
}

void master_reading_init(struct reading *reading, struct meterbus *bus,
			 const struct meterbus_address *address,
			 enum exchange_mode mode,
			 struct meterbus_readout *readout)
{
	*reading = (struct reading){
		.readout = readout,
		.header = meterbus_readout_header(readout),
	};
	exchange_init(&reading->link, bus, address, mode);
	reading->link.may_widen = true;
	start_over(reading);
}

int meterbus_read_first(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_read_options *options,
			unsigned int telegrams,
			struct meterbus_readout *readout)
{
	bool reset = options && options->application_reset;
	struct reading reading;
	int err;

	meterbus_readout_clear(readout);
	if (address->primary == METERBUS_ADDRESS_BROADCAST)
		return bus_fail(bus, -EINVAL, "no meter answers a broadcast");
	err = exchange_hold(bus, address);
	if (err)
		return err;
	master_reading_init(&reading, bus, address, EXCHANGE_READ, readout);
	if (options)
		reading.options = *options;
	reading.wanted = telegrams;
	reading.link.tolerant = !reset;

	err = reset ? master_reset_prepare(&reading) : 0;
	if (!err) {
		err = master_read(&reading);
		if (reset)
			err = master_reset_finish(&reading, err);
	}
	if (!err && (!telegrams || reading.header->telegrams < telegrams))
		err = master_ask_for_extras(&reading);
	meterbus_release(bus);
	return err;
}

int meterbus_read(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_read_options *options,
		  struct meterbus_readout *readout)
{
	return meterbus_read_first(bus, address, options, 0, readout);
}
