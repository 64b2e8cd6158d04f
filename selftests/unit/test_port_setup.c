// SPDX-License-Identifier: MIT
/* What the programs conclude from a system's set-up of its serial ports. */

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "common/options/console.h"
#include "common/options/lasting-bus.h"

static void advice_quotes_the_argument_of_that_console(void **state)
{
	static const char *const cases[][2] = {
		{ "console=tty1 console=ttyS1,115200n8 ro\n",
		  "remove 'console=ttyS1,115200n8' " },
		{ "console=ttyS10 netconsole=ttyS1 console=ttyS1\n",
		  "remove 'console=ttyS1' " },
		{ "ro  console=uart8250,io,0x2f8",
		  "remove 'console=uart8250,io,0x2f8' " },
		{ "console=00:04:0.0,9600",
		  "remove 'console=00:04:0.0,9600' " },
		{ "root=/dev/mmcblk0p2\n", "add 'console=tty0' " },
		{ "", "add 'console=tty0' " },
	};
	char text[256];

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		console_advice_for("ttyS1", cases[i][0], text, sizeof(text));
		if (!strstr(text, cases[i][1]))
			fail_msg("%s: %s", cases[i][0], text);
	}
}

/* Whether a system that has just these @files would attach /dev/null. */
static bool attaches(const char *files)
{
	char root[] = "/tmp/port-setup-XXXXXX", command[512];
	bool verdict;

	assert_non_null(mkdtemp(root));
	snprintf(command, sizeof(command),
		 "cd %s && for f in %s; do install -D /dev/null \"$f\"; done",
		 root, files);
	assert_int_equal(system(command), 0);
	verdict = port_is_to_be_attached(root, "/dev/null");
	snprintf(command, sizeof(command), "rm -r %s", root);
	assert_int_equal(system(command), 0);
	return verdict;
}

#define SYSTEMD "run/systemd/system/x "
#define WANTS "etc/systemd/system/dev-x.device.wants/"

static void port_of_an_enabled_or_running_unit_is_the_kernels(void **state)
{
	(void)state;
	assert_true(attaches(SYSTEMD WANTS "mbus-attach@null.service"));
	assert_true(attaches(
		SYSTEMD
		"run/systemd/units/invocation:mbus-attach@null.service"));
	assert_true(attaches(SYSTEMD "'" WANTS
				     "mbus-attach@pts-..-nu\\x6cl.service'"));
	assert_false(attaches(SYSTEMD WANTS "mbus-attach@zero.service"));
	assert_false(attaches(SYSTEMD WANTS "mbus-attach@.service"));
}

static void settings_of_a_port_count_only_without_systemd(void **state)
{
	(void)state;
	assert_true(attaches("etc/mbusctl/ports/null.conf"));
	assert_false(attaches("etc/mbusctl/ports/zero.conf"));
	assert_false(attaches(SYSTEMD "etc/mbusctl/ports/null.conf"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(advice_quotes_the_argument_of_that_console),
		cmocka_unit_test(
			port_of_an_enabled_or_running_unit_is_the_kernels),
		cmocka_unit_test(settings_of_a_port_count_only_without_systemd),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
