// SPDX-License-Identifier: MIT
/* The requests that descriptions name, on a simulated bus. */
#include <stdlib.h>
#include <unistd.h>

#include "support/meter-rig.h"

#define B1_TO_5 "68 03 03 68 53 05 B1"
#define B1_TO_SELECTED "68 03 03 68 53 FD B1"
#define ENERGIES 12
#define ALL (ENERGIES + 23)
#define LIKE_EASTRON "manufacturer = PAD\nversion = 1\nmedium = 2\n"

static struct meterbus_readout *readout;
static const struct meterbus_header *header;
static struct meterbus_profiles *profiles;

static size_t read_records(const char *meter, const char *profile)
{
	const struct meterbus_read_options options = { .keep_link = true };
	struct meterbus_address address;

	meterbus_address_parse(meter, &address);
	assert_int_equal(meterbus_readout_set_profile(readout, profile), 0);
	assert_int_equal(meterbus_read(rig.v->bus, &address, &options, readout),
			 0);
	assert_null(header->error);
	return meterbus_readout_count(readout);
}

/* Reads the meter at 5 with a description that has these lines. */
static size_t read_with(const char *lines)
{
	char path[] = "/tmp/description-XXXXXX";
	int fd = mkstemp(path);

	dprintf(fd, "[meter]\nmanufacturer = PAD, SIM, SBC\n%s\n", lines);
	close(fd);
	assert_int_equal(meterbus_profiles_load(profiles, path, NULL, NULL), 0);
	unlink(path);
	return read_records("5", path);
}

static void assert_warning(const char *part)
{
	for (size_t i = 0; header->warnings[i]; i++) {
		if (strstr(header->warnings[i], part))
			return;
	}
	fail_msg("no warning has '%s'", part);
}

static void answer_joins_each_readout(void **state)
{
	(void)state;
	rig_start("eastron", "");
	for (unsigned int polls = 1; polls <= 3; polls++) {
		assert_int_equal(read_records("5", "auto"), ALL);
		assert_int_equal(rig_sent(B1_TO_5), polls);
		assert_null(header->warnings[0]);
	}
	assert_string_equal(meterbus_readout_record(readout, ENERGIES)->key,
			    "voltage_l1");
	assert_string_equal(
		test_value(meterbus_readout_record(readout, ENERGIES)),
		"230.10");
	assert_int_equal(read_records("12345678", "auto"), ALL);
	assert_int_equal(rig_sent(B1_TO_SELECTED), 1);
}

static void meter_that_cannot_be_selected_is_asked_too(void **state)
{
	(void)state;
	rig_start("eastron", "no_selection = yes");
	assert_int_equal(read_records("5", "auto"), ALL);
}

static void nothing_is_sent_without_a_profile(void **state)
{
	(void)state;
	rig_start("eastron", "");
	assert_int_equal(read_records("5", NULL), ENERGIES);
	assert_int_equal(read_records("5", "none"), ENERGIES);
	assert_int_equal(rig_state().commands, 0);
}

static void nothing_is_sent_to_a_meter_with_other_records(void **state)
{
	(void)state;
	rig_start("generic", LIKE_EASTRON "records = 0C 04 01 00 00 00");
	assert_int_equal(read_records("5", "auto"), 1);
	assert_int_equal(read_records("5", "eastron-sdm"), 1);
	assert_int_equal(rig_state().commands, 0);
}

static void second_meter_stops_the_request(void **state)
{
	(void)state;
	/* It is silent just while the first is read. */
	rig_start("eastron", "[meter other]\naddress = 5\nid = 22222222\n"
			     "fault = drop\nfault_first = 2");
	assert_int_equal(read_records("5", "auto"), ENERGIES);
	assert_warning("extra request with CI B1");
	assert_int_equal(sim_bus_counters(rig.v->sim)->snd_ud, 0);
}

static void unanswered_request_keeps_the_readout_and_warns(void **state)
{
	(void)state;
	rig_start("eastron", "");
	assert_int_equal(read_with("has = 0C 04\nrequest = B2"), ENERGIES);
	assert_warning("CI B2: no answer");
	assert_warning("are missing");
}

static void first_telegram_again_does_not_join(void **state)
{
	(void)state;
	rig_start("generic", "records = 01 13 01");
	assert_int_equal(read_with("has = 01 13\nrequest = 50 10"), 1);
	assert_int_equal(rig_state().subcode, 0x10);
	assert_warning("what it has sent before");
}

static void meter_that_acknowledges_is_read_again(void **state)
{
	(void)state;
	/* Its count and its minute move on, so what it then sends is new. */
	rig_start("generic",
		  "live = yes\nrecords = 2F\nclock = 2026-01-15T12:00:59");
	read_with("has = 04 6D\nrequest = 50 10");
	assert_int_equal(rig_state().subcode, 0x10);
	assert_int_equal(header->telegrams, 2);
	assert_null(header->warnings[0]);
}

static void request_that_could_change_the_meter_is_refused(void **state)
{
	(void)state;
	rig_start("eltako", "");
	assert_int_equal(read_with("has = 8C 10 04\nrequest = 50 01\n"
				   "request = 51 01 7A 09\nrequest = BD"),
			 20);
	assert_warning("CI 50: this erases");
	assert_warning("CI 51: this request could change");
	assert_int_equal(rig_state().commands, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(answer_joins_each_readout),
		METER_TEST(meter_that_cannot_be_selected_is_asked_too),
		METER_TEST(nothing_is_sent_without_a_profile),
		METER_TEST(nothing_is_sent_to_a_meter_with_other_records),
		METER_TEST(second_meter_stops_the_request),
		METER_TEST(unanswered_request_keeps_the_readout_and_warns),
		METER_TEST(first_telegram_again_does_not_join),
		METER_TEST(meter_that_acknowledges_is_read_again),
		METER_TEST(request_that_could_change_the_meter_is_refused),
	};
	int failed;

	readout = meterbus_readout_new();
	header = meterbus_readout_header(readout);
	profiles = meterbus_profiles_new();
	meterbus_readout_use_profiles(readout, profiles);
	failed = cmocka_run_group_tests(tests, NULL, NULL);
	meterbus_readout_free(readout);
	meterbus_profiles_free(profiles);
	return failed;
}
