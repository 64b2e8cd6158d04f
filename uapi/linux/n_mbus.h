/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Wired M-Bus (EN 13757-2) master: /dev/mbusN and the netlink family.
 *
 * All times are CLOCK_MONOTONIC. Reserved fields must be written as zero.
 */
#ifndef _UAPI_LINUX_N_MBUS_H
#define _UAPI_LINUX_N_MBUS_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* The default discipline number, N_DEVELOPMENT. */
#define N_MBUS_LDISC 29

/* The longest frame, and the room that the structures have for bytes. */
#define N_MBUS_FRAME_MAX 261
#define N_MBUS_DATA_SIZE 264

/* Requests that one file may have written without reading their results. */
#define N_MBUS_QUEUE_MAX 8

/* A hold ends when idle for so long, or so long after it kept others out. */
#define N_MBUS_HOLD_IDLE_MS 3000
#define N_MBUS_HOLD_MAX_MS 120000

/* No further attempt starts once a request has taken so long. */
#define N_MBUS_RETRY_MAX_MS 30000

#define N_MBUS_WINDOW_MAX_US 10000000
#define N_MBUS_LATENCY_MAX_US 5000000
#define N_MBUS_WAKEUP_MAX_US 10000000
#define N_MBUS_ATTEMPTS_MAX 10

/* Bits of n_mbus_settings.mask. */
#define N_MBUS_SET_BAUD 0x01
#define N_MBUS_SET_WINDOW 0x02
#define N_MBUS_SET_LATENCY_US 0x04
#define N_MBUS_SET_LATENCY_CHARS 0x08
#define N_MBUS_SET_ATTEMPTS 0x10
#define N_MBUS_SET_WAKEUP 0x20
#define N_MBUS_SET_WAKEUP_PAUSE 0x40
#define N_MBUS_SET_WAKEUP_BYTE 0x80

/**
 * struct n_mbus_settings - how a request is sent and its answer awaited
 * @mask: N_MBUS_SET_* bits of the fields that apply. The other fields must be
 *	zero, and are taken from the bus.
 * @baud: 300, 600, 1200, 2400, 4800, 9600, 19200 or 38400
 * @window_us: latest start of an answer, from the end of the request;
 *	0 for the standard's 330 bit times plus 50 ms
 * @latency_us: how long the port may sit on a received byte: the fixed part
 * @wakeup_us: length of the preamble that wakes an optical head; 0 for none
 * @wakeup_pause_us: pause after the preamble; 0 for 200 bit times
 * @latency_chars: the part of the latency that is in character times (the
 *	depth of a FIFO), at most N_MBUS_FRAME_MAX. A port that holds back more
 *	is waited for all the same, unless this is 0.
 * @attempts: how often the request is sent at most, from 1
 * @wakeup_byte: what the preamble repeats, at 8N1
 * @reserved: zero
 */
struct n_mbus_settings {
	__u32 mask;
	__u32 baud;
	__u32 window_us;
	__u32 latency_us;
	__u32 wakeup_us;
	__u32 wakeup_pause_us;
	__u16 latency_chars;
	__u8 attempts;
	__u8 wakeup_byte;
	__u32 reserved[3];
};

/**
 * enum n_mbus_expect - the answer that a request calls for
 * @N_MBUS_EXPECT_ANY: an acknowledgment or a telegram
 * @N_MBUS_EXPECT_ACK: the single character E5
 * @N_MBUS_EXPECT_TELEGRAM: a frame from a meter. An E5 is reported only if no
 *	such frame follows within the window.
 * @N_MBUS_EXPECT_NOTHING: a broadcast: sent once, then one window is waited
 */
enum n_mbus_expect {
	N_MBUS_EXPECT_ANY,
	N_MBUS_EXPECT_ACK,
	N_MBUS_EXPECT_TELEGRAM,
	N_MBUS_EXPECT_NOTHING,
};

/* Listen out the whole window even after an answer, to hear a second meter. */
#define N_MBUS_REQUEST_LISTEN 0x01

/**
 * struct n_mbus_request - what one write() to /dev/mbusN takes
 * @cookie: the caller's own; comes back in the result
 * @settings: what differs from the bus's settings for this request
 * @flags: N_MBUS_REQUEST_* bits
 * @len: bytes in @data
 * @expect: an &enum n_mbus_expect
 * @reserved0: zero
 * @reserved: zero
 * @data: one whole, valid short, control or long frame
 */
