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

#define ADDRESSES (N_MBUS_PRIMARY_MAX + 1)
#define EMPTY_IN_A_ROW 6
#define READ_TRIES 3
/* A search spends this long on listening for slow meters. */
#define SEARCH_MIN_US 5000000
/* Is kept back from a search, for the addresses of the meters that it finds. */
#define AFTER_SEARCH_US 1000000
#define NAMED_US 21000000
#define TELEGRAM_PAUSE_MS 1000

struct tally {
	struct doctor *doctor;
	struct meterbus_readout *readout;
	uint32_t window_us;
	/* The longest that one more probe and telegram can take. */
	uint64_t step_us;
	struct {
		bool probed, heard, shared;
		unsigned int found; /* meters, by the search */
	} at[ADDRESSES];
	unsigned int swept; /* all addresses below this have been probed */
	unsigned int heard, failed, skipped; /* meters */
	unsigned int telegrams, damaged;
	enum n_mbus_fault fault;
	bool strays, out_of_time;
};

static bool has_time(const struct tally *tally, uint64_t us)
{
	return setup_has_time(tally->doctor, tally->step_us + us);
}

static bool garbled(const struct tally *tally)
{
	return tally->doctor->link.result.outcome == N_MBUS_OUTCOME_GARBLED;
}

/* Takes the ID from the last answer, good or bad. False if that is too short. */
static bool get_id(const struct tally *tally, struct meterbus_address *address)
{
	const struct n_mbus_result *result = &tally->doctor->link.result;

	address->primary = METERBUS_ADDRESS_SELECTED;
	memset(address->secondary, 0xff, SECONDARY_BYTES);
	memcpy(address->secondary, result->data + FRAME_DATA, ID_BYTES);
	return result->len >= FRAME_DATA + ID_BYTES;
}

/*
 * One acknowledgement, but no good telegram: two meters in step, or a bad line.
 * Returns 1 for the first, where the ID in it is nobody's or reads well alone.
 */
static int is_two_in_step(struct tally *tally)
{
	struct exchange_link *link = &tally->doctor->link;
	struct meterbus *bus = link->bus;
	struct meterbus_address address;

	if (!get_id(tally, &address))
		return 0;
	for (int i = 0; i < 2 && has_time(tally, 0); i++) {
		int heard = meterbus_hold(bus);

		if (heard)
			return heard;
		heard = exchange_probe(link, bus, &address, tally->window_us);
		if (heard > 0)
			heard = exchange_probe_telegram(link, tally->window_us);
		meterbus_release(bus);
		if (heard <= 0 || garbled(tally))
			return heard < 0 ? heard : !heard;
	}
	return 1;
}

/* After a probe that was answered. Returns 1 if a telegram came, good or bad. */
static int judge_telegram(struct tally *tally, unsigned int address)
{
	struct exchange_link *link = &tally->doctor->link;
	bool one_ack = !garbled(tally) || tally->doctor->noisy;
	const struct meterbus_address all = { .primary =
						      METERBUS_ADDRESS_TEST };
	enum n_mbus_fault fault = tally->fault;
	unsigned int damaged = 0;
	int heard, shared = 0;
	bool good, paused;

	do {
		heard = exchange_probe_telegram(link, tally->window_us);
		if (heard <= 0)
			return heard;
		good = !garbled(tally) ||
		       exchange_has_other_address(&link->result);
		fault = good ? fault : link->result.fault;
		paused = !good && one_ack && fault == N_MBUS_FAULT_TRUNCATED;
		damaged += !good;
	} while (!good && !paused && one_ack && damaged < READ_TRIES &&
		 has_time(tally, 0));

	tally->strays |= good && link->result.noise;
	/* The remainder of a telegram that paused would look like a second meter. */
	if (paused)
		exchange_defer(link->bus, &all, TELEGRAM_PAUSE_MS);
	else if (!good)
		shared = one_ack ? is_two_in_step(tally) : 1;
	tally->at[address].shared = shared > 0;
	if (!shared) {
		tally->telegrams += good + damaged;
		tally->damaged += damaged;
		tally->fault = fault;
	}
	return shared < 0 ? shared : 1;
}

/*
 * The telegrams of two meters in step can add up to a good one, with an ID that
 * neither has. If nobody answers to the ID, a few more telegrams tell.
 */
