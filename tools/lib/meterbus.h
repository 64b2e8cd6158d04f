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
	METERBUS_TRANSPORT_UDP,
	METERBUS_TRANSPORT_RFC2217,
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
 * @name: "mbus0", a serial device, "tcp://host:port", "udp://host:port" or
 *	"rfc2217://host:port"; NULL for the only attached bus.
 *	A serial device with the discipline attached means that
 *	bus; any other is driven directly, under an exclusive lock.
 * @bus: receives the handle
 *
 * Return: 0; -ENODEV if no such bus is attached, -EPROTONOSUPPORT if the module
 * is not loaded either, -ENOTUNIQ if @name is NULL and there are several,
 * -EINVAL for a malformed name, -EBUSY if another program has the port,
 * -EADDRINUSE if it is a console of the kernel, -EOPNOTSUPP if it has no parity,
 * -ENOTTY if it is no serial device, -EHOSTUNREACH for an unknown host,
 * -ENOPROTOOPT if the host does not speak RFC 2217, -EILSEQ if it refuses binary mode,
 * -ECOMM or -EPROTO if it reports another rate or parity than was set, or what open() or connect() gave.
 */
int meterbus_open(const char *name, struct meterbus **bus);

/**
 * meterbus_open_attached() - open a bus of the kernel, and no other
 * @name: as for meterbus_open()
 * @bus: receives the handle
 *
 * A port that is driven directly cannot be attached. So a program that opens
 * its bus again after -ENODEV uses this, if the bus was the kernel's.
 *
 * Return: as meterbus_open(); -EUNATCH where that would drive @name directly.
 */
int meterbus_open_attached(const char *name, struct meterbus **bus);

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
 * meterbus_rate_is_fixed() - tell whether a gateway sets the baud rate, not we
 * @bus: the bus
 *
 * Return: true over TCP and UDP, where a setting only tells how long bytes take.
 */
bool meterbus_rate_is_fixed(const struct meterbus *bus);

/**
 * meterbus_get_burst() - tell how many bytes the port hands over at one time
 * @bus: the bus
 * @fifo: set if that is the port's limit; else it may hold back whole frames
 *
 * This is learned from answers, for as long as the counters count.
 *
 * Return: the number of bytes, 0 if nothing has been received, or an error.
 */
int meterbus_get_burst(struct meterbus *bus, bool *fifo);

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
 * meterbus_set_yield() - let a long call share its handle with other work
 * @bus: the bus
 * @yield: NULL, or called wherever another program could get a kernel bus:
 *	before a hold, and before a request outside one. It may use @bus, whose
 *	settings are then restored. False makes the call fail with -EINTR.
 * @context: passed to @yield
 */
void meterbus_set_yield(struct meterbus *bus, bool (*yield)(void *context),
			void *context);

/* C fields. Those of SND_UD and REQ_UD have the FCV set and the FCB clear. */
#define METERBUS_C_SND_NKE 0x40
#define METERBUS_C_SND_UD 0x53
#define METERBUS_C_REQ_UD1 0x5a
#define METERBUS_C_REQ_UD2 0x5b
#define METERBUS_C_FCB 0x20
#define METERBUS_C_FCV 0x10

#define METERBUS_CI_RESET 0x50
#define METERBUS_CI_DATA 0x51
#define METERBUS_CI_SELECT 0x52
#define METERBUS_CI_SELECT_REVERSED 0x56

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

/* Readouts */

#define METERBUS_TELEGRAMS_MAX 64
#define METERBUS_KEY_SIZE 16
#define METERBUS_NUMBER_TEXT 160
#define METERBUS_DATE_TEXT 20

/*
 * The telegrams of one meter's sequence, and what they say. Whatever a readout
 * hands out is valid until the next call that changes it. All text is UTF-8; a
 * meter's own text may hold control characters.
 */
struct meterbus_readout;

enum meterbus_problem {
	METERBUS_PROBLEM_NONE,
	METERBUS_PROBLEM_APPLICATION, /* the meter sent an error, not values */
	METERBUS_PROBLEM_ENCRYPTED,
	METERBUS_PROBLEM_DAMAGED, /* the rest of a telegram cannot be parsed */
};

/**
 * struct meterbus_header - what a readout says besides its records
 * @telegrams: how many were added
 * @more: the last of them announces another
 * @has_id: @id, @medium, and the ID and medium in @secondary are known
 * @has_address: all of @secondary is known, and so is @manufacturer
 * @has_status: @access_number and @status are known
 * @primary: the A field of the first telegram
 * @ci: its CI field
 * @access_number: its access number
 * @status: its status byte
 * @secondary: ID, manufacturer, version and medium in the order of a
 *	selection, with FF for what is not known
 * @id: the ID as 8 hex digits, or empty
 * @manufacturer: three letters, or empty
 * @medium: in words, or NULL
 * @model: what a meter family made of it, or NULL
 * @time_ms: as given to meterbus_readout_set_time(), or 0
 * @problem: why values are missing; the first reason if there are several
 * @error: @problem in words, or NULL
 * @status_words: what the status of any telegram reports; ends with NULL
 * @warnings: what else the reader should know; ends with NULL
 * @manufacturer_data: what follows DIF 0F or 1F, of all telegrams
 * @manufacturer_data_len: bytes in @manufacturer_data
 * @payload: the data of telegrams that hold no records: the flags of an alarm,
 *	the code of an error, or what follows a CI field that is not decoded
 * @payload_len: bytes in @payload
 * @payload_ci: the CI field of the first such telegram, or -1 if there is none
 */
struct meterbus_header {
	unsigned int telegrams;
	bool more;
	bool has_id;
	bool has_address;
	bool has_status;
	uint8_t primary;
	uint8_t ci;
	uint8_t access_number;
	uint8_t status;
	uint8_t secondary[8];
	char id[9];
	char manufacturer[4];
	const char *medium;
	const char *model;
	int64_t time_ms;
	enum meterbus_problem problem;
	const char *error;
	const char *const *status_words;
	const char *const *warnings;
	const uint8_t *manufacturer_data;
	size_t manufacturer_data_len;
	const uint8_t *payload;
	size_t payload_len;
	int payload_ci;
};

