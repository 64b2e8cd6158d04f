/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What differs between the kernels that the driver builds for, from 5.10 on.
 *
 * Makers backport, so nothing here goes by the version number; the comments
 * name versions only to tell when an entry can go. What neither the compiler nor
 * the preprocessor can see is looked up in the kernel's headers by compat.mk,
 * which reads the comments that begin with "Probe".
 */
#ifndef N_MBUS_COMPAT_H
#define N_MBUS_COMPAT_H

#include <linux/console.h>
#include <linux/hrtimer.h>
#include <linux/kernel.h>
#include <linux/tty.h>
#include <linux/tty_flip.h>
#include <linux/workqueue.h>
#include <net/genetlink.h>
#include <net/sock.h>

/* The tty layer */

/* Before 5.14, a discipline was registered and unregistered by its number. */
/* Probe LDISC_BY_NUMBER linux/tty.h: tty_register_ldisc\(int */
#ifdef LDISC_BY_NUMBER
static inline int n_mbus_register_ldisc(struct tty_ldisc_ops *ops)
{
	return tty_register_ldisc(ops->num, ops);
}

#define tty_register_ldisc n_mbus_register_ldisc
#define tty_unregister_ldisc(ops) tty_unregister_ldisc((ops)->num)
#endif

/* Before 5.17, ioctls were passed the file. */
/* Probe LDISC_IOCTL_FILE linux/tty_ldisc.h: \(\*ioctl\)\([^)]*struct file */
#ifdef LDISC_IOCTL_FILE
#define TTY_IOCTL_PARAMS struct file *file, unsigned int cmd, unsigned long arg
#else
#define TTY_IOCTL_PARAMS unsigned int cmd, unsigned long arg
#endif

/* Probe MODE_IOCTL_FILE linux/tty.h: tty_mode_ioctl\([^)]*struct file */
#ifdef MODE_IOCTL_FILE
#define tty_mode_ioctl(tty, cmd, arg) tty_mode_ioctl(tty, file, cmd, arg)
#endif

/* The flags of received bytes became const in 5.14, and u8 in 6.6. */
/* Probe FLAGS_CHAR linux/tty_ldisc.h: \(\*receive_buf2\)\([^)]*, char \*fp */
/* Probe FLAGS_CONST_CHAR linux/tty_ldisc.h: \(\*receive_buf2\)\([^)]*, const char \*fp */
#if defined(FLAGS_CHAR)
#define tty_flag_t char
#elif defined(FLAGS_CONST_CHAR)
#define tty_flag_t const char
#else
#define tty_flag_t const u8
#endif

/* Their count was an int before 6.6. */
#define tty_count_t \
	typeof(((struct tty_ldisc_ops *)0)->receive_buf2(NULL, NULL, NULL, 0))

/* New in 5.11. */
/* Probe HAVE_TTY_GET_ICOUNT linux/tty.h: tty_get_icount\( */
#ifndef HAVE_TTY_GET_ICOUNT
static inline int tty_get_icount(struct tty_struct *tty,
				 struct serial_icounter_struct *icount)
{
	memset(icount, 0, sizeof(*icount));
	return tty->ops->get_icount ? tty->ops->get_icount(tty, icount) :
				      -ENOTTY;
}
#endif

/*
 * The tty core has this function, which n_tty calls before it takes an empty
 * buffer for the end of input, but no kernel exports it. "Waiting for the flip
 * buffer" in Documentation/kernel-interface.md shows why this copy is safe.
 */
#define tty_buffer_flush_work n_mbus_tty_buffer_flush_work
static inline void tty_buffer_flush_work(struct tty_port *port)
{
	flush_work(&port->buf.work);
}

/* Before 6.2, the console lock guarded the list of consoles too. */
/* Probe HAVE_CONSOLE_LIST_LOCK linux/console.h: console_list_lock\( */
#ifndef HAVE_CONSOLE_LIST_LOCK
#define console_list_lock() ((void)0)
#define console_list_unlock() ((void)0)
#endif

/* Timers and workqueues */

/* New in 6.13. */
/* Probe HAVE_HRTIMER_SETUP linux/hrtimer.h: hrtimer_setup\( */
#ifndef HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*fn)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = fn;
}
#endif

/* An enumerator since 6.17; before, it was the default and had no name. */
/* Probe HAVE_WQ_PERCPU linux/workqueue.h: WQ_PERCPU = */
#ifndef HAVE_WQ_PERCPU
#define WQ_PERCPU 0
#endif

/* Netlink */

/* It is const since 6.7. */
#define netlink_range_t typeof(*((struct nla_policy *)0)->range)

/* New in 6.1. */
#ifndef GENL_REQ_ATTR_CHECK
#define GENL_REQ_ATTR_CHECK(info, attr) (!(info)->attrs[attr])
#endif

/* Renamed in 6.8. */
#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/*
 * Before 5.12, and 5.10.204, anybody could join any group. There each member's
 * privilege is checked when a message is sent, and not when it joins.
 */
/* Probe GENL_GROUPS_OPEN net/genetlink.h: genl_multicast_group \{ char name\[GENL_NAMSIZ\]; \} */
#ifdef GENL_GROUPS_OPEN
#define GENL_GROUP_FOR_ADMIN

static inline int genl_skip_unprivileged(struct sock *sk, struct sk_buff *skb,
					 void *data)
{
	bool privileged;

	read_lock_bh(&sk->sk_callback_lock);
	privileged = sk->sk_socket && sk->sk_socket->file &&
		     file_ns_capable(sk->sk_socket->file, &init_user_ns,
				     CAP_NET_ADMIN);
	read_unlock_bh(&sk->sk_callback_lock);
	return !privileged;
}

static inline int genlmsg_multicast_admin(const struct genl_family *family,
					  struct sk_buff *skb, u32 portid,
					  unsigned int group, gfp_t flags)
{
	group += family->mcgrp_offset;
	NETLINK_CB(skb).dst_group = group;
	return netlink_broadcast_filtered(init_net.genl_sock, skb, portid,
					  group, flags, genl_skip_unprivileged,
					  NULL);
}
#else
#define GENL_GROUP_FOR_ADMIN .flags = GENL_MCAST_CAP_NET_ADMIN
#define genlmsg_multicast_admin genlmsg_multicast
#endif

#endif
