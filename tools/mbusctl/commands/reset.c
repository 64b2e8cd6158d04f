// SPDX-License-Identifier: MIT
/* mbusctl reset */

#include "mbusctl/support/meter.h"

static int run(const struct cli *cli, int argc, char **argv)
{
	if (argc < 2)
		return usage_error(
			"reset needs a meter and what to reset, as in 'mbusctl reset 5 application'");
	return change_meter(cli, METERBUS_RESET, argc, argv);
}

const struct command reset_command = {
	.name = "reset",
	.args = "METER WHAT [SUBCODE]",
	.summary = "reset a meter's application, counters or logger",
	.help = "Identifies the meter, resets WHAT, and looks in its readout for the effect.\n"
		"Those with a * erase data, and need --yes or a yes at the terminal.\n"
		"\n"
		"  application [SUBCODE]                        any meter\n"
		"  access-counter                               EMU Professional, Eltako, ECS\n"
		"  max-power*, min-max*, logger*                EMU Professional\n"
		"  partial-t1*, partial-t2*                     Eltako, Saia-Burgess\n"
		"  interface                                    TIP SINUS, ECS\n"
		"  energy*, active-energy*, reactive-energy*    ECS\n"
		"\n"
		"  mbusctl reset 5 partial-t1 --yes\n",
	.options = { command_options, family_options },
	.run = run,
};