struct n_mbus_request {
	__u64 cookie;
	struct n_mbus_settings settings;
	__u32 flags;
	__u16 len;
	__u8 expect;
	__u8 reserved0;
	__u32 reserved[4];
	__u8 data[N_MBUS_DATA_SIZE];
};

/**
 * enum n_mbus_outcome - how a request ended
 * @N_MBUS_OUTCOME_SILENCE: nothing was heard in any attempt
 * @N_MBUS_OUTCOME_ACK: the single character E5
 * @N_MBUS_OUTCOME_TELEGRAM: a valid frame from the meter that was asked
 * @N_MBUS_OUTCOME_GARBLED: something was heard, but no good answer
 * @N_MBUS_OUTCOME_BUSY: the line never fell quiet for the next attempt
 * @N_MBUS_OUTCOME_STALLED: the port did not take the bytes or the baud rate
 * @N_MBUS_OUTCOME_EXPIRED: the hold ran out first, so nothing was sent
 */
enum n_mbus_outcome {
	N_MBUS_OUTCOME_SILENCE,
	N_MBUS_OUTCOME_ACK,
	N_MBUS_OUTCOME_TELEGRAM,
	N_MBUS_OUTCOME_GARBLED,
	N_MBUS_OUTCOME_BUSY,
	N_MBUS_OUTCOME_STALLED,
	N_MBUS_OUTCOME_EXPIRED,
};

/**
 * enum n_mbus_fault - the first thing that was wrong with what was heard
 * @N_MBUS_FAULT_NONE: nothing
 * @N_MBUS_FAULT_PARITY: a character with bad parity
 * @N_MBUS_FAULT_FRAMING: a character without its stop bit
 * @N_MBUS_FAULT_BREAK: the line was held at space
 * @N_MBUS_FAULT_OVERRUN: the port lost characters
 * @N_MBUS_FAULT_NOISE: bytes that start no frame
 * @N_MBUS_FAULT_LENGTH: the L bytes differ or are below 3, or no 68 follows
 * @N_MBUS_FAULT_CHECKSUM: the checksum does not match
 * @N_MBUS_FAULT_STOP: the last byte is not 16
 * @N_MBUS_FAULT_TRUNCATED: the frame stopped short
 * @N_MBUS_FAULT_KIND: a valid frame, but not of the kind expected
 * @N_MBUS_FAULT_ADDRESS: a valid frame from another primary address
 * @N_MBUS_FAULT_EXTRA: a valid frame with more bytes after it
 */
enum n_mbus_fault {
	N_MBUS_FAULT_NONE,
	N_MBUS_FAULT_PARITY,
	N_MBUS_FAULT_FRAMING,
	N_MBUS_FAULT_BREAK,
	N_MBUS_FAULT_OVERRUN,
	N_MBUS_FAULT_NOISE,
	N_MBUS_FAULT_LENGTH,
	N_MBUS_FAULT_CHECKSUM,
	N_MBUS_FAULT_STOP,
	N_MBUS_FAULT_TRUNCATED,
	N_MBUS_FAULT_KIND,
	N_MBUS_FAULT_ADDRESS,
	N_MBUS_FAULT_EXTRA,
};

/**
 * struct n_mbus_result - what one read() from /dev/mbusN gives
 * @cookie: from the request
 * @request_end_ns: when the request's last stop bit left, as computed
 * @first_byte_ns: when the first of @data was handed over; 0 after silence
 * @last_byte_ns: when the last byte was handed over; 0 after silence
 * @sequence: counts the requests of all files on this bus; a step of more
 *	than 1 means that another file had a turn in between
 * @len: bytes in @data
 * @expected_len: length of the frame that @data starts, or 0 if unknown
 * @outcome: an &enum n_mbus_outcome
 * @fault: an &enum n_mbus_fault, if garbled
 * @attempts: how often the request was sent
 * @noise: stray bytes that came before a good answer and are not in @data
 * @reserved: zero
 * @data: the answer; if garbled, the bytes heard, as far as they fit
 *
 * Times and bytes are those of the last attempt in which anything was heard.
 * An echo of the request is never part of them.
 */
struct n_mbus_result {
	__u64 cookie;
	__u64 request_end_ns;
	__u64 first_byte_ns;
	__u64 last_byte_ns;
	__u32 sequence;
	__u16 len;
	__u16 expected_len;
	__u8 outcome;
	__u8 fault;
	__u8 attempts;
	__u8 noise;
	__u32 reserved[5];
	__u8 data[N_MBUS_DATA_SIZE];
};

