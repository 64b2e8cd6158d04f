// SPDX-License-Identifier: MIT
/*
 * Every command against every quirk of the simulator, at three baud rates and by
 * either address, in virtual time. Each run is a new program that knows nothing.
 */
#include <fnmatch.h>
#include <setjmp.h>
#include <stdarg.h>

#include "mbusctl/commands.h"
#include "support/command-rig.h"

#include <cmocka.h>

#define ID "12345678"

/* clang-format off */
enum {
	READ = 1 << 0, ALARMS = 1 << 1, POINTS = 1 << 2, LOG = 1 << 3, SEND = 1 << 4,
	SCAN = 1 << 5, DOCTOR = 1 << 6, SET = 1 << 7, CHOOSE = 1 << 8, RESET = 1 << 9,
	ASSIGN = 1 << 10, TUNE = 1 << 11, RING = 1 << 12, READ_ALL = 1 << 13, WAKE = 1 << 14,
	CHANGES = SET | CHOOSE | RESET | ASSIGN | TUNE,
	ALL = (1 << 15) - 1,
};

#define EMU "model = emu-professional\nlog_entries = 5\n"
#define THREE "records = 01 13 01 | 01 2B 02 | 01 5B 03\n"

/* In @arguments, %s is the meter. @shows is a glob for a part of the output. */
static const struct use {
	unsigned int bit;
	const struct command *command;
	const char *meter, *arguments, *shows;
	unsigned int rows; /* 0 for any number */
} uses[] = {
	{ READ,	  &read_command,   EMU,	  "%s",			 "active_energy_import_t1", 0 },
	{ READ_ALL, &read_command, THREE, "%s",			 "volume*power*flow_temperature", 0 },
	{ WAKE,	  &read_command,   THREE, "--application-reset %s", "volume*power*flow_temperature", 0 },
	{ ALARMS, &alarms_command, EMU,	  "%s",			 "\"alarms\":[[]]", 0 },
	{ POINTS, &points_command, EMU,	  "%s",			 "active_energy_import_t1", 0 },
	{ LOG,	  &log_command,	   EMU,	  "%s",			 "2026-01-15T11:45", 5 },
	{ RING,	  &log_command,	   "model = emu-professional-2\nlog_entries = 5\n",
					  "%s",			 "\"index\":5", 5 },
	{ SEND,	  &send_command,   THREE, "%s 7B",		 "78563412", 0 },
	{ SCAN,	  &scan_command,   THREE, "",			 "\"id\":\"" ID "\"", 0 },
	{ DOCTOR, &doctor_command, THREE, "5",			 "\"diagnosis\"", 0 },
	{ SET,	  &set_command,	   THREE, "%s address 9",	 "\"address\"", 0 },
	{ CHOOSE, &points_command, EMU,	  "%s active_energy_import_t1 voltage_l1", "voltage_l1", 0 },
	{ RESET,  &reset_command,  THREE, "%s application",	 "\"application\"", 0 },
	{ ASSIGN, &assign_command, THREE "address = 0\n", "",	 ID, 0 },
	{ TUNE,	  &tune_command,   THREE "rates = 300, 2400, 9600, 19200\n",
					  "--yes %s",		 "\"new_baud\":19200", 0 },
};

/*
 * A command fails only where its bit is set, and must fail there. The gate refuses
 * a change after anything that may be a second meter, and send adds no frame to
 * the user's. Without a selection, neither an ID nor a search reaches a meter.
 */
