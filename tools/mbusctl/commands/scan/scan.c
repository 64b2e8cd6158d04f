// SPDX-License-Identifier: MIT
/* mbusctl scan */

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "common/base.h"
#include "common/options/rates.h"
#include "scan.h"

static struct survey survey;
static const char *baud;

static struct target {
	typeof(write_poll_config) *write;
	const char *path;
	FILE *file;
} config = { .write = write_poll_config }, list = { .write = write_meter_list };

/* clang-format off */
static const struct cli_option options[] = {
	{ "primary", "try the primary addresses 0 to 250", .flag = &survey.options.primary },
	{ "thorough", "keep the full answer window, and repeat silent probes",
	  .flag = &survey.options.thorough },
	{ "baud", SURVEY_BAUD_HELP, "N", .value = &baud },
	{ "write-config", "write a new configuration for poll; - for stdout",
	  "FILE", .value = &config.path },
	{ "write-list", "write a new meter list as CSV; - for stdout",
	  "FILE", .value = &list.path },
	{ 0 }
};

static const struct column columns[] = {
	{ "address", "ADDRESS", -7 },
	{ "id", "ID", 8 },
	{ "secondary", "SECONDARY", 16 },
	{ "manufacturer", "MAKER", 5 },
	{ "medium", "MEDIUM", 12 },
	{ "baud", "BAUD", -5 },
	{ "delay_ms", "DELAY/ms", -8 },
	{ "model", "MODEL", 19 },
	{ "note", "NOTE", 4 },
	{ "status", "STATUS", 0 },
	{ 0 },
};

/* clang-format on */

static bool show(const struct surveyed *meter, void *out)
{
	output_put_row(out, columns, find_to_json(meter));
	return !output_flush(out);
}

/* A mask may stop short: the digits that it leaves out are wild. */
static int parse_mask(const char *text, struct meterbus_address *mask)
{
	char whole[SECONDARY_TEXT] = "FFFFFFFFFFFFFFFF";
	size_t len = strlen(text);

	for (size_t i = 0; i < len && whole[i]; i++)
		whole[i] = text[i];
	/* Beyond the ID, only a whole field can be wild. */
	if (!len || len >= sizeof(whole) ||
	    (len > ID_DIGITS && (len % 2 || len == ID_DIGITS + 2)) ||
	    meterbus_address_parse(whole, mask))
		return usage_error(
			"'%s' is no mask: give the start of an ID (1234), or 8 or 16 digits with F as the wildcard",
			text);
	return 0;
}

static int check_arguments(struct cli *cli, int argc, char **argv)
{
	static struct meterbus_address mask;

	if (argc > 1)
		return usage_error("scan takes one mask at most, not also '%s'",
				   argv[1]);
	if (argc && survey.options.primary)
		return usage_error(
			"a mask narrows the secondary search; leave out '%s' or --primary",
			argv[0]);
	if (argc && parse_mask(argv[0], &mask))
		return STATUS_USAGE;
	survey.options.mask = argc ? mask.secondary : NULL;
	survey.other_rates = baud ? RATES_IGNORE : RATES_NOTE_FASTER;
	return survey_baud(&survey, baud, cli);
}

static int open_target(struct target *target)
{
	const char *path = target->path;

	target->file = strcmp(path, "-") ? fopen(path, "wxe") : stdout;
	if (target->file)
		return 0;
	if (errno == EEXIST)
		return usage_error(
			"%s exists already; remove it, or choose another name",
			path);
	return usage_error("cannot create %s: %s", path, strerror(errno));
}

static int close_target(struct target *target, const char *device,
			bool complete)
{
	FILE *file = target->file;
	bool failed;

	if (!file)
		return STATUS_OK;
	survey_sort(&survey);
	if (survey.count)
		target->write(file, device, &survey, complete);
	failed = fflush(file) || ferror(file);
	clearerr(file);
	if (file != stdout)
		failed |= fclose(file) != 0;
	if (failed)
		complain("cannot write %s: %s", target->path, strerror(errno));
	if (file != stdout && (failed || !survey.count))
		unlink(target->path);
	return failed ? STATUS_FAILED : STATUS_OK;
}

/* Before the scan, so that minutes of it are not lost to a wrong path. */
static int open_targets(void)
{
	if (config.path && open_target(&config))
		return STATUS_USAGE;
	if (!list.path || !open_target(&list))
		return 0;
	close_target(&config, NULL, false);
	return STATUS_USAGE;
}

