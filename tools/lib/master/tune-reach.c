// SPDX-License-Identifier: MIT
/* How tuning keeps in touch with its meter: finds it, moves it, calls it back. */

#include "tuner.h"

#define RECALLS 3
#define POLL_MS 3000
/* The standard lets a meter take 10 minutes to fall back. */
#define FALLBACK_NS (11 * 60 * NS_PER_S)
/* Well below the time after which a hold that keeps others waiting is ended. */
#define GATE_OPEN_NS (N_MBUS_HOLD_MAX_MS / 4 * NS_PER_MS)

/* A meter takes as long to answer at any rate, but the standard window shrinks. */
void master_tuner_use(struct tuner *t, uint32_t baud, bool patient)
{
	meterbus_set_settings(t->bus, &t->settings);
	master_use_rate(t->bus, baud);
	if (!patient || t->settings.window_us || baud <= t->home)
		return;
	t->bus->own.mask |= N_MBUS_SET_WINDOW;
	t->bus->own.window_us = exchange_standard_window_us(t->home);
}

static int check_sender(struct tuner *t, const uint8_t *secondary)
{
	if (t->known &&
	    memcmp(secondary, t->tuning->secondary, SECONDARY_BYTES) != 0)
		return bus_fail(t->bus, -ESTALE, "another meter answered");
	return 0;
}

int master_tuner_read(struct tuner *t, uint32_t baud, unsigned int faultless)
{
	unsigned int done = baud == t->baud ? t->faultless : 0;
	struct reading reading;

	master_tuner_use(t, baud, false);
	t->faultless = 0;
	for (bool first = true; first || done < faultless; first = false) {
		int err = exchange_hold(t->bus, t->address);

		if (err)
			return err;
		master_reading_init(&reading, t->bus, t->address,
				    t->listens ? EXCHANGE_IDENTIFY :
						 EXCHANGE_READ,
				    t->readout);
		/* The last is timed, so it is the same as a later program's. */
		reading.options.keep_link = done + 1 < faultless;
		err = master_read(&reading);
		meterbus_release(t->bus);
		t->took_ms = reading.link.took_ns / NS_PER_MS;
		t->rewound = reading.rewind;
		t->alone = !err && t->listens && !reading.link.faults &&
			   !*reading.link.damage;
		if (!err && t->header->has_id)
			err = check_sender(t, t->header->secondary);
		if (err)
			return err;
		/* The first readout may miss an answer while it learns a quirk. */
		if (faultless &&
		    (t->header->problem == METERBUS_PROBLEM_APPLICATION ||
		     (reading.link.faults && !first)))
			return bus_fail(t->bus, -EBADMSG,
					"a readout had faults");
		done = reading.link.faults ? 0 : done + 1;
	}
	t->baud = baud;
	t->trial = 0;
	t->faultless = done;
	return 0;
}

static struct master_frame rate_frame(const struct tuner *t, uint32_t baud,
				      uint8_t *ci)
{
	*ci = CI_BAUD_FIRST + __builtin_ctz(baud / BAUD_MIN);
	return (struct master_frame){
		.c = METERBUS_C_SND_UD |
		     (t->meter ? master_fcb(t->meter) : METERBUS_C_FCB),
		.body = ci,
		.len = 1,
		.expect = N_MBUS_EXPECT_ACK,
	};
}

void master_tuner_leave_gate(struct tuner *t)
{
	if (t->meter && t->meter->admitted)
		master_gate_leave(t->meter);
}

/* What was proved holds while the bus is held. A new rate has other meters on it. */
static int enter_gate(struct tuner *t)
{
	int err = 0;

	if (bus_now_ns(t->bus) > t->entered_ns + GATE_OPEN_NS)
		master_tuner_leave_gate(t);
	if (t->meter && t->meter->admitted)
		return t->proved_baud == t->baud ?
			       0 :
			       master_prove_alone(t->meter, PROOFS_TO_CHANGE);
	t->entered_ns = bus_now_ns(t->bus);
	if (!t->meter)
		err = meterbus_meter_open(t->bus, t->address, NULL, &t->meter);
	if (err)
		return err;
	t->meter->proofs += t->alone;
	t->alone = false;
	return check_sender(t, t->meter->secondary) ?:
		       master_gate_enter(t->meter, PROOFS_TO_CHANGE, false);
}

int master_tuner_connect(struct tuner *t, uint32_t baud)
{
	struct exchange_link link;

	master_tuner_use(t, baud, false);
	exchange_init(&link, t->bus, &t->meter->address, EXCHANGE_PROBE);
	return exchange_connect(&link);
}

