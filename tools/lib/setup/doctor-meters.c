// SPDX-License-Identifier: MIT
/*
 * The doctor's examination of single meters: silence, shared addresses and damaged
 * telegrams. Half a minute is too short for every address. So the meters that the
 * caller names come first, and then the primary addresses from 0 on. If those
 * show a small bus, a secondary search finds the other meters sooner.
 */

#include <stdio.h>

#include "doctor.h"
#include "link/settings.h"

#define STEP_BITS ((N_MBUS_FRAME_MAX + 64) * CHAR_BITS)
#define EMPTY_IN_A_ROW 6
#define READ_TRIES 3
/* A search spends this long on listening for slow meters. */
#define SEARCH_MIN_US 5000000
/* Is kept back from a search, for the addresses of the meters that it finds. */
#define AFTER_SEARCH_US 1000000
#define NAMED_US 21000000
#define TELEGRAM_PAUSE_MS 1000

static bool garbled(const struct doctor *doctor)
{
	return doctor->link.result.outcome == N_MBUS_OUTCOME_GARBLED;
}

/* Takes the ID from the last answer, good or bad. False if that is too short. */
static bool get_id(const struct doctor *doctor,
		   struct meterbus_address *address)
{
	const struct n_mbus_result *result = &doctor->link.result;

	address->primary = METERBUS_ADDRESS_SELECTED;
	memset(address->secondary, 0xff, SECONDARY_BYTES);
	memcpy(address->secondary, result->data + FRAME_DATA, ID_BYTES);
	return result->len >= FRAME_DATA + ID_BYTES;
}

/*
 * One acknowledgement, but no good telegram: two meters in step, or a bad line.
 * Returns 1 for the first, where the ID in it is nobody's or reads well alone.
 */
static int is_two_in_step(struct doctor *doctor)
{
	struct exchange_link *link = &doctor->link;
	struct meterbus *bus = link->bus;
	struct meterbus_address address;

	if (!get_id(doctor, &address))
		return 0;
	for (int i = 0; i < 2 && setup_has_time(doctor, 0); i++) {
		int heard = meterbus_hold(bus);

		if (heard)
			return heard;
		heard = exchange_probe(link, bus, &address, doctor->window_us);
		if (heard > 0)
			heard = exchange_probe_telegram(link,
							doctor->window_us);
		meterbus_release(bus);
		if (heard <= 0 || garbled(doctor))
			return heard < 0 ? heard : !heard;
	}
	return 1;
}

/* After a probe that was answered. Returns 1 if a telegram came, good or bad. */
static int judge_telegram(struct doctor *doctor, unsigned int address)
{
	struct exchange_link *link = &doctor->link;
	bool one_ack = !garbled(doctor) || doctor->noisy;
	const struct meterbus_address all = { .primary =
						      METERBUS_ADDRESS_TEST };
	enum n_mbus_fault fault = doctor->fault;
	unsigned int damaged = 0;
	int heard, shared = 0;
	bool good, paused;

	do {
		heard = exchange_probe_telegram(link, doctor->window_us);
		if (heard <= 0)
			return heard;
		good = !garbled(doctor) ||
		       exchange_has_other_address(&link->result);
		fault = good ? fault : link->result.fault;
		paused = !good && one_ack && fault == N_MBUS_FAULT_TRUNCATED;
		damaged += !good;
	} while (!good && !paused && one_ack && damaged < READ_TRIES &&
		 setup_has_time(doctor, 0));

	doctor->strays |= good && link->result.noise;
	/* The remainder of a telegram that paused would look like a second meter. */
	if (paused)
		exchange_defer(link->bus, &all, TELEGRAM_PAUSE_MS);
	else if (!good)
		shared = one_ack ? is_two_in_step(doctor) : 1;
	doctor->at[address].shared = shared > 0;
	if (!shared) {
		doctor->telegrams += good + damaged;
		doctor->damaged += damaged;
		doctor->fault = fault;
	}
	return shared < 0 ? shared : 1;
}

/*
 * The telegrams of two meters in step can add up to a good one, with an ID that
 * neither has. If nobody answers to the ID, a few more telegrams tell.
 */
static int check_id(struct doctor *doctor,
		    const struct meterbus_address *address)
{
	struct exchange_link *link = &doctor->link;
	struct meterbus_address id;
	int heard = get_id(doctor, &id) ? exchange_probe(link, link->bus, &id,
							 doctor->window_us) :
					  1;

	for (int i = 0; !heard && i < READ_TRIES && setup_has_time(doctor, 0) &&
			!doctor->at[address->primary].shared;
	     i++) {
		heard = exchange_probe(link, link->bus, address,
				       doctor->window_us);
		if (heard > 0)
			heard = judge_telegram(doctor, address->primary);
		heard = heard < 0 ? heard : 0;
	}
	return heard < 0 ? heard : 1;
}

