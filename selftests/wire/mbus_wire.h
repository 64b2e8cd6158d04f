/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The far end of the test wire. Each open of /dev/mbus_wire plugs in a serial
 * port, /dev/ttyMW<index>, and closing the file unplugs it.
 *
 * read() never blocks, and gives what the port has sent, as struct
 * mbus_wire_sent, up to the next change of the port's settings; poll() waits
 * for that. write() takes struct mbus_wire_heard, and hands them to the port in
 * one piece.
 */
#ifndef MBUS_WIRE_H
#define MBUS_WIRE_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define MBUS_WIRE_PORTS 64
#define MBUS_WIRE_ROOM_MAX 1024
#define MBUS_WIRE_BURST_MAX 512

/* A character, and how the port was set when it took the character. */
struct mbus_wire_sent {
	__u16 baud;
	__u8 parity;
	__u8 byte;
};

#define MBUS_WIRE_PARITY 0x01
#define MBUS_WIRE_FRAMING 0x02
#define MBUS_WIRE_BREAK 0x04
#define MBUS_WIRE_OVERRUN 0x08

struct mbus_wire_heard {
	__u8 byte;
	__u8 errors;
};

struct mbus_wire_state {
	__u32 index;
	__u32 baud;
	__u32 parity;
	/* How many calls have begun to sleep for MBUS_WIRE_SLOW. */
	__u32 slow_calls;
	/* Writes and changes of the line settings after the port was shut down. */
	__u32 calls_while_down;
};

#define MBUS_WIRE_GET_STATE _IOR(0xB9, 0xF0, struct mbus_wire_state)
/*
 * How many unread bytes the port takes: few force partial writes, and 0 a
 * stall. Below the maximum, a byte counts as sent only once it has been read.
 */
#define MBUS_WIRE_SET_ROOM _IO(0xB9, 0xF1)
/* The port keeps its rate when asked for one above this. */
#define MBUS_WIRE_SET_MAX_BAUD _IO(0xB9, 0xF2)
#define MBUS_WIRE_HANG_UP _IO(0xB9, 0xF3)
/* Takes the bits below. */
#define MBUS_WIRE_SET_QUIRKS _IO(0xB9, 0xF4)

/* Clears PARENB, as the Raspberry Pi's mini UART does. */
#define MBUS_WIRE_NO_PARITY 0x01
/* Counts bad characters, but flags none, as an i.MX with DMA does. */
#define MBUS_WIRE_NO_FLAGS 0x02
/* Takes MBUS_WIRE_SLOW_MS to change its line settings, and to shut down. */
#define MBUS_WIRE_SLOW 0x04
#define MBUS_WIRE_SLOW_MS 500

#endif
