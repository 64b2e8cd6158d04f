// SPDX-License-Identifier: MIT
/*
 * A serial port behind Telnet (RFC 854), whose rate and parity we set (RFC 2217).
 *
 * A server may apply a setting later than it sends the bytes that follow it, so
 * each is awaited. The bus's bytes that come meanwhile are kept for read().
 */

#include <arpa/telnet.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "clock.h"
#include "remote.h"

#define REPLY_NS (3 * NS_PER_S)

#define TELOPT_COM_PORT 44
#define SET_BAUDRATE 1
#define SET_DATASIZE 2
#define SET_PARITY 3
#define SET_STOPSIZE 4
#define SET_CONTROL 5
#define FROM_SERVER 100

#define DATA_BITS 8
#define PARITY_NONE 1
#define PARITY_EVEN 3
#define NO_FLOW_CONTROL 1

enum telnet_state {
	IN_DATA,
	IN_COMMAND, /* after IAC */
	IN_OPTION, /* after WILL, WONT, DO or DONT */
	IN_SUBOPTION,
	IN_SUBOPTION_COMMAND,
};

struct rfc2217 {
	struct remote remote;
	struct n_mbus_line line; /* what the engine wants */

	/* All the rest is of one connection. */
	struct session {
		enum telnet_state state;
		uint8_t verb;
		uint8_t suboption[6];
		size_t suboption_len;
		/* Bit n is command n, and bit 0 the option itself. */
		unsigned int unanswered;
		bool refused;
		bool binary_refused;
		uint32_t reported[SET_CONTROL + 1]; /* by command */
		struct port_char chars[PORT_READ_MAX];
		size_t count;
	} session;
};

static struct rfc2217 *to_rfc2217(struct port *port)
{
	return container_of(port, struct rfc2217, remote.port);
}

/* @escaped has room for twice @len. Returns how much of that it took. */
static size_t escape(uint8_t *escaped, const uint8_t *data, size_t len)
{
	size_t at = 0;

	for (size_t i = 0; i < len; i++) {
		if (data[i] == IAC)
			escaped[at++] = IAC;
		escaped[at++] = data[i];
	}
	return at;
}

/* After half a command the stream is of no use, so it is all or a new one. */
static void say(struct rfc2217 *com, const uint8_t *data, size_t len)
{
	if (send(com->remote.fd, data, len, MSG_NOSIGNAL) != (ssize_t)len)
		transport_remote_disconnect(&com->remote);
}

static void order(struct rfc2217 *com, uint8_t command, uint32_t value)
{
	const uint8_t bytes[] = { value >> 24, value >> 16, value >> 8, value };
	size_t width = command == SET_BAUDRATE ? sizeof(bytes) : 1;
	uint8_t text[16] = { IAC, SB, TELOPT_COM_PORT, command };
	size_t len = 4 + escape(text + 4, bytes + sizeof(bytes) - width, width);

	text[len++] = IAC;
	text[len++] = SE;
	say(com, text, len);
}

/* We have asked for all that we want, so consent needs no answer. */
static void hear_option(struct rfc2217 *com, uint8_t option)
{
	struct session *session = &com->session;
	uint8_t verb = session->verb;
	const uint8_t refusal[] = { IAC, verb == DO ? WONT : DONT, option };

	if (option == TELOPT_COM_PORT && (verb == DO || verb == DONT)) {
		session->unanswered &= ~1U;
		session->refused = verb == DONT;
	} else if (option == TELOPT_BINARY) {
		session->binary_refused |= verb == DONT || verb == WONT;
	} else if (option != TELOPT_SGA && option != TELOPT_COM_PORT &&
		   (verb == DO || verb == WILL)) {
		say(com, refusal, sizeof(refusal));
	}
}