/**
 * struct meterbus_number - an exact decimal: @magnitude times 10 ^ @exponent
 * @magnitude: the digits
 * @exponent: the power of ten, which also tells the meter's resolution
 * @negative: the sign; never set for zero
 */
struct meterbus_number {
	uint64_t magnitude;
	int exponent;
	bool negative;
};

enum meterbus_value {
	METERBUS_VALUE_NONE, /* see the record's error */
	METERBUS_VALUE_NUMBER,
	METERBUS_VALUE_TEXT,
	METERBUS_VALUE_TIME, /* text: a date, a time of day or both */
	METERBUS_VALUE_BYTES, /* text: hex digits, in wire order */
};

/**
 * struct meterbus_record - one value
 * @key: unique in the readout, and made of a-z, 0-9 and _
 * @quantity: what is measured, such as "voltage"
 * @unit: without prefix, or a meter's own text, or empty
 * @function: "instantaneous", "maximum", "minimum" or "error"
 * @phase: "L1", "L1-L2", "N" and so on, or NULL
 * @direction: "import", "export" or NULL
 * @error: why there is no value, or NULL
 * @type: which of @number and @text holds the value
 * @number: the value in @unit
 * @text: the value, or NULL
 * @storage: 0 for the current value
 * @tariff: 0 for none, or the total
 * @subunit: 0 for the meter itself
 * @telegram: which telegram of the readout has it, from 0
 * @summer_time: the value is a time that the meter marks as summer time
 * @header: DIF, DIFEs, VIF, VIFEs and unit text, as sent
 * @header_len: bytes in @header
 * @data: the data as sent, with its LVAR byte
 * @data_len: bytes in @data
 */
struct meterbus_record {
	const char *key;
	const char *quantity;
	const char *unit;
	const char *function;
	const char *phase;
	const char *direction;
	const char *error;
	enum meterbus_value type;
	struct meterbus_number number;
	const char *text;
	uint64_t storage;
	uint32_t tariff;
	uint16_t subunit;
	uint8_t telegram;
	bool summer_time;
	const uint8_t *header;
	size_t header_len;
	const uint8_t *data;
	size_t data_len;
};

/**
 * struct meterbus_element - one value of a compact profile
 * @as_of: when it was true, in the form of &meterbus_stored.as_of
 * @valid: false if the meter marks it, or a value that it is built on, invalid
 * @number: the absolute value, in the unit of the record
 */
struct meterbus_element {
	char as_of[METERBUS_DATE_TEXT];
	bool valid;
	struct meterbus_number number;
};

/**
 * struct meterbus_stored - when a record's value was true
 * @as_of: in the meter's local time: "2025-12-31", "2025-12-31T23:59" or
 *	"2025-12-31T23:59:05". NULL for a current value, and where the telegrams
 *	do not tell. A due date without a year keeps its "XXXX" if there is
 *	neither a clock in the readout nor a time of the reading.
 * @series: the values of a compact profile, oldest first; else NULL
 * @series_len: elements in @series
 * @error: what is wrong with a compact profile, or NULL. The record still has
 *	its bytes.
 */
struct meterbus_stored {
	const char *as_of;
	const struct meterbus_element *series;
	size_t series_len;
	const char *error;
};

/**
 * meterbus_readout_new() - make an empty readout, to be used again and again
 *
 * No other function on a readout allocates memory.
 *
 * Return: the readout, or NULL without memory.
 */
struct meterbus_readout *meterbus_readout_new(void);

/**
 * meterbus_readout_free() - free a readout and wipe its key
 * @readout: a readout, or NULL
 */
void meterbus_readout_free(struct meterbus_readout *readout);

/**
 * meterbus_readout_clear() - forget all but the key and the choice of profile
 * @readout: the readout
 */
void meterbus_readout_clear(struct meterbus_readout *readout);

/**
 * meterbus_readout_add() - decode the next telegram of a meter's sequence
 * @readout: the readout
 * @frame: a whole long frame, from its start byte to its stop byte
 * @len: bytes in @frame
 *
 * Application errors, encryption and damaged records are no failure here: they
 * show in &struct meterbus_header.
 *
 * Return: 1 if the meter announces more, 0 if not. Otherwise the telegram is
 * not added: -EBADMSG if it is no valid long frame or its header is cut short,
 * -ESTALE if it is from another meter than the first, -ELOOP if the sequence
 * starts over, -ENOSPC after METERBUS_TELEGRAMS_MAX. The last two leave a
 * warning in the readout.
 */
int meterbus_readout_add(struct meterbus_readout *readout, const uint8_t *frame,
			 size_t len);

/**
 * meterbus_readout_set_time() - note when the meter was read
 * @readout: the readout
 * @unix_ms: milliseconds since 1970-01-01 UTC
 *
 * If the meter sends no clock, its stored values are dated against this time, in
 * the local time zone. The call may come before or after the telegrams.
 */
void meterbus_readout_set_time(struct meterbus_readout *readout,
			       int64_t unix_ms);

/**
 * meterbus_readout_warn() - give a readout a warning, unless it has that one
 * @readout: the readout, with its telegrams
 * @text: it is copied, up to 119 bytes; a readout takes four
 *
 * Telegrams that are kept and decoded later lack what meterbus_read() has
 * warned of, such as an odd acknowledgement.
 */
void meterbus_readout_warn(struct meterbus_readout *readout, const char *text);

/**
 * meterbus_readout_set_secondary() - name the meter, for decryption
 * @readout: the readout
 * @secondary: 8 bytes as in a selection. Only a telegram that has no address
 *	of its own (CI 7A) needs them; with a wildcard they are of no use.
 */
