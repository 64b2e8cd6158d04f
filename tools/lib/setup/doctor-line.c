// SPDX-License-Identifier: MIT
/* meterbus_diagnose(), and the bus as a whole: noise, echo, rate and lateness. */

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "doctor.h"
#include "master/rates.h"

/* What is left of half a minute when the bus has been opened. */
#define DIAGNOSIS_US 28000000
#define QUIET_PROBES_MIN 2
#define QUIET_PROBES_MAX 8
#define QUIET_US 1500000
/* A distorted echo may gain or lose a few characters. */
#define ECHO_LEN_TOLERANCE 4

static const struct meterbus_address everybody = { METERBUS_ADDRESS_SELECTED,
						   { 0xff, 0xff, 0xff, 0xff,
						     0xff, 0xff, 0xff, 0xff } };
static const struct meterbus_address nobody = { METERBUS_ADDRESS_SELECTED,
						{ 0xee, 0xed, 0xed, 0xed, 0xfe,
						  0x7f, 0xfe, 0xfe } };
static const struct meterbus_address test_address = {
	.primary = METERBUS_ADDRESS_TEST
};

void setup_tell(const struct doctor *doctor, enum meterbus_severity severity,
		const char *name, const char *format, ...)
{
	struct meterbus_finding finding = { .severity = severity,
					    .name = name };
	va_list args;
	char *advice;

	va_start(args, format);
	vsnprintf(finding.text, sizeof(finding.text), format, args);
	va_end(args);
	advice = strrchr(finding.text, '\n');
	if (advice) {
		*advice++ = '\0';
		memcpy(finding.advice, advice, strlen(advice));
	}
	doctor->options->tell(&finding, doctor->options->context);
}

bool setup_has_time(const struct doctor *doctor, uint64_t us)
{
	return bus_now_ns(doctor->bus) + (doctor->step_us + us) * NS_PER_US <
	       doctor->end_ns;
}

static int probe(struct doctor *doctor, const struct meterbus_address *address,
		 uint32_t window_us)
{
	return exchange_probe(&doctor->link, doctor->bus, address, window_us);
}

/* Asks for a meter that does not exist. Returns 1 if the line is of any use. */
static int check_quiet(struct doctor *doctor)
{
	const struct n_mbus_result *result = &doctor->link.result;
	unsigned int probes = 0, heard = 0, echoes = 0;

	while (probes < QUIET_PROBES_MIN ||
	       (probes < QUIET_PROBES_MAX &&
		setup_has_time(doctor, DIAGNOSIS_US - QUIET_US))) {
		int err = probe(
			doctor, &nobody,
			exchange_standard_window_us(doctor->settings.baud));

		if (err < 0 || result->len >= N_MBUS_FRAME_MAX)
			return err < 0 ? err : -EBUSY;
		probes++;
		heard += err;
		echoes += abs(result->len - SELECTION_BITS / CHAR_BITS) <=
			  ECHO_LEN_TOLERANCE;
	}

	doctor->noisy = heard;
	if (2 * echoes > probes)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "distorted_echo",
			"Every request comes back distorted, so every address seems to be taken.\n"
			"The converter hears its own sending. Check that it is an M-Bus master, not RS-485, and its power supply; try it without the bus, then with a shorter cable or a lower baud rate.");
	else if (heard)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "noise",
			"The line is noisy: bytes came after %u of %u requests that no meter should answer.\n"
			"Look for loose terminals, a cable beside power lines, an overloaded converter or a second master. Disconnect half of the bus at a time to find the place.",
			heard, probes);
	else
		setup_tell(doctor, METERBUS_SEVERITY_OK, "quiet",
			   "The line is quiet while no meter is asked.");
	return 2 * echoes <= probes && heard < probes;
}

