/* SPDX-License-Identifier: GPL-2.0 */
#ifndef N_MBUS_BUS_H
#define N_MBUS_BUS_H

#include <linux/device.h>
#include <linux/hrtimer.h>
#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/serial.h>
#include <linux/tty.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "link/link.h"

#define N_MBUS_BUSES_MAX 256
#define N_MBUS_CLIENTS_MAX 64

/**
 * struct n_mbus_bus - a tty with the discipline attached
 * @dev: /dev/mbusN. Its reference count is the bus's: the discipline has one,
 *	as have each open file and each netlink request.
 * @index: the N
 * @tty_name: name of the tty, which netlink may need after it has gone
 * @tty_dev: its device number, likewise
 * @tty: not referenced. Only @work uses it, and detaching waits for @work.
 * @port_line: what the tty was last set to; private to @work
 * @port_ok: whether the tty took that; private to @work
 * @port_errors: what the tty had counted when it was attached
 * @port_lock: held by @work while it calls the port's driver without @lock, so
 *	that the last close can wait for such a call. It nests inside the flip
 *	buffer lock and outside termios_rwsem, and is never held with @lock.
 * @work: does everything that moves a request forward. Other contexts change
 *	the state and kick it, so the engine has a single driver. It waits for
 *	the flip buffer's work, which never waits for it, and is frozen before
 *	the port is suspended.
 * @timer: kicks @work at the next deadline
 * @lock: protects all below, and all of each client. It nests inside the tty's
 *	ldisc_sem and flip buffer lock. The tty's write() is called with it held,
 *	so that no answer can overtake the news that the request was sent; calls
 *	that take termios_rwsem, the port's mutex or a flip buffer lock, or that
 *	wait for the flip buffer's work, are made without it.
 * @link: the engine
 * @clients: open files, the one served longest ago first
 * @client_count: length of @clients
 * @active: the client whose request the engine has, unless that has closed
 * @holder: the only client that is served, if any
 * @hold_idle_ns: when the hold ends unless @holder sends a request
 * @hold_max_ns: when it ends anyway, once another client is waiting
 * @traffic_sequence: numbers the monitor's messages
 * @detached: set once; nothing starts @timer or @work afterwards
 */
struct n_mbus_bus {
	struct device dev;
	u32 index;
	char tty_name[64];
	dev_t tty_dev;

	struct tty_struct *tty;
	struct n_mbus_line port_line;
	bool port_ok;
	struct serial_icounter_struct port_errors;
	struct mutex port_lock; /* see above */
	struct work_struct work;
	struct hrtimer timer;

	struct mutex lock; /* see above */
	struct n_mbus_link link;
	struct list_head clients;
	unsigned int client_count;
	struct n_mbus_client *active;
	struct n_mbus_client *holder;
	u64 hold_idle_ns;
	u64 hold_max_ns;
	u32 traffic_sequence;
	bool detached;
};

enum n_mbus_hold {
	N_MBUS_HOLD_NONE,
	N_MBUS_HOLD_WANTED, /* granted once it is the bus's holder */
	N_MBUS_HOLD_LOST,
};

/* A result takes the place of its request. */
union n_mbus_slot {
	struct n_mbus_request request;
	struct n_mbus_result result;
};

/**
 * struct n_mbus_client - an open /dev/mbusN
 * @bus: outlives the client
 * @node: in the bus's list of clients
 * @wait: readers and writers
 * @hold: whether it wants, or has lost, a hold
 * @written: requests written; this and the next two index @slots
 * @answered: requests that have their result
 * @read: results read
 * @slots: a ring. It is all the memory that a client can claim.
 */
struct n_mbus_client {
	struct n_mbus_bus *bus;
	struct list_head node;
	wait_queue_head_t wait;
	enum n_mbus_hold hold;
	unsigned int written;
	unsigned int answered;
	unsigned int read;
	union n_mbus_slot slots[N_MBUS_QUEUE_MAX];
};

static inline union n_mbus_slot *n_mbus_slot(struct n_mbus_client *client,
					     unsigned int count)
{
	return &client->slots[count % N_MBUS_QUEUE_MAX];
}

/* bus.c */
void n_mbus_bus_init(struct n_mbus_bus *bus, struct tty_struct *tty);
void n_mbus_bus_stop(struct n_mbus_bus *bus);
void n_mbus_bus_kick(struct n_mbus_bus *bus);
void n_mbus_bus_update(struct n_mbus_bus *bus);
void n_mbus_bus_sync_port(struct n_mbus_bus *bus);
int n_mbus_workqueue_init(void);
void n_mbus_workqueue_exit(void);

/* turns.c; all need the bus's lock */
struct n_mbus_client *n_mbus_turn_next(struct n_mbus_bus *bus, u64 now_ns);
void n_mbus_turn_done(struct n_mbus_bus *bus, u64 now_ns);
u64 n_mbus_turn_deadline(struct n_mbus_bus *bus);
int n_mbus_hold_check(struct n_mbus_client *client, u64 now_ns);
void n_mbus_hold_set(struct n_mbus_client *client, bool wanted);

/* port.c */
int n_mbus_port_check(struct tty_struct *tty);
bool n_mbus_port_is_up(struct tty_struct *tty);
bool n_mbus_port_set_line(struct tty_struct *tty, struct n_mbus_line line);

/* chardev.c */
extern const struct file_operations n_mbus_fops;

/* device.c */
struct n_mbus_bus *n_mbus_device_add(struct tty_struct *tty);
void n_mbus_device_del(struct n_mbus_bus *bus);
struct n_mbus_bus *n_mbus_device_get(unsigned long index);
struct n_mbus_bus *n_mbus_device_get_next(unsigned long index);
int n_mbus_device_init(void);
void n_mbus_device_exit(void);

/* netlink.c */
void n_mbus_netlink_announce(struct n_mbus_bus *bus, enum n_mbus_command cmd);
void n_mbus_netlink_traffic(struct n_mbus_bus *bus, enum n_mbus_traffic kind,
			    const struct n_mbus_piece *piece);
int n_mbus_netlink_init(void);
void n_mbus_netlink_exit(void);

#endif
