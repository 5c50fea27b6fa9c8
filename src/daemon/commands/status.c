/* How the node is doing. These ask nothing of the mesh, so they answer whatever its state. */
#include <inttypes.h>
#include <unistd.h>

#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "wire/wire.h"

/* The Redis release whose replies these are. Some clients will not start without one. */
#define REDIS_VERSION "6.0.0"

#define LISTED_MAX 256 /* links, and absent nodes */

typedef void counter_visit(void *arg, const char *name, uint64_t value);

/* All that is known, gathered once. */
struct status {
	const struct server *server;
	struct node_status node;
	struct route_status route;
};

static struct status gather(const struct server *server)
{
	return (struct status){ .server = server,
		                .node = node_get_status(server->node),
		                .route = route_get_status(node_route(server->node)) };
}

static void each_counter(const struct status *status, counter_visit *visit, void *arg)
{
	const struct node_status *node = &status->node;
	const struct route_status *route = &status->route;

	visit(arg, "uptime_ms", (uint64_t)(node->uptime / MILLISECOND));
	visit(arg, "members", route->members);
	visit(arg, "observers", route->observers);
	visit(arg, "nodes_absent", node->nodes_absent);
	visit(arg, "neighbours", route->neighbours);
	visit(arg, "links", route->links);
	visit(arg, "records", node->records);
	visit(arg, "tombstones", node->tombstones);
	visit(arg, "damaged_records", node->damaged);
	visit(arg, "damage_found", node->damage_found);
	visit(arg, "disk_bytes", node->disk_bytes);
	visit(arg, "quota", node->quota);
	visit(arg, "memory_bytes", node->memory_bytes);
	visit(arg, "memory_quota", node->memory_quota);
	visit(arg, "guest_records", node->overflow.guest_records);
	visit(arg, "guest_bytes", node->overflow.guest_bytes);
	visit(arg, "offer_bytes", node->overflow.offer_bytes);
	visit(arg, "shards_overflowed", node->overflow.shards_overflowed);
	visit(arg, "tables_in_use", node->tables);
	visit(arg, "shards_held", node->shards_held);
	visit(arg, "shards_moving", node->shards_moving);
	visit(arg, "hold", node->holding);
	visit(arg, "draining", node->draining);
	visit(arg, "meta_epoch", node->meta_epoch);
	visit(arg, "clients", status->server->client_count);
	visit(arg, "client_bytes", status->server->bytes);
	visit(arg, "requests_open", node->requests_open);
	visit(arg, "slow_requests", node_latencies(status->server->node)->slow);
	visit(arg, "watches", node->watches);
	visit(arg, "frames_sent", route->frames_sent);
	visit(arg, "bytes_sent", route->bytes_sent);
	visit(arg, "frames_received", route->frames_received);
	visit(arg, "bytes_received", route->bytes_received);
	visit(arg, "frames_resent", route->frames_resent);
	visit(arg, "frames_unopened", route->frames_unopened);
	visit(arg, "frames_spare_key", route->frames_spare_key);
	visit(arg, "messages_dropped", route->messages_dropped);
	visit(arg, "messages_passed", route->messages_passed);
	visit(arg, "messages_delivered", route->messages_delivered);
	visit(arg, "messages_by_tree", route->by_tree);
	visit(arg, "one_way", route->one_way);
	visit(arg, "id_clashes", route->id_clashes);
	visit(arg, "mac_clashes", route->mac_clashes);
	visit(arg, "routing_clashes", route->routing_clashes);
}

static void counter_as_field(void *arg, const char *name, uint64_t value)
{
	resp_field_count(arg, name, value);
}

static void counter_as_line(void *arg, const char *name, uint64_t value)
{
	buf_printf(arg, "%s:%" PRIu64 "\r\n", name, value);
}

static void encode_problem(void *arg, const struct problem *problem)
{
	struct resp_list fields = resp_list_begin(resp_element(arg));

	resp_field_text(&fields, "code", problem->code);
	resp_field_text(&fields, "problem", problem->text);
	resp_field_text(&fields, "cure", problem->cure);
	resp_list_end(&fields);
}

static void encode_interface(struct buf *out, const struct interface_report *report)
{
	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "name", report->name);
	resp_field_text(&fields, "state", report->state_word);
	if (report->info) {
		const uint8_t *octets = report->info->mac.octets;

		resp_field_printf(&fields, "mac", "%02x:%02x:%02x:%02x:%02x:%02x", octets[0],
		                  octets[1], octets[2], octets[3], octets[4], octets[5]);
		resp_field_count(&fields, "mtu", report->info->mtu);
		resp_field_text(&fields, "kind", report->info->routed ? "routed" : "direct");
		resp_field_text(&fields, "source", route_source_name(report->source));
	} else {
		resp_nil(resp_field(&fields, "mac"));
		resp_nil(resp_field(&fields, "mtu"));
		resp_nil(resp_field(&fields, "kind"));
		resp_nil(resp_field(&fields, "source"));
	}
	resp_field_text(&fields, "medium", report->mesh);
	resp_field_text(&fields, "note", report->note);
	resp_list_end(&fields);
}

