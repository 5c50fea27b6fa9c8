/* meshviewer.json. Any document may lack anything, or have rubbish in its place. */
#include <math.h>
#include <stdio.h>

#include "respondd/respondd.h"

#define ADDRESSES_MAX 32
#define MAC_TEXT_SIZE 17
#define TQ_MAX        255.0

struct map {
	json_object *owners; /* for each MAC, { node, type, since } */
	json_object *links;  /* by the two MACs, in order */
	msec_t now;
	json_object *listed; /* LISTED of the node in hand, from the round before */
};

static void add(json_object *object, const char *key, json_object *value)
{
	if (value)
		json_object_object_add(object, key, value);
}

static json_object *text_at(json_object *node, const char *path)
{
	const char *text = document_text(node, path);

	return text ? json_object_new_string(text) : NULL;
}

static json_object *real(double value)
{
	char text[32];

	snprintf(text, sizeof(text), "%.10g", value);
	return json_object_new_double_s(value, text);
}

static json_object *real_at(json_object *node, const char *path)
{
	double value;

	return document_number(node, path, &value) ? real(value) : NULL;
}

static int count_at(json_object *node, const char *path)
{
	double value;

	document_number(node, path, &value);
	return value > 0 && value < INT32_MAX / 4 ? (int)value : 0;
}

static bool flag_at(json_object *node, const char *path)
{
	return json_object_get_boolean(document_find(node, path, json_type_boolean));
}

static msec_t time_at(json_object *node, const char *path)
{
	return json_object_get_int64(document_find(node, path, json_type_int));
}

static json_object *date(msec_t time)
{
	struct date at = date_of_time(time);
	char text[TIME_TEXT_MAX];

	snprintf(text, sizeof(text), "%04d-%02d-%02dT%02d:%02d:%02d+0000", at.year, at.month,
	         at.day, at.hour, at.minute, at.second);
	return json_object_new_string(text);
}

/*
 * An address that two nodes list is that of the one that is online, or else that listed it first.
 * That is timed here, since a node's age would let an old member take a newcomer's.
 */
static void note_address(struct map *map, json_object *node, const char *mac, const char *type)
{
	if (!mac || strlen(mac) != MAC_TEXT_SIZE)
		return;

	json_object *before = json_object_object_get(map->listed, mac);
	json_object *held = json_object_object_get(map->owners, mac);
	msec_t since = before ? json_object_get_int64(before) : map->now;
	int lead = flag_at(node, ONLINE) - flag_at(held, "node." ONLINE);

	add(json_object_object_get(node, LISTED), mac, json_object_new_int64(since));
	if (held && (lead < 0 || (lead == 0 && time_at(held, "since") <= since)))
		return;

	json_object *owner = json_object_new_object();

	add(owner, "node", json_object_get(node));
	add(owner, "type", json_object_new_string(type));
	add(owner, "since", json_object_new_int64(since));
	add(map->owners, mac, owner);
}

static void note_addresses(struct map *map, json_object *node)
{
	static const char *const kinds[][2] = { { "interfaces.wireless", "wifi" },
		                                { "interfaces.tunnel", "vpn" },
		                                { "interfaces.other", "other" } };
	json_object *meshes = document_find(node, "nodeinfo.network.mesh", json_type_object);
	json_object_iter mesh;

	map->listed = json_object_get(json_object_object_get(node, LISTED));
	add(node, LISTED, json_object_new_object());
	for (size_t kind = 0; meshes && kind < COUNT_OF(kinds); kind++) {
		json_object_object_foreachC(meshes, mesh)
		{
			json_object *macs =
				document_find(mesh.val, kinds[kind][0], json_type_array);

			for (size_t i = 0; macs && i < json_object_array_length(macs); i++)
				note_address(map, node,
				             document_text(json_object_array_get_idx(macs, i), ""),
				             kinds[kind][1]);
		}
	}
	note_address(map, node, document_text(node, "nodeinfo.network.mac"), "other");
	json_object_put(map->listed);
}

static json_object *owner_of(const struct map *map, const char *mac)
{
	return json_object_object_get(json_object_object_get(map->owners, mac), "node");
}

