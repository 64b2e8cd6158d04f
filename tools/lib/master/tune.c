// SPDX-License-Identifier: MIT
/*
 * Moves a meter to the fastest rate that it and its cable carry.
 *
 * It climbs one rate at a time, because a cable loses long telegrams before it
 * loses the short frame that calls a meter back. Nothing is kept between runs:
 * each begins by finding the meter, wherever the last was cut off.
 */

#include "gate.h"
#include "rates.h"

/* Faultless readouts before the next rate is tried, and before one is kept. */
#define READOUTS_TO_PASS 1
#define READOUTS_TO_KEEP 8

#define RECALLS 3
#define POLL_MS 3000
/* The standard lets a meter take 10 minutes to fall back. */
#define FALLBACK_NS (11 * 60 * NS_PER_S)

#define CHAR_BITS 11
#define SELECTION_LEN 17

/* What step() gives besides errors. */
enum step_result {
	STEP_MADE,
	STEP_LACKING, /* the meter stays where it was */
	STEP_TAKEN, /* another meter has the address at that rate */
	STEP_FAULTY, /* the meter has been brought back */
};

/* Of one readout. Some meters cause a few of each in every one, at any rate. */
struct mishaps {
	uint64_t silent;
	uint64_t damaged;
};

struct tuner {
	struct meterbus *bus;
	const struct meterbus_address *address;
	struct meterbus_tuning *tuning;
	struct meterbus_readout *readout;
	struct meterbus_meter *meter; /* from the first command on */
	struct n_mbus_settings settings; /* the handle's, as they were */

	uint32_t home; /* the rate that needs no proof */
	uint32_t baud; /* where the meter was last read */
	uint32_t trial; /* where it may be instead, or 0 */
	uint32_t ceiling;
	bool known; /* tuning->secondary is its */
	bool takes_command;
	uint32_t took_ms;
	struct mishaps mishaps; /* of the latest readout */
	struct mishaps usual;
};

static void use_rate(struct tuner *t, uint32_t baud)
{
	meterbus_set_settings(t->bus, &t->settings);
	master_use_rate(t->bus, baud);
}

/* A meter takes as long to answer at any rate, but the standard window shrinks. */
static void use_rate_patiently(struct tuner *t, uint32_t baud)
{
	use_rate(t, baud);
	if (t->settings.window_us || baud <= t->home)
		return;
	t->bus->own.mask |= N_MBUS_SET_WINDOW;
	t->bus->own.window_us = 330 * 1000000 / t->home + 50000;
}

static int count_mishaps(struct meterbus *bus, struct mishaps *mishaps)
{
	struct meterbus_status status;
	int err = meterbus_get_status(bus, &status);

	mishaps->silent = status.counters[N_MBUS_COUNTER_SILENCE];
	mishaps->damaged = status.counters[N_MBUS_COUNTER_GARBLED];
	return err;
}

/* Reads the meter at @baud, as a later program would. */
static int read_at(struct tuner *t, uint32_t baud)
{
	const struct meterbus_header *header =
		meterbus_readout_header(t->readout);
	struct mishaps before;
	uint64_t start_ns;
	int err;

	use_rate(t, baud);
	err = meterbus_hold(t->bus);
	if (err)
		return err;
	start_ns = bus_now_ns(t->bus);
	err = count_mishaps(t->bus, &before) ?:
		      meterbus_read(t->bus, t->address, NULL, t->readout);
	t->took_ms = (bus_now_ns(t->bus) - start_ns) / NS_PER_MS;
	if (!err)
		err = count_mishaps(t->bus, &t->mishaps);
	meterbus_release(t->bus);
	if (err)
		return err;
	t->mishaps.silent -= before.silent;
	t->mishaps.damaged -= before.damaged;

	if (t->known && header->has_id &&
	    memcmp(header->secondary, t->tuning->secondary, SECONDARY_BYTES) !=
		    0)
		return bus_fail(t->bus, -ESTALE, "another meter answered");
	return 0;
}

