#include "daemon/netlink.h"

#include <bsd/string.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <netlink/netlink.h>
#include <netlink/route/link.h>

#include "base/log.h"
#include "base/memory.h"

#define NEWS_BATCH 64

#define BATMAN_OVERHEAD 28 /* on a broadcast; a unicast has less */

struct netlink {
	struct nl_sock *news, *questions;
	struct generic generic;
	struct event *readable;
	void (*changed)(void *arg);
	void *arg;
};

static void on_news(evutil_socket_t fd, short what, void *arg)
{
	struct netlink *netlink = arg;
	char ignored;

	(void)what;
	for (int i = 0; i < NEWS_BATCH; i++) {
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
	int result = connect_socket(&netlink->questions);

	if (result == 0)
		result = connect_socket(&netlink->news);
	if (result == 0)
		result = nl_socket_add_membership(netlink->news, RTNLGRP_LINK);
	if (result != 0) {
		buf_printf(error, "cannot follow interfaces through netlink: %s",
		           nl_geterror(result));
		netlink_close(netlink);
		return NULL;
	}
	if (!generic_open(&netlink->generic))
		log_warning("there is no generic netlink, so a mesh's own tables cannot be read");
	netlink->changed = changed;
	netlink->arg = arg;
	netlink->readable = event_new(base, nl_socket_get_fd(netlink->news), EV_READ | EV_PERSIST,
	                              on_news, netlink);
	event_add(netlink->readable, NULL);
	return netlink;
}

void netlink_close(struct netlink *netlink)
{
	if (netlink->readable)
		event_free(netlink->readable);
	nl_socket_free(netlink->news);
	nl_socket_free(netlink->questions);
	generic_close(&netlink->generic);
	free(netlink);
}

static bool has_kind(struct rtnl_link *link, const char *kind)
{
	const char *type = rtnl_link_get_type(link);

	return type && strcmp(type, kind) == 0;
}

/* The first of its ports after `last`, which may be NULL. */
static struct rtnl_link *next_port(struct nl_cache *links, int master, struct rtnl_link *last)
{
	struct nl_object *at = last ? nl_cache_get_next(OBJ_CAST(last)) : nl_cache_get_first(links);

	while (at && rtnl_link_get_master((struct rtnl_link *)at) != master)
		at = nl_cache_get_next(at);
	return (struct rtnl_link *)at;
}

/* batman-adv claims an MTU that it meets only by cutting unicasts up and losing broadcasts. */
static void fit_batman(struct nl_cache *links, int index, struct device *out)
{
	struct rtnl_link *port = NULL;

	while ((port = next_port(links, index, port))) {
		size_t mtu = MAX(rtnl_link_get_mtu(port), BATMAN_OVERHEAD);

		out->info.mtu = MIN(out->info.mtu, mtu - BATMAN_OVERHEAD);
	}
}

/* Radios, like all hardware, have no kind. */
static void find_own_medium(struct netlink *netlink, struct nl_cache *links, struct rtnl_link *link,
                            struct device *out)
{
	int index = rtnl_link_get_ifindex(link);

	if (has_kind(link, "batadv")) {
		batman_describe(&netlink->generic, index, &out->medium);
		fit_batman(links, index, out);
	} else if (!rtnl_link_get_type(link)) {
		dot11s_describe(&netlink->generic, index, &out->medium);
	}
}

static bool find_medium(struct netlink *netlink, struct rtnl_link *link, struct device *out)
{
	struct nl_cache *links = NULL;
	struct rtnl_link *port = NULL;

	if ((out->bridge || has_kind(link, "batadv")) &&
	    rtnl_link_alloc_cache(netlink->questions, AF_UNSPEC, &links) != 0)
		return false;
	find_own_medium(netlink, links, link, out);
	while (out->bridge && !out->medium.forwards && (port = next_port(links, out->index, port)))
		find_own_medium(netlink, links, port, out);
	nl_cache_free(links);
	return true;
}

static void describe(struct rtnl_link *link, struct device *out)
{
	struct nl_addr *address = rtnl_link_get_addr(link);
	unsigned flags = rtnl_link_get_flags(link);

	out->index = rtnl_link_get_ifindex(link);
	out->up = flags & IFF_UP;
	out->carrier = flags & IFF_LOWER_UP;
	out->ethernet = rtnl_link_get_arptype(link) == ARPHRD_ETHER && address &&
	                nl_addr_get_len(address) == MAC_SIZE;
	out->bridge = has_kind(link, "bridge");
	out->enslaved = rtnl_link_get_master(link) != 0;
	out->info.mtu = rtnl_link_get_mtu(link);
	strlcpy(out->info.name, rtnl_link_get_name(link), sizeof(out->info.name));
	if (out->ethernet)
		memcpy(out->info.mac.octets, nl_addr_get_binary_addr(address), MAC_SIZE);
}

bool netlink_find(struct netlink *netlink, const char *name, int index, struct device *out)
{
	struct rtnl_link *link;
	int result = rtnl_link_get_kernel(netlink->questions, index, name, &link);

	*out = (struct device){ 0 };
	if (result != 0)
		return result == -NLE_NODEV || result == -NLE_OBJ_NOTFOUND;
	describe(link, out);

	bool found = find_medium(netlink, link, out);

	rtnl_link_put(link);
	return found;
}
