// SPDX-License-Identifier: MIT
/* How tuning keeps in touch with its meter: finds it, moves it, calls it back. */

#include "tuner.h"

#define RECALLS 3
#define POLL_MS 3000
/* The standard lets a meter take 10 minutes to fall back. */
#define FALLBACK_NS (11 * 60 * NS_PER_S)

void master_tuner_use(struct tuner *t, uint32_t baud)
{
	meterbus_set_settings(t->bus, &t->settings);
	master_use_rate(t->bus, baud);
}

/* A meter takes as long to answer at any rate, but the standard window shrinks. */
void master_tuner_use_patiently(struct tuner *t, uint32_t baud)
{
	master_tuner_use(t, baud);
	if (t->settings.window_us || baud <= t->home)
		return;
	t->bus->own.mask |= N_MBUS_SET_WINDOW;
	t->bus->own.window_us = exchange_standard_window_us(t->home);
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
int master_tuner_read(struct tuner *t, uint32_t baud)
{
	const struct meterbus_header *header =
		meterbus_readout_header(t->readout);
	struct mishaps before;
	uint64_t start_ns;
	int err;

	master_tuner_use(t, baud);
	err = exchange_hold(t->bus, t->address);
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
int master_tuner_look(struct tuner *t, uint32_t baud)
{
	int err = master_tuner_read(t, baud);

	if (!err) {
		t->baud = baud;
		t->trial = 0;
	}
	return err;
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
int master_tuner_command(struct tuner *t, uint32_t baud)
{
	struct n_mbus_result result;
	struct master_frame frame;
	int err = 0;
	uint8_t ci;

	master_tuner_use(t, t->baud);
	if (!t->meter)
		err = meterbus_meter_open(t->bus, t->address, NULL, &t->meter);
	if (err)
		return err;
	if (memcmp(t->meter->secondary, t->tuning->secondary,
		   SECONDARY_BYTES) != 0)
		return bus_fail(t->bus, -ESTALE, "another meter answered");
	err = master_gate_enter(t->meter, PROOFS_TO_CHANGE, false);
	if (err)
		return err;
	frame = rate_frame(master_fcb(t->meter), baud, &ci);
	t->trial = baud;
	err = master_gate_send(t->meter, &frame, &result);
	master_gate_leave(t->meter);
	/* Its acknowledgement is easily lost. */
	return is_unanswered(err) ? 0 : err;
}

/* Where to send a recall. Until one way is proven, the rounds take turns. */
static struct meterbus_address way_to(const struct tuner *t, unsigned int round)
{
	struct meterbus_address address = *t->address;

	if (t->meter && t->meter->narrowed)
		return t->meter->address;
	if (t->known && exchange_has_whole_id(t->tuning->secondary) &&
	    (round % 2 || is_secondary(&address))) {
		address.primary = METERBUS_ADDRESS_SELECTED;
		memcpy(address.secondary, t->tuning->secondary,
		       SECONDARY_BYTES);
	}
	/* Some meters do not respond to their own full address. */
	if (!(round % 2))
		address.secondary[VERSION_AT] = 0xff;
	return address;
}

/* The command without a look, for a meter whose answers may not get through. */
int master_tuner_recall(struct tuner *t, uint32_t from, uint32_t to,
			unsigned int round)
{
	const struct meterbus_address address = way_to(t, round);
	struct master_frame frame;
	uint8_t ci;
	int err;

	frame = rate_frame(t->meter ? master_fcb(t->meter) : METERBUS_C_FCB, to,
			   &ci);
	master_tuner_use_patiently(t, from);
	err = exchange_hold(t->bus, t->address);
	if (err)
		return err;
	err = master_gate_recall(t->bus, &address, &frame);
	meterbus_release(t->bus);
	return err;
}

/* Brings the meter from a rate that cannot be relied on, or waits until it comes. */
int master_tuner_retreat(struct tuner *t, uint32_t from, uint32_t to)
{
	uint64_t deadline_ns = bus_now_ns(t->bus) + FALLBACK_NS;

	for (unsigned int round = 1;; round++) {
		int err = master_tuner_recall(t, from, to, round) ?:
				  master_tuner_look(t, to);
		bool there;

		if (!is_meters_fault(err))
			return err;
		if (round < RECALLS)
			continue;
		/* It has come, and all is no better. */
		if (err != -ETIMEDOUT && round >= 2 * RECALLS)
			return err;
		/* One that hears us there will never fall back. */
		master_tuner_use_patiently(t, from);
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

/* The first readout shows the meter's habits, which takes time. */
static int look_twice(struct tuner *t, uint32_t baud)
{
	return master_tuner_read(t, baud) ?: master_tuner_look(t, baud);
}

/*
 * Reads the meter at whichever rate it has. If that fails, t->trial is a fast
 * rate at which something answers, or 0.
 */
int master_tuner_locate(struct tuner *t)
{
	uint32_t first = t->settings.baud;
	int err = look_twice(t, first);

	/* No cable is to blame down here, and nothing may hide a second meter. */
	if (!is_unanswered(err) || (err == -EBADMSG && first <= t->home))
		return err;
	for (const uint32_t *baud = master_rates; *baud; baud++) {
		master_tuner_use_patiently(t, *baud);
		err = master_probe(t->bus, t->address);
		if (err == -ETIMEDOUT || err == -ECOMM)
			continue;
		if (!err || err == -EBADMSG)
			err = look_twice(t, *baud);
		if (!is_unanswered(err))
			return err;
		if (*baud > t->home)
			t->trial = *baud;
		else if (err == -EBADMSG)
			return err;
	}
	return bus_fail(t->bus, -ETIMEDOUT, "no answer at any baud rate");
}

/* For a meter that a run has left where it cannot be read, or cannot be heard. */
int master_tuner_rescue(struct tuner *t, uint32_t wait_ms)
{
	uint64_t deadline_ns = bus_now_ns(t->bus) + wait_ms * NS_PER_MS;
	int err = 0;

	if (!t->trial && !master_names_one(t->address))
		return -ETIMEDOUT;
	t->tuning->old_baud = t->trial;
	if (t->trial)
		return master_tuner_retreat(t, t->trial, t->home) ?:
			       master_tuner_look(t, t->home);
	for (uint32_t baud = 2 * t->home; !err && baud <= BAUD_MAX; baud *= 2) {
		err = master_tuner_recall(t, baud, t->home, 1);
		if (err == -ECOMM)
			err = 0;
	}
	for (bool last = false; !err && !last;) {
		last = bus_now_ns(t->bus) >= deadline_ns;
		err = master_tuner_locate(t);
		if (err != -ETIMEDOUT || last)
			break;
		exchange_defer(t->bus, t->address, POLL_MS);
		err = 0;
	}
	return err;
}