/*
 * N_MBUS_IOC_HOLD keeps the bus for this file from its next turn until
 * N_MBUS_IOC_RELEASE or close(). Neither blocks. Once a hold has run out,
 * write() fails with ENOLCK until one of the two is called again.
 */
#define N_MBUS_IOC_HOLD _IO(0xB9, 0xE0)
#define N_MBUS_IOC_RELEASE _IO(0xB9, 0xE1)

#define N_MBUS_GENL_NAME "n_mbus"
#define N_MBUS_GENL_VERSION 1
#define N_MBUS_GENL_GROUP_BUSES "buses"
#define N_MBUS_GENL_GROUP_MONITOR "monitor"

/**
 * enum n_mbus_command - generic netlink commands
 * @N_MBUS_CMD_UNSPEC: unused
 * @N_MBUS_CMD_GET: one bus by N_MBUS_A_INDEX, or a dump of all
 * @N_MBUS_CMD_SET: change the settings of a bus; needs CAP_NET_ADMIN
 * @N_MBUS_CMD_ATTACHED: a bus appeared; sent to the group "buses"
 * @N_MBUS_CMD_DETACHED: a bus went away; sent to the group "buses"
 * @N_MBUS_CMD_TRAFFIC: bytes on a bus; sent to the group "monitor", which
 *	needs CAP_NET_ADMIN
 */
enum n_mbus_command {
	N_MBUS_CMD_UNSPEC,
	N_MBUS_CMD_GET,
	N_MBUS_CMD_SET,
	N_MBUS_CMD_ATTACHED,
	N_MBUS_CMD_DETACHED,
	N_MBUS_CMD_TRAFFIC,
};

/**
 * enum n_mbus_attr - generic netlink attributes
 * @N_MBUS_A_UNSPEC: unused
 * @N_MBUS_A_PAD: aligns 64-bit values
 * @N_MBUS_A_INDEX: u32, the N of /dev/mbusN
 * @N_MBUS_A_BAUD: u32; this and the next seven as in &struct n_mbus_settings
 * @N_MBUS_A_WINDOW_US: u32
 * @N_MBUS_A_LATENCY_US: u32
 * @N_MBUS_A_LATENCY_CHARS: u32
 * @N_MBUS_A_ATTEMPTS: u32
 * @N_MBUS_A_WAKEUP_US: u32
 * @N_MBUS_A_WAKEUP_PAUSE_US: u32
 * @N_MBUS_A_WAKEUP_BYTE: u32
 * @N_MBUS_A_TTY_NAME: string, such as "ttyUSB0"
 * @N_MBUS_A_TTY_DEV: u32, the tty's device number as stat() encodes it
 * @N_MBUS_A_CLIENTS: u32, open files
 * @N_MBUS_A_LATE_US: u32, the window that would have caught the most recent
 *	late answer; 0 if there was none
 * @N_MBUS_A_COUNTERS: nest of u64, typed by &enum n_mbus_counter
 * @N_MBUS_A_SEQUENCE: u32, counts a bus's traffic messages; a gap tells a
 *	listener how many it missed
 * @N_MBUS_A_TRAFFIC: u32, an &enum n_mbus_traffic
 * @N_MBUS_A_FAULT: u32, an &enum n_mbus_fault
 * @N_MBUS_A_FIRST_BYTE_NS: u64, when the first byte was complete
 * @N_MBUS_A_LAST_BYTE_NS: u64, when the last byte was complete; of a bus, when
 *	it last received one, or 0
 * @N_MBUS_A_DATA: the bytes
 * @__N_MBUS_A_COUNT: the number of the attributes above, which every version of
 *	the driver has
 * @N_MBUS_A_BURST: u32, how many bytes the port has been seen to hold back and
 *	hand over at one time; 0 until it has received something
 * @N_MBUS_A_FIFO: flag: that number is the port's limit. Without it, the port
 *	may hold back a whole frame.
 */