void meterbus_readout_set_secondary(struct meterbus_readout *readout,
				    const uint8_t secondary[8]);

/**
 * meterbus_readout_set_key() - give the key for security mode 5
 * @readout: the readout; what it holds is decoded again
 * @key: METERBUS_KEY_SIZE bytes, or NULL for none
 *
 * Return: 0, or -EOPNOTSUPP for a key if the library was built without AES.
 */
int meterbus_readout_set_key(struct meterbus_readout *readout,
			     const uint8_t *key);

/**
 * meterbus_readout_set_profile() - choose what is applied beyond the standard
 * @readout: the readout; what it holds is decoded again
 * @name: NULL to recognise a family, and to correct wrong values under the
 *	standard's keys. "auto" also gives the names and the extra requests of
 *	the built-in descriptions. A family or a description by its name applies
 *	to any meter; a file, by the path that it was loaded with, to those that
 *	it matches. "none" is the standard alone.
 *
 * Return: 0, or -ENOENT for an unknown name.
 */
int meterbus_readout_set_profile(struct meterbus_readout *readout,
				 const char *name);

/**
 * meterbus_profile_name() - list "none" and the families
 * @index: from 0
 *
 * Return: a constant word, or NULL after the last.
 */
const char *meterbus_profile_name(size_t index);

/**
 * meterbus_readout_header() - get what a readout says besides its records
 * @readout: the readout
 *
 * Return: never NULL.
 */
const struct meterbus_header *
meterbus_readout_header(const struct meterbus_readout *readout);

/**
 * meterbus_readout_count() - count the records
 * @readout: the readout
 *
 * Return: the number of records in all its telegrams.
 */
size_t meterbus_readout_count(const struct meterbus_readout *readout);

/**
 * meterbus_readout_record() - get a record
 * @readout: the readout
 * @index: from 0, in wire order
 *
 * Return: the record, or NULL after the last.
 */
const struct meterbus_record *
meterbus_readout_record(const struct meterbus_readout *readout, size_t index);

/**
 * meterbus_readout_stored() - get the date of a record's value, and its series
 * @readout: the readout
 * @index: of the record
 *
 * Return: NULL after the last record, and only then.
 */
const struct meterbus_stored *
meterbus_readout_stored(const struct meterbus_readout *readout, size_t index);

/**
 * meterbus_readout_multiply() - apply a factor that the meter does not know
 * @readout: the readout, once it is complete; decoding it again undoes this
 * @index: of the record. Its value and its series change, and its bytes do not.
 * @factor: above 0, such as the ratio of a current transformer
 *
 * A product beyond 64 bits leaves the record without a value.
 *
 * Return: 0; -EINVAL for @index or @factor, -EALREADY for a second time.
 */
int meterbus_readout_multiply(struct meterbus_readout *readout, size_t index,
			      const struct meterbus_number *factor);

/**
 * meterbus_readout_factor() - tell by what a record has been multiplied
 * @readout: the readout
 * @index: of the record
 *
 * Return: the factor, or NULL if the value is as the meter sent it.
 */
const struct meterbus_number *
meterbus_readout_factor(const struct meterbus_readout *readout, size_t index);

/**
 * meterbus_readout_frame() - get a telegram as it was added
 * @readout: the readout
 * @index: from 0
 * @len: receives its length
 *
 * Return: the frame, or NULL after the last.
 */
const uint8_t *meterbus_readout_frame(const struct meterbus_readout *readout,
				      size_t index, size_t *len);

/**
 * meterbus_number_format() - write a number exactly, whatever the locale
 * @number: the number
 * @text: filled in, as in "-12.50". The form "125e-200" serves for exponents
 *	beyond 120 either way.
 *
 * Return: @text.
 */
char *meterbus_number_format(const struct meterbus_number *number,
			     char text[METERBUS_NUMBER_TEXT]);

/* Meter descriptions */

#define METERBUS_PROFILES_FOLDER "/etc/mbusctl/meters.d"

/*
 * Descriptions from files. Ours are built in, and need no loading. Once it is
 * loaded, the readouts of any number of threads may share a set.
 */
struct meterbus_profiles;

/* Told of each mistake. @line counts from 1, and is 0 for the file as a whole. */
typedef void (*meterbus_mistake_fn)(const char *path, unsigned int line,
				    const char *text, void *context);

/**
 * meterbus_profiles_new() - make an empty set of descriptions
 *
 * Return: the set, or NULL without memory.
 */
struct meterbus_profiles *meterbus_profiles_new(void);

/**
 * meterbus_profiles_free() - free a set that no readout uses any more
 * @profiles: a set, or NULL
 */
void meterbus_profiles_free(struct meterbus_profiles *profiles);

/**
 * meterbus_profiles_load() - add descriptions to a set
 * @profiles: the set
 * @path: a folder, whose files then apply to each meter that they match; or a
 *	file, for meterbus_readout_set_profile() to name. NULL is
 *	METERBUS_PROFILES_FOLDER, which may be absent.
 * @mistake: NULL, or told of all that is wrong
 * @context: passed to @mistake
 *
 * Return: 0; -EINVAL for mistakes in a file, -EFBIG beyond 65536 bytes, -E2BIG
 * beyond 1000 files, or what reading gave. The good files of a folder are
 * added even so.
 */
int meterbus_profiles_load(struct meterbus_profiles *profiles, const char *path,
			   meterbus_mistake_fn mistake, void *context);

/**
 * struct meterbus_profile - a kind of meter that a description is about
 * @name: of the description, which may be about several kinds
 * @path: its file, or NULL if it is built in
 * @source: what it rests on, or NULL
 * @text: all of it
 * @model: the meter in words, or NULL
 * @manufacturer: the codes, as they are written there
 * @version: likewise, in hex; NULL for any
 * @medium: likewise
 */
struct meterbus_profile {
	const char *name;
	const char *path;
	const char *source;
	const char *text;
	const char *model;
	const char *manufacturer;
	const char *version;
	const char *medium;
};

