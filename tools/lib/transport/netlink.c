// SPDX-License-Identifier: MIT
/* The driver's generic netlink family. */

#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#include "kernel.h"
#include "link/settings.h"

#define ATTR_MAX N_MBUS_A_FIFO

struct netlink {
	struct nl_sock *sock;
	int family;

	/* Of the request under way. */
	void (*visit)(const struct kernel_bus *bus, void *context);
	void *context;
	int err;

	/* Of the monitor. */
	uint32_t index;
	uint32_t sequence;
	bool heard;
};

static uint32_t get_u32(struct nlattr *attr)
{
	return attr ? nla_get_u32(attr) : 0;
}

static uint64_t get_u64(struct nlattr *attr)
{
	return attr ? nla_get_u64(attr) : 0;
}

static int parse(struct nlmsghdr *header, struct nlattr **attrs)
{
	return genlmsg_parse(header, 0, attrs, ATTR_MAX, NULL);
}

static int on_bus(struct nl_msg *msg, void *arg)
{
	struct nlattr *attrs[ATTR_MAX + 1];
	struct kernel_bus bus = { 0 };
	struct meterbus_status *status = &bus.status;
	struct netlink *nl = arg;
	struct nlattr *counter;
	int left;

	if (!nl->visit || parse(nlmsg_hdr(msg), attrs) ||
	    !attrs[N_MBUS_A_COUNTERS])
		return NL_SKIP;

	bus.index = get_u32(attrs[N_MBUS_A_INDEX]);
	bus.tty_dev = get_u32(attrs[N_MBUS_A_TTY_DEV]);
	bus.burst = get_u32(attrs[N_MBUS_A_BURST]);
	bus.fifo = attrs[N_MBUS_A_FIFO];
	bus.heard_ns = attrs[N_MBUS_A_LAST_BYTE_NS] ?
			       nla_get_u64(attrs[N_MBUS_A_LAST_BYTE_NS]) :
			       UINT64_MAX;
	snprintf(status->name, sizeof(status->name), "mbus%u", bus.index);
	if (attrs[N_MBUS_A_TTY_NAME])
		nla_strlcpy(status->port, attrs[N_MBUS_A_TTY_NAME],
			    sizeof(status->port));
	status->transport = METERBUS_TRANSPORT_KERNEL;
	status->clients = get_u32(attrs[N_MBUS_A_CLIENTS]);
	status->late_us = get_u32(attrs[N_MBUS_A_LATE_US]);
	for (unsigned int i = 0; i < N_MBUS_SETTINGS; i++)
		n_mbus_setting_set(&status->settings, i,
				   get_u32(attrs[N_MBUS_A_BAUD + i]));
	nla_for_each_nested(counter, attrs[N_MBUS_A_COUNTERS], left) {
		int type = nla_type(counter);

		if (type != N_MBUS_COUNTER_PAD && type < METERBUS_COUNTERS)
			status->counters[type] = nla_get_u64(counter);
	}

	nl->visit(&bus, nl->context);
	return NL_OK;
}

/* libnl's own codes would lose the kernel's. */
static int on_error(struct sockaddr_nl *peer, struct nlmsgerr *error, void *arg)
{
	struct netlink *nl = arg;

	(void)peer;
	nl->err = error->error;
	return NL_STOP;
}

static int on_done(struct nl_msg *msg, void *arg)
{
	struct netlink *nl = arg;

	(void)msg;
	nl->err = 0;
	return NL_STOP;
}

int transport_netlink_open(struct netlink **nl)
{
	struct netlink *made = calloc(1, sizeof(*made));

	if (made)
		made->sock = nl_socket_alloc();
	if (!made || !made->sock) {
		free(made);
		return -ENOMEM;
	}

	made->family = -1;
	if (!genl_connect(made->sock))
		made->family = genl_ctrl_resolve(made->sock, N_MBUS_GENL_NAME);
	if (made->family < 0) {
		transport_netlink_close(made);
		return -EPROTONOSUPPORT;
	}
	nl_socket_modify_cb(made->sock, NL_CB_VALID, NL_CB_CUSTOM, on_bus,
			    made);
	nl_socket_modify_cb(made->sock, NL_CB_ACK, NL_CB_CUSTOM, on_done, made);
	nl_socket_modify_cb(made->sock, NL_CB_FINISH, NL_CB_CUSTOM, on_done,
			    made);
	nl_socket_modify_err_cb(made->sock, NL_CB_CUSTOM, on_error, made);
	*nl = made;
	return 0;
}

void transport_netlink_close(struct netlink *nl)
{
	if (nl)
		nl_socket_free(nl->sock);
	free(nl);
}

static int put_request(struct nl_msg *msg, const uint32_t *index,
		       const struct n_mbus_settings *settings)
{
	if (index && nla_put_u32(msg, N_MBUS_A_INDEX, *index))
		return -EMSGSIZE;
	for (unsigned int i = 0; settings && i < N_MBUS_SETTINGS; i++)
		if (settings->mask & (1U << i) &&
		    nla_put_u32(msg, (int)(N_MBUS_A_BAUD + i),
				n_mbus_setting_get(settings, i)))
			return -EMSGSIZE;
	return 0;
}

