// SPDX-License-Identifier: MIT
/* The line and the bus as a whole: noise, echo, baud rate and lateness. */

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "diagnosis.h"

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

static int ask_at(struct diagnosis *diagnosis, const uint8_t *pattern,
		  uint32_t baud, uint32_t window_us)
{
	struct n_mbus_request request;

	if (pattern)
		diagnosis_selection(&request, pattern);
	else
		meterbus_request_init(&request, METERBUS_C_SND_NKE,
				      METERBUS_ADDRESS_TEST, NULL, 0);
	request.settings.mask = N_MBUS_SET_BAUD;
	request.settings.baud = baud;
	return diagnosis_ask(diagnosis, request,
			     window_us ? window_us :
					 diagnosis_standard_us(baud));
}

/* A selection, or without @pattern SND_NKE to 254. */
static int ask(struct diagnosis *diagnosis, const uint8_t *pattern,
	       uint32_t window_us)
{
	return ask_at(diagnosis, pattern, diagnosis->settings.baud, window_us);
}

static bool resembles_request(const struct n_mbus_result *result)
{
	struct n_mbus_request request;

	diagnosis_selection(&request, nobody);
	return abs(result->len - request.len) <= ECHO_LEN_TOLERANCE;
}

static void tell_distorted_echo(struct diagnosis *diagnosis)
{
	diagnosis_tell(
		diagnosis, SEVERITY_PROBLEM, "distorted_echo",
		"Every request comes back distorted, so every address seems to be taken.\n"
		"The converter hears its own sending. Check that it is an M-Bus master, not RS-485, and its power supply; try it without the bus, then with a shorter cable or a lower baud rate.");
}

static void tell_noise(struct diagnosis *diagnosis, unsigned int heard,
		       unsigned int probes)
{
	diagnosis->noisy = true;
	diagnosis_tell(
		diagnosis, SEVERITY_PROBLEM, "noise",
		"The line is noisy: bytes came after %u of %u requests that no meter should answer.\n"
		"Look for loose terminals, a cable beside power lines, an overloaded converter or a second master. Disconnect half of the bus at a time to find the place.",
		heard, probes);
}

/* Asks for a meter that does not exist. Returns 1 if the line is of any use. */
static int check_quiet(struct diagnosis *diagnosis)
{
	unsigned int probes = 0, heard = 0, echoes = 0;

	while (probes < QUIET_PROBES_MIN ||
	       (probes < QUIET_PROBES_MAX &&
		diagnosis->elapsed_ms < QUIET_MS)) {
		int err = ask(diagnosis, nobody, 0);

		if (err < 0)
			return err;
		if (diagnosis->result.len >= N_MBUS_FRAME_MAX)
			return -EBUSY;
		probes++;
		heard += err;
		echoes += resembles_request(&diagnosis->result);
	}

	if (2 * echoes > probes) {
		tell_distorted_echo(diagnosis);
		return 0;
	}
	if (heard)
		tell_noise(diagnosis, heard, probes);
	else
		diagnosis_tell(diagnosis, SEVERITY_OK, "quiet",
			       "The line is quiet while no meter is asked.");
	return heard < probes;
}

static int check_echo(struct diagnosis *diagnosis)
{
	struct meterbus_status status;
	int err = meterbus_get_status(diagnosis->bus, &status);

	if (!err && status.counters[N_MBUS_COUNTER_ECHO] >
			    diagnosis->status.counters[N_MBUS_COUNTER_ECHO])
		diagnosis_tell(
			diagnosis, SEVERITY_NOTE, "echo",
			"The converter echoes each request.\n"
			"There is nothing to do: the echo is dropped. Other M-Bus software may stumble over it.");
	return err;
}

static uint32_t window_in_use_us(const struct diagnosis *diagnosis)
{
	return diagnosis->settings.window_us ?:
		       diagnosis_standard_us(diagnosis->settings.baud);
}

static uint32_t last_byte_us(const struct n_mbus_result *result)
{
	if (result->last_byte_ns < result->request_end_ns)
		return 0;
	return (result->last_byte_ns - result->request_end_ns) / 1000;
}

static bool is_late(const struct diagnosis *diagnosis)
{
	return diagnosis->slowest_us >
	       window_in_use_us(diagnosis) + diagnosis->settings.latency_us +
		       diagnosis_chars_us(diagnosis, 1 + FIFO_TIMEOUT_CHARS);
}

/* Asks all meters at once. Returns 1 if any answers. */
static int check_answers(struct diagnosis *diagnosis)
{
	uint32_t window_us = window_in_use_us(diagnosis);
	const uint8_t *pattern = everybody;
	int heard;

	if (window_us < LONG_WINDOW_US)
		window_us = LONG_WINDOW_US;
	heard = ask(diagnosis, pattern, window_us);
	if (!heard) {
		pattern = NULL;
		heard = ask(diagnosis, pattern, window_us);
	}
	if (heard <= 0)
		return heard;
	diagnosis->slowest_us = last_byte_us(&diagnosis->result);

	/* A stray byte does not come twice at the same time. */
	if (is_late(diagnosis)) {
		heard = ask(diagnosis, pattern, window_us);
		if (last_byte_us(&diagnosis->result) < diagnosis->slowest_us)
			diagnosis->slowest_us =
				last_byte_us(&diagnosis->result);
	}
	return heard;
}