/* The same, to learn that it is there. */
static int look(struct tuner *t, uint32_t baud)
{
	int err = read_at(t, baud);

	if (!err) {
		t->baud = baud;
		t->trial = 0;
	}
	return err;
}

static bool complains(const struct tuner *t)
{
	return meterbus_readout_header(t->readout)->problem ==
	       METERBUS_PROBLEM_APPLICATION;
}

/* Whether the meter may be to blame for @err, and not the bus. */
static bool of_meter(int err)
{
	return master_unsure(err) || err == -EPROTO || err == -ENODATA;
}

/*
 * After a failure the handle learns a meter's habits anew, by requests that it
 * may not answer. So a readout comes first in which only damage counts.
 */
static int prove(struct tuner *t, uint32_t baud, unsigned int readouts)
{
	for (unsigned int done = 0; done <= readouts; done++) {
		int err = read_at(t, baud);

		if (err)
			return err;
		if (t->mishaps.damaged > t->usual.damaged || complains(t) ||
		    (done && t->mishaps.silent > t->usual.silent))
			return bus_fail(t->bus, -EBADMSG,
					"a readout had faults");
	}
	t->baud = baud;
	t->trial = 0;
	return 0;
}

static struct master_frame rate_frame(uint8_t fcb, uint32_t baud, uint8_t *ci)
{
	*ci = CI_BAUD_FIRST + __builtin_ctz(baud / BAUD_MIN);
	return (struct master_frame){
		.c = METERBUS_C_SND_UD | fcb,
		.body = ci,
		.len = 1,
		.expect = N_MBUS_EXPECT_ACK,
	};
}

/* From the rate at which it was last read. */
static int command(struct tuner *t, uint32_t baud)
{
	struct n_mbus_result result;
	struct master_frame frame;
	int err = 0;
	uint8_t ci;

	use_rate(t, t->baud);
	if (!t->meter)
		err = meterbus_meter_open(t->bus, t->address, NULL, &t->meter);
	if (err)
		return err;
	if (memcmp(t->meter->secondary, t->tuning->secondary,
		   SECONDARY_BYTES) != 0)
		return bus_fail(t->bus, -ESTALE, "another meter answered");
	err = master_gate_enter(t->meter, LOOKS_TO_CHANGE, false);
	if (err)
		return err;
	frame = rate_frame(master_fcb(t->meter), baud, &ci);
	t->trial = baud;
	err = master_gate_send(t->meter, &frame, &result);
	master_gate_leave(t->meter);
	/* Its acknowledgement is easily lost. */
	return master_unsure(err) ? 0 : err;
}

/* Where to send a recall. Every other round tries the other way there is. */
static struct meterbus_address way_to(const struct tuner *t, unsigned int round)
{
	struct meterbus_address address = *t->address;

	if (round % 2 && t->meter && t->meter->narrowed)
		return t->meter->address;
	if (round % 2 && t->known &&
	    master_has_whole_id(t->tuning->secondary)) {
		address.primary = METERBUS_ADDRESS_SELECTED;
		memcpy(address.secondary, t->tuning->secondary,
		       SECONDARY_BYTES);
	}
	/* Some meters do not respond to their own full address. */
	if (!(round % 2) && !t->meter)
		memset(address.secondary + ID_BYTES, 0xff,
		       SECONDARY_BYTES - ID_BYTES);
	return address;
}

/* The command without a look, for a meter whose answers may not get through. */
static int recall(struct tuner *t, uint32_t from, uint32_t to,
		  unsigned int round)
{
	const struct meterbus_address address = way_to(t, round);
	bool unique = t->known || (is_secondary(&address) &&
				   master_has_whole_id(address.secondary));
	struct n_mbus_result result;
	struct master_frame frame;
	uint8_t ci;
	int err;

	frame = rate_frame(t->meter ? master_fcb(t->meter) : METERBUS_C_FCB, to,
			   &ci);
	frame.greeted = true;
	use_rate_patiently(t, from);
	err = meterbus_hold(t->bus);
	if (err)
		return err;
	err = master_greet(t->bus, &address);
	if (err == -EBADMSG && !unique) {
		err = bus_fail(
			t->bus, -ENOTUNIQ,
			"several meters seem to answer at %u Bd; name one by its ID",
			from);
	} else if (!err || master_unsure(err)) {
		err = master_gate_override(t->bus, &address, &frame, &result);
	}
	meterbus_release(t->bus);
	return master_unsure(err) ? 0 : err;
}