static void hear_suboption(struct session *session)
{
	const uint8_t *bytes = session->suboption;
	unsigned int command = bytes[1] - FROM_SERVER;

	if (session->suboption_len < 3 || bytes[0] != TELOPT_COM_PORT ||
	    command < SET_BAUDRATE || command > SET_CONTROL)
		return;
	session->unanswered &= ~(1U << command);
	session->reported[command] = 0;
	for (size_t i = 2; i < session->suboption_len; i++)
		session->reported[command] = session->reported[command] << 8 |
					     bytes[i];
}

static void keep_data(struct session *session, uint8_t byte)
{
	if (session->count < PORT_READ_MAX)
		session->chars[session->count++] =
			(struct port_char){ .byte = byte };
	else
		session->chars[PORT_READ_MAX - 1].flag = N_MBUS_FAULT_OVERRUN;
}

static void keep_suboption(struct session *session, uint8_t byte)
{
	if (session->suboption_len < sizeof(session->suboption))
		session->suboption[session->suboption_len++] = byte;
}

/* Returns the next state. */
static enum telnet_state hear(struct rfc2217 *com, uint8_t byte)
{
	struct session *session = &com->session;

	switch (session->state) {
	case IN_DATA:
		if (byte == IAC)
			return IN_COMMAND;
		keep_data(session, byte);
		break;
	case IN_COMMAND:
		session->verb = byte;
		session->suboption_len = 0;
		if (byte == SB)
			return IN_SUBOPTION;
		if (byte >= WILL && byte <= DONT)
			return IN_OPTION;
		if (byte == IAC)
			keep_data(session, byte);
		break;
	case IN_OPTION:
		hear_option(com, byte);
		break;
	case IN_SUBOPTION:
		if (byte == IAC)
			return IN_SUBOPTION_COMMAND;
		keep_suboption(session, byte);
		return IN_SUBOPTION;
	case IN_SUBOPTION_COMMAND:
		if (byte == IAC) {
			keep_suboption(session, byte);
			return IN_SUBOPTION;
		}
		hear_suboption(session);
		break;
	}
	return IN_DATA;
}

static int receive(struct rfc2217 *com, uint64_t deadline_ns, bool writing)
{
	int ready = transport_remote_await(&com->remote, deadline_ns, writing);
	uint8_t raw[PORT_READ_MAX];
	size_t len;

	if (ready <= 0)
		return ready;
	len = transport_remote_take(&com->remote, raw, sizeof(raw));
	for (size_t i = 0; i < len; i++)
		com->session.state = hear(com, raw[i]);
	return 0;
}

static int await_replies(struct rfc2217 *com, unsigned int wanted)
{
	uint64_t deadline_ns = transport_now_ns() + REPLY_NS;
	int err = 0;

	com->session.unanswered = wanted;
	while (!err && com->session.unanswered) {
		/* That is how a server says that its port is taken. */
		if (com->remote.fd < 0)
			return -ECONNREFUSED;
		if (transport_now_ns() >= deadline_ns)
			return -ENOPROTOOPT;
		err = receive(com, deadline_ns, false);
	}
	return err;
}

static uint32_t wanted_parity(const struct rfc2217 *com)
{
	return com->line.parity ? PARITY_EVEN : PARITY_NONE;
}

static const char *parity_name(uint32_t parity)
{
	static const char *const names[] = { "unknown", "no",	"odd",
					     "even",	"mark", "space" };

	return names[parity < ARRAY_SIZE(names) ? parity : 0];
}

static int send_line(struct rfc2217 *com)
{
	order(com, SET_BAUDRATE, com->line.baud);
	order(com, SET_PARITY, wanted_parity(com));
	return await_replies(com, 1U << SET_BAUDRATE | 1U << SET_PARITY);
}

