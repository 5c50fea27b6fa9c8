#include "daemon/links/netlink.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <netlink/msg.h>
#include <netlink/netlink.h>

#include "base/log.h"
#include "base/memory.h"

#define EVENT_BATCH 64

#define BATMAN_OVERHEAD 28 /* on a broadcast; a unicast has less */

struct netlink {
	struct nl_sock *events, *queries;
	struct genl_client genl;
	struct event *readable;
	void (*changed)(void *arg);
	void *arg;
};

static void on_events(evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct netlink *netlink = arg;
	char ignored;

	for (int i = 0; i < EVENT_BATCH; i++) {
		if (recv(fd, &ignored, sizeof(ignored), MSG_DONTWAIT) < 0)
			break;
	}
	netlink->changed(netlink->arg);
}

static int connect_socket(struct nl_sock **out)
{
	*out = nl_socket_alloc();
	return *out ? nl_connect(*out, NETLINK_ROUTE) : -NLE_NOMEM;
}

struct netlink *netlink_open(struct event_base *base, void (*changed)(void *arg), void *arg,
                             struct buf *error)
{
	struct netlink *netlink = mem_alloc(sizeof(*netlink));
	int result = connect_socket(&netlink->queries);

	if (result == 0)
		result = connect_socket(&netlink->events);
	if (result == 0)
		result = nl_socket_add_membership(netlink->events, RTNLGRP_LINK);
	if (result != 0) {
		buf_printf(error, "cannot follow interfaces through netlink: %s",
		           nl_geterror(result));
		netlink_close(netlink);
		return NULL;
	}
	if (!genl_client_open(&netlink->genl))
		log_warning("there is no generic netlink, so a mesh's own tables cannot be read");
	/* A reply is then one message, or ends by itself, so none is ever left half read. */
	nl_socket_disable_auto_ack(netlink->queries);
	nl_socket_disable_seq_check(netlink->queries);
	netlink->changed = changed;
	netlink->arg = arg;
	netlink->readable = event_new(base, nl_socket_get_fd(netlink->events), EV_READ | EV_PERSIST,
	                              on_events, netlink);
	event_add(netlink->readable, NULL);
	return netlink;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink->readable)
		event_free(netlink->readable);
	nl_socket_free(netlink->events);
	nl_socket_free(netlink->queries);
	genl_client_close(&netlink->genl);
	free(netlink);
}

/* An interface, as far as it matters here. */
struct entry {
	struct device device;
	int master;
	bool batman, bridged;
	bool kindless; /* as radios are, like all hardware */
};

static bool has_kind(const struct nlattr *kind, const char *name)
{
	return kind && nla_strcmp(kind, name) == 0;
}

static int take_entry(struct nl_msg *message, void *entries)
{
	struct nlmsghdr *header = nlmsg_hdr(message);
	const struct ifinfomsg *link = nlmsg_data(header);

	if (header->nlmsg_type != RTM_NEWLINK || !nlmsg_valid_hdr(header, sizeof(*link)))
		return NL_SKIP;

	const struct nlattr *all = nlmsg_attrdata(header, sizeof(*link));
	int size = nlmsg_attrlen(header, sizeof(*link));
	const struct nlattr *name = nla_find(all, size, IFLA_IFNAME);
	const struct nlattr *info = nla_find(all, size, IFLA_LINKINFO);
	const struct nlattr *kind =
		info ? nla_find(nla_data(info), nla_len(info), IFLA_INFO_KIND) : NULL;
	const struct nlattr *master_kind =
		info ? nla_find(nla_data(info), nla_len(info), IFLA_INFO_SLAVE_KIND) : NULL;
	struct entry entry = { .master = (int)attribute_number(all, size, IFLA_MASTER, 0),
		               .batman = has_kind(kind, "batadv"),
		               .bridged = has_kind(master_kind, "bridge"),
		               .kindless = !kind };
	struct device *device = &entry.device;

	device->index = link->ifi_index;
	device->up = link->ifi_flags & IFF_UP;
	device->carrier = link->ifi_flags & IFF_LOWER_UP;
	device->ethernet = link->ifi_type == ARPHRD_ETHER &&
	                   attribute_mac(all, size, IFLA_ADDRESS, &device->info.mac);
	device->bridge = has_kind(kind, "bridge");
	device->enslaved = entry.master != 0;
	device->info.mtu = attribute_number(all, size, IFLA_MTU, 0);
	if (name)
		nla_strlcpy(device->info.name, name, sizeof(device->info.name));
	buf_put(entries, bytes_of(&entry, sizeof(entry)));
	return NL_OK;
}

