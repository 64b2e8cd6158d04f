// SPDX-License-Identifier: MIT
/*
 * Shared addresses and damaged telegrams. There is no time for a whole scan, so
 * the low addresses come first, where most meters are, and then a search.
 */

#include <errno.h>
#include <string.h>

#include "diagnosis.h"
#include "common/survey.h"

#define EMPTY_IN_A_ROW 6
#define READ_TRIES 3
#define ID_OFFSET 7
#define ID_BYTES 4
/* A search spends this long on listening for slow meters. */
#define SEARCH_MIN_MS 4000
/* For the addresses of the meters that it finds. */
#define AFTER_SEARCH_MS 1000
#define ADDRESS_RESERVED 252
#define FIRST_REQUEST (METERBUS_C_REQ_UD2 | METERBUS_C_FCB)

struct tally {
	struct diagnosis *diagnosis;
	uint32_t window_us;
	bool checked[PRIMARY_ADDRESSES];
	bool shared[PRIMARY_ADDRESSES];
	unsigned int swept;
	unsigned int telegrams;
	unsigned int damaged;
	enum n_mbus_fault fault;
	bool strays;
};

/* How much time is left once a last probe and readout are allowed for. */
static uint32_t spare_ms(const struct tally *tally)
{
	const struct diagnosis *diagnosis = tally->diagnosis;
	uint32_t used_ms =
		diagnosis->elapsed_ms +
		(diagnosis_chars_us(diagnosis, N_MBUS_FRAME_MAX + 64) +
		 3 * tally->window_us + 2 * diagnosis->settings.wakeup_us) /
			1000;

	return used_ms < DIAGNOSIS_MS ? DIAGNOSIS_MS - used_ms : 0;
}

static int ask(struct tally *tally, uint8_t c, uint8_t a)
{
	struct n_mbus_request request;
	uint32_t window_us = tally->window_us;

	/* A telegram may take longer than an acknowledgement. */
	if (c == FIRST_REQUEST)
		window_us +=
			diagnosis_standard_us(tally->diagnosis->settings.baud);
	meterbus_request_init(&request, c, a, NULL, 0);
	return diagnosis_ask(tally->diagnosis, request, window_us);
}

static bool garbled(const struct tally *tally)
{
	return tally->diagnosis->result.outcome == N_MBUS_OUTCOME_GARBLED;
}

static int read_by_id(struct tally *tally, const uint8_t pattern[8])
{
	struct meterbus *bus = tally->diagnosis->bus;
	struct n_mbus_request request;
	int heard = meterbus_hold(bus);

	if (heard)
		return heard;
	diagnosis_selection(&request, pattern);
	heard = diagnosis_ask(tally->diagnosis, request, tally->window_us);
	if (heard > 0)
		heard = ask(tally, FIRST_REQUEST, METERBUS_ADDRESS_SELECTED);
	meterbus_release(bus);
	return heard;
}

/*
 * One acknowledgement, but no good telegram: two meters in step, or a bad line.
 * Returns 1 for the first, where the ID in it is nobody's or reads well alone.
 */
static int is_two_in_step(struct tally *tally)
{
	const struct n_mbus_result *result = &tally->diagnosis->result;
	uint8_t pattern[8];

	if (result->len < ID_OFFSET + ID_BYTES)
		return 0;
	memset(pattern, 0xff, sizeof(pattern));
	memcpy(pattern, result->data + ID_OFFSET, ID_BYTES);
	for (int i = 0; i < 2 && spare_ms(tally); i++) {
		int heard = read_by_id(tally, pattern);

		if (heard <= 0)
			return heard < 0 ? heard : 1;
		if (garbled(tally))
			return 0;
	}
	return 1;
}

static void count_telegrams(struct tally *tally, unsigned int good,
			    unsigned int damaged, enum n_mbus_fault fault)
{
	tally->telegrams += good + damaged;
	tally->damaged += damaged;
	if (damaged)
		tally->fault = fault;
}

/* The rest of a telegram that paused would be taken for a second meter. */
static int outwait_telegram(struct tally *tally)
{
	struct n_mbus_request request;

	meterbus_request_init(&request, METERBUS_C_SND_NKE, ADDRESS_RESERVED,
			      NULL, 0);
	return diagnosis_ask(tally->diagnosis, request, 1000000);
}

static int read_address(struct tally *tally, unsigned int address, bool one_ack)
{
	enum n_mbus_fault fault = N_MBUS_FAULT_NONE;
	unsigned int damaged = 0;
	int shared;

	do {
		int heard = ask(tally, FIRST_REQUEST, address);

		if (heard <= 0)
			return heard;
		if (!garbled(tally)) {
			count_telegrams(tally, 1, damaged, fault);
			tally->strays |= tally->diagnosis->result.noise != 0;
			return 0;
		}
		fault = tally->diagnosis->result.fault;
		damaged++;
		if (one_ack && fault == N_MBUS_FAULT_TRUNCATED) {
			count_telegrams(tally, 0, damaged, fault);
			return outwait_telegram(tally);
		}
	} while (one_ack && damaged < READ_TRIES && spare_ms(tally));

	shared = one_ack ? is_two_in_step(tally) : 1;
	if (!shared)
		count_telegrams(tally, 0, damaged, fault);
	tally->shared[address] = shared > 0;
	return shared;
}

