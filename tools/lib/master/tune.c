// SPDX-License-Identifier: MIT
/*
 * Moves a meter to the fastest rate that it and its cable carry.
 *
 * It climbs one rate at a time, because a cable loses long telegrams before it
 * loses the short frame that calls a meter back. Nothing is kept between runs:
 * each begins by finding the meter, wherever the last was cut off.
 */

#include "tuner.h"

/* Faultless readouts before the next rate is tried, and before one is kept. */
#define READOUTS_TO_PASS 1
#define READOUTS_TO_KEEP 8

#define SELECTION_LEN 17

/* What step() gives besides errors. */
enum step_result {
	STEP_MADE,
	STEP_LACKING, /* the meter stays where it was */
	STEP_TAKEN, /* another meter has the address at that rate */
	STEP_FAULTY, /* the meter has been brought back */
};

/*
 * After a failure the handle learns a meter's habits anew, by requests that it
 * may not answer. So a readout comes first in which only damage counts.
 */
static int prove(struct tuner *t, uint32_t baud, unsigned int readouts)
{
	for (unsigned int done = 0; done <= readouts; done++) {
		int err = master_tuner_read(t, baud);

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

/* Somebody answers at @baud unbidden: the meter, if it follows any rate. */
static int step_unbidden(struct tuner *t, uint32_t baud)
{
	int err = prove(t, baud, READOUTS_TO_PASS);

	t->tuning->follows |= !err;
	if (err == -ESTALE)
		return STEP_TAKEN;
	return is_meters_fault(err) ? STEP_FAULTY : err;
}

static int step(struct tuner *t, uint32_t baud)
{
	uint32_t old = t->baud;
	int err;

	master_tuner_use_patiently(t, baud);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG)
		return step_unbidden(t, baud);
	if (err != -ETIMEDOUT && err != -ECOMM)
		return err;
	if (err == -ECOMM || !t->takes_command)
		return STEP_LACKING;

	err = master_tuner_command(t, baud) ?: prove(t, baud, READOUTS_TO_PASS);
	if (!t->trial && is_meters_fault(err))
		return bus_fail(
			t->bus, -EPROTO,
			"it stays at %u Bd, since it does not answer cleanly enough for a command: %s",
			old, meterbus_error(t->bus));
	if (!is_meters_fault(err))
		return err;
	/* An acknowledgement says nothing of whether the meter has the rate. */
	if (err == -ETIMEDOUT && !master_tuner_look(t, old))
		return STEP_LACKING;
	return master_tuner_retreat(t, baud, old) ?: STEP_FAULTY;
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

	master_tuner_use(t, t->home);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG) {
		err = master_tuner_look(t, t->home);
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
	err = master_tuner_command(t, t->home) ?: master_tuner_look(t, t->home);
	return is_meters_fault(err) ? master_tuner_retreat(t, from, t->home) :
				      err;
}

/* Down to where no proof is needed, and learns what is usual there. */
static int go_home(struct tuner *t)
{
	int err = t->baud > t->home ? descend(t) : 0;

	t->usual = t->mishaps;
	if (!err)
		err = master_tuner_look(t, t->baud);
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
	if (is_meters_fault(err) || t->baud <= t->home || t->baud > t->ceiling)
		err = go_home(t);

	while (!err) {
		err = climb(t);
		if (t->baud <= t->home || t->trial)
			return err ?: master_tuner_look(t, t->baud);
		/* The gate's looks on the way up are a part of the proof. */
		if (!err)
			err = prove(t, t->baud, READOUTS_TO_KEEP);
		if (!is_meters_fault(err))
			break;
		note_limit(t, METERBUS_LIMIT_FAULTS, t->baud);
		t->ceiling = t->baud / 2;
		err = go_home(t);
	}
	return err;
}

static int get_to_know(struct tuner *t, uint32_t baud_max)
{
	const struct meterbus_header *header =
		meterbus_readout_header(t->readout);
	const struct family *family;

	if (complains(t))
		return bus_fail(t->bus, -EPROTO, "%s", header->error);
	memcpy(t->tuning->secondary, header->secondary, SECONDARY_BYTES);
	t->known = true;
	t->tuning->old_baud = t->tuning->old_baud ?: t->baud;
	t->tuning->old_ms = t->took_ms;

	family = meters_family_of(t->readout->family, &t->readout->decoded);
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

		master_tuner_use(t, baud);
		err = master_probe(t->bus, t->address);
		if (!err)
			break;
		if (!is_unanswered(err) && err != -ECOMM)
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
	int err = master_tuner_locate(t);

	if (err == -ETIMEDOUT && !options->dry_run)
		err = master_tuner_rescue(t, options->wait_ms);
	if (err == -ETIMEDOUT && t->trial) {
		t->tuning->old_baud = t->trial;
		return bus_fail(t->bus, err,
				"it answers at %u Bd, but cannot be read there",
				t->trial);
	}
	if (!err)
		err = get_to_know(t, options->baud_max ?: BAUD_MAX);
	/* Later on, a second meter could pass for a fault of the cable. */
	if (!err && !master_names_one(t->address))
		err = meterbus_meter_open(t->bus, t->address, NULL, &t->meter);
	if (err || options->dry_run)
		return err ?: foresee(t);

	err = settle(t);
	/* Whoever interrupts may never run it again. */
	if (err == -EINTR && t->trial && t->trial > t->baud)
		master_tuner_recall(t, t->trial, t->baud, 1);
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
