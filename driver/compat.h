/* SPDX-License-Identifier: GPL-2.0 */
/* What differs between the kernels that the driver builds for, from 6.1 on. */
#ifndef N_MBUS_COMPAT_H
#define N_MBUS_COMPAT_H

#include <linux/console.h>
#include <linux/hrtimer.h>
#include <linux/version.h>
#include <net/genetlink.h>

/* Until then the console lock guarded the list too. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define console_list_lock() ((void)0)
#define console_list_unlock() ((void)0)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 6, 0)
#define tty_count_t int
#define tty_flag_t char
#else
#define tty_count_t size_t
#define tty_flag_t u8
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 7, 0)
#define netlink_range_t struct netlink_range_validation
#else
#define netlink_range_t const struct netlink_range_validation
#endif

#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#define hrtimer_setup n_mbus_hrtimer_setup
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*fn)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = fn;
}
#endif

#endif