static void advise_on_addresses(void)
{
	unsigned int shared = 0;
	int example = 0;

	for (int primary = PRIMARY_ADDRESSES - 1; primary >= 0; primary--) {
		if (survey_at(&survey, primary) > 1) {
			example = primary;
			shared++;
		}
	}
	if (shared)
		complain(
			"several meters share primary address %d%s; %s'mbusctl assign' gives each its own",
			example, shared > 1 ? ", and others" : "",
			survey.options.primary ?
				"'mbusctl scan' lists them, and " :
				"");
}

static int advise_on_meters(void)
{
	uint32_t latest_us = 0;
	int status = STATUS_OK;

	for (size_t i = 0; i < survey.count; i++) {
		const struct surveyed *meter = &survey.meters[i];

		if (meter->found.late && meter->found.delay_us > latest_us)
			latest_us = meter->found.delay_us;
		if (meter->found.kind != METERBUS_FOUND_SEVERAL ||
		    meter->found.primary >= 0)
			continue;
		complain(
			"the meters at %s cannot be told apart, or the one there sends only damaged telegrams; %sconnect one at a time and give it another ID or address",
			meter->secondary,
			survey.options.thorough ?
				"" :
				"put their manufacturer into a mask, try --thorough, or ");
		status = STATUS_FAILED;
	}
	if (latest_us)
		complain(
			"answers come up to %u ms late, more than the standard allows; read with --window %u",
			latest_us / 1000, meterbus_window_ms(0, latest_us));
	return status;
}

static void advise_on_rates(void)
{
	char rates[64] = "", rate[8];

	for (uint32_t at = BAUD_MIN; at <= BAUD_MAX; at *= 2) {
		snprintf(rate, sizeof(rate), "%u", at);
		if (survey.unsearched & at / BAUD_MIN)
			append_item(rates, sizeof(rates), rate);
	}
	if (*rates)
		complain(
			"meters also answer at %s Bd: they are set to that rate, or follow any; 'mbusctl scan --baud all' lists them",
			rates);
}

static int conclude(void)
{
	const struct meterbus_scan_progress *progress = &survey.progress;
	size_t meters = 0;

	if (!survey.count) {
		complain("no meter found%s; try %s%s'mbusctl doctor'",
			 survey.options.mask ? " that fits the mask" : "",
			 survey.options.all_bauds ? "" : "--baud all, or ",
			 survey.options.primary || survey.options.mask ?
				 "" :
				 "--primary, or ");
		return STATUS_FAILED;
	}

	for (size_t i = 0; i < survey.count; i++)
		meters += survey.meters[i].found.kind != METERBUS_FOUND_SEVERAL;
	complain("found %zu meter%s in %u s", meters, meters == 1 ? "" : "s",
		 (progress->elapsed_ms + 999) / 1000);
	if (progress->noise)
		complain(
			"the line is noisy; %s'mbusctl doctor' says what to check",
			survey.options.thorough ?
				"" :
				"--thorough makes sure that no meter is missed, and ");
	advise_on_rates();
	advise_on_addresses();
	return advise_on_meters();
}

static int run(const struct cli *common, int argc, char **argv)
{
	struct meterbus_status bus_status;
	struct cli cli = *common;
	struct meterbus *bus;
	const char *device;
	int status, err;

	status = check_arguments(&cli, argc, argv) ?: command_bus(&cli, &bus);
	if (status)
		return status;
	catch_stop_signals();
	if (open_targets())
		return STATUS_USAGE;
	meterbus_get_status(bus, &bus_status);

	survey.show = show;
	survey.context = output_open(
		config.file == stdout || list.file == stdout ? stderr : stdout,
		cli.format);
	err = survey_run(&survey, bus);
	status = output_close(survey.context);
	status = worse(status, err ? survey_failed(bus, err) : conclude());
	device = cli.bus ?: bus_status.name;
	status = worse(status, close_target(&config, device, !err));
	status = worse(status, close_target(&list, device, !err));

	survey_free(&survey);
	return status;
}

const struct command scan_command = {
	.name = "scan",
	.args = "[MASK]",
	.summary = "find the meters on a bus",
	.help = "Finds meters by their secondary addresses, and lists each as it is found.\n"
		"A MASK is the start of an ID, or 8 or 16 digits with F as the wildcard.\n"
		"\n"
		"  mbusctl scan                           every meter\n"
		"  mbusctl scan --baud all                at every baud rate\n"
		"  mbusctl scan 1234                      IDs that begin with 1234\n"
		"  mbusctl scan --primary                 by primary address\n"
		"  mbusctl scan --write-config poll.ini   to start polling from\n"
		"  mbusctl scan --write-list meters.csv   to name them in a spreadsheet\n",
	.options = { options },
	.run = run,
};