/**
 * meterbus_profiles_get() - list the descriptions of a set, and then ours
 * @profiles: the set; one thread at a time may list it
 * @index: from 0
 * @profile: filled in with text that lasts as long as @profiles
 *
 * Return: false after the last.
 */
bool meterbus_profiles_get(struct meterbus_profiles *profiles, size_t index,
			   struct meterbus_profile *profile);

/**
 * meterbus_readout_use_profiles() - let a readout draw on a set
 * @readout: the readout; its profile goes back to NULL, so set that afterwards
 * @profiles: a set, whose descriptions come before ours; or NULL
 */
void meterbus_readout_use_profiles(struct meterbus_readout *readout,
				   const struct meterbus_profiles *profiles);

/**
 * meterbus_readout_named_by() - tell whether the keys depend on the profile
 * @readout: the readout
 *
 * Return: the built-in description that has named records which the profile
 * NULL would leave to the standard; else NULL.
 */
const char *meterbus_readout_named_by(const struct meterbus_readout *readout);

/* Frames in words */

/**
 * meterbus_frame_fault() - check that bytes are exactly one frame
 * @frame: the bytes
 * @len: how many
 *
 * Return: what is wrong with them, or N_MBUS_FAULT_NONE.
 */
enum n_mbus_fault meterbus_frame_fault(const uint8_t *frame, size_t len);

/**
 * meterbus_frame_describe() - say in one short line what any frame means
 * @frame: the bytes
 * @len: how many
 * @text: filled in with printable ASCII, such as "REQ_UD2 to 5"
 * @size: room in @text; 128 is enough
 *
 * Return: @text.
 */
char *meterbus_frame_describe(const uint8_t *frame, size_t len, char *text,
			      size_t size);

/**
 * struct meterbus_field - some bytes of a telegram and their meaning
 * @bytes: as sent, or as decrypted
 * @len: how many
 * @name: such as "DIF"
 * @meaning: in words; may be empty
 * @record: the record whose data this is, else NULL
 */
struct meterbus_field {
	const uint8_t *bytes;
	size_t len;
	const char *name;
	const char *meaning;
	const struct meterbus_record *record;
};

/**
 * meterbus_readout_explain() - go through a telegram field by field
 * @readout: the readout
 * @index: which of its telegrams, from 0
 * @show: called for each field in wire order; together they have every byte
 * @context: passed to @show
 */
void meterbus_readout_explain(const struct meterbus_readout *readout,
			      size_t index,
			      void (*show)(const struct meterbus_field *field,
					   void *context),
			      void *context);

/* Reading meters */

/**
 * struct meterbus_read_options - what some meters need; all zero by default
 * @application_reset: send an application reset before the readout
 * @has_subcode: that reset carries @subcode
 * @subcode: which set of values the meter is to send. It goes to that meter
 *	alone, and erases there what meterbus_destroys() tells.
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
 * A meter that is deaf for a while, or takes only one FCB, is waited for and asked
 * in its own way. An odd acknowledgement or A field leaves a warning in @readout.
 * The handle remembers these quirks.
 *
 * Return: 0 or an error. If its header still says @more, the meter has announced
 * telegrams without end, and the readout is not whole. After an error @readout
 * has the telegrams that came before it.
 */
int meterbus_read(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_read_options *options,
		  struct meterbus_readout *readout);

/**
 * meterbus_read_first() - get the first telegrams of a fresh readout
 * @bus: the bus; it is held meanwhile
 * @address: the meter
 * @options: NULL for the defaults
 * @telegrams: how many at most; 0 for all. Where it is in doubt that the meter
 *	began at the top, it is still read to its end once.
 * @readout: as for meterbus_read(); its header tells whether there are more
 *
 * Return: as meterbus_read().
 */
int meterbus_read_first(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_read_options *options,
			unsigned int telegrams,
			struct meterbus_readout *readout);

/* Baud rates */

/**
 * meterbus_find_rate() - look for a meter at every rate but the handle's
 * @bus: the bus; its settings stay as they are
 * @address: the meter
 *
 * Each rate gets one quick try. For an absent meter that takes about 8 s.
 *
 * Return: a rate at which somebody answers there; -ETIMEDOUT, -EOPNOTSUPP if
 * meterbus_rate_is_fixed(), or an error of the bus.
 */
int meterbus_find_rate(struct meterbus *bus,
		       const struct meterbus_address *address);

/**
 * struct meterbus_tune_options - how to tune a meter; all zero by default
 * @baud_max: the fastest rate that it may have afterwards; 0 for any
 * @wait_ms: how long to wait for a meter that answers at no rate. One whose
 *	change was cut short may fall back by itself, often after 30 to 40 s.
 * @dry_run: change nothing, and tell the best that can be hoped for
 * @reserved: zero
 */
struct meterbus_tune_options {
	uint32_t baud_max;
	uint32_t wait_ms;
	bool dry_run;
	uint8_t reserved[15];
};

enum meterbus_limit {
	METERBUS_LIMIT_NONE, /* it has no faster rate, or none was allowed */
	METERBUS_LIMIT_FAULTS, /* readouts had faults there */
	METERBUS_LIMIT_ADDRESS, /* another meter has its address there */
};

/**
 * struct meterbus_tuning - what tuning has made of a meter
 * @secondary: its secondary address, with FF for what is not known
 * @old_baud: the rate at which it was found
 * @new_baud: the rate that it has now
 * @old_ms: the time of its first whole readout
 * @new_ms: the time of one at @new_baud
 * @limit: what kept it from a faster rate
 * @limit_baud: that rate
 * @follows: it follows the master's rate by itself
 * @reserved: zero
 */
struct meterbus_tuning {
	uint8_t secondary[8];
	uint32_t old_baud;
	uint32_t new_baud;
	uint32_t old_ms;
	uint32_t new_ms;
	enum meterbus_limit limit;
	uint32_t limit_baud;
	bool follows;
	uint8_t reserved[15];
};

