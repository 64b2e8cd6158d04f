// SPDX-License-Identifier: MIT
/* The line and the bus as a whole: noise, echo, baud rate and lateness. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checkup.h"

/* Slow converters take 2 s. */
#define LONG_WINDOW_US 2300000
#define QUIET_PROBES_MIN 2
#define QUIET_PROBES_MAX 8
#define QUIET_MS 1500
/* A distorted echo may gain or lose a few characters. */
#define ECHO_LEN_TOLERANCE 4
#define FIFO_TIMEOUT_CHARS 4

static const uint8_t everybody[8] = { 0xff, 0xff, 0xff, 0xff,
				      0xff, 0xff, 0xff, 0xff };
static const uint8_t nobody[8] = { 0xee, 0xed, 0xed, 0xed,
				   0xfe, 0x7f, 0xfe, 0xfe };

static int ask_at(struct checkup *checkup, const uint8_t *pattern,
		  uint32_t baud, uint32_t window_us)
{
	struct n_mbus_request request;

	if (pattern)
		checkup_selection(&request, pattern);
	else
		meterbus_request_init(&request, METERBUS_C_SND_NKE,
				      METERBUS_ADDRESS_TEST, NULL, 0);
	request.settings.mask = N_MBUS_SET_BAUD;
	request.settings.baud = baud;
	return checkup_ask(checkup, request,
			   window_us ? window_us : checkup_standard_us(baud));
}

/* A selection, or without @pattern SND_NKE to 254. */
static int ask(struct checkup *checkup, const uint8_t *pattern,
	       uint32_t window_us)
{
	return ask_at(checkup, pattern, checkup->settings.baud, window_us);
}

static bool resembles_request(const struct n_mbus_result *result)
{
	struct n_mbus_request request;

	checkup_selection(&request, nobody);
	return abs(result->len - request.len) <= ECHO_LEN_TOLERANCE;
}

static void tell_distorted_echo(struct checkup *checkup)
{
	checkup_tell(
		checkup, SEVERITY_PROBLEM, "distorted_echo",
		"Every request comes back distorted, so every address seems to be taken.\n"
		"The converter hears its own sending. Check that it is an M-Bus master, not RS-485, and its power supply; try it without the bus, then with a shorter cable or a lower baud rate.");
}

static void tell_noise(struct checkup *checkup, unsigned int heard,
		       unsigned int probes)
{
	checkup->noisy = true;
	checkup_tell(
		checkup, SEVERITY_PROBLEM, "noise",
		"The line is noisy: bytes came after %u of %u requests that no meter should answer.\n"
		"Look for loose terminals, a cable beside power lines, an overloaded converter or a second master. Disconnect half of the bus at a time to find the place.",
		heard, probes);
}

/* Asks for a meter that does not exist. Returns 1 if the line is of any use. */
static int check_quiet(struct checkup *checkup)
{
	unsigned int probes = 0, heard = 0, echoes = 0;

	while (probes < QUIET_PROBES_MIN ||
	       (probes < QUIET_PROBES_MAX && checkup->elapsed_ms < QUIET_MS)) {
		int err = ask(checkup, nobody, 0);

		if (err < 0)
			return err;
		if (checkup->result.len >= N_MBUS_FRAME_MAX)
			return -EBUSY;
		probes++;
		heard += err;
		echoes += resembles_request(&checkup->result);
	}

	if (2 * echoes > probes) {
		tell_distorted_echo(checkup);
		return 0;
	}
	if (heard)
		tell_noise(checkup, heard, probes);
	else
		checkup_tell(checkup, SEVERITY_OK, "quiet",
			     "The line is quiet while no meter is asked.");
	return heard < probes;
}

static int check_echo(struct checkup *checkup)
{
	struct meterbus_status status;
	int err = meterbus_get_status(checkup->bus, &status);

	if (!err && status.counters[N_MBUS_COUNTER_ECHO] >
			    checkup->status.counters[N_MBUS_COUNTER_ECHO])
		checkup_tell(
			checkup, SEVERITY_NOTE, "echo",
			"The converter echoes each request.\n"
			"There is nothing to do: the echo is dropped. Other M-Bus software may stumble over it.");
	return err;
}