int master_tuner_command(struct tuner *t, uint32_t baud)
{
	struct n_mbus_result result;
	struct master_frame frame;
	uint8_t ci;
	int err;

	master_tuner_use(t, t->baud, false);
	err = enter_gate(t);
	/*
	 * A meter that an earlier run left selected at another rate may fall back
	 * into the midst of a proof. It hears the next selection, so all is proved anew.
	 */
	if (err == -EBADMSG) {
		master_tuner_leave_gate(t);
		err = enter_gate(t);
	}
	/* A proof is a readout without a fault, too. */
	t->faultless += !err && t->proved_baud != t->baud && !t->header->more;
	t->proved_baud = err ? 0 : t->baud;
	if (err)
		return err;
	frame = rate_frame(t, baud, &ci);
	frame.connected = !master_tuner_connect(t, t->baud);
	t->trial = baud;
	err = master_gate_send(t->meter, &frame, &result);
	/* Its acknowledgement is easily lost. */
	return is_unanswered(err) ? 0 : err;
}

int master_tuner_recall(struct tuner *t, uint32_t from, uint32_t to,
			unsigned int round)
{
	struct meterbus_address address = *t->address;
	uint8_t ci;
	struct master_frame frame = rate_frame(t, to, &ci);

	/* Until one address is proved, the rounds take turns between them. */
	if (exchange_has_whole_id(t->tuning->secondary) &&
	    (round % 2 || is_secondary(&address)))
		address = master_secondary(t->tuning->secondary);
	/* Some meters do not respond to their own full address. */
	if (!(round % 2))
		address.secondary[VERSION_AT] = 0xff;
	if (t->meter && t->meter->narrowed)
		address = t->meter->address;
	master_tuner_leave_gate(t);
	master_tuner_use(t, from, true);
	return master_gate_recall(t->bus, &address, &frame);
}

int master_tuner_retreat(struct tuner *t, uint32_t from, uint32_t to)
{
	uint64_t deadline_ns = bus_now_ns(t->bus) + FALLBACK_NS;

	for (unsigned int round = 1;; round++) {
		int err = master_tuner_recall(t, from, to, round) ?:
				  master_tuner_read(t, to, 0);
		bool there;

		/* Unless it is silent, it has come, and is no better here. */
		if (!is_meters_fault(err) ||
		    (err != -ETIMEDOUT && round >= 2 * RECALLS))
			return err;
		if (round < RECALLS)
			continue;
		/* A meter that still hears us there will never fall back. */
		master_tuner_use(t, from, true);
		there = !master_probe(t->bus, t->address);
		if ((there && round >= 2 * RECALLS) ||
		    bus_now_ns(t->bus) > deadline_ns)
			return bus_fail(
				t->bus, -EREMOTEIO,
				"the meter does not come from %u Bd to %u Bd; run tune again, or set its rate at the meter",
				from, to);
		exchange_defer(t->bus, t->address, there ? 0 : POLL_MS);
	}
}

/* If this fails, t->trial is a fast rate at which something answers, or 0. */
static int locate(struct tuner *t)
{
	uint32_t first = t->settings.baud;
	int err = master_tuner_read(t, first, 0);

	/* At a slow rate no cable is to blame, so damage means a second meter. */
	if (!is_unanswered(err) || (err == -EBADMSG && first <= t->home))
		return err;
	for (const uint32_t *baud = master_rates; *baud; baud++) {
		master_tuner_use(t, *baud, true);
		err = master_probe(t->bus, t->address);
		if (err == -ETIMEDOUT || err == -ECOMM)
			continue;
		if (!err || err == -EBADMSG)
			err = master_tuner_read(t, *baud, 0);
		if (!is_unanswered(err) ||
		    (err == -EBADMSG && *baud <= t->home))
			return err;
		if (*baud > t->home)
			t->trial = *baud;
	}
	return bus_fail(t->bus, -ETIMEDOUT, "no answer at any baud rate");
}

int master_tuner_find(struct tuner *t,
		      const struct meterbus_tune_options *options)
{
	uint64_t deadline_ns;
	int err;

	t->listens = !options->dry_run;
	err = locate(t);
	t->listens = false;
	deadline_ns = bus_now_ns(t->bus) + options->wait_ms * NS_PER_MS;

	t->tuning->old_baud = t->trial;
	if (err == -ETIMEDOUT && t->trial && !options->dry_run)
		return master_tuner_retreat(t, t->trial, t->home);
	if (err != -ETIMEDOUT || options->dry_run ||
	    !master_names_one(t->address))
		return err;

	/* An earlier run may have left it where its answers do not get through. */
	for (uint32_t baud = 2 * t->home; baud <= BAUD_MAX; baud *= 2) {
		err = master_tuner_recall(t, baud, t->home, 1);
		if (err && err != -ECOMM)
			return err;
	}
	for (;;) {
		bool last = bus_now_ns(t->bus) >= deadline_ns;

		err = locate(t);
		if (err != -ETIMEDOUT || last)
			return err;
		exchange_defer(t->bus, t->address, POLL_MS);
	}
}