/**
 * meterbus_tune() - move a meter to the fastest rate that it and its cable carry
 * @bus: the bus. The meter is looked for at its rate first, and its settings
 *	stay as they are. It is held while the meter goes from rate to rate.
 * @address: one at which exactly one meter answers
 * @options: how
 * @tuning: filled in
 *
 * A rate is kept after eight whole readouts without a fault. A meter that an
 * earlier call has left at a rate at which it cannot be read is called back.
 *
 * Return: 0; -ETIMEDOUT if it is read at no rate, -EBADMSG if several meters
 * answer, -EADDRINUSE if another has its address at the slower rate that it
 * needs, -EREMOTEIO if it does not leave a rate, -EOPNOTSUPP if
 * meterbus_rate_is_fixed(), -EINVAL, or another error.
 */
int meterbus_tune(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_tune_options *options,
		  struct meterbus_tuning *tuning);

/* Finding meters */

enum meterbus_found_kind {
	METERBUS_FOUND_METER,
	METERBUS_FOUND_NAMELESS, /* it answers, but does not say who it is */
	METERBUS_FOUND_SEVERAL, /* meters that could not be told apart */
};

/**
 * struct meterbus_found - what a scan has found
 * @kind: one meter, or less than that
 * @primary: its primary address, or -1 if that is not known
 * @secondary: its secondary address, with wildcards for what is not known
 * @baud: the rate at which it answered
 * @delay_us: from the end of a request to the start of its answer
 * @late: that is later than the standard allows
 * @odd_ack: it acknowledges with another byte than E5
 * @other_address: it answers at @primary, but its telegrams name another address
 * @readout: the first telegram of a METERBUS_FOUND_METER, else NULL; valid
 *	during the call
 */
struct meterbus_found {
	enum meterbus_found_kind kind;
	int primary;
	uint8_t secondary[8];
	uint32_t baud;
	uint32_t delay_us;
	bool late;
	bool odd_ack;
	bool other_address;
	const struct meterbus_readout *readout;
};

/**
 * struct meterbus_scan_progress - how far a scan has come
 * @address: what is being probed
 * @baud: at which rate
 * @percent: an estimate of how much of that rate is done
 * @elapsed_ms: since the scan began
 * @probes: selections and SND_NKE so far
 * @late: answers that came too late, and made the scan go back
 * @noise: bytes from nobody, and damage to the answers of a single meter
 */
struct meterbus_scan_progress {
	struct meterbus_address address;
	uint32_t baud;
	unsigned int percent;
	uint32_t elapsed_ms;
	uint32_t probes;
	uint32_t late;
	uint32_t noise;
};

/**
 * struct meterbus_scan_options - what to look for, and whom to tell
 * @found: called once for each find, at once
 * @progress: NULL, or called before each probe; false ends the scan
 * @context: passed to both, which must not use the bus
 * @mask: NULL, or the 8 bytes of a secondary address with wildcards
 * @primary: try the primary addresses 0 to 250, not the secondary search
 * @all_bauds: go through every rate, beginning with the handle's
 * @thorough: never shorten the answer window, repeat silent probes, look for a
 *	second meter behind every meter, and try every manufacturer if need be
 * @reserved: zero
 */
struct meterbus_scan_options {
	void (*found)(const struct meterbus_found *found, void *context);
	bool (*progress)(const struct meterbus_scan_progress *progress,
			 void *context);
	void *context;
	const uint8_t *mask;
	bool primary;
	bool all_bauds;
	bool thorough;
	uint8_t reserved[13];
};

/**
 * meterbus_scan() - find the meters on a bus
 * @bus: the bus; it is held for one selection and readout at a time
 * @options: what to look for
 *
 * The scan fits its answer window to the meters, unless the handle has a window
 * of its own. It repeats silent probes if the handle has its own attempts.
 *
 * Return: 0, also on an empty bus; -EBADMSG if noise made the scan give up,
 * -ETIME at its end if a meter fell silent before it was confirmed,
 * -EINTR if @options->progress ended it, -EINVAL for a mask in a primary scan,
 * -EOPNOTSUPP for all rates on a TCP gateway, -ENOMEM, or an error of the bus.
 */
int meterbus_scan(struct meterbus *bus,
		  const struct meterbus_scan_options *options);

/**
 * meterbus_scan_other_rates() - look for meters at other rates than the handle's
 * @bus: the bus; its settings stay as they are
 * @options: what to look for, as in meterbus_scan()
 * @baud_min: the slowest rate to try
 * @answered: NULL to search each rate at which anything answers. Otherwise those
 *	rates are only noted here: bit n is set for 300 << n Bd.
 *
 * Each rate gets a single probe first, so this is much quicker than
 * &meterbus_scan_options.all_bauds. If meterbus_rate_is_fixed(), it does nothing.
 *
 * Return: as meterbus_scan().
 */
int meterbus_scan_other_rates(struct meterbus *bus,
			      const struct meterbus_scan_options *options,
			      uint32_t baud_min, uint32_t *answered);

/* Setting up a bus */

/**
 * meterbus_window_ms() - choose an answer window
 * @baud: the baud rate; it counts only if @delay_us is 0
 * @delay_us: how late an answer has been seen to come, or 0
 *
 * Return: a round figure with a margin over @delay_us; for 0 the standard's.
 */
unsigned int meterbus_window_ms(uint32_t baud, uint32_t delay_us);

enum meterbus_severity {
	METERBUS_SEVERITY_OK,
	METERBUS_SEVERITY_NOTE,
	METERBUS_SEVERITY_PROBLEM,
};

/**
 * struct meterbus_finding - one thing that is right or wrong with a bus
 * @severity: which
 * @name: a constant word for programs, as mbusctl-doctor(1) lists them
 * @text: the finding, in sentences
 * @advice: what to do about it; may be empty
 */
