// SPDX-License-Identifier: MIT
/* The options that every command takes. */

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/output/output.h"
#include "options.h"

bool help_wanted, version_wanted;

static struct {
	const char *bus, *format, *baud, *window, *attempts;
	const char *latency, *latency_chars;
	const char *wakeup_length, *wakeup_pause, *wakeup_byte;
	bool json, wakeup, spreadsheet, decimal_comma;
} given;

/* clang-format off */
const struct cli_option common_options[] = {
	{ "bus", "mbusN, a device or tcp|udp|rfc2217://host:port (default: $MBUS_BUS)",
	  "BUS", &given.bus, .letter = 'b' },
	{ "format", "table, json or csv", "FORMAT", .value = &given.format },
	{ "json", "the same as --format json", .flag = &given.json },
	{ "baud", "baud rate, 300 to 38400", "N", .value = &given.baud },
	{ "window", "how late an answer may start; 0 for the standard's",
	  "MS", .value = &given.window },
	{ "attempts", "how often to send a request, 1 to 10", "N", .value = &given.attempts },
	{ "latency", "how long the port may sit on a byte", "MS", .value = &given.latency },
	{ "latency-chars", "the same in characters: the depth of its FIFO",
	  "N", .value = &given.latency_chars },
	{ "wakeup", "wake an optical head with a preamble first", .flag = &given.wakeup },
	{ "wakeup-length", "length of that preamble (default: 2200; 0 for none)",
	  "MS", .value = &given.wakeup_length },
	{ "wakeup-pause", "pause after it (default: 200 bit times)",
	  "MS", .value = &given.wakeup_pause },
	{ "wakeup-byte", "what it repeats (default: 0x55)", "N", .value = &given.wakeup_byte },
	{ "help", "show the help", .flag = &help_wanted, .letter = 'h' },
	{ "version", "show the version", .flag = &version_wanted },
	{ 0 }
};

const struct cli_option csv_options[] = {
	{ "spreadsheet", "CSV for people: labels, local times, kWh", .flag = &given.spreadsheet },
	{ "decimal-comma", "CSV with semicolons and decimal commas", .flag = &given.decimal_comma },
	{ 0 }
};

/* clang-format on */

static int check_format(struct cli *cli)
{
	static const char *const names[] = {
		[FORMAT_TABLE] = "table",
		[FORMAT_JSON] = "json",
		[FORMAT_CSV] = "csv",
	};
	bool csv = given.spreadsheet || given.decimal_comma;
	const char *name = given.format	      ?:
				   given.json ? "json" :
			   csv		      ? "csv" :
						"table";

	cli->format_given = given.format || given.json;
	if (given.json && strcasecmp(name, "json") != 0)
		return usage_error(
			"--json and --format %s contradict each other", name);
	if (csv && strcasecmp(name, "csv") != 0)
		return usage_error(
			"--%s is for CSV; leave out the other format",
			csv_options[!given.spreadsheet].name);
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		cli->format = i;
		if (!strcasecmp(name, names[i]))
			return 0;
	}
	return usage_error("unknown format '%s': use table, json or csv", name);
}

/* Returns the option's value, or 0 if it was not given or is wrong. */
static uint32_t setting(struct cli *cli, uint32_t bit, const char *name,
			const char *text, unsigned long min, unsigned long max,
			int *status)
{
	unsigned long value;

	if (!text || *status)
		return 0;
	*status = parse_number(name, text, min, max, &value);
	cli->settings.mask |= bit;
	return value;
}

static int check_settings(struct cli *cli)
{
	struct n_mbus_settings *s = &cli->settings;
	int status = 0;

	if (given.baud) {
		status = parse_baud(given.baud, &s->baud);
		s->mask |= N_MBUS_SET_BAUD;
	}
	if (!given.wakeup_length &&
	    (given.wakeup || given.wakeup_pause || given.wakeup_byte))
		given.wakeup_length = "2200";

	s->window_us = 1000 * setting(cli, N_MBUS_SET_WINDOW, "--window",
				      given.window, 0,
				      N_MBUS_WINDOW_MAX_US / 1000, &status);
	s->attempts = setting(cli, N_MBUS_SET_ATTEMPTS, "--attempts",
			      given.attempts, 1, N_MBUS_ATTEMPTS_MAX, &status);
	s->latency_us = 1000 * setting(cli, N_MBUS_SET_LATENCY_US, "--latency",
				       given.latency, 0,
				       N_MBUS_LATENCY_MAX_US / 1000, &status);
	s->latency_chars = setting(cli, N_MBUS_SET_LATENCY_CHARS,
				   "--latency-chars", given.latency_chars, 0,
				   N_MBUS_FRAME_MAX, &status);
	s->wakeup_us = 1000 * setting(cli, N_MBUS_SET_WAKEUP, "--wakeup-length",
				      given.wakeup_length, 0,
				      N_MBUS_WAKEUP_MAX_US / 1000, &status);
	s->wakeup_pause_us = 1000 *
			     setting(cli, N_MBUS_SET_WAKEUP_PAUSE,
				     "--wakeup-pause", given.wakeup_pause, 0,
				     N_MBUS_WAKEUP_MAX_US / 1000, &status);
	s->wakeup_byte = setting(cli, N_MBUS_SET_WAKEUP_BYTE, "--wakeup-byte",
				 given.wakeup_byte, 0, UINT8_MAX, &status);
	return status;
}

int check_common_options(struct cli *cli)
{
	int status = check_format(cli);

	cli->bus = given.bus ? given.bus : getenv("MBUS_BUS");
	if (given.bus && !*given.bus)
		return usage_error(
			"--bus is empty: give mbusN, a serial device or tcp://host:port");
	if (cli->bus && !*cli->bus)
		cli->bus = NULL;
	if (status || check_settings(cli))
		return STATUS_USAGE;

	cli->out = output_open(stdout, cli->format);
	output_csv_style(cli->out, given.spreadsheet, given.decimal_comma);
	return 0;
}