/* Brings the meter from a rate that cannot be relied on, or waits until it comes. */
static int retreat(struct tuner *t, uint32_t from, uint32_t to)
{
	uint64_t deadline_ns = bus_now_ns(t->bus) + FALLBACK_NS;

	for (unsigned int round = 1;; round++) {
		int err = recall(t, from, to, round) ?: look(t, to);
		bool there;

		if (!of_meter(err))
			return err;
		if (round < RECALLS)
			continue;
		/* It has come, and all is no better. */
		if (err != -ETIMEDOUT && round >= 2 * RECALLS)
			return err;
		/* One that hears us there will never fall back. */
		use_rate_patiently(t, from);
		there = !master_probe(t->bus, t->address);
		if ((there && round >= 2 * RECALLS) ||
		    bus_now_ns(t->bus) > deadline_ns)
			return bus_fail(
				t->bus, -EREMOTEIO,
				"the meter does not come from %u Bd to %u Bd; run tune again, or set its rate at the meter",
				from, to);
		err = there ? 0 : bus_pause(t->bus, POLL_MS);
		if (err)
			return err;
	}
}

/* Somebody answers at @baud unbidden: the meter, if it follows any rate. */
static int step_unbidden(struct tuner *t, uint32_t baud)
{
	int err = prove(t, baud, READOUTS_TO_PASS);

	t->tuning->follows |= !err;
	if (err == -ESTALE)
		return STEP_TAKEN;
	return of_meter(err) ? STEP_FAULTY : err;
}

static int step(struct tuner *t, uint32_t baud)
{
	uint32_t old = t->baud;
	int err;

	use_rate_patiently(t, baud);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG)
		return step_unbidden(t, baud);
	if (err != -ETIMEDOUT && err != -ECOMM)
		return err;
	if (err == -ECOMM || !t->takes_command)
		return STEP_LACKING;

	err = command(t, baud) ?: prove(t, baud, READOUTS_TO_PASS);
	if (!t->trial && of_meter(err))
		return bus_fail(
			t->bus, -EPROTO,
			"it stays at %u Bd, since it does not answer cleanly enough for a command: %s",
			old, meterbus_error(t->bus));
	if (!of_meter(err))
		return err;
	/* An acknowledgement says nothing of whether the meter has the rate. */
	if (err == -ETIMEDOUT && !look(t, old))
		return STEP_LACKING;
	return retreat(t, baud, old) ?: STEP_FAULTY;
}

static void note_limit(struct tuner *t, enum meterbus_limit limit,
		       uint32_t baud)
{
	t->tuning->limit = limit;
	t->tuning->limit_baud = baud;
}

static int climb(struct tuner *t)
{
	for (uint32_t baud = 2 * t->baud; baud <= t->ceiling; baud *= 2) {
		int result = step(t, baud);

		if (result < 0)
			return result;
		if (result == STEP_TAKEN)
			note_limit(t, METERBUS_LIMIT_ADDRESS, baud);
		if (result == STEP_FAULTY) {
			note_limit(t, METERBUS_LIMIT_FAULTS, baud);
			t->ceiling = baud / 2;
		}
	}
	return 0;
}