static uint32_t window_in_use_us(const struct checkup *checkup)
{
	return checkup->settings.window_us ?:
		       checkup_standard_us(checkup->settings.baud);
}

static uint32_t last_byte_us(const struct n_mbus_result *result)
{
	if (result->last_byte_ns < result->request_end_ns)
		return 0;
	return (result->last_byte_ns - result->request_end_ns) / 1000;
}

static bool is_late(const struct checkup *checkup)
{
	return checkup->slowest_us >
	       window_in_use_us(checkup) + checkup->settings.latency_us +
		       checkup_chars_us(checkup, 1 + FIFO_TIMEOUT_CHARS);
}

/* Asks all meters at once. Returns 1 if any answers. */
static int check_answers(struct checkup *checkup)
{
	uint32_t window_us = window_in_use_us(checkup);
	const uint8_t *pattern = everybody;
	int heard;

	if (window_us < LONG_WINDOW_US)
		window_us = LONG_WINDOW_US;
	heard = ask(checkup, pattern, window_us);
	if (!heard) {
		pattern = NULL;
		heard = ask(checkup, pattern, window_us);
	}
	if (heard <= 0)
		return heard;
	checkup->slowest_us = last_byte_us(&checkup->result);

	/* A stray byte does not come twice at the same time. */
	if (is_late(checkup)) {
		heard = ask(checkup, pattern, window_us);
		if (last_byte_us(&checkup->result) < checkup->slowest_us)
			checkup->slowest_us = last_byte_us(&checkup->result);
	}
	return heard;
}

static void tell_delay(struct checkup *checkup)
{
	uint32_t char_us = checkup_chars_us(checkup, 1);
	uint32_t delay_us = checkup->slowest_us > char_us ?
				    checkup->slowest_us - char_us :
				    0;
	uint32_t earlier_us = checkup->status.late_us;
	bool kernel = checkup->status.transport == METERBUS_TRANSPORT_KERNEL;

	if (is_late(checkup)) {
		checkup_tell(
			checkup, SEVERITY_PROBLEM, "late",
			"Answers come late: after up to %u ms, where %u ms are waited for.\n"
			"%s --window %u%s.",
			delay_us / 1000, window_in_use_us(checkup) / 1000,
			kernel ? "Run 'sudo mbusctl configure" :
				 "Give every command",
			window_for_ms(delay_us), kernel ? "'" : "");
		return;
	}
	checkup_tell(checkup, SEVERITY_OK, "answers",
		     "Meters answer at %u Bd, and in time: within %u ms.",
		     checkup->settings.baud, delay_us / 1000);
	if (earlier_us > window_in_use_us(checkup))
		checkup_tell(
			checkup, SEVERITY_NOTE, "late_before",
			"An earlier answer on this bus took %u ms.\n"
			"If readouts fail now and then, run 'sudo mbusctl configure --window %u'.",
			earlier_us / 1000, window_for_ms(earlier_us));
}

/* Returns 1 if meters answer at @baud. Noise and echo answer for nobody too. */
static int answers_at(struct checkup *checkup, uint32_t baud, bool try_254)
{
	int heard = ask_at(checkup, everybody, baud, 0);

	if (!heard && try_254)
		heard = ask_at(checkup, NULL, baud, 0);
	if (heard > 0 && checkup->result.outcome != N_MBUS_OUTCOME_ACK) {
		heard = checkup->noisy ? 1 : ask_at(checkup, nobody, baud, 0);
		heard = heard < 0 ? heard : !heard;
	}
	/* Not every port has every rate. */
	return heard == -ECOMM ? 0 : heard;
}