/* Returns 1 if anybody has the address. */
static int check_address(struct tally *tally, unsigned int address)
{
	int err = ask(tally, METERBUS_C_SND_NKE, address);

	tally->checked[address] = true;
	if (err <= 0)
		return err;
	err = read_address(tally, address,
			   !garbled(tally) || tally->diagnosis->noisy);
	return err < 0 ? err : 1;
}

static int sweep(struct tally *tally)
{
	uint32_t half_ms = spare_ms(tally) / 2;
	unsigned int empty = 0;

	while (tally->swept < PRIMARY_ADDRESSES && empty < EMPTY_IN_A_ROW &&
	       spare_ms(tally) > half_ms) {
		int heard = check_address(tally, tally->swept++);

		if (heard < 0)
			return heard;
		empty = heard ? 0 : empty + 1;
	}
	return 0;
}

/* Returns 1 if the search was completed. */
static int search(struct tally *tally, struct survey *survey)
{
	struct diagnosis *diagnosis = tally->diagnosis;
	int err;

	if (spare_ms(tally) <
	    SEARCH_MIN_MS + AFTER_SEARCH_MS + tally->window_us / 1000)
		return 0;
	survey->limit_ms = spare_ms(tally) - AFTER_SEARCH_MS;
	err = survey_run(survey, diagnosis->bus);
	diagnosis->elapsed_ms += survey->progress.elapsed_ms;
	if (err == -EBADMSG || err == -ETIME ||
	    (err == -EINTR && !stop_requested))
		return 0;
	return err ? err : 1;
}

static int check_found(struct tally *tally, const struct survey *survey,
		       bool complete)
{
	for (int address = 0; address < PRIMARY_ADDRESSES; address++) {
		unsigned int meters = survey_at(survey, address);
		int err = 0;

		if (meters > 1)
			tally->shared[address] = true;
		else if (meters && !complete && !tally->checked[address] &&
			 spare_ms(tally))
			err = check_address(tally, address);
		if (err < 0)
			return err;
	}
	return 0;
}

static bool tell_shared(const struct tally *tally)
{
	char list[128] = "";
	int count = 0;

	for (int address = 0; address < PRIMARY_ADDRESSES; address++) {
		size_t len = strlen(list);

		if (tally->shared[address])
			snprintf(list + len, sizeof(list) - len, "%s%d",
				 count++ ? ", " : "", address);
	}
	if (count)
		diagnosis_tell(
			tally->diagnosis, SEVERITY_PROBLEM, "shared_address",
			"Several meters share the primary address%s %s.\n"
			"Run 'mbusctl assign' to give each its own, or read them by their IDs, which 'mbusctl scan' lists.",
			count > 1 ? "es" : "", list);
	return count;
}

static void tell_damage(const struct tally *tally)
{
	if (!tally->damaged)
		return;
	diagnosis_tell(
		tally->diagnosis, SEVERITY_PROBLEM, "damage",
		"The line is noisy: %u of %u telegrams arrived damaged (%s).\n%s",
		tally->damaged, tally->telegrams,
		meterbus_fault_text(tally->fault),
		tally->fault == N_MBUS_FAULT_TRUNCATED ?
			"If the adapter or gateway hands bytes over in bursts, try --latency 500. Else check the wiring." :
			"Check the terminals, and that the converter is rated for this many meters. A long cable needs a lower baud rate.");
}

int diagnosis_addresses(struct diagnosis *diagnosis)
{
	struct tally tally = {
		.diagnosis = diagnosis,
		.window_us = diagnosis->slowest_us / 4 * 5 + 1,
	};
	struct survey survey = { 0 };
	int complete, err;

	if (tally.window_us > N_MBUS_WINDOW_MAX_US / 2)
		tally.window_us = N_MBUS_WINDOW_MAX_US / 2;
	err = sweep(&tally);
	complete = err ? err : search(&tally, &survey);
	err = complete < 0 ? complete : check_found(&tally, &survey, complete);
	survey_free(&survey);
	if (err)
		return err;

	if ((tally.strays || survey.progress.noise) && !tally.damaged &&
	    !diagnosis->noisy)
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "noise",
			"The line is noisy: stray bytes came with the meters' answers, or damaged them.\n"
			"Look for loose terminals, a cable beside power lines or an overloaded converter.");
	tell_damage(&tally);
	if (tell_shared(&tally))
		return 0;
	if (complete)
		diagnosis_tell(diagnosis, SEVERITY_OK, "addresses",
			       "No two meters share a primary address.");
	else
		diagnosis_tell(
			diagnosis, SEVERITY_NOTE, "addresses_in_part",
			"No shared primary address was seen, but there was no time to look at every meter.\n"
			"'mbusctl scan' looks at all of them.");
	return 0;
}
