// SPDX-License-Identifier: MIT
/* mbusctl doctor */

#include <ctype.h>
#include <errno.h>
#include <string.h>

#include "common/diagnosis/diagnosis.h"
#include "common/options/console.h"
#include "common/output/output.h"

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

static void tell(const struct finding *finding, void *context)
{
	struct report *report = context;
	struct json_object *row;

	report->problems += finding->severity == SEVERITY_PROBLEM;
	if (report->format == FORMAT_TABLE) {
		print_wrapped(finding->severity == SEVERITY_PROBLEM ?
				      "PROBLEM" :
				      severity_name(finding->severity),
			      finding->text);
		print_wrapped("", finding->advice);
		output_flush(report->out);
		return;
	}

	row = finding_to_json(finding);
	output_put_row(report->out, columns, row);
	output_flush(report->out);
}

/* ldattach says only "busy" of a console, and leaves no bus to examine. */
static void hint_at_console(int err, char *text, size_t size)
{
	char name[CONSOLE_NAME], advice[200];

	*text = '\0';
	if ((err != -ENODEV && err != -EPROTONOSUPPORT) ||
	    !console_find(NULL, name))
		return;
	console_advice(name, advice, sizeof(advice));
	snprintf(text, size,
		 " %s is a console and cannot be attached; to use it, %s.",
		 name, advice);
}

static void tell_open_error(struct diagnosis *diagnosis, const char *bus,
			    int err)
{
	const char *name = "no_bus";
	char text[384], hint[320];
	char *advice;

	for (size_t i = 0; i < ARRAY_SIZE(open_errors); i++)
		if (open_errors[i].err == err)
			name = open_errors[i].name;

	explain_open_error(bus, err, text, sizeof(text));
	advice = strstr(text, "; ");
	if (advice)
		*advice = '\0';
	/* That would be the advice for any other command. */
	if (!advice || strstr(advice + 1, "doctor")) {
		diagnosis_tell(
			diagnosis, SEVERITY_PROBLEM, name,
			"The bus cannot be opened: %s.\nCheck the adapter, and what 'dmesg' says of it.",
			text);
		return;
	}
	hint_at_console(err, hint, sizeof(hint));
	diagnosis_tell(
		diagnosis, SEVERITY_PROBLEM, name,
		"The bus cannot be opened: %s.\n%s%c%s.%s", text,
		err == -EPROTONOSUPPORT ?
			"Load the module with 'sudo modprobe n_mbus'; if that fails, it is not installed for this kernel. " :
			"",
		toupper((unsigned char)advice[2]), advice + 3, hint);
}

static void tell_bus(struct diagnosis *diagnosis)
{
	struct meterbus_status status;

	/* If the bus is gone, the first request will say so. */
	if (meterbus_get_status(diagnosis->bus, &status))
		return;
	if (status.transport == METERBUS_TRANSPORT_KERNEL)
		diagnosis_tell(diagnosis, SEVERITY_OK, "bus",
			       "%s is attached to %s.", status.name,
			       status.port);
	else if (status.transport != METERBUS_TRANSPORT_SERIAL)
		diagnosis_tell(diagnosis, SEVERITY_OK, "bus",
			       "%s is connected.", status.name);
	else
		diagnosis_tell(
			diagnosis, SEVERITY_OK, "bus",
			"%s is open. It is driven directly, without the n_mbus module, so by one program at a time.",
			status.name);
}

static int examine(const struct cli *cli, struct diagnosis *diagnosis)
{
	int err = meterbus_open(cli->bus, &diagnosis->bus);
	int status = STATUS_OK;

	if (err) {
		tell_open_error(diagnosis, cli->bus, err);
		return STATUS_NO_BUS;
	}
	catch_stop_signals();
	err = meterbus_set_settings(diagnosis->bus, &cli->settings);
	if (!err) {
		tell_bus(diagnosis);
		err = diagnosis_run(diagnosis);
	}
	if (err == -EINTR) {
		complain("interrupted; the examination is not complete");
		status = STATUS_FAILED;
	} else if (err) {
		status = report_error(diagnosis->bus, err);
	}
	meterbus_close(diagnosis->bus);
	return status;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	struct report report = { .format = cli->format };
	struct diagnosis diagnosis = { .tell = tell, .context = &report };
	int status;

	if (argc)
		return usage_error(
			"doctor takes no argument such as '%s'; name the bus with -b",
			argv[0]);

	report.out = output_open(stdout, cli->format);
	status = examine(cli, &diagnosis);
	if (report.problems)
		status = worse(status, STATUS_FAILED);
	return worse(status, output_close(report.out));
}

const struct command doctor_command = {
	.name = "doctor",
	.summary = "say why a bus does not work",
	.help = "Examines the port, the converter, the line and the meters, and says what is\n"
		"wrong and what to do. It takes less than half a minute, and changes no meter.\n"
		"\n"
		"  mbusctl doctor                     the attached bus\n"
		"  mbusctl -b /dev/ttyUSB0 doctor     a serial port\n",
	.run = run,
};