static const struct quirk {
	const char *keys, *options;
	unsigned int fails_by_primary, fails_by_id;
} quirks[] = {
	{ "",					"", 0, 0 },
	{ "needs_nke = yes",			"", SEND, 0 },
	{ "no_nke_ack = yes",			"", 0, 0 },
	{ "keeps_fcb = yes",			"", 0, 0 },
	{ "ignores_fcb = yes",			"", 0, 0 },
	{ "rewinds_on_reset = yes",		"", 0, 0 },
	{ "keeps_place = yes\nstays_at_end = yes", "", 0, 0 },
	{ "no_selection = yes",			"", RING | SCAN | ASSIGN, ALL },
	{ "ignores_full_address = yes",		"", 0, 0 },
	{ "drops_selection = yes",		"", 0, 0 },
	{ "selection_ms = 5000",		"", 0, 0 },
	{ "loses_ack = yes",			"", 0, 0 },
	{ "ignores_changes = yes",		"", CHANGES & ~RESET, CHANGES & ~RESET },
	{ "fallback_ms = 30000",		"", 0, 0 },
	{ "sleeps = yes\nawake_ms = 15000",	"--wakeup ", 0, 0 },
	{ "silent_until_reset = yes",		"", ALL & ~WAKE, ALL },
	{ "ack = A5",				"", CHANGES | WAKE, CHANGES | WAKE },
	{ "reply_address = 00",			"", (CHANGES & ~ASSIGN) | WAKE | SEND, 0 },
	{ "only_request = 5B\nignores_fcb = yes", "", SEND, SEND },
	{ "deaf_after_ack_ms = 60",		"", 0, 0 },
	{ "deaf_after_ack_ms = 420",		"", 0, 0 },
	{ "deaf_after_telegram_ms = 150",	"", 0, 0 },
	{ "deaf_after_telegram_ms = 800",	"", 0, 0 },
	{ "deaf_after_readout_ms = 2000",	"", 0, 0 },
	{ "max_readouts = 100",			"", 0, 0 },
	{ "pause_after = 10\npause_ms = 20",	"", 0, 0 },
	{ "error = 08",				"", ALL & ~(SCAN | DOCTOR), ALL & ~(SCAN | DOCTOR) },
	{ "fault = drop\nfault_skip = 1\nfault_first = 1", "", 0, 0 },
	/* By its ID, the second answer is an E5, which has no checksum. */
	{ "fault = checksum\nfault_skip = 1\nfault_first = 1", "", SET | CHOOSE | RESET | WAKE, 0 },
	/* These two show only where there are several telegrams. */
	{ "only_request = 7B\nignores_fcb = yes", "", READ_ALL | WAKE | TUNE, READ_ALL | WAKE | TUNE },
	{ "sends_unasked = yes",		"", CHANGES & ~CHOOSE, CHANGES & ~CHOOSE },
};

/* clang-format on */

static unsigned int count_rows(void)
{
	unsigned int rows = 0;

	for (const char *c = rig.out; *c; c++)
		rows += *c == '\n';
	return rows;
}

/* Returns whether the outcome is as the table says. */
static bool try_command(const struct quirk *quirk, const struct use *use,
			unsigned int baud, bool by_id)
{
	bool fails = use->bit &
		     (by_id ? quirk->fails_by_id : quirk->fails_by_primary);
	char ini[512], arguments[128], meter[96], pattern[64];
	bool worked;

	if (by_id && !strchr(use->arguments, '%'))
		return true;
	snprintf(ini, sizeof(ini),
		 "[bus]\nbaud = %u\n[meter m]\nid = " ID "\n%s%s%s\n", baud,
		 use->bit == ASSIGN ? "" : "address = 5\n", use->meter,
		 quirk->keys);
	snprintf(meter, sizeof(meter), use->arguments, by_id ? ID : "5");
	snprintf(arguments, sizeof(arguments), "--json --baud %u %s%s", baud,
		 quirk->options, meter);
	snprintf(pattern, sizeof(pattern), "*%s*", use->shows);
	rig_start(ini);
	worked = !rig_run(use->command, arguments) &&
		 !fnmatch(pattern, rig.out, 0) &&
		 (!use->rows || count_rows() == use->rows);
	if (worked == fails)
		print_error("%s %s with %s %s: %.200s\n", use->command->name,
			    arguments, quirk->keys, worked ? "works" : "fails",
			    *rig.err ? rig.err : rig.out);
	return worked != fails;
}

static void every_command_copes_with_every_quirk(void **state)
{
	static const unsigned int bauds[] = { 300, 2400, 9600 };
	unsigned int wrong = 0;

	(void)state;
	for (size_t q = 0; q < ARRAY_SIZE(quirks); q++)
		for (size_t u = 0; u < ARRAY_SIZE(uses); u++)
			for (size_t i = 0; i < 2 * ARRAY_SIZE(bauds); i++)
				wrong += !try_command(&quirks[q], &uses[u],
						      bauds[i / 2], i % 2);
	assert_int_equal(wrong, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_teardown(every_command_copes_with_every_quirk,
					  rig_stop),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
