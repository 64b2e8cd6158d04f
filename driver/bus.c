// SPDX-License-Identifier: GPL-2.0
/* Runs the link engine on a tty, with a timer and a work item. */

#include <linux/ktime.h>
#include <linux/minmax.h>

#include "bus.h"
#include "compat.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static struct workqueue_struct *n_mbus_workqueue;

/* For the timer and the tty's wake-up, both of which detaching shuts off. */
void n_mbus_bus_kick(struct n_mbus_bus *bus)
{
	queue_work(n_mbus_workqueue, &bus->work);
}

/* Has the work run when it is next needed. Follows any change of state. */
void n_mbus_bus_update(struct n_mbus_bus *bus)
{
	u64 deadline_ns;

	lockdep_assert_held(&bus->lock);
	if (bus->detached)
		return;

	deadline_ns = min(n_mbus_link_deadline(&bus->link),
			  n_mbus_turn_deadline(bus));
	if (deadline_ns == N_MBUS_NEVER)
		hrtimer_try_to_cancel(&bus->timer);
	else if (deadline_ns <= ktime_get_ns())
		n_mbus_bus_kick(bus);
	else
		hrtimer_start(&bus->timer, ns_to_ktime(deadline_ns),
			      HRTIMER_MODE_ABS);
}

static enum hrtimer_restart n_mbus_bus_timeout(struct hrtimer *timer)
{
	n_mbus_bus_kick(container_of(timer, struct n_mbus_bus, timer));
	return HRTIMER_NORESTART;
}

static void n_mbus_bus_observe(struct n_mbus_link *link,
			       enum n_mbus_traffic kind,
			       const struct n_mbus_piece *piece)
{
	struct n_mbus_bus *bus = container_of(link, struct n_mbus_bus, link);

	if (piece->fault)
		trace_n_mbus_line_error(bus->index, piece);
	n_mbus_netlink_traffic(bus, kind, piece);
}

/*
 * Returns once no call to the port's driver is under way. If the tty is closing,
 * none follows either, since each checks n_mbus_port_is_up() under one of these
 * locks. A UART that is shut down may have lost its clock and its buffers.
 */
void n_mbus_bus_sync_port(struct n_mbus_bus *bus)
{
	mutex_lock(&bus->port_lock);
	mutex_unlock(&bus->port_lock);
	mutex_lock(&bus->lock);
	mutex_unlock(&bus->lock);
}

static void n_mbus_bus_finish(struct n_mbus_bus *bus, u64 now_ns)
{
	u8 outcome = bus->link.result.outcome;

	trace_n_mbus_result(bus->index, &bus->link.result);
	n_mbus_turn_done(bus, now_ns);
	if (outcome == N_MBUS_OUTCOME_ACK || outcome == N_MBUS_OUTCOME_TELEGRAM)
		return;

	/* Where the port can, drop what it would send in a later turn. */
	mutex_unlock(&bus->lock);
	mutex_lock(&bus->port_lock);
	if (n_mbus_port_is_up(bus->tty) && tty_chars_in_buffer(bus->tty))
		tty_driver_flush_buffer(bus->tty);
	mutex_unlock(&bus->port_lock);
	mutex_lock(&bus->lock);
}

static bool n_mbus_bus_start(struct n_mbus_bus *bus, u64 now_ns)
{
	struct n_mbus_client *client = n_mbus_turn_next(bus, now_ns);
	const struct n_mbus_request *request;

	if (!client)
		return false;
	request = &n_mbus_slot(client, client->answered)->request;
	trace_n_mbus_request(bus->index, request);
	n_mbus_link_submit(&bus->link, request, now_ns);

	/* A port that refused its settings is asked again. */
	if (!bus->port_ok)
		bus->port_line.baud = 0;
	return true;
}

static bool n_mbus_bus_set_line(struct n_mbus_bus *bus)
{
	struct n_mbus_line line = bus->link.line;

	if (line.baud == bus->port_line.baud &&
	    line.parity == bus->port_line.parity)
		return false;

	mutex_unlock(&bus->lock);
	mutex_lock(&bus->port_lock);
	bus->port_ok = n_mbus_port_set_line(bus->tty, line);
	mutex_unlock(&bus->port_lock);
	bus->port_line = line;
	mutex_lock(&bus->lock);
	return true;
}

