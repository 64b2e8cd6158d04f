// SPDX-License-Identifier: GPL-2.0
/* The generic netlink family: listing, settings, counters and the monitor. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/fs.h>
#include <linux/module.h>
#include <net/genetlink.h>

#include "bus.h"
#include "compat.h"

enum {
	N_MBUS_GROUP_BUSES,
	N_MBUS_GROUP_MONITOR
};

static struct genl_family n_mbus_family;
static bool n_mbus_monitor_safe __ro_after_init;

static bool n_mbus_monitored(void)
{
	return genl_has_listeners(&n_mbus_family, &init_net,
				  N_MBUS_GROUP_MONITOR);
}

static int n_mbus_put_state(struct sk_buff *skb, struct n_mbus_bus *bus)
{
	const struct n_mbus_link *link = &bus->link;
	struct nlattr *nest;
	unsigned int i;

	if (nla_put_u32(skb, N_MBUS_A_INDEX, bus->index) ||
	    nla_put_string(skb, N_MBUS_A_TTY_NAME, bus->tty_name) ||
	    nla_put_u32(skb, N_MBUS_A_TTY_DEV, new_encode_dev(bus->tty_dev)) ||
	    nla_put_u32(skb, N_MBUS_A_CLIENTS, bus->client_count) ||
	    nla_put_u32(skb, N_MBUS_A_LATE_US, link->late_us) ||
	    nla_put_u64_64bit(skb, N_MBUS_A_LAST_BYTE_NS, link->heard_ns,
			      N_MBUS_A_PAD) ||
	    nla_put_u32(skb, N_MBUS_A_BURST, link->burst.size) ||
	    (link->burst.fifo && nla_put_flag(skb, N_MBUS_A_FIFO)))
		return -EMSGSIZE;

	for (i = 0; i < N_MBUS_SETTINGS; i++)
		if (nla_put_u32(skb, N_MBUS_A_BAUD + i,
				n_mbus_setting_get(&link->settings, i)))
			return -EMSGSIZE;

	nest = nla_nest_start(skb, N_MBUS_A_COUNTERS);
	if (!nest)
		return -EMSGSIZE;
	for (i = N_MBUS_COUNTER_PAD + 1; i < __N_MBUS_COUNTER_COUNT; i++)
		if (nla_put_u64_64bit(skb, i, link->counters[i],
				      N_MBUS_COUNTER_PAD))
			return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int n_mbus_put_bus(struct sk_buff *skb, struct n_mbus_bus *bus,
			  u32 portid, u32 seq, int flags, u8 cmd)
{
	void *header = genlmsg_put(skb, portid, seq, &n_mbus_family, flags,
				   cmd);
	int err;

	if (!header)
		return -EMSGSIZE;

	mutex_lock(&bus->lock);
	err = n_mbus_put_state(skb, bus);
	mutex_unlock(&bus->lock);

	if (err)
		genlmsg_cancel(skb, header);
	else
		genlmsg_end(skb, header);
	return err;
}

static struct sk_buff *n_mbus_bus_message(struct n_mbus_bus *bus, u32 portid,
					  u32 seq, u8 cmd)
{
	struct sk_buff *skb = genlmsg_new(GENLMSG_DEFAULT_SIZE, GFP_KERNEL);

	if (skb && n_mbus_put_bus(skb, bus, portid, seq, 0, cmd)) {
		nlmsg_free(skb);
		return NULL;
	}
	return skb;
}

static struct n_mbus_bus *n_mbus_get_named(struct genl_info *info)
{
	struct nlattr *attr = info->attrs[N_MBUS_A_INDEX];
	struct n_mbus_bus *bus;

	if (GENL_REQ_ATTR_CHECK(info, N_MBUS_A_INDEX))
		return ERR_PTR(-EINVAL);

	bus = n_mbus_device_get(nla_get_u32(attr));
	if (bus)
		return bus;
	NL_SET_ERR_MSG_ATTR(info->extack, attr, "no such bus");
	return ERR_PTR(-ENODEV);
}

static int n_mbus_get_doit(struct sk_buff *request, struct genl_info *info)
{
	struct n_mbus_bus *bus = n_mbus_get_named(info);
	struct sk_buff *skb;

	if (IS_ERR(bus))
		return PTR_ERR(bus);
	skb = n_mbus_bus_message(bus, info->snd_portid, info->snd_seq,
				 N_MBUS_CMD_GET);
	put_device(&bus->dev);
	return skb ? genlmsg_reply(skb, info) : -ENOMEM;
}

static int n_mbus_get_dumpit(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct n_mbus_bus *bus;
	int err = 0;

	while (!err && (bus = n_mbus_device_get_next(cb->args[0]))) {
		err = n_mbus_put_bus(skb, bus, NETLINK_CB(cb->skb).portid,
				     cb->nlh->nlmsg_seq, NLM_F_MULTI,
				     N_MBUS_CMD_GET);
		if (!err)
			cb->args[0] = bus->index + 1;
		put_device(&bus->dev);
	}
	return skb->len ? (int)skb->len : err;
}

static int n_mbus_set_doit(struct sk_buff *request, struct genl_info *info)
{
	struct n_mbus_settings changes = {};
	struct n_mbus_bus *bus;
	unsigned int i;
	int err;

	for (i = 0; i < N_MBUS_SETTINGS; i++) {
		struct nlattr *attr = info->attrs[N_MBUS_A_BAUD + i];

		if (attr &&
		    n_mbus_setting_set(&changes, i, nla_get_u32(attr))) {
			NL_SET_ERR_MSG_ATTR(info->extack, attr,
					    "not a value that M-Bus has");
			return -EINVAL;
		}
	}

	bus = n_mbus_get_named(info);
	if (IS_ERR(bus))
		return PTR_ERR(bus);

	mutex_lock(&bus->lock);
	err = bus->detached ? -ENODEV :
			      n_mbus_link_configure(&bus->link, &changes);
	/* The port may need the new baud rate. */
	if (!err)
		n_mbus_bus_kick(bus);
	mutex_unlock(&bus->lock);

	put_device(&bus->dev);
	return err;
}