struct meterbus_finding {
	enum meterbus_severity severity;
	const char *name;
	char text[512];
	char advice[512];
};

/**
 * struct meterbus_expected - a meter that should be on a bus
 * @name: what the findings call it
 * @address: by which it is read
 * @settings: those in its mask go before the handle's
 */
struct meterbus_expected {
	const char *name;
	struct meterbus_address address;
	struct n_mbus_settings settings;
};

/**
 * struct meterbus_diagnose_options - what to examine first, and whom to tell
 * @tell: called for each finding, at once; it must not use the bus
 * @context: passed to @tell
 * @meters: examined before all others, in this order. One that cannot be read
 *	is a problem. If they are read by ID, a shared address 0 is none.
 * @meter_count: how many; may be 0
 * @reserved: zero
 */
struct meterbus_diagnose_options {
	void (*tell)(const struct meterbus_finding *finding, void *context);
	void *context;
	const struct meterbus_expected *meters;
	size_t meter_count;
	uint8_t reserved[16];
};

/**
 * meterbus_diagnose() - examine the converter, the line and the meters
 * @bus: the bus
 * @options: see there
 *
 * It changes no meter, and takes less than half a minute unless the named meters
 * of a slow bus need more. Only the finding "addresses" says that all meters at
 * the handle's rate were examined.
 *
 * Return: 0 whatever was found; -EINTR, -ENOMEM, or an error of the bus.
 */
int meterbus_diagnose(struct meterbus *bus,
		      const struct meterbus_diagnose_options *options);

/**
 * struct meterbus_move - a meter, and the primary address that it is to get
 * @meter: as a scan has found it
 * @to: its new address, or -1
 * @obstacle: why it gets none though it needs one; else NULL
 */
struct meterbus_move {
	struct meterbus_found meter;
	int to;
	const char *obstacle;
};

/**
 * meterbus_plan_addresses() - plan a primary address of its own for each meter
 * @bus: the bus; each new address is checked to be silent, and nothing is changed
 * @moves: one for every meter on the bus, with its @meter filled in. All at
 *	address 0 are to move, and all but the first at any other.
 * @count: how many
 * @first: the lowest address to give
 *
 * Return: 0, or an error of the bus.
 */
int meterbus_plan_addresses(struct meterbus *bus, struct meterbus_move *moves,
			    size_t count, uint8_t first);

/**
 * meterbus_move_meter() - carry out one move, at that meter's rate and window
 * @bus: the bus; its settings stay as they are
 * @move: from meterbus_plan_addresses()
 *
 * Return: as meterbus_set_address().
 */
int meterbus_move_meter(struct meterbus *bus, const struct meterbus_move *move);

/* Changing meters */

/**
 * meterbus_set_address() - give a meter a new primary address
 * @bus: the bus; it is held meanwhile
 * @address: one at which exactly one meter answers
 * @new_address: 0 to 250
 *
 * The address is checked to be free first, and the meter is read at it
 * afterwards, whether or not the change was acknowledged.
 *
 * Return: 0, also if the meter had that address already; -EADDRINUSE if another
 * meter has it, -EBADMSG if several answer at @address, -EREMOTEIO if the meter
 * keeps its old address, -EINVAL, or another error.
 */
int meterbus_set_address(struct meterbus *bus,
			 const struct meterbus_address *address,
			 uint8_t new_address);

/*
 * One meter that has been identified. No hold outlasts a call. Each call that
 * sends a command makes sure, within its own hold, that it still reaches this
 * meter and no other. It fails with -ESTALE if another meter answers, and with
 * -EBADMSG after a single damaged answer. Commands go to the meter's own
 * secondary address, if it responds to that and no other meter does.
 */
struct meterbus_meter;

/**
 * struct meterbus_meter_options - how to treat a meter; all zero by default
 * @profile: the family of a meter that is not recognised, "none" for the
 *	standard's commands alone, or NULL
 * @inline_address: put the secondary address into each command, after its CI
 *	field, and select the meter only to read it
 * @reserved: zero
 */
struct meterbus_meter_options {
	const char *profile;
	bool inline_address;
	uint8_t reserved[15];
};

/**
 * meterbus_meter_open() - find out who answers at an address
 * @bus: the bus, which must outlive the meter
 * @address: may be 254 or have wildcards, as long as only one meter answers
 * @options: NULL for the defaults
 * @opened: receives the handle
 *
 * Return: 0; -EBADMSG if several meters answer, -ENOENT for an unknown profile,
 * -EMEDIUMTYPE if the meter is known not to be of that family, -EOPNOTSUPP if
 * its family has no inline addressing, or another error.
 */
int meterbus_meter_open(struct meterbus *bus,
			const struct meterbus_address *address,
			const struct meterbus_meter_options *options,
			struct meterbus_meter **opened);

/**
 * meterbus_meter_close() - free a meter's handle
 * @meter: a handle, or NULL
 */
void meterbus_meter_close(struct meterbus_meter *meter);

/**
 * meterbus_meter_readout() - get what a meter sent when it was last identified
 * @meter: the meter
 *
 * Return: at least its first telegram, valid until the next call on @meter.
 */
const struct meterbus_readout *
meterbus_meter_readout(const struct meterbus_meter *meter);

enum meterbus_verb {
	METERBUS_SET,
	METERBUS_RESET,
};

/**
 * struct meterbus_change - a setting or a reset, as mbusctl-set(1) and
 *	mbusctl-reset(1) list them
 * @verb: which of the two
 * @name: such as "baud" or "partial-t1"
 * @value: as people write it, or NULL
 * @confirmed: go on even if it destroys data, if the family is only assumed, or
 *	if a TCP gateway cannot follow to a new baud rate
 */
struct meterbus_change {
	enum meterbus_verb verb;
	const char *name;
	const char *value;
	bool confirmed;
};