/* An ordinary read, with the retries and pauses that an odd meter needs. */
static int read_meter(struct doctor *doctor,
		      const struct meterbus_address *address, const char *name)
{
	struct meterbus *bus = doctor->bus;
	char text[METERBUS_ADDRESS_TEXT];
	struct meterbus_readout *readout;
	int err;

	if (!setup_has_time(doctor, 2 * DEAF_AFTER_TELEGRAM_MS * 1000ULL)) {
		doctor->skipped++;
		return 0;
	}
	readout = meterbus_readout_new();
	if (!readout)
		return bus_fail(bus, -ENOMEM, "out of memory");
	err = meterbus_read_first(bus, address, NULL, 1, readout);
	meterbus_readout_free(readout);
	if (!is_unanswered(err) && err != -ENODATA && err != -EPROTO)
		return err;
	doctor->failed++;
	setup_tell(
		doctor, METERBUS_SEVERITY_PROBLEM, "meter_fails",
		"Meter %.100s cannot be read: %s.\n"
		"Check its wiring and its address. 'mbusctl scan --baud all' shows who answers, at which address and rate.",
		name ?: meterbus_address_format(address, text),
		meterbus_error(bus));
	return 0;
}

/* With a @name a meter is expected there, so silence is a problem. */
static int check_address(struct doctor *doctor, unsigned int primary,
			 const char *name)
{
	const struct meterbus_address address = { .primary = primary };
	int heard;

	if (doctor->at[primary].probed && !name)
		return 0;
	heard = exchange_probe(&doctor->link, doctor->bus, &address,
			       doctor->window_us);
	doctor->at[primary].probed = true;
	doctor->at[primary].heard = heard > 0;
	doctor->heard += heard > 0;
	if (heard > 0)
		heard = judge_telegram(doctor, primary);
	if (heard > 0 && name && !garbled(doctor) &&
	    !doctor->at[primary].shared)
		heard = check_id(doctor, &address);
	if (!heard && (name || doctor->at[primary].heard))
		return read_meter(doctor, &address, name);
	return heard < 0 ? heard : 0;
}

static int check_named(struct doctor *doctor,
		       const struct meterbus_expected *meter)
{
	struct n_mbus_settings settings = doctor->settings;
	int err;

	n_mbus_settings_apply(&settings, &meter->settings);
	settings.mask |= meter->settings.mask;
	doctor->window_us =
		max_u64(exchange_fitted_window_us(doctor->slowest_us),
			exchange_window_us(&settings));
	err = meterbus_set_settings(doctor->bus, &settings);
	if (!err && meter->address.primary < ADDRESSES &&
	    setup_has_time(doctor, 0))
		err = check_address(doctor, meter->address.primary,
				    meter->name);
	else if (!err)
		err = read_meter(doctor, &meter->address, meter->name);
	meterbus_set_settings(doctor->bus, &doctor->settings);
	return err;
}

/* With @for_search, it stops at a run of empty addresses if a search can finish. */
static int sweep(struct doctor *doctor, bool for_search)
{
	unsigned int empty = 0;
	int err = 0;

	while (!err && doctor->swept < ADDRESSES && setup_has_time(doctor, 0)) {
		if (for_search && empty >= EMPTY_IN_A_ROW &&
		    setup_has_time(doctor,
				   SEARCH_MIN_US +
					   doctor->heard * doctor->step_us))
			return 1;
		err = check_address(doctor, doctor->swept, NULL);
		empty = doctor->at[doctor->swept++].heard ? 0 : empty + 1;
	}
	return err;
}

static void on_found(const struct meterbus_found *found, void *context)
{
	struct doctor *doctor = context;

	if (found->primary < 0 || found->primary >= ADDRESSES)
		return;
	doctor->at[found->primary].found +=
		found->kind == METERBUS_FOUND_SEVERAL ? 2 : 1;
	doctor->at[found->primary].shared |= doctor->at[found->primary].found >
					     1;
}

static bool on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	struct doctor *doctor = context;

	doctor->strays |= progress->noise != 0;
	doctor->out_of_time = !setup_has_time(doctor, AFTER_SEARCH_US);
	return !doctor->out_of_time;
}

