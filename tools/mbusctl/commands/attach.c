// SPDX-License-Identifier: MIT
/* mbusctl attach */

#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <linux/tty.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/options/cli.h"
#include "common/options/console.h"

#define DEFAULT_BAUD 2400
/* Nothing wakes the holder of a tty whose discipline was hung up or replaced. */
#define CHECK_MS 500

static const char *discipline_text;

static const struct cli_option options[] = {
	{ "discipline", "the discipline's number, if it is not 29", "N",
	  .value = &discipline_text },
	{ 0 },
};

static int refuse(const char *port, int err)
{
	char text[512];

	if (err == -EPERM)
		snprintf(text, sizeof(text),
			 "%s: attaching needs CAP_NET_ADMIN, so use sudo",
			 port);
	else if (err == -EINVAL)
		snprintf(
			text, sizeof(text),
			"%s: the discipline is not there; 'sudo modprobe n_mbus' loads it, or says why not",
			port);
	else if (err == -EALREADY)
		snprintf(text, sizeof(text),
			 "%s: attached already; see 'mbusctl list'", port);
	else if (err == -EBUSY)
		snprintf(
			text, sizeof(text),
			"%s: in use by another program; stop that, attach the port, and start it again",
			port);
	else
		explain_open_error(port, err, text, sizeof(text));
	complain("%s", text);
	return STATUS_NO_BUS;
}

/* The number of the tty's discipline, or an error. */
static int get_discipline(int tty)
{
	int number;

	return ioctl(tty, TIOCGETD, &number) ? -errno : number;
}

static int take_port(const char *port, int tty, int discipline)
{
	int before = get_discipline(tty);
	char console[CONSOLE_NAME];

	if (before < 0)
		return -ENOTTY;
	if (before == discipline)
		return -EALREADY;
	if (console_find(port, console))
		return -EADDRINUSE;
	/* The lock is that of a program that drives the port directly. */
	if (before != N_TTY || flock(tty, LOCK_EX | LOCK_NB))
		return -EBUSY;
	return ioctl(tty, TIOCSETD, &discipline) ? -errno : 0;
}

/*
 * An RS-485 port may wait before it sends, which makes each answer that much
 * later. The tty layer tells programs so but not the discipline.
 */
static int cover_send_delay(struct meterbus *bus, int tty,
			    struct n_mbus_settings *settings)
{
	struct meterbus_status status;
	struct serial_rs485 rs485;
	uint64_t latency_us;
	int err;

	if (ioctl(tty, TIOCGRS485, &rs485) ||
	    !(rs485.flags & SER_RS485_ENABLED))
		return 0;
	err = meterbus_get_status(bus, &status);
	if (err)
		return err;
	latency_us = settings->mask & N_MBUS_SET_LATENCY_US ?
			     settings->latency_us :
			     status.settings.latency_us;
	latency_us += rs485.delay_rts_before_send * 1000ULL;
	settings->latency_us = latency_us < N_MBUS_LATENCY_MAX_US ?
				       latency_us :
				       N_MBUS_LATENCY_MAX_US;
	settings->mask |= N_MBUS_SET_LATENCY_US;
	return 0;
}

static int set_up_bus(const struct cli *cli, const char *port, int tty)
{
	struct n_mbus_settings settings = cli->settings;
	struct meterbus_status status;
	struct meterbus *bus;
	int err = meterbus_open_attached(port, &bus);
	int exit_status = STATUS_OK;

	/* That number is some other driver's. */
	if (err)
		return refuse(port, err == -EUNATCH ? -EINVAL : err);
	if (!(settings.mask & N_MBUS_SET_BAUD))
		settings.baud = DEFAULT_BAUD;
	settings.mask |= N_MBUS_SET_BAUD;

	err = cover_send_delay(bus, tty, &settings)	 ?:
		      meterbus_configure(bus, &settings) ?:
		      meterbus_get_status(bus, &status);
	if (err)
		exit_status = report_error(bus, err);
	else
		complain("%s is attached as %s, at %u Bd", port, status.name,
			 status.settings.baud);
	meterbus_close(bus);
	return exit_status;
}

/* The protocol of sd_notify(3), so that units ordered after ours find the bus. */
static void notify_ready(void)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const char *path = getenv("NOTIFY_SOCKET");
	size_t len = path ? strlen(path) : 0;
	int fd;

	if (!len || len > sizeof(address.sun_path))
		return;
	memcpy(address.sun_path, path, len);
	if (*path == '@')
		address.sun_path[0] = '\0';

	fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return;
	sendto(fd, "READY=1", strlen("READY=1"), 0, (struct sockaddr *)&address,
	       offsetof(struct sockaddr_un, sun_path) + len);
	close(fd);
}

static int keep_attached(const char *port, int tty, int discipline)
{
	notify_ready();
	while (!stop_requested) {
		if (get_discipline(tty) != discipline) {
			complain(
				"%s was hung up, unplugged or taken over, so its bus is gone",
				port);
			return STATUS_NO_BUS;
		}
		poll(NULL, 0, CHECK_MS);
	}
	return STATUS_OK;
}

static int run(const struct cli *cli, int argc, char **argv)
{
	unsigned long discipline = N_MBUS_LDISC;
	int tty, err, status;

	if (argc != 1)
		return usage_error(
			"attach needs one serial port, as in 'sudo mbusctl attach /dev/ttyUSB0'");
	if (discipline_text && parse_number("--discipline", discipline_text, 1,
					    NR_LDISCS - 1, &discipline))
		return STATUS_USAGE;

	catch_stop_signals();
	tty = open(argv[0], O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	if (tty < 0)
		return refuse(argv[0], -errno);
	err = take_port(argv[0], tty, (int)discipline);
	if (err)
		status = refuse(argv[0], err);
	else
		status = set_up_bus(cli, argv[0], tty) ?:
				 keep_attached(argv[0], tty, (int)discipline);

	/* Closing is not enough while somebody else has the tty open. */
	if (!err && get_discipline(tty) == (int)discipline)
		ioctl(tty, TIOCSETD, &(int){ N_TTY });
	close(tty);
	return status;
}

const struct command attach_command = {
	.name = "attach",
	.args = "PORT",
	.summary = "make a serial port a bus of the kernel, while this runs",
	.help = "Attaches the discipline, as ldattach does, and gives the bus the settings among\n"
		"the options. It stays in the foreground, says why a port is refused, and ends\n"
		"with status 3 when the port is hung up, so that a supervisor can start it again.\n"
		"An RS-485 port's delay before sending is added to the latency.\n"
		"\n"
		"  sudo mbusctl attach /dev/ttyUSB0\n"
		"  sudo mbusctl attach --baud 9600 --window 500 /dev/ttyS1\n",
	.options = { options },
	.run = run,
};