/* A server answers a setting with the value that its port has now. */
static int check_line(struct rfc2217 *com)
{
	const uint32_t *reported = com->session.reported;
	struct port *port = &com->remote.port;

	if (com->session.binary_refused) {
		/* Telnet would then add to carriage returns, and may cut off the eighth bit. */
		snprintf(port->fault, sizeof(port->fault),
			 "the gateway refuses Telnet's binary mode");
		return -EILSEQ;
	}
	if (reported[SET_BAUDRATE] != com->line.baud) {
		snprintf(
			port->fault, sizeof(port->fault),
			"the gateway reports a rate of %u Bd, not the %u Bd that was set",
			reported[SET_BAUDRATE], com->line.baud);
		return -ECOMM;
	}
	if (reported[SET_PARITY] != wanted_parity(com) ||
	    reported[SET_DATASIZE] != DATA_BITS) {
		snprintf(
			port->fault, sizeof(port->fault),
			"the gateway reports %u data bits with %s parity, not 8 with %s parity",
			reported[SET_DATASIZE],
			parity_name(reported[SET_PARITY]),
			parity_name(wanted_parity(com)));
		return -EPROTO;
	}
	return 0;
}

static int greet(struct remote *remote)
{
	/* clang-format off */
	static const uint8_t wishes[] = {
		IAC, WILL, TELOPT_BINARY, IAC, DO, TELOPT_BINARY,
		IAC, WILL, TELOPT_SGA, IAC, DO, TELOPT_SGA,
		IAC, WILL, TELOPT_COM_PORT,
	};
	/* clang-format on */
	struct rfc2217 *com = to_rfc2217(&remote->port);
	int err;

	com->session = (struct session){ 0 };
	say(com, wishes, sizeof(wishes));
	err = await_replies(com, 1);
	if (err || com->session.refused)
		return err ?: -ENOPROTOOPT;

	/* Its answer is not awaited, since not every server gives one. */
	com->session.reported[SET_DATASIZE] = DATA_BITS;
	order(com, SET_DATASIZE, DATA_BITS);
	order(com, SET_STOPSIZE, 1);
	order(com, SET_CONTROL, NO_FLOW_CONTROL);
	err = send_line(com);
	/* A banner is not from the bus. */
	com->session.count = 0;
	return err ?: check_line(com);
}

static bool rfc2217_set_line(struct port *port, struct n_mbus_line line)
{
	struct rfc2217 *com = to_rfc2217(port);

	com->line = line;
	if (com->remote.fd >= 0 && send_line(com))
		transport_remote_disconnect(&com->remote);
	/* The next connection begins with these settings. */
	return com->remote.fd < 0 || !check_line(com);
}

static int rfc2217_write(struct port *port, const uint8_t *data, size_t len)
{
	uint8_t escaped[2 * N_MBUS_FRAME_MAX] = { 0 };
	size_t size;
	int count;

	if (len > N_MBUS_FRAME_MAX)
		len = N_MBUS_FRAME_MAX;
	size = escape(escaped, data, len);
	count = transport_remote_write(port, escaped, size);
	if (count <= 0)
		return count;
	if ((size_t)count < size)
		transport_remote_disconnect(to_remote(port));
	return (int)len;
}

static int rfc2217_read(struct port *port,
			struct port_char chars[PORT_READ_MAX],
			uint64_t deadline_ns, bool writing)
{
	struct rfc2217 *com = to_rfc2217(port);
	struct session *session = &com->session;
	int err = session->count ? 0 : receive(com, deadline_ns, writing);
	size_t count = session->count;

	memcpy(chars, session->chars, count * sizeof(*chars));
	session->count = 0;
	return err ?: (int)count;
}

static const struct port_ops rfc2217_ops = {
	.set_line = rfc2217_set_line,
	.write = rfc2217_write,
	.read = rfc2217_read,
	.recover = transport_remote_recover,
	.resume = transport_remote_resume,
	.close = transport_remote_close,
};

int transport_open_rfc2217(const char *name, struct meterbus **bus)
{
	struct rfc2217 *com = calloc(1, sizeof(*com));

	if (!com)
		return -ENOMEM;
	com->remote.port.ops = &rfc2217_ops;
	com->remote.port.transport = METERBUS_TRANSPORT_RFC2217;
	com->remote.type = SOCK_STREAM;
	com->remote.greet = greet;
	com->line = (struct n_mbus_line){ .baud = 2400, .parity = true };
	return transport_remote_open(&com->remote, name, bus);
}