static json_object *gateway(const struct map *map, json_object *node, const char *path)
{
	const char *mac = document_text(node, path);

	return mac && owner_of(map, mac) ? text_at(owner_of(map, mac), SHOWN_AS)
	                                 : text_at(node, path);
}

static json_object *addresses(json_object *node)
{
	json_object *given = document_find(node, "nodeinfo.network.addresses", json_type_array);
	json_object *good = json_object_new_array();

	for (size_t i = 0; given && i < MIN(json_object_array_length(given), ADDRESSES_MAX); i++) {
		if (document_text(json_object_array_get_idx(given, i), ""))
			json_object_array_add(good,
			                      text_at(json_object_array_get_idx(given, i), ""));
	}
	return good;
}

static json_object *location(json_object *node)
{
	double latitude, longitude;

	if (!document_number(node, "nodeinfo.location.latitude", &latitude) ||
	    fabs(latitude) > 90 ||
	    !document_number(node, "nodeinfo.location.longitude", &longitude) ||
	    fabs(longitude) > 180)
		return NULL;

	json_object *place = json_object_new_object();

	add(place, "latitude", real(latitude));
	add(place, "longitude", real(longitude));
	return place;
}

static json_object *memory_usage(json_object *node)
{
	json_object *memory = document_find(node, "statistics.memory", json_type_object);
	int total = count_at(memory, "total"), spare = count_at(memory, "available");

	if (spare == 0)
		spare = count_at(memory, "free") + count_at(memory, "buffers") +
		        count_at(memory, "cached");
	return total > 0 && spare <= total ? real(1 - (double)spare / total) : NULL;
}

static void add_clients(json_object *out, json_object *node)
{
	json_object *clients = flag_at(node, ONLINE)
	                               ? document_find(node, "statistics.clients", json_type_object)
	                               : NULL;
	int slow = count_at(clients, "wifi24"), fast = count_at(clients, "wifi5");
	int total = MAX(count_at(clients, "total"), slow + fast);

	add(out, "clients", json_object_new_int(total));
	add(out, "clients_wifi24", json_object_new_int(slow));
	add(out, "clients_wifi5", json_object_new_int(fast));
	add(out, "clients_other", json_object_new_int(total - slow - fast));
}

static void add_software(json_object *out, json_object *node)
{
	json_object *firmware = json_object_new_object(), *updater = json_object_new_object();
	json_object *software = document_find(node, "nodeinfo.software", json_type_object);

	add(firmware, "base", text_at(software, "firmware.base"));
	add(firmware, "release", text_at(software, "firmware.release"));
	add(updater, "enabled", json_object_new_boolean(flag_at(software, "autoupdater.enabled")));
	add(updater, "branch", text_at(software, "autoupdater.branch"));
	add(out, "firmware", firmware);
	add(out, "autoupdater", updater);
}

static json_object *either(json_object *first, json_object *second)
{
	json_object_put(first ? second : NULL);
	return first ? first : second;
}

static json_object *describe(const struct map *map, json_object *node)
{
	json_object *out = json_object_new_object();

	add(out, "node_id", text_at(node, SHOWN_AS));
	add(out, "hostname", either(text_at(node, "nodeinfo.hostname"), text_at(node, SHOWN_AS)));
	add(out, "mac", either(text_at(node, "nodeinfo.network.mac"), json_object_new_string("")));
	add(out, "addresses", addresses(node));
	add(out, "domain",
	    either(text_at(node, "nodeinfo.system.domain_code"),
	           either(text_at(node, "nodeinfo.system.site_code"), json_object_new_string(""))));
	add(out, "is_online", json_object_new_boolean(flag_at(node, ONLINE)));
	add(out, "is_gateway", json_object_new_boolean(flag_at(node, "nodeinfo.vpn")));
	add(out, "firstseen", date(time_at(node, FIRST_SEEN)));
	add(out, "lastseen", date(time_at(node, LAST_SEEN)));
	add(out, "uptime",
	    date(time_at(node, LAST_SEEN) - count_at(node, "statistics.uptime") * INT64_C(1000)));
	add_clients(out, node);
	add(out, "loadavg", real_at(node, "statistics.loadavg"));
	add(out, "memory_usage", memory_usage(node));
	add(out, "rootfs_usage", real_at(node, "statistics.rootfs_usage"));
	add(out, "gateway_nexthop", gateway(map, node, "statistics.gateway_nexthop"));
	add(out, "gateway", gateway(map, node, "statistics.gateway"));
	add(out, "gateway6", gateway(map, node, "statistics.gateway6"));
	add(out, "nproc", json_object_new_int(count_at(node, "nodeinfo.hardware.nproc")));
	add(out, "model", text_at(node, "nodeinfo.hardware.model"));
	add(out, "location", location(node));
	add_software(out, node);
	return out;
}

