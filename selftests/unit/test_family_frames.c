// SPDX-License-Identifier: MIT
/* Every command telegram in the five manuals, against the bytes that are sent. */

#include <stdlib.h>

#include "support/meter-rig.h"

#define EMU "emu-professional"
#define EMU_2 "emu-professional-2"
#define EMU_UD "78 56 34 12 B5 15 10 02"
#define EMU_2_UD "78 56 34 12 B5 15 19 02"
#define NOON "2012-09-30T19:35"
#define ZEROS_4 " 00 00 00 00"

/* The L fields are the manuals', but for the EMU's wrong ones at "customer". */
struct row {
	const char *words;
	const char *l, *inline_l;
	const char *ci, *data;
};

/* clang-format off */
#define BAUD(rate, ci) { "set baud " rate, "03", "0B", ci, "" }
#define STANDARD \
	BAUD("300", "B8"), BAUD("600", "B9"), BAUD("1200", "BA"), BAUD("2400", "BB"), \
	BAUD("4800", "BC"), BAUD("9600", "BD"), \
	{ "set address 250",	  "06", "0E", "51", "01 7A FA" }, \
	{ "set id 87654321",	  "09", "11", "51", "0C 79 21 43 65 87" }

static const struct row emu[] = {
	STANDARD,
	{ "reset access-counter", "03", "0B", "50", "" },
	{ "default",		  "04", "0C", "51", "7F" },
	{ "points date_time active_energy_import reactive_energy_import_64bit", "19", "21", "51",
	  "0D FD 0B 12 22" ZEROS_4 ZEROS_4 ZEROS_4 ZEROS_4 " 10" },
	{ "set time " NOON,	  "09", "11", "51", "04 6D 23 13 9E 19" },
	{ "set manufacturer PAD", "0D", "15", "51", "07 79 78 56 34 12 24 40 10 02" },
	{ "set customer 4712",	  "0A", "12", "51", "0C FD 11 12 47 00 00" },
	{ "set tariff 1",	  "07", "0F", "51", "01 FF 13 01" },
	{ "set tariff 4",	  "07", "0F", "51", "01 FF 13 04" },
	{ "reset max-power",	  "07", "0F", "51", "01 FF 13 10" },
	{ "reset min-max",	  "07", "0F", "51", "01 FF 14 01" },
	{ "set s0 1=on,4=off",	  "0A", "12", "51", "04 FF 15 01 00 00 02" },
	{ "log",		  "0E", "16", "51", "07 FF 50" ZEROS_4 ZEROS_4 },
	{ "set logger 15,energy1_t1,energy1,energy1_l2_t4,energy2_l3", "0B", "13", "51",
	  "0F FF 51 15 00 04 13 3C" },
	{ "set logger 60,energy2_t2,energy3_t3,energy4,current_l3", "0B", "13", "51",
	  "0F FF 51 60 21 42 4C 52" },
	{ "set logger 1,current,voltage_l1,voltage_l3,current_l1", "0B", "13", "51",
	  "0F FF 51 01 54 58 5A 50" },
	{ "reset logger",	  "0B", "13", "51", "0F FF 51 15 00 01 20 21" },
};

static const struct row emu_2[] = {
	STANDARD,
	{ "set time " NOON,	  NULL, "12", "51", "04 FF 62 E4 9E 68 50" },
	{ "log",		  NULL, "12", "51", "04 FF 50 FF FF FF FF" },
	{ "log",		  NULL, "12", "51", "04 FF 50 01 00 00 00" },
};

static const struct row eltako[] = {
	{ "set address 250",	  "06", NULL, "51", "01 7A FA" },
	{ "reset access-counter", "03", NULL, "50", "" },
	{ "reset partial-t1",	  "04", NULL, "50", "01" },
	{ "reset partial-t2",	  "04", NULL, "50", "02" },
};

static const struct row tip[] = {
	STANDARD,
	{ "reset interface",	  "03", "0B", "50", "" },
	{ "default",		  "04", "0C", "51", "7F" },
	{ "points resolution_1wh active_energy_export_t1 apparent_power_l1 power_factor",
				  "0C", "14", "51", "06 FD 0B 01 04 00 10 00 80" },
};

static const struct row ecs[] = {
	STANDARD,
	{ "reset interface",	   "03", "0B", "50", "" },
	{ "default",		   "04", "0C", "51", "7F" },
	{ "points error_flags active_energy_import_t1 active_energy_export_t1 active_power_l1 apparent_power_l2 voltage_l3 current",
				   "0C", "14", "51", "06 FD 0B 82 08 08 21 04 08" },
	{ "set manufacturer PAD",  "0D", "15", "51", "07 79 78 56 34 12 24 40 12 02" },
	{ "reset active-energy",   "07", "0F", "51", "01 FF 13 01" },
	{ "reset reactive-energy", "07", "0F", "51", "01 FF 13 10" },
	{ "reset energy",	   "07", "0F", "51", "01 FF 13 11" },
};

/* clang-format on */

static int perform(const char *words)
{
	static const struct meterbus_log_range all;
	struct meterbus_log *log;
	int err;

	if (!strcmp(words, "default"))
		return rig_choose(NULL);
	if (!strncmp(words, "points ", 7))
		return rig_choose(words + 7);
	if (strcmp(words, "log") != 0)
		return rig_change(words, true);
	err = meterbus_log_open(rig.meter, &all, false, &log);
	meterbus_log_close(log);
	return err;
}

