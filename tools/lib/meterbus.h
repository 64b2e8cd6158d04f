/* SPDX-License-Identifier: MIT */
/*
 * libmeterbus: a wired M-Bus (EN 13757-2, -3) master.
 *
 * Functions that return int give a negative errno value on failure. Those that
 * talk to a meter share these, and meterbus_error() has the details in words:
 *
 *   -ETIMEDOUT  no answer
 *   -EBADMSG    only damaged answers: a collision, noise or a wrong baud rate
 *   -ENODATA    the meter acknowledged, but sent no telegram
 *   -EPROTO     a good frame that does not belong in the conversation
 *   -EBUSY      the line never fell quiet
 *   -ECOMM      the port did not send
 *   -ENOLCK     the hold ran out; another meter may be selected by now
 *   -EINTR      a signal handler ran
 *   -ENODEV     the bus is gone; close it and open it again
 *
 * The library prints nothing and has no global state. One thread at a time
 * may use a handle.
 */
#ifndef METERBUS_H
#define METERBUS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <linux/n_mbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Buses */

struct meterbus;

enum meterbus_transport {
	METERBUS_TRANSPORT_KERNEL,
	METERBUS_TRANSPORT_SERIAL,
	METERBUS_TRANSPORT_TCP,
};

#define METERBUS_COUNTERS 32

/**
 * struct meterbus_status - a bus, its settings and its counters
 * @name: "mbus0", a device or "tcp://host:port"
 * @port: for a kernel bus its tty, such as "ttyUSB0"; else empty
 * @transport: how it is reached
 * @clients: open handles, of all programs
 * @late_us: the window that would have caught the last late answer, or 0
 * @settings: the bus's own, without those of this handle
 * @counters: indexed by &enum n_mbus_counter. The kernel counts from the
 *	moment of attaching, the other transports from meterbus_open().
 */
struct meterbus_status {
	char name[272];
	char port[64];
	enum meterbus_transport transport;
	uint32_t clients;
	uint32_t late_us;
	struct n_mbus_settings settings;
	uint64_t counters[METERBUS_COUNTERS];
};

/**
 * meterbus_list() - list the buses attached to the kernel's discipline
 * @buses: filled in
 * @room: how many fit into @buses
 *
 * Return: the number of buses, which may exceed @room; -EPROTONOSUPPORT if the
 * module is not loaded.
 */
int meterbus_list(struct meterbus_status *buses, size_t room);

/**
 * meterbus_open() - open a bus
 * @name: "mbus0", a serial device or "tcp://host:port"; NULL for the only
 *	attached bus. A serial device with the discipline attached means that
 *	bus; any other is driven directly, under an exclusive lock.
 * @bus: receives the handle
 *
 * Return: 0; -ENODEV if no such bus is attached, -EPROTONOSUPPORT if the module
 * is not loaded either, -ENOTUNIQ if @name is NULL and there are several,
 * -EINVAL for a malformed name, -EBUSY if another program has the port,
 * -ENOTTY if it is no serial device, -EHOSTUNREACH for an unknown host, or
 * what open() or connect() gave.
 */
int meterbus_open(const char *name, struct meterbus **bus);

/**
 * meterbus_close() - close a bus, ending any hold
 * @bus: a handle, or NULL
 */
void meterbus_close(struct meterbus *bus);

/**
 * meterbus_error() - say why the last call failed
 * @bus: the bus
 *
 * Return: a phrase without a final stop, valid until the next call on @bus.
 */
const char *meterbus_error(const struct meterbus *bus);

/**
 * meterbus_get_status() - read the settings and counters of a bus
 * @bus: the bus
 * @status: filled in
 *
 * Return: 0 or an error.
 */
int meterbus_get_status(struct meterbus *bus, struct meterbus_status *status);

/**
 * meterbus_get_settings() - read the settings that this handle's requests use
 * @bus: the bus
 * @settings: every field is filled in; its mask tells those that are the
 *	handle's own
 */
void meterbus_get_settings(struct meterbus *bus,
			   struct n_mbus_settings *settings);

/**
 * meterbus_set_settings() - choose the settings of this handle's requests
 * @bus: the bus
 * @settings: the fields in its mask replace all earlier choices; the rest are
 *	the bus's. What meterbus_get_settings() gave restores that state.
 *
 * Return: 0, or -EINVAL for a value out of range.
 */
int meterbus_set_settings(struct meterbus *bus,
			  const struct n_mbus_settings *settings);

/**
 * meterbus_configure() - change the settings of a kernel bus for all programs
 * @bus: the bus
 * @settings: the fields in its mask are changed
 *
 * Return: 0; -EPERM without CAP_NET_ADMIN, -EINVAL for a value out of range,
 * -EOPNOTSUPP on the other transports.
 */
int meterbus_configure(struct meterbus *bus,
		       const struct n_mbus_settings *settings);

/**
 * meterbus_hold() - keep other programs off the bus until meterbus_release()
 * @bus: the bus
 *
 * Holds nest. One runs out after N_MBUS_HOLD_IDLE_MS without a request.
 *
 * Return: 0 or an error.
 */
int meterbus_hold(struct meterbus *bus);

/**
 * meterbus_release() - undo one meterbus_hold()
 * @bus: the bus
 */
void meterbus_release(struct meterbus *bus);

