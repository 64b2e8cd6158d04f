// SPDX-License-Identifier: MIT
/* Opens the bus, and turns the library's errors into advice. */

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "cli.h"
#include "console.h"

#define BUS_NAMES \
	"a bus is mbusN, a serial device or tcp://host:port (also udp:// and rfc2217://)"
#define ATTACH "'sudo ldattach -8 -e -1 -s 2400 29 /dev/ttyUSB0'"

static const struct open_error {
	int err;
	const char *cause; /* NULL for the system's words */
	const char *advice;
} open_errors[] = {
	{ -ENODEV, "no such bus is attached",
	  "see 'mbusctl list', or attach a port with " ATTACH },
	{ -EPROTONOSUPPORT, "not attached, and the n_mbus module is not loaded",
	  "attach a port with " ATTACH ", or name a serial device with -b" },
	{ -EACCES, "permission denied",
	  "join the device's group (usually dialout) and log in again, or use sudo" },
	{ -EBUSY, "in use by another program",
	  "stop that program, or share the port by attaching it with ldattach" },
	{ -EUNATCH, "is not attached, but was or is set up to be",
	  "see 'systemctl status mbus-attach@*' or run ldattach; to drive it directly, disable that unit and start again" },
	{ -EADDRINUSE, "is a console of the kernel", "use another port" },
	{ -EOPNOTSUPP, "the port cannot send parity, which M-Bus needs",
	  "use another UART or a USB adapter; on a Raspberry Pi, put dtoverlay=disable-bt into config.txt and use /dev/ttyAMA0" },
	{ -ENOENT, "no such device",
	  "check that the adapter is plugged in; " BUS_NAMES },
	{ -ENOTTY, "not a serial device", BUS_NAMES },
	{ -EINVAL, "not the name of a bus", BUS_NAMES },
	{ -EHOSTUNREACH, "host unknown or unreachable",
	  "check the gateway's name and the network" },
	{ -ECONNREFUSED, "connection refused",
	  "check the gateway's port, and that no other program is connected" },
	{ -ENOPROTOOPT, "the gateway does not speak RFC 2217",
	  "turn that on in the gateway, or use tcp:// if it is transparent" },
	{ -EILSEQ,
	  "the gateway refuses Telnet's binary mode, which would damage telegrams",
	  "turn that on in the gateway, or make it transparent and use tcp://" },
	{ -EPROTO,
	  "the gateway reports another parity or number of data bits than we set",
	  "let it accept line settings, or set it to 8E1 and use tcp://" },
	{ -ECOMM,
	  "the gateway reports another rate than the 2400 Bd that we set",
	  "let it accept line settings, or use tcp:// if its rate is fixed" },
	{ -ETIMEDOUT, "the gateway does not answer",
	  "check its address and the network" },
	{ 0, NULL, "try 'mbusctl doctor'" },
};

void explain_open_error(const char *name, int err, char *text, size_t size)
{
	const struct open_error *row = open_errors;
	char console[CONSOLE_NAME], advice[256];

	if (name && err == -EADDRINUSE && console_find(name, console)) {
		console_advice(console, advice, sizeof(advice));
		snprintf(text, size, "%s: is a console of the kernel; %s", name,
			 advice);
		return;
	}
	if (!name && err == -ENOTUNIQ) {
		snprintf(
			text, size,
			"several buses are attached; choose one from 'mbusctl list' with -b");
		return;
	}
	if (!name && (err == -ENODEV || err == -EPROTONOSUPPORT)) {
		snprintf(text, size,
			 "no bus is attached%s; attach a port with " ATTACH
			 ", or name a serial device or gateway with -b",
			 err == -ENODEV ? "" :
					  " (the n_mbus module is not loaded)");
		return;
	}

	while (row->err && row->err != err)
		row++;
	snprintf(text, size, "%s: %s; %s", name ? name : "/dev/mbusN",
		 row->cause ? row->cause : strerror(-err), row->advice);
}

int open_bus(const struct cli *cli, struct meterbus **bus)
{
	int err = meterbus_open(cli->bus, bus);
	char text[512];

	if (err) {
		explain_open_error(cli->bus, err, text, sizeof(text));
		complain("%s", text);
		return STATUS_NO_BUS;
	}
	if (meterbus_set_settings(*bus, &cli->settings)) {
		complain("%s", meterbus_error(*bus));
		meterbus_close(*bus);
		return STATUS_USAGE;
	}
	return 0;
}

/* The delay of a late answer on this bus that the window in use misses, or 0. */
static uint32_t missed_late_us(struct meterbus *bus,
			       const struct n_mbus_settings *settings)
{
	struct meterbus_status status;

	if (meterbus_get_status(bus, &status) ||
	    status.late_us <= settings->window_us)
		return 0;
	return status.late_us;
}

static const char *advice_for(int err)
{
	switch (err) {
	case -EBADMSG:
		return "; two meters may share the address ('mbusctl scan' tells them apart), or the line is faulty ('mbusctl doctor')";
	case -ENODATA:
		return "; it may need --application-reset";
	case -EBUSY:
		return "; look for a second master, a short circuit or a faulty converter ('mbusctl doctor')";
	case -ECOMM:
		return "; check the adapter, and that it can do this baud rate";
	case -EPERM:
		return "; this needs CAP_NET_ADMIN, so use sudo";
	case -ENOLCK:
		return "; try again";
	case -ENODEV:
		return "; check the adapter or gateway, and that ldattach is running";
	default:
		return "";
	}
}

void explain_error(struct meterbus *bus, int err, char *text, size_t size)
{
	struct n_mbus_settings settings;
	uint32_t late_us = 0;
	char cause[256];

	snprintf(cause, sizeof(cause), "%s", meterbus_error(bus));
	meterbus_get_settings(bus, &settings);
	if (err == -ETIMEDOUT || err == -EBADMSG)
		late_us = missed_late_us(bus, &settings);

	if (late_us)
		snprintf(
			text, size,
			"%s; an answer on this bus took %u ms, so try --window %u",
			cause, late_us / 1000,
			meterbus_window_ms(settings.baud, late_us));
	else if (err == -ETIMEDOUT && strstr(cause, "acknowledges"))
		snprintf(
			text, size,
			"%s; its address is right, so try --window 5000, --application-reset or 'mbusctl doctor'",
			cause);
	else if (err == -EBADMSG && strstr(cause, "came from address"))
		snprintf(text, size, "%s; name the meter by its ID", cause);
	else if (err == -ETIMEDOUT && settings.wakeup_us)
		snprintf(
			text, size,
			"%s at %u Bd after a wake-up with 0x%02X; check the head's position, or try --wakeup-byte 0x%02X (wakeup_byte for the poller), --application-reset or --baud",
			cause, settings.baud, settings.wakeup_byte,
			settings.wakeup_byte ? 0 : 0x55);
	else if (err == -ETIMEDOUT)
		snprintf(
			text, size,
			"%s at %u Bd; check the address and the wiring, or try --baud, --window 2000 or 'mbusctl scan'",
			cause, settings.baud);
	else
		snprintf(text, size, "%s%s", cause, advice_for(err));
}

int error_status(int err)
{
	return err == -ENODEV || err == -EPERM ? STATUS_NO_BUS : STATUS_FAILED;
}

int report_error(struct meterbus *bus, int err)
{
	char text[512];

	explain_error(bus, err, text, sizeof(text));
	complain("%s", text);
	return error_status(err);
}
