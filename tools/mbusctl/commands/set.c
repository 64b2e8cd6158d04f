// SPDX-License-Identifier: MIT
/* mbusctl set */

#include "mbusctl/support/meter.h"

static int run(const struct cli *cli, int argc, char **argv)
{
	if (argc < 2)
		return usage_error(
			"set needs a meter, a setting and a value, as in 'mbusctl set 0 address 5'");
	return change_meter(cli, METERBUS_SET, argc, argv);
}

const struct command set_command = {
	.name = "set",
	.args = "METER SETTING VALUE",
	.summary = "change a meter's address, baud rate, clock and more",
	.help = "Identifies the meter, changes it, and reads the change back.\n"
		"\n"
		"  address 0..250, id 12345678, manufacturer ABC, baud 9600\n"
		"  time now, time 2026-01-31T12:00      local time; METER 255 sets all clocks\n"
		"\n"
		"On an EMU Professional also:\n"
		"\n"
		"  customer 4711, tariff 1..4, s0 1=on,3=off\n"
		"  logger 15,energy1_t1,energy1_t2,current_l1,voltage_l1      erases the logger\n"
		"\n"
		"  mbusctl set 12345678 address 5\n"
		"  mbusctl set 255 time now\n",
	.options = { command_options, family_options },
	.run = run,
};
