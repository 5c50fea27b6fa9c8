/*
 * batman-adv. It counts no hops, but each hop takes a known share off its metric, so the metric's
 * logarithm reads as hops on clean links, and as more on poor ones.
 */
#include <linux/batman_adv.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/links/kernel_mesh.h"

#define TQ_MAX           255
#define HOP_PENALTY_MIN  8 /* with less, noise would pass for hops */
#define DEFAULT_PENALTY  30
#define DEFAULT_INTERVAL 1000
#define LOST_AFTER       10 /* intervals */

static bool is_best(const struct nlattr *attributes, int size)
{
	return nla_find(attributes, size, BATADV_ATTR_FLAG_BEST) != NULL;
}

static void take_originator(void *arg, const struct nlattr *attributes, int size)
{
	struct mesh_tables *tables = arg;
	uint32_t throughput = attribute_number(attributes, size, BATADV_ATTR_THROUGHPUT, 0);
	uint32_t silent = attribute_number(attributes, size, BATADV_ATTR_LAST_SEEN_MSECS, 0);
	struct router router = {
		.path.silent = silent * MILLISECOND,
		.path.lost = silent * MILLISECOND > LOST_AFTER * tables->mesh->interval,
		.interface = (int)attribute_number(attributes, size, BATADV_ATTR_HARD_IFINDEX, 0),
		.metric = attribute_number(attributes, size, BATADV_ATTR_TQ, throughput),
	};

	if (is_best(attributes, size) && router.metric > 0 &&
	    attribute_mac(attributes, size, BATADV_ATTR_ORIG_ADDRESS, &router.path.mac) &&
	    attribute_mac(attributes, size, BATADV_ATTR_NEIGH_ADDRESS, &router.next_hop))
		mesh_tables_add_router(tables, &router);
}

/* The clients of an access point are telephones, not routers. */
static void take_translation(void *arg, const struct nlattr *attributes, int size)
{
	uint32_t flags = attribute_number(attributes, size, BATADV_ATTR_TT_FLAGS, 0);
	struct mac client, router;

	if (is_best(attributes, size) && !(flags & BATADV_TT_CLIENT_WIFI) &&
	    attribute_mac(attributes, size, BATADV_ATTR_TT_ADDRESS, &client) &&
	    attribute_mac(attributes, size, BATADV_ATTR_ORIG_ADDRESS, &router))
		mesh_tables_add_client(arg, client, router);
}

static bool is_own_next_hop(const struct router *router)
{
	return memcmp(&router->path.mac, &router->next_hop, MAC_SIZE) == 0;
}

/* How likely the router is to own its next hop. Those without clients are second interfaces. */
static uint64_t claim_of(const struct router *router)
{
	if (!router->has_clients)
		return 0;
	return is_own_next_hop(router) ? UINT64_MAX : router->metric;
}

static int compare_claims(const void *first, const void *second)
{
	const struct router *a = first, *b = second;
	int order = memcmp(&a->next_hop, &b->next_hop, MAC_SIZE);

	return order != 0 ? order : COMPARE(claim_of(b), claim_of(a));
}

/*
 * The kernel names a neighbour by the interface that it hears, and a router by its first one, and
 * does not tell which belong together. But of all that lie behind a neighbour, it is the best.
 */
static void find_adjacent(struct router *routers, size_t count)
{
	qsort(routers, count, sizeof(*routers), compare_claims);
	for (size_t i = 0; i < count; i++) {
		bool first = i == 0 ||
		             memcmp(&routers[i - 1].next_hop, &routers[i].next_hop, MAC_SIZE) != 0;
		bool tied = i + 1 < count && compare_claims(&routers[i], &routers[i + 1]) == 0;

		routers[i].path.adjacent = first && !tied;
	}
}

static bool is_by_radio(const struct kernel_mesh *mesh, const struct router *router)
{
	for (size_t i = 0; i < RADIOS_MAX && mesh->radios[i]; i++) {
		if (mesh->radios[i] == router->interface)
			return true;
	}
	return false;
}

static void set_cost(struct router *router, uint32_t one_hop, double decay)
{
	double further = log((double)router->metric / one_hop) / log(decay);

	router->path.cost = (uint32_t)lround((1 + MAX(further, 0)) * DISTANCE_HOP);
}

