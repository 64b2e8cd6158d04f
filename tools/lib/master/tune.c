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

/*
 * Takes the meter to @baud, if it has that rate. Returns the meterbus_limit that
 * was met, or an error. After faults the meter is back where it was.
 */
static int step(struct tuner *t, uint32_t baud)
{
	uint32_t old = t->baud;
	int err;

	master_tuner_use(t, baud, true);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG) {
		/* That is another meter, or this one if it follows any rate. */
		err = master_tuner_read(t, baud, READOUTS_TO_PASS);
		t->tuning->follows |= !err;
		if (err == -ESTALE)
			return METERBUS_LIMIT_ADDRESS;
		return is_meters_fault(err) ? METERBUS_LIMIT_FAULTS : err;
	}
	if (err != -ETIMEDOUT || !t->takes_command)
		return err == -ETIMEDOUT || err == -ECOMM ? 0 : err;

	err = master_tuner_command(t, baud);
	if (is_meters_fault(err))
		return bus_fail(
			t->bus, -EPROTO,
			"it stays at %u Bd, since it does not answer cleanly enough for a command: %s",
			old, meterbus_error(t->bus));
	/* A meter also acknowledges a rate that it lacks, and stays where it is. */
	if (!err && master_tuner_connect(t, baud) == -ETIMEDOUT &&
	    is_secondary(&t->meter->address) && !master_tuner_connect(t, old)) {
		t->trial = 0;
		return 0;
	}
	err = err ?: master_tuner_read(t, baud, READOUTS_TO_PASS);
	if (!is_meters_fault(err))
		return err;
	if (err == -ETIMEDOUT && !master_tuner_read(t, old, 0))
		return 0;
	return master_tuner_retreat(t, baud, old) ?: METERBUS_LIMIT_FAULTS;
}

static void note_limit(struct tuner *t, enum meterbus_limit limit,
		       uint32_t baud)
{
	t->tuning->limit = limit;
	t->tuning->limit_baud = baud;
	if (limit == METERBUS_LIMIT_FAULTS)
		t->ceiling = baud / 2;
}

static int climb(struct tuner *t)
{
	int limit = 0;

	for (uint32_t baud = 2 * t->baud; limit >= 0 && baud <= t->ceiling;
	     baud *= 2) {
		limit = step(t, baud);
		if (limit > 0)
			note_limit(t, limit, baud);
	}
	master_tuner_leave_gate(t);
	return limit < 0 ? limit : 0;
}

static int go_home(struct tuner *t)
{
	uint32_t from = t->baud;
	int err;

	master_tuner_use(t, t->home, false);
	err = master_probe(t->bus, t->address);
	if (!err || err == -EBADMSG) {
		err = master_tuner_read(t, t->home, 0);
		t->tuning->follows |= !err;
	}
	if (err == -ESTALE)
		return bus_fail(
			t->bus, -EADDRINUSE,
			"another meter has its address at %u Bd; name it by its ID",
			t->home);
	if (err != -ETIMEDOUT)
		return err;
	err = master_tuner_command(t, t->home) ?:
						 master_tuner_read(t, t->home, 0);
	/* The gate takes a cable's faults for a second meter, and stays closed. */
	return is_meters_fault(err) ? master_tuner_retreat(t, from, t->home) :
				      err;
}

/* Climbs, and tests the top. If that fails, it starts again with a lower ceiling. */
static int settle(struct tuner *t)
{
	int err = t->baud > t->ceiling ? go_home(t) : 0;

	while (!err) {
		err = climb(t);
		if (t->baud <= t->home || t->trial)
			return err ?: master_tuner_read(t, t->baud, 0);
		if (!err)
			err = master_tuner_read(t, t->baud, READOUTS_TO_KEEP);
		if (!is_meters_fault(err))
			break;
		note_limit(t, METERBUS_LIMIT_FAULTS, t->baud);
		err = go_home(t);
	}
	return err;
}

static int get_to_know(struct tuner *t, uint32_t baud_max)
{
	const struct family *family;
	int err = 0;

	/* The first readout takes longer than later ones, if it had anything to learn. */
	if (!t->faultless || t->rewound)
		err = master_tuner_read(t, t->baud, 0);
	if (err)
		return err;
	if (t->header->problem == METERBUS_PROBLEM_APPLICATION)
		return bus_fail(t->bus, -EPROTO, "%s", t->header->error);
	memcpy(t->tuning->secondary, t->header->secondary, SECONDARY_BYTES);
	t->known = true;
	t->tuning->old_baud = t->tuning->old_baud ?: t->baud;
	t->tuning->old_ms = t->took_ms;

	family = meters_family_of(t->readout->family, &t->readout->decoded);
	t->takes_command = !family || family->standard & HAS_BAUD;
	t->ceiling = baud_max;
	if (family && t->takes_command && family->baud_max < baud_max)
		t->ceiling = family->baud_max;
	/* A meter that was found slower may have a cable that carries no more. */
	if (t->baud < t->home)
		t->home = t->baud;
	if (t->ceiling < t->home)
		t->home = t->ceiling;
	return 0;
}

/* Estimates a readout at the best rate: the bytes get faster, the delays do not. */
static int foresee(struct tuner *t)
{
	uint32_t chars = 1 + (is_secondary(t->address) ?
				      SELECTION_BITS / CHAR_BITS :
				      N_MBUS_SHORT_SIZE);
	uint32_t baud = t->ceiling, old_wire_ms;
	size_t len;

	for (size_t i = 0; meterbus_readout_frame(t->readout, i, &len); i++)
		chars += N_MBUS_SHORT_SIZE + len;
	for (; !t->takes_command && baud > t->baud; baud /= 2) {
		int err;

		master_tuner_use(t, baud, false);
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
	int err = master_tuner_find(t, options);

	if (err == -ETIMEDOUT && t->trial)
		return bus_fail(t->bus, err,
				"it answers at %u Bd, but cannot be read there",
				t->trial);
	if (!err)
		err = get_to_know(t, options->baud_max ?: BAUD_MAX);
	/* Later on, a second meter could pass for a fault of the cable. */
	if (!err && !master_names_one(t->address))
		err = meterbus_meter_open(t->bus, t->address, NULL, &t->meter);
	if (err || options->dry_run)
		return err ?: foresee(t);

	err = settle(t);
	/* Whoever interrupts may never run it again, so no meter is left on trial. */
	if (err == -EINTR && t->trial > t->baud)
		master_tuner_recall(t, t->trial, t->baud, 1);
	master_tuner_leave_gate(t);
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
	t.header = t.readout ? meterbus_readout_header(t.readout) : NULL;
	err = t.readout ? tune(&t, options) :
			  bus_fail(bus, -ENOMEM, "out of memory");
	meterbus_meter_close(t.meter);
	meterbus_readout_free(t.readout);
	meterbus_set_settings(bus, &t.settings);
	return err;
}