/**
 * meterbus_change_check() - test a change without a meter
 * @change: the change
 * @why: receives what is wrong, in words
 * @size: room in @why
 *
 * Return: 0 if any meter takes it; -ENOENT for its name, -EINVAL for its value.
 */
int meterbus_change_check(const struct meterbus_change *change, char *why,
			  size_t size);

/**
 * meterbus_change_fits() - test a change against a meter's family, without I/O
 * @readout: what the meter has sent
 * @change: the change. Without a value, only its name is tested.
 *
 * Return: whether the family takes it. A meter of no known family is taken to
 * have the standard's commands.
 */
bool meterbus_change_fits(const struct meterbus_readout *readout,
			  const struct meterbus_change *change);

/**
 * meterbus_change_caveat() - tell what a maker's manual warns of
 * @change: a change that was made
 *
 * Return: a constant phrase, or NULL.
 */
const char *meterbus_change_caveat(const struct meterbus_change *change);

/**
 * meterbus_meter_change() - change a meter, and read the change back
 * @meter: the meter
 * @change: the change. After a new baud rate the bus handle goes on at that rate.
 *
 * Return: 1 if the meter shows the change, 0 if it acknowledged one that its
 * readout cannot show. -EACCES, before anything is sent, if the change has to be
 * confirmed; meterbus_error() then says what is at stake. -EOPNOTSUPP if the
 * family lacks it, -EINVAL for a bad value, -EADDRINUSE for an address that is
 * taken, -EREMOTEIO if the meter did not carry it out, or another error.
 */
int meterbus_meter_change(struct meterbus_meter *meter,
			  const struct meterbus_change *change);

/**
 * meterbus_broadcast_time() - set the clocks of all meters
 * @bus: the bus
 * @time: "now", or a local time such as "2026-01-31T12:00"
 * @profile: NULL for the standard's record, which any meter with a clock takes.
 *	With a family, the frames name its maker, so that no other's take them.
 *
 * Return: 0, which proves nothing about the meters; -EINVAL, -ENOENT,
 * -EOPNOTSUPP for a family without a clock, or another error.
 */
int meterbus_broadcast_time(struct meterbus *bus, const char *time,
			    const char *profile);

/**
 * meterbus_destroys() - tell what a SND_UD would erase
 * @body: the CI field and the data, with or without an inline address
 * @len: bytes in @body
 * @profile: a family's name, or NULL for the first on which it erases anything
 *
 * Return: a constant phrase, such as "the active energy of an ECS", or NULL.
 */
const char *meterbus_destroys(const uint8_t *body, size_t len,
			      const char *profile);

/**
 * struct meterbus_message - a frame of the caller's own making
 * @body: the CI field and the data
 * @len: bytes in @body; 0 for a short frame
 * @c: the C field
 * @inline_address: put the meter's secondary address after the CI field
 * @as_written: keep the A field. To 253, nothing is selected first, and an
 *	inline address in @body names the meter.
 * @confirmed: accept a loss of data on the meter that is named; and send a frame
 *	of the standard's even if it reaches several meters, or an unknown one
 * @reserved: zero
 */
struct meterbus_message {
	const uint8_t *body;
	size_t len;
	uint8_t c;
	bool inline_address;
	bool as_written;
	bool confirmed;
	uint8_t reserved[12];
};

/**
 * meterbus_send_check() - test a message without a bus
 * @address: whom it is for
 * @message: the message
 * @why: receives what is wrong, in words
 * @size: room in @why
 *
 * Return: 0; 1 if a confirmation would also send it to several meters. -EACCES
 * if it has to be confirmed, -EMSGSIZE, or -EINVAL if it may never go there.
 */
int meterbus_send_check(const struct meterbus_address *address,
			const struct meterbus_message *message, char *why,
			size_t size);

/**
 * meterbus_send() - send any frame, with the care that a command gets
 * @bus: the bus; it is held meanwhile
 * @address: whom it is for
 * @message: the message
 * @request: receives what was sent
 * @result: filled in
 *
 * A frame that writes goes out only once a single meter was found at @address.
 * meterbus_exchange() sends without any such check.
 *
 * Return: 0 whatever the outcome in @result; 1 if it may have reached several
 * meters, and meterbus_error() says why. Otherwise an error, as from
 * meterbus_send_check() or meterbus_meter_open().
 */
int meterbus_send(struct meterbus *bus, const struct meterbus_address *address,
		  const struct meterbus_message *message,
		  struct n_mbus_request *request, struct n_mbus_result *result);

/* Data points */

#define METERBUS_POINTS_MAX 160

/**
 * struct meterbus_point - something that a meter can send
 * @key: the key of its record
 * @bytes: what it takes of a telegram; 0 for a switch, which sends nothing
 * @sent: the meter's last readout had it
 */
struct meterbus_point {
	const char *key;
	unsigned int bytes;
	bool sent;
};

/**
 * meterbus_meter_points() - list what a meter can send, and what it sends
 * @meter: the meter
 * @points: filled in
 *
 * Return: how many there are, or -EOPNOTSUPP if the family is not known.
 */
int meterbus_meter_points(struct meterbus_meter *meter,
			  struct meterbus_point points[METERBUS_POINTS_MAX]);

/**
 * meterbus_meter_choose() - choose what a meter sends, and read it back
 * @meter: the meter
 * @keys: the points, ending with NULL; NULL for the maker's default. What it
 *	takes to tell an export counter at 0 from an import counter is added.
 * @confirmed: go on even if the family is only assumed
 *
 * Return: 0; -ENOENT for an unknown key, -EMSGSIZE if the points do not fit a
 * telegram, -EINVAL if they exclude each other, or as meterbus_meter_change().
 * After -EREMOTEIO the meter has been given its earlier points again.
 */
int meterbus_meter_choose(struct meterbus_meter *meter, const char *const *keys,
			  bool confirmed);

/* Alarms */