/*
 * Only a path's first link is known, and the rest are taken to be like it. A router that sends on
 * the radio that it heard on takes the penalty off TQ twice, and halves the throughput.
 */
static void costs_from_tq(const struct kernel_mesh *mesh, struct router *routers, size_t count)
{
	for (struct router *router = routers; router < routers + count; router++)
		set_cost(router, TQ_MAX,
		         mesh->decay * (is_by_radio(mesh, router) ? mesh->decay : 1));
	find_adjacent(routers, count);
}

static int compare_by_interface_and_metric(const void *first, const void *second)
{
	const struct router *a = first, *b = second;

	return a->interface != b->interface ? COMPARE(a->interface, b->interface)
	                                    : COMPARE(b->metric, a->metric);
}

/* One hop is the best throughput on the same interface. */
static void costs_from_throughput(const struct kernel_mesh *mesh, struct router *routers,
                                  size_t count)
{
	const struct router *best = routers;

	qsort(routers, count, sizeof(*routers), compare_by_interface_and_metric);
	for (struct router *router = routers; router < routers + count; router++) {
		if (router->interface != best->interface)
			best = router;
		set_cost(router, best->metric, is_by_radio(mesh, router) ? 0.5 : mesh->decay);
	}
	find_adjacent(routers, count);
}

static const struct genl_query dumps[] = {
	{ BATADV_CMD_GET_ORIGINATORS, BATADV_ATTR_MESH_IFINDEX, true, take_originator },
	{ BATADV_CMD_GET_TRANSTABLE_GLOBAL, BATADV_ATTR_MESH_IFINDEX, true, take_translation },
	{ 0 },
};

static const struct kernel_mesh_type batman_iv = { "batman-iv", SOURCE_TQ, dumps, costs_from_tq };
static const struct kernel_mesh_type batman_v = { "batman-v", SOURCE_THROUGHPUT, dumps,
	                                          costs_from_throughput };

struct mesh_settings {
	bool is_v;
	uint32_t hop_penalty, interval;
};

static void take_settings(void *arg, const struct nlattr *attributes, int size)
{
	const struct nlattr *algorithm = nla_find(attributes, size, BATADV_ATTR_ALGO_NAME);

	*(struct mesh_settings *)arg = (struct mesh_settings){
		.is_v = algorithm && nla_strcmp(algorithm, "BATMAN_V") == 0,
		.hop_penalty = attribute_number(attributes, size, BATADV_ATTR_HOP_PENALTY,
		                                DEFAULT_PENALTY),
		.interval = attribute_number(attributes, size, BATADV_ATTR_ORIG_INTERVAL,
		                             DEFAULT_INTERVAL),
	};
}

void batman_describe(struct genl_client *genl, int index, struct kernel_mesh *out)
{
	static const struct genl_query query = { BATADV_CMD_GET_MESH, BATADV_ATTR_MESH_IFINDEX,
		                                 false, take_settings };
	int family = genl_client_family(genl, BATADV_NL_NAME);
	struct mesh_settings settings = { 0 };

	if (family < 0 || genl_client_query(genl, family, &query, index, &settings) != 0)
		return;

	double decay =
		1 - (double)MIN(MAX(settings.hop_penalty, HOP_PENALTY_MIN), TQ_MAX - 1) / TQ_MAX;

	*out = (struct kernel_mesh){
		.type = settings.is_v ? &batman_v : &batman_iv,
		.family = family,
		.index = index,
		.forwards = true,
		.decay = decay,
		.interval = settings.interval * MILLISECOND,
	};
}

static void take_backbone(void *shared, const struct nlattr *attributes, int size)
{
	bool untagged = attribute_number(attributes, size, BATADV_ATTR_BLA_VID, 0) == 0;

	*(bool *)shared |= untagged && !nla_find(attributes, size, BATADV_ATTR_BLA_OWN);
}

bool batman_shares_lan(struct genl_client *genl, const struct kernel_mesh *mesh)
{
	static const struct genl_query query = { BATADV_CMD_GET_BLA_BACKBONE,
		                                 BATADV_ATTR_MESH_IFINDEX, true, take_backbone };
	bool shared = false;

	if (mesh->type)
		genl_client_query(genl, mesh->family, &query, mesh->index, &shared);
	return shared;
}