static int descend(struct tuner *t)
{
	uint32_t from = t->baud;
	int err;

	use_rate(t, t->home);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG) {
		err = look(t, t->home);
		t->tuning->follows |= !err;
	}
	if (err == -ESTALE)
		return bus_fail(
			t->bus, -EADDRINUSE,
			"another meter has its address at %u Bd; name it by its ID",
			t->home);
	if (err != -ETIMEDOUT)
		return err;
	/* The gate takes a cable's faults for a second meter. */
	err = command(t, t->home) ?: look(t, t->home);
	return of_meter(err) ? retreat(t, from, t->home) : err;
}

/* Down to where no proof is needed, and learns what is usual there. */
static int go_home(struct tuner *t)
{
	int err = t->baud > t->home ? descend(t) : 0;

	t->usual = t->mishaps;
	if (!err)
		err = look(t, t->baud);
	if (t->mishaps.silent < t->usual.silent)
		t->usual.silent = t->mishaps.silent;
	if (t->mishaps.damaged < t->usual.damaged)
		t->usual.damaged = t->mishaps.damaged;
	return err;
}

static int settle(struct tuner *t)
{
	int err = 0;

	/* A meter that is fast already has to prove it like any other. */
	if (t->baud > t->home && t->baud <= t->ceiling)
		err = prove(t, t->baud, READOUTS_TO_PASS);
	if (of_meter(err) || t->baud <= t->home || t->baud > t->ceiling)
		err = go_home(t);

	while (!err) {
		err = climb(t);
		if (t->baud <= t->home || t->trial)
			return err ?: look(t, t->baud);
		/* The gate's looks on the way up are a part of the proof. */
		if (!err)
			err = prove(t, t->baud, READOUTS_TO_KEEP);
		if (!of_meter(err))
			break;
		note_limit(t, METERBUS_LIMIT_FAULTS, t->baud);
		t->ceiling = t->baud / 2;
		err = go_home(t);
	}
	return err;
}

/*
 * Reads the meter at whichever rate it has. If that fails, t->trial is a fast
 * rate at which something answers, or 0.
 */
static int locate(struct tuner *t)
{
	uint32_t first = t->settings.baud;
	int err = look(t, first);

	/* No cable is to blame down here, and nothing may hide a second meter. */
	if (!master_unsure(err) || (err == -EBADMSG && first <= t->home))
		return err;
	for (const uint32_t *baud = master_rates; *baud; baud++) {
		use_rate_patiently(t, *baud);
		err = master_probe(t->bus, t->address);
		if (err == -ETIMEDOUT || err == -ECOMM)
			continue;
		if (!err || err == -EBADMSG)
			err = look(t, *baud);
		if (!master_unsure(err))
			return err;
		if (*baud > t->home)
			t->trial = *baud;
		else if (err == -EBADMSG)
			return err;
	}
	return bus_fail(t->bus, -ETIMEDOUT, "no answer at any baud rate");
}

/* For a meter that a run has left where it cannot be read, or cannot be heard. */
static int rescue(struct tuner *t, uint32_t wait_ms)
{
	uint64_t deadline_ns = bus_now_ns(t->bus) + wait_ms * NS_PER_MS;
	int err = 0;

	t->tuning->old_baud = t->trial;
	if (t->trial)
		return retreat(t, t->trial, t->home);
	for (uint32_t baud = 2 * t->home; !err && baud <= BAUD_MAX; baud *= 2) {
		err = recall(t, baud, t->home, 1);
		if (err == -ECOMM)
			err = 0;
	}
	for (bool last = false; !err && !last;) {
		last = bus_now_ns(t->bus) >= deadline_ns;
		err = locate(t);
		if (err != -ETIMEDOUT || last)
			break;
		err = bus_pause(t->bus, POLL_MS);
	}
	return err;
}