static void encode_dial(struct buf *out, const struct dial_report *report)
{
	static const char *const states[] = {
		[DIAL_TRYING] = "trying",         [DIAL_UP] = "up",         [DIAL_SELF] = "self",
		[DIAL_UNRESOLVED] = "unresolved", [DIAL_SILENT] = "silent",
	};
	struct resp_list fields = resp_list_begin(out);
	struct buf name = { 0 };

	buf_printf(&name, HOST_PORT_FORMAT, HOST_PORT_TEXT(report->name));
	resp_bulk(resp_field(&fields, "peer"), buf_bytes(&name));
	resp_field_text(&fields, "state", states[report->state]);
	resp_field_text(&fields, "address", report->address[0] ? report->address : NULL);
	resp_list_end(&fields);
	buf_free(&name);
}

static void encode_absent(void *arg, const struct route_peer *peer)
{
	struct resp_list *list = arg;

	if (list->count == LISTED_MAX)
		return;

	struct resp_list fields = resp_list_begin(resp_element(list));

	resp_field_text(&fields, "name", peer->name);
	encode_id(&fields, peer->id);
	resp_field_text(&fields, "via", peer->via[0] ? peer->via : NULL);
	resp_integer(resp_field(&fields, "absent_ms"), peer->silent / MILLISECOND);
	resp_list_end(&fields);
}

static void encode_links(struct buf *out, const struct server *server)
{
	struct wire *wire = route_wire(node_route(server->node));
	struct resp_list list = resp_list_begin(out);
	char address[IP_TEXT_MAX];

	for (struct neighbour *each = wire_first(wire); each && list.count < LISTED_MAX;
	     each = wire_next(each)) {
		struct resp_list fields = resp_list_begin(resp_element(&list));
		struct link_quality quality = wire_quality(each);

		resp_field_text(&fields, "name", each->name);
		encode_id(&fields, each->id);
		resp_field_text(&fields, "interface", wire_link_info(wire, each->link)->name);
		resp_field_text(
			&fields, "address",
			udp_address_of(interfaces_udp(server->interfaces), each->mac, address));
		encode_quality(&fields, &quality);
		resp_field_count(&fields, "bytes_sent", quality.bytes_sent);
		resp_field_count(&fields, "bytes_received", quality.bytes_received);
		resp_list_end(&fields);
	}
	resp_list_end(&list);
}

static void encode_histogram(struct buf *out, const struct latency *histogram)
{
	struct resp_list fields = resp_list_begin(out);
	uint64_t count = 0;

	resp_field_text(&fields, "operation", histogram->operation);
	resp_field_count(&fields, "count", histogram->count);
	encode_milliseconds(&fields, "total_ms", histogram->total);
	encode_milliseconds(&fields, "mean_ms", histogram->total / (usec_t)histogram->count);
	encode_milliseconds(&fields, "max_ms", histogram->longest);
	resp_array(resp_field(&fields, "buckets"), LATENCY_BUCKETS - 1);
	for (size_t i = 0; i < LATENCY_BUCKETS - 1; i++) {
		struct resp_list bucket = resp_list_begin(out);

		count += histogram->buckets[i];
		resp_field_count(&bucket, "within_ms", latency_bounds[i]);
		resp_field_count(&bucket, "count", count);
		resp_list_end(&bucket);
	}
	resp_list_end(&fields);
}

static void encode_latencies(struct buf *out, const struct latencies *latencies)
{
	struct resp_list list = resp_list_begin(out);

	for (size_t i = 0; i < LATENCY_KINDS; i++) {
		if (latencies->each[i].count > 0)
			encode_histogram(resp_element(&list), &latencies->each[i]);
	}
	resp_list_end(&list);
}

void status_report(void *arg, bool full, struct buf *out)
{
	const struct server *server = arg;
	struct status status = gather(server);
	struct resp_list fields = resp_list_begin(out);
	struct resp_list list = resp_list_begin(resp_field(&fields, "problems"));
	struct interface_report report;
	struct dial_report dial;
	struct position position;

	health_check(server->health, encode_problem, &list);
	resp_list_end(&list);
	resp_field_count(&fields, "healthy", list.count == 0);
	resp_field_text(&fields, "version", PACKAGE_VERSION);
	list = resp_list_begin(resp_field(&fields, "absent"));
	node_each_absent(server->node, encode_absent, &list);
	resp_list_end(&list);
	if (!full) {
		resp_field_count(&fields, "nodes_absent", status.node.nodes_absent);
		resp_list_end(&fields);
		return;
	}
	resp_field_text(&fields, "name", status.node.name);
	encode_id(&fields, status.node.id);
	resp_field_count(&fields, "mesh_level", route_level(node_route(server->node)));
	encode_time(&fields, node_wall_time(server->node));
	resp_field_text(&fields, "routing", status.route.routing);
	encode_position(&fields, "latitude", "longitude",
	                route_position(node_route(server->node), &position) ? &position : NULL);
	encode_trust(&fields, server->node);
	each_counter(&status, counter_as_field, &fields);

	list = resp_list_begin(resp_field(&fields, "interfaces"));
	for (unsigned link = 0; interfaces_report(server->interfaces, link, &report); link++)
		encode_interface(resp_element(&list), &report);
	resp_list_end(&list);
	list = resp_list_begin(resp_field(&fields, "udp_peers"));
	for (unsigned i = 0; udp_report(interfaces_udp(server->interfaces), i, &dial); i++)
		encode_dial(resp_element(&list), &dial);
	resp_list_end(&list);
	encode_links(resp_field(&fields, "link_details"), server);
	encode_latencies(resp_field(&fields, "latencies"), node_latencies(server->node));
	resp_list_end(&fields);
}