static int check_id(struct tally *tally, const struct meterbus_address *address)
{
	struct exchange_link *link = &tally->doctor->link;
	struct meterbus_address id;
	int heard = get_id(tally, &id) ? exchange_probe(link, link->bus, &id,
							tally->window_us) :
					 1;

	for (int i = 0; !heard && i < READ_TRIES && has_time(tally, 0) &&
			!tally->at[address->primary].shared;
	     i++) {
		heard = exchange_probe(link, link->bus, address,
				       tally->window_us);
		if (heard > 0)
			heard = judge_telegram(tally, address->primary);
		heard = heard < 0 ? heard : 0;
	}
	return heard < 0 ? heard : 1;
}

/* An ordinary read, with the retries and pauses that an odd meter needs. */
static int read_meter(struct tally *tally,
		      const struct meterbus_address *address, const char *name)
{
	struct meterbus *bus = tally->doctor->bus;
	char text[METERBUS_ADDRESS_TEXT];
	int err;

	if (!has_time(tally, 2 * DEAF_AFTER_TELEGRAM_MS * 1000ULL)) {
		tally->skipped++;
		return 0;
	}
	err = meterbus_read_first(bus, address, NULL, 1, tally->readout);
	if (!is_unanswered(err) && err != -ENODATA && err != -EPROTO)
		return err;
	tally->failed++;
	setup_tell(
		tally->doctor, METERBUS_SEVERITY_PROBLEM, "meter_fails",
		"Meter %.100s cannot be read: %s.\n"
		"Check its wiring and its address. 'mbusctl scan --baud all' shows who answers, at which address and rate.",
		name ?: meterbus_address_format(address, text),
		meterbus_error(bus));
	return 0;
}

/* With a @name a meter is expected there, so silence is a problem. */
static int check_address(struct tally *tally, unsigned int primary,
			 const char *name)
{
	const struct meterbus_address address = { .primary = primary };
	struct doctor *doctor = tally->doctor;
	int heard;

	if (tally->at[primary].probed && !name)
		return 0;
	heard = exchange_probe(&doctor->link, doctor->bus, &address,
			       tally->window_us);
	tally->at[primary].probed = true;
	tally->at[primary].heard = heard > 0;
	tally->heard += heard > 0;
	if (heard > 0)
		heard = judge_telegram(tally, primary);
	if (heard > 0 && name && !garbled(tally) && !tally->at[primary].shared)
		heard = check_id(tally, &address);
	if (!heard && (name || tally->at[primary].heard))
		return read_meter(tally, &address, name);
	return heard < 0 ? heard : 0;
}

static int check_named(struct tally *tally,
		       const struct meterbus_expected *meter)
{
	struct doctor *doctor = tally->doctor;
	struct n_mbus_settings settings = doctor->settings;
	int err;

	n_mbus_settings_apply(&settings, &meter->settings);
	settings.mask |= meter->settings.mask;
	tally->window_us =
		max_u64(exchange_fitted_window_us(doctor->slowest_us),
			exchange_window_us(&settings));
	err = meterbus_set_settings(doctor->bus, &settings);
	if (!err && meter->address.primary < ADDRESSES && has_time(tally, 0))
		err = check_address(tally, meter->address.primary, meter->name);
	else if (!err)
		err = read_meter(tally, &meter->address, meter->name);
	meterbus_set_settings(doctor->bus, &doctor->settings);
	return err;
}

/* With @for_search, it stops at a run of empty addresses if a search can finish. */
static int sweep(struct tally *tally, bool for_search)
{
	unsigned int empty = 0;
	int err = 0;

	while (!err && tally->swept < ADDRESSES && has_time(tally, 0)) {
		if (for_search && empty >= EMPTY_IN_A_ROW &&
		    has_time(tally,
			     SEARCH_MIN_US + tally->heard * tally->step_us))
			return 1;
		err = check_address(tally, tally->swept, NULL);
		empty = tally->at[tally->swept++].heard ? 0 : empty + 1;
	}
	return err;
}

static void on_found(const struct meterbus_found *found, void *context)
{
	struct tally *tally = context;

	if (found->primary < 0 || found->primary >= ADDRESSES)
		return;
	tally->at[found->primary].found +=
		found->kind == METERBUS_FOUND_SEVERAL ? 2 : 1;
	tally->at[found->primary].shared |= tally->at[found->primary].found > 1;
}

static bool on_progress(const struct meterbus_scan_progress *progress,
			void *context)
{
	struct tally *tally = context;

	tally->strays |= progress->noise != 0;
	tally->out_of_time = !has_time(tally, AFTER_SEARCH_US);
	return !tally->out_of_time;
}

