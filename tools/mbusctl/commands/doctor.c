// SPDX-License-Identifier: MIT
/* mbusctl doctor */

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"
#include "common/options/console.h"
#include "common/output/findings.h"

#define LABEL_WIDTH 9
#define LINE_WIDTH 79

static const struct column columns[] = {
	{ "severity", "SEVERITY", 0 },
	{ "diagnosis", "DIAGNOSIS", 0 },
	{ "finding", "FINDING", 0 },
	{ "advice", "ADVICE", 0 },
	{ 0 },
};

static const struct {
	int err;
	const char *name;
} open_errors[] = {
	{ -EPROTONOSUPPORT, "no_module" }, { -ENODEV, "not_attached" },
	{ -EACCES, "no_permission" },	   { -EPERM, "no_permission" },
	{ -EBUSY, "port_busy" },	   { -ENOENT, "no_device" },
	{ -EADDRINUSE, "console" },	   { -EOPNOTSUPP, "no_parity" },
};

struct report {
	struct output *out;
	enum format format;
	unsigned int problems;
};

static void print_wrapped(const char *label, const char *raw)
{
	char safe[VALUE_TEXT];
	const char *text = safe_text(raw, safe, sizeof(safe));

	while (*text) {
		size_t len = strcspn(text, " ");

		while (text[len] && len + 1 + strcspn(text + len + 1, " ") <=
					    LINE_WIDTH - LABEL_WIDTH)
			len += 1 + strcspn(text + len + 1, " ");
		printf("%-*s%.*s\n", LABEL_WIDTH, label, (int)len, text);
		text += len + (text[len] != '\0');
		label = "";
	}
}

static void tell(const struct meterbus_finding *finding, void *context)
{
	static const char *const labels[] = { "ok", "note", "PROBLEM" };
	struct report *report = context;

	report->problems += finding->severity == METERBUS_SEVERITY_PROBLEM;
	if (report->format == FORMAT_TABLE) {
		print_wrapped(labels[finding->severity], finding->text);
		print_wrapped("", finding->advice);
	} else {
		output_put_row(report->out, columns, finding_to_json(finding));
	}
	output_flush(report->out);
}

/* ldattach says only "busy" of a console, and leaves no bus to examine. */
static void hint_at_console(char *text, size_t size)
{
	char name[CONSOLE_NAME], advice[200];
	size_t len = strlen(text);

	if (!console_find(NULL, name))
		return;
	console_advice(name, advice, sizeof(advice));
	snprintf(text + len, size - len,
		 " %s is a console and cannot be attached; to use it, %s.",
		 name, advice);
}

static void tell_open_error(struct report *report, const char *bus, int err)
{
	struct meterbus_finding finding = { METERBUS_SEVERITY_PROBLEM,
					    .name = "no_bus" };
	char text[384], *advice;

	for (size_t i = 0; i < ARRAY_SIZE(open_errors); i++)
		if (open_errors[i].err == err)
			finding.name = open_errors[i].name;

	explain_open_error(bus, err, text, sizeof(text));
	advice = strstr(text, "; ");
	if (advice)
		*advice++ = '\0';
	/* Any other command would advise to run the doctor. */
	if (!advice || strstr(advice, "doctor"))
		advice = " check the adapter, and what 'dmesg' says of it";
	snprintf(finding.text, sizeof(finding.text),
		 "The bus cannot be opened: %s.", text);
	snprintf(
		finding.advice, sizeof(finding.advice), "%s%c%s.",
		err == -EPROTONOSUPPORT ?
			"Load the module with 'sudo modprobe n_mbus'; if that fails, it is not installed for this kernel. " :
			"",
		toupper((unsigned char)advice[1]), advice + 2);
	if (err == -ENODEV || err == -EPROTONOSUPPORT)
		hint_at_console(finding.advice, sizeof(finding.advice));
	tell(&finding, report);
}

static void tell_bus(struct report *report, struct meterbus *bus)
{
	struct meterbus_finding finding = { METERBUS_SEVERITY_OK,
					    .name = "bus" };
	struct meterbus_status status;

	/* If the bus is gone, the first request will say so. */
	if (meterbus_get_status(bus, &status))
		return;
	snprintf(
		finding.text, sizeof(finding.text), "%s is %s%s.", status.name,
		status.transport == METERBUS_TRANSPORT_KERNEL ?
			"attached to " :
		status.transport != METERBUS_TRANSPORT_SERIAL ?
			"connected" :
			"open. It is driven directly, without the n_mbus module, so by one program at a time",
		status.port);
	tell(&finding, report);
}

static int examine(const struct cli *cli,
		   const struct meterbus_diagnose_options *options)
{
	struct meterbus *bus;
	int err = meterbus_open(cli->bus, &bus), status = STATUS_OK;

	if (err) {
		tell_open_error(options->context, cli->bus, err);
		return STATUS_NO_BUS;
	}
	stop_bus_on_signals(bus);
	tell_bus(options->context, bus);
	err = meterbus_set_settings(bus, &cli->settings) ?:
		      meterbus_diagnose(bus, options);
	if (err == -EINTR) {
		complain("interrupted; the examination is not complete");
		status = STATUS_FAILED;
	} else if (err) {
		status = report_error(bus, err);
	}
	meterbus_close(bus);
	return status;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct meterbus_expected *meters =
		output_need(calloc(argc + 1, sizeof(*meters)));
	struct report report = { cli->out, cli->format, 0 };
	const struct meterbus_diagnose_options options = {
		tell, &report, meters, .meter_count = argc
	};
	int status = STATUS_OK;

	for (int i = 0; i < argc && !status; i++) {
		meters[i].name = argv[i];
		if (meterbus_address_parse(argv[i], &meters[i].address) ||
		    meters[i].address.primary == METERBUS_ADDRESS_BROADCAST)
			status = usage_error(
				"'%s' is no meter: give 0 to 250, an ID or a secondary address, and name the bus with -b",
				argv[i]);
	}
	if (!status)
		status = examine(cli, &options);
	if (report.problems)
		status = worse(status, STATUS_FAILED);
	free(meters);
	return status;
}

const struct command doctor_command = {
	.name = "doctor",
	.args = "[METER...]",
	.summary = "say why a bus does not work",
	.help = "Examines the port, the converter, the line and the meters, and says what is\n"
		"wrong and what to do. It takes less than half a minute, and changes no meter.\n"
		"On a large bus that is not enough for all, so name those that give trouble.\n"
		"\n"
		"  mbusctl doctor                     the attached bus\n"
		"  mbusctl doctor 24 12345678         these meters first\n"
		"  mbusctl -b /dev/ttyUSB0 doctor     a serial port\n",
	.run = run,
};