/* Sets the bus @index if there are @settings; else gets it, or all buses. */
static int transact(struct netlink *nl, const uint32_t *index,
		    const struct n_mbus_settings *settings)
{
	struct nl_msg *msg = nlmsg_alloc();

	if (!msg)
		return -ENOMEM;
	if (!genlmsg_put(msg, NL_AUTO_PORT, NL_AUTO_SEQ, nl->family, 0,
			 index ? 0 : NLM_F_DUMP,
			 settings ? N_MBUS_CMD_SET : N_MBUS_CMD_GET,
			 N_MBUS_GENL_VERSION) ||
	    put_request(msg, index, settings)) {
		nlmsg_free(msg);
		return -EMSGSIZE;
	}

	nl->err = nl_send_auto(nl->sock, msg) < 0 ? -EIO : -EINPROGRESS;
	nlmsg_free(msg);

	/* A reply and its acknowledgment come apart. */
	while (nl->err == -EINPROGRESS)
		if (nl_recvmsgs_default(nl->sock) < 0 &&
		    nl->err == -EINPROGRESS)
			nl->err = -EIO;
	/* The family itself is unknown once the module is unloaded. */
	return nl->err == -ENOENT ? -ENODEV : nl->err;
}

int transport_netlink_each_bus(void (*visit)(const struct kernel_bus *bus,
					     void *context),
			       void *context)
{
	struct netlink *nl;
	int err = transport_netlink_open(&nl);

	if (err)
		return err;
	nl->visit = visit;
	nl->context = context;
	err = transact(nl, NULL, NULL);
	transport_netlink_close(nl);
	return err;
}

static void copy_bus(const struct kernel_bus *bus, void *context)
{
	*(struct kernel_bus *)context = *bus;
}

int transport_netlink_get(struct netlink *nl, uint32_t index,
			  struct kernel_bus *bus)
{
	nl->visit = copy_bus;
	nl->context = bus;
	return transact(nl, &index, NULL);
}

int transport_netlink_set(struct netlink *nl, uint32_t index,
			  const struct n_mbus_settings *settings)
{
	nl->visit = NULL;
	return transact(nl, &index, settings);
}

int transport_netlink_fd(const struct netlink *nl)
{
	return nl_socket_get_fd(nl->sock);
}

int transport_netlink_subscribe(struct netlink *nl, uint32_t index)
{
	int group = genl_ctrl_resolve_grp(nl->sock, N_MBUS_GENL_NAME,
					  N_MBUS_GENL_GROUP_MONITOR);

	if (group < 0)
		return -ENODEV;
	nl->index = index;
	if (setsockopt(transport_netlink_fd(nl), SOL_NETLINK,
		       NETLINK_ADD_MEMBERSHIP, &group, sizeof(group)))
		return -errno;
	return nl_socket_set_nonblocking(nl->sock) ? -EIO : 0;
}

static int take_traffic(struct netlink *nl, struct nlmsghdr *header,
			struct meterbus_traffic *traffic)
{
	struct nlattr *attrs[ATTR_MAX + 1];
	uint32_t sequence;

	if (header->nlmsg_type != nl->family || parse(header, attrs) ||
	    !attrs[N_MBUS_A_DATA] ||
	    get_u32(attrs[N_MBUS_A_INDEX]) != nl->index)
		return -EAGAIN;

	sequence = get_u32(attrs[N_MBUS_A_SEQUENCE]);
	*traffic = (struct meterbus_traffic){
		.first_byte_ns = get_u64(attrs[N_MBUS_A_FIRST_BYTE_NS]),
		.last_byte_ns = get_u64(attrs[N_MBUS_A_LAST_BYTE_NS]),
		.kind = get_u32(attrs[N_MBUS_A_TRAFFIC]),
		.fault = get_u32(attrs[N_MBUS_A_FAULT]),
		.missed = nl->heard ? sequence - nl->sequence - 1 : 0,
		.baud = get_u32(attrs[N_MBUS_A_BAUD]),
	};
	traffic->len = nla_memcpy(traffic->data, attrs[N_MBUS_A_DATA],
				  sizeof(traffic->data));
	nl->sequence = sequence;
	nl->heard = true;
	return 0;
}

int transport_netlink_traffic(struct netlink *nl,
			      struct meterbus_traffic *traffic)
{
	unsigned char *buffer = NULL;
	struct sockaddr_nl peer;
	int len = nl_recv(nl->sock, &peer, &buffer, NULL);
	int err = -EAGAIN;

	/* An overflow is no error: the next message's number tells the loss. */
	if (len > 0 && !peer.nl_pid && nlmsg_ok((struct nlmsghdr *)buffer, len))
		err = take_traffic(nl, (struct nlmsghdr *)buffer, traffic);
	free(buffer);
	return err;
}