/* Returns 1 if it is taken to have found every meter. */
static int search(struct tally *tally)
{
	const struct meterbus_scan_options options = { on_found, on_progress,
						       .context = tally };
	int err = meterbus_scan(tally->doctor->bus, &options);
	bool complete = !err, any = false;

	if (err == -EBADMSG || err == -ETIME ||
	    (err == -EINTR && tally->out_of_time))
		err = 0;
	for (unsigned int i = 0; i < ADDRESSES; i++) {
		/* One meter that cannot be selected suggests that there are more. */
		complete &= !tally->at[i].heard || tally->at[i].found;
		any |= tally->at[i].found != 0;
	}
	for (unsigned int i = 0; !err && !complete && i < ADDRESSES; i++) {
		if (tally->at[i].found == 1 && has_time(tally, 0))
			err = check_address(tally, i, NULL);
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

static void tell_damage(const struct tally *tally)
{
	if (tally->damaged)
		setup_tell(
			tally->doctor, METERBUS_SEVERITY_PROBLEM, "damage",
			"The line is noisy: %u of %u telegrams arrived damaged (%s).\n%s",
			tally->damaged, tally->telegrams,
			meterbus_fault_text(tally->fault),
			tally->fault == N_MBUS_FAULT_TRUNCATED ?
				"If the adapter or gateway hands bytes over in bursts, try --latency 500. Else check the wiring." :
				"Check the terminals, and that the converter is rated for this many meters. A long cable needs a lower baud rate.");
	else if (tally->strays && !tally->doctor->noisy)
		setup_tell(
			tally->doctor, METERBUS_SEVERITY_PROBLEM, "noise",
			"The line is noisy: stray bytes came with the meters' answers, or damaged them.\n"
			"Look for loose terminals, a cable beside power lines or an overloaded converter.");
}

static void tell_addresses(const struct tally *tally, bool complete)
{
	struct doctor *doctor = tally->doctor;
	bool excused = tally->at[0].shared && !needs_address_0(doctor->options);
	char list[128] = "";

	for (unsigned int i = excused; i < ADDRESSES; i++) {
		if (tally->at[i].shared)
			setup_list(list, sizeof(list), i);
	}
	if (*list)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "shared_address",
			"Several meters share the primary address%s %s.\n"
			"Run 'mbusctl assign' to give each its own, or read them by their IDs, which 'mbusctl scan' lists.",
			strchr(list, ',') ? "es" : "", list);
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
			tally->swept);
}

static void tell_named(const struct tally *tally, size_t count)
{
	if (tally->skipped)
		setup_tell(tally->doctor, METERBUS_SEVERITY_NOTE,
			   "meters_in_part",
			   "There was no time for %u of the %zu named meters.\n"
			   "Name fewer, or read them with 'mbusctl read'.",
			   tally->skipped, count);
	else if (count && !tally->failed)
		setup_tell(tally->doctor, METERBUS_SEVERITY_OK, "meters",
			   "Each of the named meters answers.");
}

int setup_examine_meters(struct doctor *doctor, bool all)
{
	const struct meterbus_diagnose_options *options = doctor->options;
	uint32_t window_us = exchange_fitted_window_us(doctor->slowest_us);
	uint64_t end_ns = doctor->end_ns;
	struct tally tally = {
		.doctor = doctor,
		.readout = meterbus_readout_new(),
		.step_us =
			exchange_bits_us(doctor->settings.baud,
					 (N_MBUS_FRAME_MAX + 64) * CHAR_BITS) +
			3ULL * window_us + 2ULL * doctor->settings.wakeup_us,
	};
	int done = tally.readout ?
			   0 :
			   bus_fail(doctor->bus, -ENOMEM, "out of memory");

	/* The named meters have their time, however slow the bus has been so far. */
	doctor->end_ns = bus_now_ns(doctor->bus) +
			 (NAMED_US + tally.step_us) * NS_PER_US;
	for (size_t i = 0; !done && i < options->meter_count; i++)
		done = check_named(&tally, &options->meters[i]);
	doctor->end_ns = end_ns;
	if (!done)
		tell_named(&tally, options->meter_count);
	tally.window_us = window_us;
	if (!done && all)
		done = sweep(&tally, true);
	if (done > 0)
		done = search(&tally) ?: sweep(&tally, false);
	meterbus_readout_free(tally.readout);
	if (done < 0)
		return done;
	tell_damage(&tally);
	if (all || tally.heard)
		tell_addresses(&tally, (done || tally.swept == ADDRESSES) &&
					       !tally.skipped);
	return 0;
}