/* Up to three probes, each perhaps with a preamble and its pause. */
static bool has_time_for(const struct checkup *checkup, uint32_t baud)
{
	uint32_t probe_us = 2 * checkup_standard_us(baud);

	if (checkup->settings.wakeup_us)
		probe_us += checkup->settings.wakeup_us +
			    checkup_standard_us(baud);
	return checkup->elapsed_ms + 3 * probe_us / 1000 < CHECKUP_MS;
}

/* Returns the number of other rates at which meters answer. */
static int check_rates(struct checkup *checkup, bool answered)
{
	/* The commonest first. */
	static const uint32_t bauds[] = { 2400, 9600,  300,   4800,
					  1200, 19200, 38400, 600 };
	char rates[64] = "";
	uint32_t first = 0;
	int count = 0;

	checkup->every_rate_tried = true;
	for (size_t i = 0; i < ARRAY_SIZE(bauds); i++) {
		size_t len = strlen(rates);
		int heard = 0;

		if (bauds[i] == checkup->settings.baud)
			continue;
		if (has_time_for(checkup, bauds[i]))
			heard = answers_at(checkup, bauds[i], !answered);
		else
			checkup->every_rate_tried = false;
		if (heard < 0)
			return heard;
		if (!heard)
			continue;
		snprintf(rates + len, sizeof(rates) - len, "%s%u",
			 count++ ? ", " : "", bauds[i]);
		first = first ?: bauds[i];
	}

	if (count && !answered)
		checkup_tell(
			checkup, SEVERITY_PROBLEM, "wrong_baud",
			"The baud rate is wrong: nothing answers at %u Bd, but meters do at %s Bd.\n"
			"Use --baud %u, or attach the port at that rate.",
			checkup->settings.baud, rates, first);
	else if (count)
		checkup_tell(
			checkup, SEVERITY_NOTE, "other_baud",
			"Meters also answer at %s Bd: they are set to another baud rate, or follow any.\n"
			"If you miss a meter, run 'mbusctl scan --baud all'.",
			rates);
	return count;
}

static int check_bus(struct checkup *checkup)
{
	bool gateway = meterbus_rate_is_fixed(checkup->bus);
	int answered, others = 0;

	answered = check_quiet(checkup);
	if (answered <= 0)
		return answered;
	answered = check_answers(checkup);
	if (answered < 0)
		return answered;
	others = check_echo(checkup);
	if (answered)
		tell_delay(checkup);

	/* Behind a slow converter, each answer would come at the next rate. */
	if (!others && !gateway &&
	    checkup->slowest_us <
		    2 * checkup_standard_us(checkup->settings.baud))
		others = check_rates(checkup, answered);
	if (others < 0)
		return others;
	if (answered)
		return checkup_addresses(checkup);
	if (!others)
		checkup_tell(
			checkup, SEVERITY_PROBLEM, "no_answer",
			"Nothing answers%s.\n"
			"Check that %s, that the converter has power, and that there are 24 to 42 V between the two wires at a meter. An optical head needs --wakeup.",
			checkup->every_rate_tried ? ", at any baud rate" : "",
			gateway ?
				"the gateway is transparent and set to 8E1 at the meters' baud rate" :
				"this is the converter's port");
	return 0;
}

int checkup_run(struct checkup *checkup)
{
	int err = meterbus_get_status(checkup->bus, &checkup->status);

	meterbus_get_settings(checkup->bus, &checkup->settings);
	if (!err)
		err = check_bus(checkup);

	if (err == -EBUSY)
		checkup_tell(
			checkup, SEVERITY_PROBLEM, "never_quiet",
			"The line is noisy: bytes arrive without pause.\n"
			"Look for a short circuit, a second master, or another kind of device on this port. If it goes on without the bus connected, the converter is faulty.");
	else if (err == -ECOMM)
		checkup_tell(
			checkup, SEVERITY_PROBLEM, "stalled",
			"The port does not send at %u Bd.\n"
			"Plug the adapter in again or restart the gateway, and check that it has this baud rate.",
			checkup->settings.baud);
	else
		return err;
	return 0;
}