/**
 * meterbus_request_init() - make a request, with length and checksum filled in
 * @request: filled in, to expect the answer that @c and @a call for
 * @c: the C field
 * @a: the A field
 * @body: the CI field and the data; NULL for a short frame
 * @len: bytes in @body
 *
 * Return: 0, or -EMSGSIZE if @len exceeds 253.
 */
int meterbus_request_init(struct n_mbus_request *request, uint8_t c, uint8_t a,
			  const uint8_t *body, size_t len);

/**
 * meterbus_exchange() - send one request and wait for its result
 * @bus: the bus
 * @request: its settings go before the handle's, and those before the bus's
 * @result: filled in
 *
 * Return: 0 whatever the outcome in @result; -EINVAL for a malformed request,
 * -ENOLCK, -EINTR or -ENODEV.
 */
int meterbus_exchange(struct meterbus *bus,
		      const struct n_mbus_request *request,
		      struct n_mbus_result *result);

/**
 * meterbus_fault_text() - put a fault into words
 * @fault: as in a result
 *
 * Return: a constant phrase, such as "wrong checksum".
 */
const char *meterbus_fault_text(enum n_mbus_fault fault);

/**
 * meterbus_counter_name() - name a counter
 * @counter: an index into &meterbus_status.counters
 *
 * Return: a constant word, such as "parity"; NULL if @counter is none.
 */
const char *meterbus_counter_name(unsigned int counter);

/* Monitoring */

/**
 * struct meterbus_traffic - a frame on the bus, or bytes that are none
 * @first_byte_ns: when the first byte was complete, in CLOCK_MONOTONIC
 * @last_byte_ns: when the last byte was complete
 * @kind: sent, heard or echo
 * @fault: what is wrong with the bytes, if anything
 * @missed: how many were lost before this one because the listener was slow
 * @baud: the rate of the port
 * @len: bytes in @data
 * @data: the bytes
 */
struct meterbus_traffic {
	uint64_t first_byte_ns;
	uint64_t last_byte_ns;
	enum n_mbus_traffic kind;
	enum n_mbus_fault fault;
	uint32_t missed;
	uint32_t baud;
	size_t len;
	uint8_t data[N_MBUS_DATA_SIZE];
};

/**
 * meterbus_listen() - wait for the next traffic on a bus, sending nothing
 * @bus: the bus. The first call subscribes, which on a kernel bus needs
 *	CAP_NET_ADMIN.
 * @traffic: filled in
 * @timeout_ms: how long to wait; negative for ever
 *
 * Return: 0; -ETIMEDOUT, -EPERM, -EINTR or -ENODEV.
 */
int meterbus_listen(struct meterbus *bus, struct meterbus_traffic *traffic,
		    int timeout_ms);

/* Addresses */

#define METERBUS_ADDRESS_SELECTED 253
#define METERBUS_ADDRESS_TEST 254
#define METERBUS_ADDRESS_BROADCAST 255
#define METERBUS_ADDRESS_TEXT 17

/**
 * struct meterbus_address - which meter to talk to
 * @primary: the A field; METERBUS_ADDRESS_SELECTED to go by @secondary
 * @secondary: ID, manufacturer, version and medium as on the wire, with F in a
 *	digit of the ID, or FF in another byte, as the wildcard
 */
struct meterbus_address {
	uint8_t primary;
	uint8_t secondary[8];
};

/**
 * meterbus_address_parse() - read an address as people write it
 * @text: a primary address (0 to 250, 254, 255), an ID of 8 digits or a
 *	secondary address of 16
 * @address: filled in
 *
 * Return: 0; -ERANGE for a number that is no such primary address, else -EINVAL.
 */
int meterbus_address_parse(const char *text, struct meterbus_address *address);

/**
 * meterbus_address_format() - write an address as a number or as 16 digits
 * @address: the address
 * @text: filled in
 *
 * Return: @text.
 */
char *meterbus_address_format(const struct meterbus_address *address,
			      char text[METERBUS_ADDRESS_TEXT]);

/**
 * meterbus_address_matches() - test a secondary address against a pattern
 * @pattern: 8 bytes, with wildcards
 * @secondary: 8 bytes, as a meter sends them
 *
 * Return: whether a selection with @pattern selects that meter.
 */
bool meterbus_address_matches(const uint8_t pattern[8],
			      const uint8_t secondary[8]);

/* Reading meters */

struct meterbus_readout;

/**
 * struct meterbus_read_options - what some meters need; all zero by default
 * @application_reset: send an application reset before the readout
 * @has_subcode: that reset carries @subcode
 * @subcode: which set of values the meter is to send
 * @keep_link: for polling by primary address: go on with the FCB of this
 *	handle's last readout, and save the SND_NKE, as long as nothing else has
 *	been sent on the bus
 * @broadcast_reset: begin with SND_NKE to all meters, for those that keep their
 *	FCB when they are selected
 * @reserved: zero
 */
struct meterbus_read_options {
	bool application_reset;
	bool has_subcode;
	uint8_t subcode;
	bool keep_link;
	bool broadcast_reset;
	uint8_t reserved[11];
};

/**
 * meterbus_read() - get a whole, fresh readout of one meter
 * @bus: the bus; it is held meanwhile
 * @address: the meter
 * @options: NULL for the defaults
 * @readout: cleared, then filled with every telegram of the meter's sequence
 *
 * Return: 0 or an error. After an error @readout has the telegrams that came
 * before it.
 */
int meterbus_read(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_read_options *options,
		  struct meterbus_readout *readout);

#ifdef __cplusplus
}
#endif

#endif /* METERBUS_H */