static void check_echo(struct doctor *doctor)
{
	struct meterbus_status status;

	if (!meterbus_get_status(doctor->bus, &status) &&
	    status.counters[N_MBUS_COUNTER_ECHO] >
		    doctor->status.counters[N_MBUS_COUNTER_ECHO])
		setup_tell(
			doctor, METERBUS_SEVERITY_NOTE, "echo",
			"The converter echoes each request.\n"
			"There is nothing to do: the echo is dropped. Other M-Bus software may stumble over it.");
}

/* Asks all meters at once, and notes the slowest. Returns 1 if any answers. */
static int check_answers(struct doctor *doctor)
{
	uint32_t window_us = max_u64(doctor->settings.window_us,
				     LONG_WINDOW_US);
	const struct n_mbus_result *result = &doctor->link.result;
	const struct meterbus_address *all = &everybody;
	int heard = probe(doctor, all, window_us);

	if (!heard) {
		all = &test_address;
		heard = probe(doctor, all, window_us);
	}
	doctor->slowest_us = exchange_last_byte_us(result);

	/* It may have been a stray byte, which would not come so late twice. */
	if (heard > 0 &&
	    exchange_misses(&doctor->settings, doctor->slowest_us)) {
		heard = probe(doctor, all, window_us);
		if (exchange_last_byte_us(result) < doctor->slowest_us)
			doctor->slowest_us = exchange_last_byte_us(result);
	}
	return heard;
}

static void tell_delay(struct doctor *doctor)
{
	uint32_t baud = doctor->settings.baud,
		 earlier_us = doctor->status.late_us;
	uint32_t window_us = exchange_window_us(&doctor->settings);
	uint32_t char_us = exchange_bits_us(baud, CHAR_BITS);
	uint32_t delay_us = max_u64(doctor->slowest_us, char_us) - char_us;
	bool kernel = doctor->status.transport == METERBUS_TRANSPORT_KERNEL;

	if (exchange_misses(&doctor->settings, doctor->slowest_us)) {
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "late",
			"Answers come late: after up to %u ms, where %u ms are waited for.\n"
			"%s --window %u%s.",
			delay_us / 1000, window_us / 1000,
			kernel ? "Run 'sudo mbusctl configure" :
				 "Give every command",
			meterbus_window_ms(baud, delay_us), kernel ? "'" : "");
		return;
	}
	setup_tell(doctor, METERBUS_SEVERITY_OK, "answers",
		   "Meters answer at %u Bd, and in time: within %u ms.", baud,
		   delay_us / 1000);
	if (earlier_us > window_us)
		setup_tell(
			doctor, METERBUS_SEVERITY_NOTE, "late_before",
			"An earlier answer on this bus took %u ms.\n"
			"If readouts fail now and then, run 'sudo mbusctl configure --window %u'.",
			earlier_us / 1000,
			meterbus_window_ms(baud, earlier_us));
}

/* Returns 1 if meters answer at @baud, or -ETIME if there is no time to ask. */
static int answers_at(struct doctor *doctor, uint32_t baud, bool try_254)
{
	uint32_t window_us = exchange_standard_window_us(baud);
	uint32_t wakeup_us = doctor->settings.wakeup_us;
	int heard;

	/* Up to three probes, each perhaps with a preamble and its pause. */
	if (!setup_has_time(doctor, 3ULL * (wakeup_us +
					    (wakeup_us ? 3 : 2) * window_us)))
		return -ETIME;
	master_use_rate(doctor->bus, baud);
	heard = probe(doctor, &everybody, window_us);
	if (!heard && try_254)
		heard = probe(doctor, &test_address, window_us);
	/* Noise and a distorted echo also come when nobody is asked. */
	if (heard > 0 && doctor->link.result.outcome != N_MBUS_OUTCOME_ACK) {
		heard = doctor->noisy ? 1 : probe(doctor, &nobody, window_us);
		heard = heard < 0 ? heard : !heard;
	}
	meterbus_set_settings(doctor->bus, &doctor->settings);
	/* Not every port has every rate. */
	return heard == -ECOMM ? 0 : heard;
}