void cmd_dcs_status(struct command *cmd, struct args args)
{
	if (args.count > 0) {
		cmd_dcs_status_of(cmd, args);
		return;
	}
	status_report(cmd->client->server, true, command_reply(cmd));
	command_finish(cmd);
}

void cmd_dcs_drain(struct command *cmd, struct args args)
{
	struct node *node = command_node(cmd);
	bool on = args_take_keyword(&args, "on");
	bool off = !on && args_take_keyword(&args, "off");
	struct node_status status;

	if (args.count > 0) {
		command_fail(cmd, "syntax error: use DCS.DRAIN [ON|OFF]");
		return;
	}
	if (on || off)
		node_drain(node, on ? DRAIN_ON : DRAIN_OFF);
	status = node_get_status(node);

	struct resp_list fields = resp_list_begin(command_reply(cmd));

	resp_field_count(&fields, "draining", status.draining);
	resp_field_count(&fields, "shards_held", status.shards_held);
	resp_field_count(&fields, "shards_owed", status.shards_owed);
	resp_list_end(&fields);
	command_finish(cmd);
}

void cmd_dcs_giveup(struct command *cmd, UNUSED struct args args)
{
	struct resp_list fields = resp_list_begin(command_reply(cmd));

	resp_field_count(&fields, "given_up", node_give_up(command_node(cmd)));
	resp_list_end(&fields);
	command_finish(cmd);
}

void cmd_info(struct command *cmd, struct args args)
{
	struct status status = gather(cmd->client->server);
	struct buf text = { 0 };

	(void)args;
	buf_printf(&text, "# Server\r\nredis_version:" REDIS_VERSION "\r\nredis_mode:standalone\r\n"
	                  "dcsd_version:" PACKAGE_VERSION "\r\nrole:master\r\nloading:0\r\n");
	counter_as_line(&text, "process_id", (uint64_t)getpid());
	counter_as_line(&text, "uptime_in_seconds", (uint64_t)(status.node.uptime / SECOND));
	counter_as_line(&text, "connected_clients", status.server->client_count);
	buf_printf(&text, "\r\n# Mesh\r\nname:%s\r\nrouting:%s\r\n", status.node.name,
	           status.route.routing);
	each_counter(&status, counter_as_line, &text);
	resp_verbatim(command_reply(cmd), buf_bytes(&text));
	buf_free(&text);
	command_finish(cmd);
}

struct peer_list {
	struct resp_list list;
	struct wire *wire;
};

static void encode_peer(void *arg, const struct route_peer *peer)
{
	struct peer_list *peers = arg;
	struct resp_list fields = resp_list_begin(resp_element(&peers->list));
	struct neighbour *neighbour = wire_find(peers->wire, peer->id);
	struct link_quality quality =
		neighbour ? wire_quality(neighbour) : (struct link_quality){ 0 };

	resp_field_text(&fields, "name", peer->name);
	encode_id(&fields, peer->id);
	encode_distance(&fields, peer->distance);
	resp_field_text(&fields, "source", route_source_name(peer->source));
	resp_field_count(&fields, "adjacent", peer->adjacent);
	resp_field_count(&fields, "draining", peer->draining && !peer->observer);
	resp_field_count(&fields, "hold", !peer->observer);
	resp_field_text(&fields, "via", peer->via);
	resp_field_text(&fields, "interface", peer->interface);
	resp_integer(resp_field(&fields, "silent_ms"), peer->silent / MILLISECOND);
	encode_quality(&fields, neighbour ? &quality : NULL);
	resp_list_end(&fields);
}

void cmd_dcs_peers(struct command *cmd, struct args args)
{
	struct resp_list fields = resp_list_begin(command_reply(cmd));
	struct peer_list peers = { resp_list_begin(resp_field(&fields, "peers")),
		                   route_wire(node_route(command_node(cmd))) };

	(void)args;
	route_each_peer(node_route(command_node(cmd)), encode_peer, &peers);
	resp_list_end(&peers.list);
	resp_list_end(&fields);
	command_finish(cmd);
}