void n_mbus_netlink_announce(struct n_mbus_bus *bus, enum n_mbus_command cmd)
{
	struct sk_buff *skb = n_mbus_bus_message(bus, 0, 0, cmd);

	if (skb)
		genlmsg_multicast(&n_mbus_family, skb, 0, N_MBUS_GROUP_BUSES,
				  GFP_KERNEL);
}

/*
 * Only the initial network namespace hears this: in one of their own, anybody
 * has CAP_NET_ADMIN. A message that is lost shows as a gap in the sequence.
 */
void n_mbus_netlink_traffic(struct n_mbus_bus *bus, enum n_mbus_traffic kind,
			    const struct n_mbus_piece *piece)
{
	u32 sequence = ++bus->traffic_sequence;
	struct sk_buff *skb;
	void *header;

	lockdep_assert_held(&bus->lock);
	if (!n_mbus_monitor_safe || !n_mbus_monitored())
		return;

	skb = genlmsg_new(5 * nla_total_size(sizeof(u32)) +
				  2 * nla_total_size_64bit(sizeof(u64)) +
				  nla_total_size(piece->len),
			  GFP_KERNEL | __GFP_NOWARN);
	if (!skb)
		return;

	header = genlmsg_put(skb, 0, 0, &n_mbus_family, 0, N_MBUS_CMD_TRAFFIC);
	if (!header || nla_put_u32(skb, N_MBUS_A_INDEX, bus->index) ||
	    nla_put_u32(skb, N_MBUS_A_SEQUENCE, sequence) ||
	    nla_put_u32(skb, N_MBUS_A_TRAFFIC, kind) ||
	    nla_put_u32(skb, N_MBUS_A_FAULT, piece->fault) ||
	    nla_put_u32(skb, N_MBUS_A_BAUD, bus->link.line.baud) ||
	    nla_put_u64_64bit(skb, N_MBUS_A_FIRST_BYTE_NS, piece->first_ns,
			      N_MBUS_A_PAD) ||
	    nla_put_u64_64bit(skb, N_MBUS_A_LAST_BYTE_NS, piece->last_ns,
			      N_MBUS_A_PAD) ||
	    nla_put(skb, N_MBUS_A_DATA, piece->len, piece->data)) {
		nlmsg_free(skb);
		return;
	}
	genlmsg_end(skb, header);
	/* If it may sleep, this yields to a slow listener, with our lock held. */
	genlmsg_multicast_admin(&n_mbus_family, skb, 0, N_MBUS_GROUP_MONITOR,
				GFP_NOWAIT);
}

static const struct nla_policy n_mbus_get_policy[] = {
	[N_MBUS_A_INDEX] = { .type = NLA_U32 },
};