/**
 * struct meterbus_alarms - a meter's answer to REQ_UD1
 * @words: what is wrong; ends with NULL. Valid until the next call on the meter.
 * @data: the flags as sent, and whatever follows them
 * @len: bytes in @data; 0 if the meter only acknowledged
 */
struct meterbus_alarms {
	const char *words[12];
	uint8_t data[N_MBUS_DATA_SIZE];
	size_t len;
};

/**
 * meterbus_meter_alarms() - ask a meter for its alarms
 * @meter: the meter
 * @alarms: filled in
 *
 * Return: 0; -EOPNOTSUPP if the family does not answer REQ_UD1, or another error.
 */
int meterbus_meter_alarms(struct meterbus_meter *meter,
			  struct meterbus_alarms *alarms);

/* Data loggers */

#define METERBUS_LOG_CHANNELS 8
#define METERBUS_LOG_TIME 20

/* A walk through a meter's logger, oldest entry first. It never sets the clock. */
struct meterbus_log;

/**
 * struct meterbus_log_range - which entries to fetch; all zero for all of them
 * @from: the earliest time by the meter's clock, such as "2026-01-31T12:00"
 * @to: the latest time; a date alone means the end of that day
 * @after: to resume: the time of the last entry that the caller has
 * @from_index: the first index, in a logger that has them
 * @to_index: the last index
 * @after_index: to resume: the index of that last entry
 */
struct meterbus_log_range {
	const char *from;
	const char *to;
	const char *after;
	uint32_t from_index;
	uint32_t to_index;
	uint32_t after_index;
};

/**
 * struct meterbus_log_info - a logger, and how far the walk is
 * @has_index: its entries have an index and a status
 * @gap: the entry to resume after is gone, so later ones may be lost too. After
 *	the last entry it is also set if meterbus_log_gap() names any.
 * @remaining: entries still to come; without @has_index, an estimate
 * @channels: values in each entry
 * @keys: what each value is, named like a record
 * @units: the unit of each value
 */
struct meterbus_log_info {
	bool has_index;
	bool gap;
	uint32_t remaining;
	size_t channels;
	const char *keys[METERBUS_LOG_CHANNELS];
	const char *units[METERBUS_LOG_CHANNELS];
};

/**
 * struct meterbus_log_entry - one entry of a logger
 * @index: its index, or 0
 * @time: by the meter's clock; empty if the meter marks it invalid
 * @status: what happened since the entry before; ends with NULL
 * @invalid: bit n is set if value n is marked invalid
 * @values: in the units of &struct meterbus_log_info
 */
struct meterbus_log_entry {
	uint32_t index;
	char time[METERBUS_LOG_TIME];
	const char *status[9];
	uint32_t invalid;
	struct meterbus_number values[METERBUS_LOG_CHANNELS];
};

/**
 * meterbus_log_open() - find where a range begins in a meter's logger
 * @meter: the meter, which must outlive the log
 * @range: which entries
 * @confirmed: go on even if the family is only assumed
 * @opened: receives the handle
 *
 * Return: 0; -EOPNOTSUPP if the family has no logger, -EINVAL for a range that
 * is malformed or does not suit it, -EACCES without @confirmed, or another error.
 */
int meterbus_log_open(struct meterbus_meter *meter,
		      const struct meterbus_log_range *range, bool confirmed,
		      struct meterbus_log **opened);

/**
 * struct meterbus_log_mark - an entry that the caller has already
 * @index: as in &struct meterbus_log_entry
 * @time: the same
 */
struct meterbus_log_mark {
	uint32_t index;
	char time[METERBUS_LOG_TIME];
};

/**
 * meterbus_log_resume() - meterbus_log_open(), for the entries not fetched yet
 * @meter: the meter, which must outlive the log
 * @range: which entries; its @after and @after_index do not count
 * @marks: all that were fetched, in the order in which they came. Once a clock
 *	has jumped, the last alone does not tell where to go on.
 * @count: how many; may be 0
 * @confirmed: go on even if the family is only assumed
 * @opened: receives the handle
 *
 * Return: as meterbus_log_open().
 */
int meterbus_log_resume(struct meterbus_meter *meter,
			const struct meterbus_log_range *range,
			const struct meterbus_log_mark *marks, size_t count,
			bool confirmed, struct meterbus_log **opened);

/**
 * meterbus_log_info() - describe a logger
 * @log: the log
 *
 * Return: never NULL; it is kept up to date until the log is closed.
 */
const struct meterbus_log_info *
meterbus_log_info(const struct meterbus_log *log);

/**
 * meterbus_log_next() - get the next entry
 * @log: the log
 * @entry: filled in
 *
 * Entries are fetched a few at a time, and other programs get the bus between.
 *
 * Return: 1 with an entry, 0 after the last, or an error. After an error the
 * next call tries the same entry again.
 */
int meterbus_log_next(struct meterbus_log *log,
		      struct meterbus_log_entry *entry);

/**
 * meterbus_log_summer_time() - tell more of the entry that was given last
 * @log: the log
 *
 * Return: whether the meter marks its time as summer time.
 */
bool meterbus_log_summer_time(const struct meterbus_log *log);

/**
 * meterbus_log_gap() - name a place where entries are or may be missing
 * @log: the log. A gap is named when the walk meets it, and so are those among
 *	the marks of meterbus_log_resume(). Rarely, later entries close one again.
 * @index: from 0
 *
 * Return: the place and the cause in words, or NULL after the last.
 */
const char *meterbus_log_gap(const struct meterbus_log *log, size_t index);

/**
 * meterbus_log_left_out() - count entries that a jump of the clock has left out
 * @log: the log
 *
 * Return: how many the walk has passed that are dated outside its range.
 */
uint32_t meterbus_log_left_out(const struct meterbus_log *log);

/**
 * meterbus_log_close() - free a log's handle
 * @log: a handle, or NULL
 */
void meterbus_log_close(struct meterbus_log *log);

#ifdef __cplusplus
}
#endif

#endif /* METERBUS_H */