static void assert_frame(const char *model, const char *address, bool in_line,
			 const struct row *row, const char *c, const char *ud)
{
	const char *l = in_line ? row->inline_l : row->l;
	char frame[256];

	if (!l)
		return;
	/* Only then does a command go to a primary address. */
	rig_start(model, strcmp(address, "5") ? "" : "no_selection = yes");
	rig.options.inline_address = in_line;
	assert_int_equal(rig_open(address), 0);
	if (perform(row->words) < 0)
		fail_msg("%s: %s", row->words, meterbus_error(rig.v->bus));
	snprintf(frame, sizeof(frame), "68 %s %s 68 %s %s %s %s %s", l, l, c,
		 strcmp(address, "5") ? "FD" : "05", row->ci, in_line ? ud : "",
		 row->data);
	if (!rig_sent(frame))
		fail_msg("%s did not send %s", row->words, frame);
}

/* By primary address, after a selection, and inline. */
static void assert_frames(const char *model, const struct row *rows,
			  size_t count, const char *c, const char *ud)
{
	for (size_t i = 0; i < count; i++) {
		assert_frame(model, "5", false, &rows[i], c, ud);
		assert_frame(model, "12345678", false, &rows[i], c, ud);
		assert_frame(model, "12345678", true, &rows[i], c, ud);
	}
}

static void emu_professional_gets_its_manuals_bytes(void **state)
{
	(void)state;
	assert_frames(EMU, emu, ROWS(emu), "73", EMU_UD);
}

static void emu_professional_2_gets_its_manuals_bytes(void **state)
{
	(void)state;
	assert_frames(EMU_2, emu_2, ROWS(emu_2), "73", EMU_2_UD);
}

static void eltako_gets_its_manuals_bytes(void **state)
{
	(void)state;
	assert_frames("eltako", eltako, ROWS(eltako), "53", "");
}

static void tip_gets_its_manuals_bytes(void **state)
{
	(void)state;
	assert_frames("tip-sinus", tip, ROWS(tip), "53",
		      "78 56 34 12 30 51 03 02");
}

static void ecs_gets_its_manuals_bytes(void **state)
{
	(void)state;
	assert_frames("ecs", ecs, ROWS(ecs), "73", "78 56 34 12 73 14 12 02");
}

static void short_frames_and_the_selection_are_the_manuals(void **state)
{
	struct meterbus_alarms alarms;

	(void)state;
	rig_ready(EMU, "");
	assert_int_equal(meterbus_meter_alarms(rig.meter, &alarms), 0);
	assert_int_equal(rig_open("1234FFFF"), 0);
	assert_true(rig_sent("10 40 05"));
	assert_true(rig_sent("10 7B 05"));
	assert_true(rig_sent("10 7A 05"));
	assert_true(rig_sent("68 0B 0B 68 53 FD 52 " EMU_UD));
	assert_true(rig_sent("10 7B FD"));

	rig_ready("tip-sinus", "");
	assert_int_equal(meterbus_meter_alarms(rig.meter, &alarms), 0);
	assert_true(rig_sent("10 5A 05"));
}

static void clock_is_broadcast_in_either_form(void **state)
{
	(void)state;
	rig_start(EMU, "[meter ii]\nmodel = " EMU_2 "\naddress = 6");
	assert_int_equal(meterbus_broadcast_time(rig.v->bus, NOON, NULL), 0);
	assert_int_equal(rig_sent("68 09 09 68 73 FF 51 04 6D 23 13 9E 19"), 1);
	assert_in_range(rig_state().clock_s, 1349033700, 1349033705);

	assert_int_equal(meterbus_broadcast_time(rig.v->bus, NOON, EMU_2), 0);
	assert_int_equal(
		rig_sent(
			"68 12 12 68 73 FD 51 FF FF FF FF B5 15 19 02 04 FF 62 E4 9E 68 50"),
		1);
	/* The older meter would have an error in place of its next readout. */
	assert_int_equal(rig_state().requests, 1);
	assert_in_range(
		sim_meter_state(sim_bus_meter(rig.v->sim, "ii")).clock_s,
		1349033700, 1349033705);
}

static void epoch_is_utc_and_type_f_is_local_time(void **state)
{
	(void)state;
	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
	rig_ready(EMU_2, "");
	assert_int_equal(rig_change("set time 2012-09-30T21:35", false), 0);
	assert_true(rig_sent("68 12 12 68 73 FD 51 " EMU_2_UD
			     " 04 FF 62 E4 9E 68 50"));
	rig_ready(EMU, "");
	assert_int_equal(rig_change("set time " NOON, false), 0);
	assert_true(rig_sent("68 09 09 68 73 FD 51 04 6D 23 13 9E 19"));
	setenv("TZ", "UTC0", 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		METER_TEST(emu_professional_gets_its_manuals_bytes),
		METER_TEST(emu_professional_2_gets_its_manuals_bytes),
		METER_TEST(eltako_gets_its_manuals_bytes),
		METER_TEST(tip_gets_its_manuals_bytes),
		METER_TEST(ecs_gets_its_manuals_bytes),
		METER_TEST(short_frames_and_the_selection_are_the_manuals),
		METER_TEST(clock_is_broadcast_in_either_form),
		METER_TEST(epoch_is_utc_and_type_f_is_local_time),
	};

	setenv("TZ", "UTC0", 1);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