static json_object *make_link(const struct map *map, const char *source, const char *target)
{
	json_object *link = json_object_new_object();
	json_object *type = text_at(json_object_object_get(map->owners, source), "type");

	/* A gateway seldom says that its end is a tunnel. */
	if (strcmp(json_object_get_string(type), "other") == 0)
		type = either(text_at(json_object_object_get(map->owners, target), "type"), type);
	add(link, "type", type);
	add(link, "source", text_at(owner_of(map, source), SHOWN_AS));
	add(link, "target", text_at(owner_of(map, target), SHOWN_AS));
	add(link, "source_tq", real(0));
	add(link, "target_tq", real(0));
	add(link, "source_addr", json_object_new_string(source));
	add(link, "target_addr", json_object_new_string(target));
	return link;
}

/* Each end tells its own quality. BATMAN_V has none, and counts as whole. */
static void note_link(struct map *map, const char *own, const char *far, json_object *report)
{
	bool is_source = strcmp(own, far) < 0;
	const char *source = is_source ? own : far, *target = is_source ? far : own;
	struct buf key = { 0 };
	double tq;

	buf_printf(&key, "%s %s", source, target);
	if (!json_object_object_get(map->links, (const char *)key.data))
		add(map->links, (const char *)key.data, make_link(map, source, target));
	if (!document_number(report, "tq", &tq))
		tq = TQ_MAX;
	add(json_object_object_get(map->links, (const char *)key.data),
	    is_source ? "source_tq" : "target_tq", real(fmin(fmax(tq / TQ_MAX, 0), 1)));
	buf_free(&key);
}

static void note_interface(struct map *map, json_object *node, const char *mac,
                           json_object *interface)
{
	json_object *neighbours = document_find(interface, "neighbours", json_type_object);
	json_object_iter each;

	if (!neighbours || owner_of(map, mac) != node)
		return;
	json_object_object_foreachC(neighbours, each)
	{
		if (owner_of(map, each.key) != node && flag_at(owner_of(map, each.key), ONLINE))
			note_link(map, mac, each.key, each.val);
	}
}

static void note_links(struct map *map, json_object *node)
{
	json_object *interfaces = document_find(node, "neighbours.batadv", json_type_object);
	json_object_iter each;

	if (!interfaces || !flag_at(node, ONLINE))
		return;
	json_object_object_foreachC(interfaces, each) note_interface(map, node, each.key, each.val);
}

json_object *meshviewer_make(json_object *nodes, msec_t now)
{
	struct map map = { json_object_new_object(), json_object_new_object(), .now = now };
	json_object *out = json_object_new_object();
	json_object *shown = json_object_new_array(), *links = json_object_new_array();
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		if (document_text(each.val, SHOWN_AS))
			note_addresses(&map, each.val);
	}
	json_object_object_foreachC(nodes, each)
	{
		if (!document_text(each.val, SHOWN_AS))
			continue;
		json_object_array_add(shown, describe(&map, each.val));
		note_links(&map, each.val);
	}
	json_object_object_foreachC(map.links, each)
		json_object_array_add(links, json_object_get(each.val));
	add(out, "timestamp", date(now));
	add(out, "nodes", shown);
	add(out, "links", links);
	json_object_put(map.owners);
	json_object_put(map.links);
	return out;
}