static bool is_expected_rate(const struct doctor *doctor, uint32_t baud)
{
	for (size_t i = 0; i < doctor->options->meter_count; i++) {
		if (doctor->options->meters[i].settings.baud == baud)
			return true;
	}
	return false;
}

/* Tries the other rates, and says what it means if this one has not @answered. */
static int check_rates(struct doctor *doctor, bool answered)
{
	bool gateway = meterbus_rate_is_fixed(doctor->bus), expected = answered;
	/* Behind a slow converter, each answer would seem to come at the next rate. */
	bool all_tried = !gateway && doctor->slowest_us <
					     2 * exchange_standard_window_us(
							 doctor->settings.baud);
	const uint32_t *baud = master_rates;
	struct text rates = { 0 };

	for (bool may_try = all_tried; may_try && *baud; baud++) {
		int heard = *baud == doctor->settings.baud ?
				    0 :
				    answers_at(doctor, *baud, !answered);

		if (heard < 0 && heard != -ETIME)
			return heard;
		all_tried &= heard >= 0;
		if (heard > 0) {
			decode_putf(&rates, "%s%u", rates.len ? ", " : "",
				    *baud);
			expected |= is_expected_rate(doctor, *baud);
		}
	}

	if (rates.len && expected)
		setup_tell(
			doctor, METERBUS_SEVERITY_NOTE, "other_baud",
			"Meters also answer at %s Bd: they are set to another baud rate, or follow any.\n"
			"If you miss a meter, run 'mbusctl scan --baud all'.",
			rates.buf);
	else if (rates.len)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "wrong_baud",
			"The baud rate is wrong: nothing answers at %u Bd, but meters do at %s Bd.\n"
			"Use --baud %.*s, or attach the port at that rate.",
			doctor->settings.baud, rates.buf,
			(int)strcspn(rates.buf, ","), rates.buf);
	else if (!answered)
		setup_tell(
			doctor, METERBUS_SEVERITY_PROBLEM, "no_answer",
			"Nothing answers%s.\n"
			"Check that %s, that the converter has power, and that there are 24 to 42 V between the two wires at a meter. An optical head needs --wakeup, and some need --wakeup-byte 0.",
			all_tried ? ", at any baud rate" : "",
			gateway ?
				"the gateway is transparent and set to 8E1 at the meters' baud rate" :
				"this is the converter's port");
	return 0;
}

static int check_bus(struct doctor *doctor)
{
	int answered = check_quiet(doctor);

	if (answered <= 0)
		return answered;
	answered = check_answers(doctor);
	if (answered < 0)
		return answered;
	check_echo(doctor);
	if (answered)
		tell_delay(doctor);
	return check_rates(doctor, answered) ?:
		       setup_examine_meters(doctor, answered);
}

int meterbus_diagnose(struct meterbus *bus,
		      const struct meterbus_diagnose_options *options)
{
	struct doctor doctor = {
		.bus = bus,
		.options = options,
		.end_ns = bus_now_ns(bus) + DIAGNOSIS_US * NS_PER_US,
	};
	int err;

	meterbus_get_settings(bus, &doctor.settings);
	err = meterbus_get_status(bus, &doctor.status) ?: check_bus(&doctor);
	if (err == -EBUSY)
		setup_tell(
			&doctor, METERBUS_SEVERITY_PROBLEM, "never_quiet",
			"The line is noisy: bytes arrive without pause.\n"
			"Look for a short circuit, a second master, or another kind of device on this port. If it goes on without the bus connected, the converter is faulty.");
	else if (err == -ECOMM)
		setup_tell(
			&doctor, METERBUS_SEVERITY_PROBLEM, "stalled",
			"The port does not send at %u Bd.\n"
			"Plug the adapter in again or restart the gateway, and check that it has this baud rate.",
			doctor.settings.baud);
	else
		return err;
	return 0;
}
