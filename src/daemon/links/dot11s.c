/*
 * 802.11s. Its stations are the neighbours. It has a path, with a hop count, only to where unicast
 * has gone, and keeps an old one without checking it, so a path says nothing of liveness.
 */
#include <linux/nl80211.h>

#include "daemon/links/kernel_mesh.h"

#define LOST_AFTER (10 * SECOND)

static void take_station(void *arg, const struct nlattr *attributes, int size)
{
	const struct nlattr *info = nla_find(attributes, size, NL80211_ATTR_STA_INFO);
	struct router router = { .path = { .cost = DISTANCE_HOP, .adjacent = true } };
	struct kernel_path *path = &router.path;

	if (!info || !attribute_mac(attributes, size, NL80211_ATTR_MAC, &path->mac) ||
	    attribute_number(nla_data(info), nla_len(info), NL80211_STA_INFO_PLINK_STATE, 0) !=
	            NL80211_PLINK_ESTAB)
		return;
	path->silent = MILLISECOND * attribute_number(nla_data(info), nla_len(info),
	                                              NL80211_STA_INFO_INACTIVE_TIME, 0);
	path->lost = path->silent > LOST_AFTER;
	mesh_tables_add_router(arg, &router);
	mesh_tables_add_client(arg, path->mac, path->mac);
}

static struct router *find_station(const struct mesh_tables *tables, struct mac mac)
{
	struct router *routers = (void *)tables->routers.data;

	for (size_t i = 0; i < tables->routers.size / sizeof(*routers) && !routers[i].metric; i++) {
		if (memcmp(&routers[i].path.mac, &mac, MAC_SIZE) == 0)
			return &routers[i];
	}
	return NULL;
}

static void take_path(void *arg, const struct nlattr *attributes, int size)
{
	const struct nlattr *info = nla_find(attributes, size, NL80211_ATTR_MPATH_INFO);
	struct router router = { .path.silent = NEVER };

	if (!info || !attribute_mac(attributes, size, NL80211_ATTR_MAC, &router.path.mac))
		return;
	router.metric =
		attribute_number(nla_data(info), nla_len(info), NL80211_MPATH_INFO_HOP_COUNT, 0);
	router.path.cost = router.metric * DISTANCE_HOP;

	struct router *station = find_station(arg, router.path.mac);

	if (station && station->path.lost && router.metric > 1) {
		station->path = router.path;
	} else if (!station && router.metric > 0) {
		mesh_tables_add_router(arg, &router);
		mesh_tables_add_client(arg, router.path.mac, router.path.mac);
	}
}

/* An address behind a bridge. */
static void take_proxied(void *arg, const struct nlattr *attributes, int size)
{
	struct mac client, router;

	if (attribute_mac(attributes, size, NL80211_ATTR_MAC, &client) &&
	    attribute_mac(attributes, size, NL80211_ATTR_MPATH_NEXT_HOP, &router))
		mesh_tables_add_client(arg, client, router);
}

/* Stations come first: they have no metric, and find_station() stops at the first path. */
static const struct genl_query dumps[] = {
	{ NL80211_CMD_GET_STATION, NL80211_ATTR_IFINDEX, true, take_station },
	{ NL80211_CMD_GET_MPATH, NL80211_ATTR_IFINDEX, true, take_path },
	{ NL80211_CMD_GET_MPP, NL80211_ATTR_IFINDEX, true, take_proxied },
	{ 0 },
};

static const struct kernel_mesh_type dot11s = { "802.11s", SOURCE_MESH_PATH, dumps, NULL };

static void take_mode(void *arg, const struct nlattr *attributes, int size)
{
	*(uint32_t *)arg =
		attribute_number(attributes, size, NL80211_ATTR_IFTYPE, NL80211_IFTYPE_UNSPECIFIED);
}

static uint32_t mode_of(struct genl_client *genl, int family, int index)
{
	static const struct genl_query query = { NL80211_CMD_GET_INTERFACE, NL80211_ATTR_IFINDEX,
		                                 false, take_mode };
	uint32_t mode = NL80211_IFTYPE_UNSPECIFIED;

	if (family >= 0)
		genl_client_query(genl, family, &query, index, &mode);
	return mode;
}

bool dot11_is_radio(struct genl_client *genl, int index)
{
	return mode_of(genl, genl_client_family(genl, NL80211_GENL_NAME), index) !=
	       NL80211_IFTYPE_UNSPECIFIED;
}

static void take_forwarding(void *arg, const struct nlattr *attributes, int size)
{
	const struct nlattr *config = nla_find(attributes, size, NL80211_ATTR_MESH_CONFIG);

	if (config)
		*(bool *)arg = attribute_number(nla_data(config), nla_len(config),
		                                NL80211_MESHCONF_FORWARDING, true);
}

void dot11s_describe(struct genl_client *genl, int index, struct kernel_mesh *out)
{
	static const struct genl_query query = { NL80211_CMD_GET_MESH_CONFIG, NL80211_ATTR_IFINDEX,
		                                 false, take_forwarding };
	int family = genl_client_family(genl, NL80211_GENL_NAME);

	if (mode_of(genl, family, index) != NL80211_IFTYPE_MESH_POINT)
		return;
	*out = (struct kernel_mesh){
		.type = &dot11s, .family = family, .index = index, .forwards = true
	};
	genl_client_query(genl, family, &query, index, &out->forwards);
}