static void tell_delay(struct diagnosis *diagnosis)
{
	uint32_t char_us = diagnosis_chars_us(diagnosis, 1);
	uint32_t delay_us = diagnosis->slowest_us > char_us ?
				    diagnosis->slowest_us - char_us :
				    0;
	uint32_t earlier_us = diagnosis->status.late_us;
	bool kernel = diagnosis->status.transport == METERBUS_TRANSPORT_KERNEL;

	if (is_late(diagnosis)) {
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "late",
			"Answers come late: after up to %u ms, where %u ms are waited for.\n"
			"%s --window %u%s.",
			delay_us / 1000, window_in_use_us(diagnosis) / 1000,
			kernel ? "Run 'sudo mbusctl configure" :
				 "Give every command",
			window_for_ms(delay_us), kernel ? "'" : "");
		return;
	}
	diagnosis_tell(diagnosis, SEVERITY_OK, "answers",
		       "Meters answer at %u Bd, and in time: within %u ms.",
		       diagnosis->settings.baud, delay_us / 1000);
	if (earlier_us > window_in_use_us(diagnosis))
		diagnosis_tell(
			diagnosis, SEVERITY_NOTE, "late_before",
			"An earlier answer on this bus took %u ms.\n"
			"If readouts fail now and then, run 'sudo mbusctl configure --window %u'.",
			earlier_us / 1000, window_for_ms(earlier_us));
}

/* Returns 1 if meters answer at @baud. Noise and echo answer for nobody too. */
static int answers_at(struct diagnosis *diagnosis, uint32_t baud, bool try_254)
{
	int heard = ask_at(diagnosis, everybody, baud, 0);

	if (!heard && try_254)
		heard = ask_at(diagnosis, NULL, baud, 0);
	if (heard > 0 && diagnosis->result.outcome != N_MBUS_OUTCOME_ACK) {
		heard = diagnosis->noisy ? 1 :
					   ask_at(diagnosis, nobody, baud, 0);
		heard = heard < 0 ? heard : !heard;
	}
	/* Not every port has every rate. */
	return heard == -ECOMM ? 0 : heard;
}

/* Up to three probes, each perhaps with a preamble and its pause. */
static bool has_time_for(const struct diagnosis *diagnosis, uint32_t baud)
{
	uint32_t probe_us = 2 * diagnosis_standard_us(baud);

	if (diagnosis->settings.wakeup_us)
		probe_us += diagnosis->settings.wakeup_us +
			    diagnosis_standard_us(baud);
	return diagnosis->elapsed_ms + 3 * probe_us / 1000 < DIAGNOSIS_MS;
}

/* Returns the number of other rates at which meters answer. */
static int check_rates(struct diagnosis *diagnosis, bool answered)
{
	/* The commonest first. */
	static const uint32_t bauds[] = { 2400, 9600,  300,   4800,
					  1200, 19200, 38400, 600 };
	char rates[64] = "";
	uint32_t first = 0;
	int count = 0;

	diagnosis->every_rate_tried = true;
	for (size_t i = 0; i < ARRAY_SIZE(bauds); i++) {
		size_t len = strlen(rates);
		int heard = 0;

		if (bauds[i] == diagnosis->settings.baud)
			continue;
		if (has_time_for(diagnosis, bauds[i]))
			heard = answers_at(diagnosis, bauds[i], !answered);
		else
			diagnosis->every_rate_tried = false;
		if (heard < 0)
			return heard;
		if (!heard)
			continue;
		snprintf(rates + len, sizeof(rates) - len, "%s%u",
			 count++ ? ", " : "", bauds[i]);
		first = first ?: bauds[i];
	}

	if (count && !answered)
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "wrong_baud",
			"The baud rate is wrong: nothing answers at %u Bd, but meters do at %s Bd.\n"
			"Use --baud %u, or attach the port at that rate.",
			diagnosis->settings.baud, rates, first);
	else if (count)
		diagnosis_tell(
			diagnosis, SEVERITY_NOTE, "other_baud",
			"Meters also answer at %s Bd: they are set to another baud rate, or follow any.\n"
			"If you miss a meter, run 'mbusctl scan --baud all'.",
			rates);
	return count;
}

static int check_bus(struct diagnosis *diagnosis)
{
	bool gateway = meterbus_rate_is_fixed(diagnosis->bus);
	int answered, others = 0;

	answered = check_quiet(diagnosis);
	if (answered <= 0)
		return answered;
	answered = check_answers(diagnosis);
	if (answered < 0)
		return answered;
	others = check_echo(diagnosis);
	if (answered)
		tell_delay(diagnosis);

	/* Behind a slow converter, each answer would come at the next rate. */
	if (!others && !gateway &&
	    diagnosis->slowest_us <
		    2 * diagnosis_standard_us(diagnosis->settings.baud))
		others = check_rates(diagnosis, answered);
	if (others < 0)
		return others;
	if (answered)
		return diagnosis_addresses(diagnosis);
	if (!others)
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "no_answer",
			"Nothing answers%s.\n"
			"Check that %s, that the converter has power, and that there are 24 to 42 V between the two wires at a meter. An optical head needs --wakeup.",
			diagnosis->every_rate_tried ? ", at any baud rate" : "",
			gateway ?
				"the gateway is transparent and set to 8E1 at the meters' baud rate" :
				"this is the converter's port");
	return 0;
}

int diagnosis_run(struct diagnosis *diagnosis)
{
	int err = meterbus_get_status(diagnosis->bus, &diagnosis->status);

	meterbus_get_settings(diagnosis->bus, &diagnosis->settings);
	if (!err)
		err = check_bus(diagnosis);

	if (err == -EBUSY)
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "never_quiet",
			"The line is noisy: bytes arrive without pause.\n"
			"Look for a short circuit, a second master, or another kind of device on this port. If it goes on without the bus connected, the converter is faulty.");
	else if (err == -ECOMM)
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, "stalled",
			"The port does not send at %u Bd.\n"
			"Plug the adapter in again or restart the gateway, and check that it has this baud rate.",
			diagnosis->settings.baud);
	else
		return err;
	return 0;
}