static bool n_mbus_bus_write(struct n_mbus_bus *bus)
{
	struct tty_struct *tty = bus->tty;
	ssize_t count = -EIO;
	const u8 *data;
	size_t len;

	len = n_mbus_link_output(&bus->link, &data);
	if (!len) {
		clear_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
		return false;
	}

	if (bus->port_ok && n_mbus_port_is_up(tty)) {
		set_bit(TTY_DO_WRITE_WAKEUP, &tty->flags);
		count = tty->ops->write(tty, data, len);
	}
	if (count < 0)
		n_mbus_link_port_failed(&bus->link);
	else
		n_mbus_link_wrote(&bus->link, count, ktime_get_ns());
	return count != 0;
}

/*
 * This work can overtake the one that delivers received bytes, and must not take
 * those for silence. Afterwards the engine knows all that came before the call.
 */
static void n_mbus_bus_catch_up(struct n_mbus_bus *bus)
{
	const struct serial_icounter_struct *base = &bus->port_errors;
	struct serial_icounter_struct errors;
	struct tty_struct *tty = bus->tty;
	bool counted;

	mutex_unlock(&bus->lock);
	mutex_lock(&bus->port_lock);
	counted = n_mbus_port_is_up(tty) && !tty_get_icount(tty, &errors);
	mutex_unlock(&bus->port_lock);
	tty_buffer_flush_work(tty->port);
	mutex_lock(&bus->lock);

	if (counted)
		n_mbus_link_count_errors(&bus->link,
					 (u32)errors.parity - base->parity,
					 (u32)errors.frame - base->frame,
					 (u32)errors.brk - base->brk);
}

/* Does one thing, and says whether it found one. May drop the lock. */
static bool n_mbus_bus_advance(struct n_mbus_bus *bus)
{
	u64 now_ns = ktime_get_ns();

	if (now_ns >= n_mbus_link_deadline(&bus->link))
		n_mbus_bus_catch_up(bus);
	if (bus->detached)
		return false;

	if (n_mbus_link_step(&bus->link, now_ns)) {
		n_mbus_bus_finish(bus, now_ns);
		return true;
	}
	if (n_mbus_link_idle(&bus->link) && n_mbus_bus_start(bus, now_ns))
		return true;
	return n_mbus_bus_set_line(bus) || n_mbus_bus_write(bus);
}

static void n_mbus_bus_work(struct work_struct *work)
{
	struct n_mbus_bus *bus = container_of(work, struct n_mbus_bus, work);

	mutex_lock(&bus->lock);
	while (!bus->detached && n_mbus_bus_advance(bus))
		cond_resched();
	n_mbus_bus_update(bus);
	mutex_unlock(&bus->lock);
}

void n_mbus_bus_init(struct n_mbus_bus *bus, struct tty_struct *tty)
{
	mutex_init(&bus->port_lock);
	mutex_init(&bus->lock);
	INIT_LIST_HEAD(&bus->clients);
	INIT_WORK(&bus->work, n_mbus_bus_work);
	hrtimer_setup(&bus->timer, n_mbus_bus_timeout, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS);
	n_mbus_link_init(&bus->link, tty_get_baud_rate(tty),
			 n_mbus_bus_observe);

	bus->tty = tty;
	bus->tty_dev = tty_devnum(tty);
	strscpy(bus->tty_name, tty_name(tty), sizeof(bus->tty_name));
	tty_get_icount(tty, &bus->port_errors);
	bus->port_line = bus->link.line;
	bus->port_ok = n_mbus_port_set_line(tty, bus->port_line);
}

/* The tty must have stopped calling the discipline. */
void n_mbus_bus_stop(struct n_mbus_bus *bus)
{
	struct n_mbus_client *client;

	/* From here files and netlink start neither the timer nor the work. */
	mutex_lock(&bus->lock);
	WRITE_ONCE(bus->detached, true);
	list_for_each_entry(client, &bus->clients, node)
		wake_up_interruptible_all(&client->wait);
	mutex_unlock(&bus->lock);

	/* The timer goes first, because it queues the work. */
	hrtimer_cancel(&bus->timer);
	cancel_work_sync(&bus->work);

	/* Nothing uses the tty any more. */
	clear_bit(TTY_DO_WRITE_WAKEUP, &bus->tty->flags);
	bus->tty = NULL;
}

int __init n_mbus_workqueue_init(void)
{
	n_mbus_workqueue = alloc_workqueue(
		KBUILD_MODNAME, WQ_PERCPU | WQ_HIGHPRI | WQ_FREEZABLE, 0);
	return n_mbus_workqueue ? 0 : -ENOMEM;
}

void n_mbus_workqueue_exit(void)
{
	destroy_workqueue(n_mbus_workqueue);
}