static int get_to_know(struct tuner *t, uint32_t baud_max)
{
	const struct meterbus_header *header =
		meterbus_readout_header(t->readout);
	const struct family *family;
	/* The first readout has shown the meter's habits, which takes time. */
	int err = look(t, t->baud);

	if (err || complains(t))
		return err ?: bus_fail(t->bus, -EPROTO, "%s", header->error);
	memcpy(t->tuning->secondary, header->secondary, SECONDARY_BYTES);
	t->known = true;
	t->tuning->old_baud = t->tuning->old_baud ?: t->baud;
	t->tuning->old_ms = t->took_ms;

	family = meters_family_of(t->readout);
	t->takes_command = !family || family->standard & HAS_BAUD;
	t->ceiling = baud_max;
	if (family && t->takes_command && family->baud_max < baud_max)
		t->ceiling = family->baud_max;
	/* One that was found slower may be so for a reason. */
	if (t->baud < t->home)
		t->home = t->baud;
	if (t->ceiling < t->home)
		t->home = t->ceiling;
	return 0;
}

/* The bytes get faster; the meter's delays do not. */
static int foresee(struct tuner *t)
{
	uint32_t chars = 1 + (is_secondary(t->address) ? SELECTION_LEN :
							 N_MBUS_SHORT_SIZE);
	uint32_t baud = t->ceiling, old_wire_ms;
	size_t len;

	for (size_t i = 0; meterbus_readout_frame(t->readout, i, &len); i++)
		chars += N_MBUS_SHORT_SIZE + len;
	for (; !t->takes_command && baud > t->baud; baud /= 2) {
		int err;

		use_rate(t, baud);
		err = master_probe(t->bus, t->address);
		if (!err)
			break;
		if (!master_unsure(err) && err != -ECOMM)
			return err;
	}
	old_wire_ms = chars * CHAR_BITS * 1000 / t->baud;
	t->tuning->new_baud = baud;
	t->tuning->new_ms = chars * CHAR_BITS * 1000 / baud;
	if (t->took_ms > old_wire_ms)
		t->tuning->new_ms += t->took_ms - old_wire_ms;
	return 0;
}

static int tune(struct tuner *t, const struct meterbus_tune_options *options)
{
	int err = locate(t);

	if (err == -ETIMEDOUT && !options->dry_run)
		err = rescue(t, options->wait_ms);
	if (err == -ETIMEDOUT && t->trial)
		return bus_fail(t->bus, err,
				"it answers at %u Bd, but cannot be read there",
				t->trial);
	if (!err)
		err = get_to_know(t, options->baud_max ?: BAUD_MAX);
	if (err || options->dry_run)
		return err ?: foresee(t);

	err = settle(t);
	/* Whoever interrupts may never run it again. */
	if (err == -EINTR && t->trial && t->trial > t->baud)
		recall(t, t->trial, t->baud, 1);
	t->tuning->new_baud = t->baud;
	t->tuning->new_ms = t->took_ms;
	return err;
}

int meterbus_tune(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_tune_options *options,
		  struct meterbus_tuning *tuning)
{
	const struct n_mbus_settings wanted = {
		.mask = N_MBUS_SET_BAUD,
		.baud = options->baud_max ?: BAUD_MAX,
	};
	struct tuner t = { .bus = bus, .address = address, .tuning = tuning };
	int err;

	memset(tuning, 0, sizeof(*tuning));
	memset(tuning->secondary, 0xff, sizeof(tuning->secondary));
	if (meterbus_rate_is_fixed(bus))
		return bus_fail(
			bus, -EOPNOTSUPP,
			"the baud rate of a gateway is set in the gateway");
	if (address->primary == METERBUS_ADDRESS_BROADCAST)
		return bus_fail(bus, -EINVAL, "no meter answers a broadcast");
	meterbus_get_settings(bus, &t.settings);
	t.home = t.settings.baud < BAUD_USUAL ? t.settings.baud : BAUD_USUAL;
	err = meterbus_set_settings(bus, &wanted);
	if (err)
		return err;

	t.readout = meterbus_readout_new();
	err = t.readout ? tune(&t, options) :
			  bus_fail(bus, -ENOMEM, "out of memory");
	meterbus_meter_close(t.meter);
	meterbus_readout_free(t.readout);
	meterbus_set_settings(bus, &t.settings);
	return err;
}