/* Returns 1 if it is taken to have found every meter. */
static int search(struct doctor *doctor)
{
	const struct meterbus_scan_options options = { on_found, on_progress,
						       .context = doctor };
	int err = meterbus_scan(doctor->bus, &options);
	bool complete = !err, any = false;

	if (err == -EBADMSG || err == -ETIME ||
	    (err == -EINTR && doctor->out_of_time))
		err = 0;
	for (unsigned int i = 0; i < ADDRESSES; i++) {
		/* One meter that cannot be selected suggests that there are more. */
		complete &= !doctor->at[i].heard || doctor->at[i].found;
		any |= doctor->at[i].found != 0;
	}
	for (unsigned int i = 0; !err && !complete && i < ADDRESSES; i++) {
		if (doctor->at[i].found == 1 && setup_has_time(doctor, 0))
			err = check_address(doctor, i, NULL);
	}
	return err ?: complete && any;
}

/* Meters leave the factory with address 0, and may keep it if read by their IDs. */
static bool needs_address_0(const struct meterbus_diagnose_options *options)
{
	bool by_id = false;

	for (size_t i = 0; i < options->meter_count; i++) {
		if (!options->meters[i].address.primary)
			return true;
		by_id |= is_secondary(&options->meters[i].address);
	}
	return !by_id;
}

static void tell_damage(const struct doctor *doctor)
{
	if (doctor->damaged)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "damage",
			"The line is noisy: %u of %u telegrams arrived damaged (%s).\n%s",
			doctor->damaged, doctor->telegrams,
			meterbus_fault_text(doctor->fault),
			doctor->fault == N_MBUS_FAULT_TRUNCATED ?
				"If the adapter or gateway hands bytes over in bursts, try --latency 500. Else check the wiring." :
				"Check the terminals, and that the converter is rated for this many meters. A long cable needs a lower baud rate.");
	else if (doctor->strays && !doctor->noisy)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "noise",
			"The line is noisy: stray bytes came with the meters' answers, or damaged them.\n"
			"Look for loose terminals, a cable beside power lines or an overloaded converter.");
}

static void tell_addresses(const struct doctor *doctor, bool complete)
{
	bool excused = doctor->at[0].shared &&
		       !needs_address_0(doctor->options);
	struct text list = { 0 };

	for (unsigned int i = excused; i < ADDRESSES; i++) {
		if (doctor->at[i].shared)
			decode_putf(&list, "%s%u", list.len ? ", " : "", i);
	}
	if (list.len)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "shared_address",
			"Several meters share the primary address%s %s.\n"
			"Run 'mbusctl assign' to give each its own, or read them by their IDs, which 'mbusctl scan' lists.",
			strchr(list.buf, ',') ? "es" : "", list.buf);
	else if (complete)
		setup_tell(
			doctor, METERBUS_SEVERITY_OK, "addresses",
			"No two meters share a primary address%s.",
			excused ?
				" but 0, which does no harm to meters that are read by their IDs" :
				"");
	else
		setup_tell(
			doctor, METERBUS_SEVERITY_NOTE, "addresses_in_part",
			"Not every meter was examined: there was time for the first %u of the 251 primary addresses.\n"
			"'mbusctl scan' finds all meters, and tells of shared addresses.",
			doctor->swept);
}

static void tell_named(const struct doctor *doctor, size_t count)
{
	if (doctor->skipped)
		setup_tell(doctor, METERBUS_SEVERITY_NOTE, "meters_in_part",
			   "There was no time for %u of the %zu named meters.\n"
			   "Name fewer, or read them with 'mbusctl read'.",
			   doctor->skipped, count);
	else if (count && !doctor->failed)
		setup_tell(doctor, METERBUS_SEVERITY_OK, "meters",
			   "Each of the named meters answers.");
}

int setup_examine_meters(struct doctor *doctor, bool all)
{
	const struct meterbus_diagnose_options *options = doctor->options;
	uint32_t window_us = exchange_fitted_window_us(doctor->slowest_us);
	uint64_t end_ns = doctor->end_ns;
	int done = 0;

	doctor->step_us = exchange_bits_us(doctor->settings.baud, STEP_BITS) +
			  3ULL * window_us + 2ULL * doctor->settings.wakeup_us;
	/* The named meters have their time, however slow the bus has been so far. */
	doctor->end_ns = bus_now_ns(doctor->bus) +
			 (NAMED_US + doctor->step_us) * NS_PER_US;
	for (size_t i = 0; !done && i < options->meter_count; i++)
		done = check_named(doctor, &options->meters[i]);
	if (done)
		return done;
	tell_named(doctor, options->meter_count);

	doctor->end_ns = end_ns;
	doctor->window_us = window_us;
	done = all ? sweep(doctor, true) : 0;
	if (done > 0)
		done = search(doctor) ?: sweep(doctor, false);
	if (done < 0)
		return done;
	tell_damage(doctor);
	if (all || doctor->heard)
		tell_addresses(doctor, (done || doctor->swept == ADDRESSES) &&
					       !doctor->skipped);
	return 0;
}