/* Fills an array of entries: with one, or with all if given neither name nor index. */
static int query_links(struct netlink *netlink, const char *name, int index, struct buf *entries)
{
	struct nl_msg *message = nlmsg_alloc_simple(RTM_GETLINK, name || index ? 0 : NLM_F_DUMP);
	struct ifinfomsg link = { .ifi_family = AF_UNSPEC, .ifi_index = index };
	int result =
		message ? nlmsg_append(message, &link, sizeof(link), NLMSG_ALIGNTO) : -NLE_NOMEM;

	if (result == 0 && name)
		result = nla_put_string(message, IFLA_IFNAME, name);
	if (result == 0)
		result = nl_send_auto(netlink->queries, message);
	nlmsg_free(message);
	if (result < 0)
		return result;
	nl_socket_modify_cb(netlink->queries, NL_CB_VALID, NL_CB_CUSTOM, take_entry, entries);
	return nl_recvmsgs_default(netlink->queries);
}

/* The first of its ports after `last`, which may be NULL. */
static const struct entry *next_port(const struct buf *links, int master, const struct entry *last)
{
	const struct entry *all = (const void *)links->data;

	for (size_t i = last ? (size_t)(last - all) + 1 : 0; i < links->size / sizeof(*all); i++) {
		if (all[i].master == master)
			return &all[i];
	}
	return NULL;
}

static void describe_batman_ports(struct netlink *netlink, const struct buf *links, int index,
                                  struct device *out)
{
	const struct entry *port = NULL;
	size_t radios = 0;

	while ((port = next_port(links, index, port))) {
		size_t mtu = MAX(port->device.info.mtu, BATMAN_OVERHEAD);

		/* It claims an MTU that it meets only by cutting unicasts up and losing broadcasts.
		 */
		out->info.mtu = MIN(out->info.mtu, mtu - BATMAN_OVERHEAD);
		if (port->kindless && radios < RADIOS_MAX &&
		    dot11_is_radio(&netlink->genl, port->device.index))
			out->mesh.radios[radios++] = port->device.index;
	}
}

static void find_own_mesh(struct netlink *netlink, const struct buf *links,
                          const struct entry *link, struct device *out)
{
	if (link->batman) {
		batman_describe(&netlink->genl, link->device.index, &out->mesh);
		describe_batman_ports(netlink, links, link->device.index, out);
	} else if (link->kindless) {
		dot11s_describe(&netlink->genl, link->device.index, &out->mesh);
	}
}

static bool describe(struct netlink *netlink, const struct entry *link, struct device *out)
{
	struct buf links = { 0 };
	const struct entry *port = NULL;
	bool known = !(link->device.bridge || link->batman) ||
	             query_links(netlink, NULL, 0, &links) == 0;

	*out = link->device;
	if (known)
		find_own_mesh(netlink, &links, link, out);
	if (link->batman && link->bridged && batman_shares_lan(&netlink->genl, &out->mesh))
		out->lan_bridge = link->master;
	while (known && out->bridge && !out->mesh.forwards &&
	       (port = next_port(&links, out->index, port)))
		find_own_mesh(netlink, &links, port, out);
	buf_free(&links);
	return known;
}

bool netlink_find(struct netlink *netlink, const char *name, int index, struct device *out)
{
	struct buf found = { 0 };
	int result = name || index > 0 ? query_links(netlink, name, name ? 0 : index, &found)
	                               : -NLE_NODEV;
	bool known = result == -NLE_NODEV || result == -NLE_OBJ_NOTFOUND;

	*out = (struct device){ 0 };
	if (result == 0 && found.size > 0)
		known = describe(netlink, (const void *)found.data, out);
	buf_free(&found);
	return known;
}