enum n_mbus_attr {
	N_MBUS_A_UNSPEC,
	N_MBUS_A_PAD,
	N_MBUS_A_INDEX,
	N_MBUS_A_BAUD,
	N_MBUS_A_WINDOW_US,
	N_MBUS_A_LATENCY_US,
	N_MBUS_A_LATENCY_CHARS,
	N_MBUS_A_ATTEMPTS,
	N_MBUS_A_WAKEUP_US,
	N_MBUS_A_WAKEUP_PAUSE_US,
	N_MBUS_A_WAKEUP_BYTE,
	N_MBUS_A_TTY_NAME,
	N_MBUS_A_TTY_DEV,
	N_MBUS_A_CLIENTS,
	N_MBUS_A_LATE_US,
	N_MBUS_A_COUNTERS,
	N_MBUS_A_SEQUENCE,
	N_MBUS_A_TRAFFIC,
	N_MBUS_A_FAULT,
	N_MBUS_A_FIRST_BYTE_NS,
	N_MBUS_A_LAST_BYTE_NS,
	N_MBUS_A_DATA,
	__N_MBUS_A_COUNT,
	N_MBUS_A_BURST = __N_MBUS_A_COUNT,
	N_MBUS_A_FIFO,
};

/**
 * enum n_mbus_traffic - what a traffic message carries
 * @N_MBUS_TRAFFIC_SENT: a request of this master
 * @N_MBUS_TRAFFIC_HEARD: a frame, or with a fault, bytes that are none
 * @N_MBUS_TRAFFIC_ECHO: the request, handed back by the level converter
 */
enum n_mbus_traffic {
	N_MBUS_TRAFFIC_SENT,
	N_MBUS_TRAFFIC_HEARD,
	N_MBUS_TRAFFIC_ECHO,
};

/**
 * enum n_mbus_counter - what a bus counts from the moment it is attached
 * @N_MBUS_COUNTER_PAD: not a counter; aligns 64-bit values
 * @N_MBUS_COUNTER_REQUESTS: requests, however many attempts each took
 * @N_MBUS_COUNTER_RETRIES: attempts after the first
 * @N_MBUS_COUNTER_ACKS: requests answered by E5
 * @N_MBUS_COUNTER_TELEGRAMS: requests answered by a telegram
 * @N_MBUS_COUNTER_SILENCE: attempts that expected an answer and heard nothing
 * @N_MBUS_COUNTER_GARBLED: attempts that heard something, but no good answer
 * @N_MBUS_COUNTER_PARITY: characters with bad parity
 * @N_MBUS_COUNTER_FRAMING: characters without a stop bit
 * @N_MBUS_COUNTER_BREAK: breaks
 * @N_MBUS_COUNTER_OVERRUN: overruns of the port
 * @N_MBUS_COUNTER_CHECKSUM: frames with a wrong checksum
 * @N_MBUS_COUNTER_LENGTH: frames with bad L bytes, or no stop byte where L
 *	puts it
 * @N_MBUS_COUNTER_TRUNCATION: frames that stopped short
 * @N_MBUS_COUNTER_NOISE: bytes outside any frame
 * @N_MBUS_COUNTER_ECHO: requests that came back
 * @N_MBUS_COUNTER_LATE: answers that came outside their request's turn
 * @N_MBUS_COUNTER_BUSY: requests given up because the line was never quiet
 * @N_MBUS_COUNTER_STALLS: requests given up because the port did not send
 * @__N_MBUS_COUNTER_COUNT: one more than the highest counter; grows
 */
enum n_mbus_counter {
	N_MBUS_COUNTER_PAD,
	N_MBUS_COUNTER_REQUESTS,
	N_MBUS_COUNTER_RETRIES,
	N_MBUS_COUNTER_ACKS,
	N_MBUS_COUNTER_TELEGRAMS,
	N_MBUS_COUNTER_SILENCE,
	N_MBUS_COUNTER_GARBLED,
	N_MBUS_COUNTER_PARITY,
	N_MBUS_COUNTER_FRAMING,
	N_MBUS_COUNTER_BREAK,
	N_MBUS_COUNTER_OVERRUN,
	N_MBUS_COUNTER_CHECKSUM,
	N_MBUS_COUNTER_LENGTH,
	N_MBUS_COUNTER_TRUNCATION,
	N_MBUS_COUNTER_NOISE,
	N_MBUS_COUNTER_ECHO,
	N_MBUS_COUNTER_LATE,
	N_MBUS_COUNTER_BUSY,
	N_MBUS_COUNTER_STALLS,
	__N_MBUS_COUNTER_COUNT,
};

#endif /* _UAPI_LINUX_N_MBUS_H */