static netlink_range_t n_mbus_baud_range = {
	.min = N_MBUS_BAUD_MIN,
	.max = N_MBUS_BAUD_MAX,
};

static netlink_range_t n_mbus_window_range = { .max = N_MBUS_WINDOW_MAX_US };
static netlink_range_t n_mbus_latency_range = { .max = N_MBUS_LATENCY_MAX_US };
static netlink_range_t n_mbus_wakeup_range = { .max = N_MBUS_WAKEUP_MAX_US };

static const struct nla_policy n_mbus_set_policy[] = {
	[N_MBUS_A_INDEX] = { .type = NLA_U32 },
	[N_MBUS_A_BAUD] = NLA_POLICY_FULL_RANGE(NLA_U32, &n_mbus_baud_range),
	[N_MBUS_A_WINDOW_US] = NLA_POLICY_FULL_RANGE(NLA_U32,
						     &n_mbus_window_range),
	[N_MBUS_A_LATENCY_US] = NLA_POLICY_FULL_RANGE(NLA_U32,
						      &n_mbus_latency_range),
	[N_MBUS_A_LATENCY_CHARS] = NLA_POLICY_MAX(NLA_U32, N_MBUS_FRAME_MAX),
	[N_MBUS_A_ATTEMPTS] = NLA_POLICY_RANGE(NLA_U32, 1, N_MBUS_ATTEMPTS_MAX),
	[N_MBUS_A_WAKEUP_US] = NLA_POLICY_FULL_RANGE(NLA_U32,
						     &n_mbus_wakeup_range),
	[N_MBUS_A_WAKEUP_PAUSE_US] =
		NLA_POLICY_FULL_RANGE(NLA_U32, &n_mbus_wakeup_range),
	[N_MBUS_A_WAKEUP_BYTE] = NLA_POLICY_MAX(NLA_U32, U8_MAX),
};

static const struct genl_ops n_mbus_ops[] = {
	{
		.cmd = N_MBUS_CMD_GET,
		.doit = n_mbus_get_doit,
		.dumpit = n_mbus_get_dumpit,
		.policy = n_mbus_get_policy,
		.maxattr = ARRAY_SIZE(n_mbus_get_policy) - 1,
	},
	{
		.cmd = N_MBUS_CMD_SET,
		.flags = GENL_ADMIN_PERM,
		.doit = n_mbus_set_doit,
		.policy = n_mbus_set_policy,
		.maxattr = ARRAY_SIZE(n_mbus_set_policy) - 1,
	},
};

static const struct genl_multicast_group n_mbus_groups[] = {
	[N_MBUS_GROUP_BUSES] = { .name = N_MBUS_GENL_GROUP_BUSES },
	[N_MBUS_GROUP_MONITOR] = { .name = N_MBUS_GENL_GROUP_MONITOR,
				   GENL_GROUP_FOR_ADMIN },
};

static struct genl_family n_mbus_family __ro_after_init = {
	.name = N_MBUS_GENL_NAME,
	.version = N_MBUS_GENL_VERSION,
	.module = THIS_MODULE,
	/* A container that was given /dev/mbusN needs its settings too. */
	.netnsok = true,
	.parallel_ops = true,
	.ops = n_mbus_ops,
	.n_ops = ARRAY_SIZE(n_mbus_ops),
	.mcgrps = n_mbus_groups,
	.n_mcgrps = ARRAY_SIZE(n_mbus_groups),
};

int __init n_mbus_netlink_init(void)
{
	int err = genl_register_family(&n_mbus_family);

	/*
	 * The kernel checks the privilege of a socket when it joins a group. But
	 * older kernels let anybody join a number that no family has yet, and
	 * the socket stays a member when that number becomes our monitor group.
	 * The only way to throw such members out is to unregister the family, so
	 * if there are any, it is registered a second time.
	 */
	if (!err && n_mbus_monitored()) {
		genl_unregister_family(&n_mbus_family);
		err = genl_register_family(&n_mbus_family);
	}
	if (err)
		return err;

	/* Somebody may have joined again between the two registrations. */
	n_mbus_monitor_safe = !n_mbus_monitored();
	if (!n_mbus_monitor_safe)
		pr_warn("the monitor group has unchecked members, so monitoring is off\n");
	return 0;
}

void n_mbus_netlink_exit(void)
{
	genl_unregister_family(&n_mbus_family);
}
