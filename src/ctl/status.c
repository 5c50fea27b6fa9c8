/* status and peers. */
#include <stdio.h>

#include "base/escape.h"
#include "ctl/action.h"
#include "ctl/diagnose/find_node.h"

#define SENTENCE_MAX 512

static const struct output_field problem_fields[] = {
	{ .key = "code", .type = FIELD_TEXT },
	{ .key = "problem", .type = FIELD_TEXT },
	{ .key = "cure", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field interface_fields[] = {
	{ .key = "name", .label = "interface", .type = FIELD_TEXT },
	{ .key = "state", .label = "state", .type = FIELD_TEXT },
	{ .key = "mac", .label = "mac", .type = FIELD_TEXT },
	{ .key = "mtu", .label = "mtu", .type = FIELD_NUMBER },
	{ .key = "kind", .label = "kind", .type = FIELD_TEXT },
	{ .key = "medium", .label = "medium", .type = FIELD_TEXT },
	{ .key = "source", .label = "distances", .type = FIELD_TEXT },
	{ .key = "note", .label = "note", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field udp_peer_fields[] = {
	{ .key = "peer", .label = "peer", .type = FIELD_TEXT },
	{ .key = "state", .label = "state", .type = FIELD_TEXT },
	{ .key = "address", .label = "address", .type = FIELD_TEXT },
	{ 0 },
};

#define QUALITY_FIELDS                                                                             \
	{ .key = "loss",                                                                           \
	  .label = "loss",                                                                         \
	  .type = FIELD_REAL,                                                                      \
	  .unit = UNIT_SHARE,                                                                      \
	  .optional = true },                                                                      \
		{ .key = "rtt_ms", .label = "rtt ms", .type = FIELD_REAL, .optional = true },      \
	{                                                                                          \
		.key = "rate", .label = "rate/s", .type = FIELD_SIZE, .optional = true             \
	}

static const struct output_field link_fields[] = {
	{ .key = "name", .type = FIELD_TEXT },
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "interface", .type = FIELD_TEXT },
	{ .key = "address", .type = FIELD_TEXT },
	QUALITY_FIELDS,
	{ .key = "tries", .type = FIELD_NUMBER },
	{ .key = "bytes_sent", .type = FIELD_SIZE },
	{ .key = "bytes_received", .type = FIELD_SIZE },
	{ 0 },
};

static const struct output_field absent_fields[] = {
	{ .key = "name", .label = "absent node", .type = FIELD_TEXT },
	{ .key = "absent_ms", .label = "for", .type = FIELD_DURATION },
	{ .key = "via", .label = "neighbour of", .type = FIELD_TEXT },
	{ .key = "id", .label = "id", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field bucket_fields[] = {
	{ .key = "within_ms", .type = FIELD_NUMBER },
	{ .key = "count", .type = FIELD_NUMBER },
	{ 0 },
};

static const struct output_field latency_fields[] = {
	{ .key = "operation", .label = "operation", .type = FIELD_TEXT },
	{ .key = "count", .label = "count", .type = FIELD_NUMBER },
	{ .key = "total_ms", .type = FIELD_REAL },
	{ .key = "mean_ms", .label = "mean ms", .type = FIELD_REAL },
	{ .key = "max_ms", .label = "max ms", .type = FIELD_REAL },
	{ .key = "buckets", .type = FIELD_ROWS, .columns = bucket_fields },
	{ 0 },
};

static const struct output_field status_fields[] = {
	{ .key = "healthy", .type = FIELD_FLAG },
	{ .key = "problems", .type = FIELD_ROWS, .columns = problem_fields },
	{ .key = "name", .type = FIELD_TEXT },
	{ .key = "id", .label = "id", .type = FIELD_TEXT },
	{ .key = "version", .label = "version", .type = FIELD_TEXT },
	{ .key = "mesh_level", .type = FIELD_NUMBER },
	{ .key = "time", .label = "time", .type = FIELD_TEXT, .optional = true },
	{ .key = "time_ms", .type = FIELD_NUMBER },
	{ .key = "time_unsure", .type = FIELD_FLAG },
	{ .key = "uptime_ms", .label = "uptime", .type = FIELD_DURATION },
	{ .key = "routing", .label = "routing", .type = FIELD_TEXT },
	{ .key = "latitude", .label = "latitude", .type = FIELD_REAL, .optional = true },
	{ .key = "longitude", .label = "longitude", .type = FIELD_REAL, .optional = true },
	{ .key = "authority", .label = "authority", .type = FIELD_TEXT, .optional = true },
	{ .key = "authority_fingerprint",
	  .label = "  fingerprint",
	  .type = FIELD_TEXT,
	  .optional = true },
	{ .key = "list_version",
	  .label = "  list version",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "role", .label = "  role", .type = FIELD_TEXT, .optional = true },
	{ .key = "shared_key", .label = "  shared key too", .type = FIELD_FLAG, .optional = true },
	{ .key = "members", .label = "members", .type = FIELD_NUMBER },
	{ .key = "observers", .label = "  observers", .type = FIELD_NUMBER, .optional = true },
	{ .key = "nodes_absent", .type = FIELD_NUMBER },
	{ .key = "neighbours", .label = "neighbours", .type = FIELD_NUMBER },
	{ .key = "links", .type = FIELD_NUMBER },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "tombstones", .label = "tombstones", .type = FIELD_NUMBER },
	{ .key = "damage_found", .label = "damage found", .type = FIELD_NUMBER, .optional = true },
	{ .key = "damaged_records",
	  .label = "  not repaired",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "disk_bytes", .label = "on disk", .type = FIELD_SIZE },
	{ .key = "quota", .label = "  quota", .type = FIELD_SIZE, .if_zero = "none" },
	{ .key = "memory_bytes", .label = "in memory", .type = FIELD_SIZE },
	{ .key = "memory_quota", .label = "  quota", .type = FIELD_SIZE, .if_zero = "none" },
	{ .key = "guest_records",
	  .label = "held for others",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "guest_bytes", .label = "  size", .type = FIELD_SIZE, .optional = true },
	{ .key = "offer_bytes", .label = "  room offered", .type = FIELD_SIZE, .optional = true },
	{ .key = "hold", .label = "holds records", .type = FIELD_FLAG },
	{ .key = "shards_held", .label = "shards", .type = FIELD_NUMBER },
	{ .key = "shards_moving", .label = "  moving", .type = FIELD_NUMBER },
	{ .key = "shards_overflowed",
	  .label = "  overflowed",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "draining", .label = "  draining", .type = FIELD_FLAG },
	{ .key = "meta_epoch", .type = FIELD_NUMBER },
	{ .key = "tables_in_use", .type = FIELD_NUMBER },
	{ .key = "clients", .label = "clients", .type = FIELD_NUMBER },
	{ .key = "client_bytes", .type = FIELD_SIZE },
	{ .key = "requests_open", .label = "  requests", .type = FIELD_NUMBER },
	{ .key = "slow_requests",
	  .label = "  slow so far",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "watches", .label = "  watches", .type = FIELD_NUMBER },
	{ .key = "frames_sent", .label = "frames sent", .type = FIELD_NUMBER },
	{ .key = "bytes_sent", .label = "  size", .type = FIELD_SIZE },
	{ .key = "frames_resent", .label = "  resent", .type = FIELD_NUMBER },
	{ .key = "frames_received", .label = "frames received", .type = FIELD_NUMBER },
	{ .key = "bytes_received", .label = "  size", .type = FIELD_SIZE },
	{ .key = "frames_spare_key",
	  .label = "  by the spare key",
	  .type = FIELD_NUMBER,
	  .optional = true },
	{ .key = "frames_unopened", .label = "  unopened", .type = FIELD_NUMBER },
	{ .key = "messages_delivered", .label = "messages delivered", .type = FIELD_NUMBER },
	{ .key = "messages_passed", .label = "messages passed on", .type = FIELD_NUMBER },
	{ .key = "messages_by_tree", .type = FIELD_NUMBER },
	{ .key = "messages_dropped", .label = "messages dropped", .type = FIELD_NUMBER },
	{ .key = "one_way", .type = FIELD_NUMBER },
	{ .key = "id_clashes", .type = FIELD_NUMBER },
	{ .key = "mac_clashes", .type = FIELD_NUMBER },
	{ .key = "routing_clashes", .type = FIELD_NUMBER },
	{ .key = "interfaces", .label = "", .type = FIELD_ROWS, .columns = interface_fields },
	{ .key = "udp_peers", .label = "", .type = FIELD_ROWS, .columns = udp_peer_fields },
	{ .key = "link_details", .type = FIELD_ROWS, .columns = link_fields },
	{ .key = "absent", .label = "", .type = FIELD_ROWS, .columns = absent_fields },
	{ .key = "latencies", .label = "", .type = FIELD_ROWS, .columns = latency_fields },
	{ 0 },
};

static const struct output_field peer_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_TEXT },
	{ .key = "distance", .label = "hops", .type = FIELD_REAL },
	{ .key = "source", .label = "source", .type = FIELD_TEXT },
	{ .key = "adjacent", .label = "adjacent", .type = FIELD_FLAG },
	{ .key = "draining", .type = FIELD_FLAG },
	{ .key = "hold", .type = FIELD_FLAG },
	{ .key = "via", .label = "via", .type = FIELD_TEXT },
	{ .key = "interface", .label = "interface", .type = FIELD_TEXT },
	QUALITY_FIELDS,
	{ .key = "silent_ms", .label = "last heard", .type = FIELD_DURATION },
	{ .key = "id", .label = "id", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field peers_fields[] = {
	{ .key = "peers", .label = "", .type = FIELD_ROWS, .columns = peer_fields },
	{ 0 },
};

static void print_field(const char *before, struct reply record, const char *key)
{
	char text[ESCAPED_SIZE(SENTENCE_MAX)];

	printf("%s%s", before, escape(text, sizeof(text), reply_field(record, key).bytes));
}

void print_problems(struct reply problems)
{
	for (struct reply problem; reply_next(&problems, &problem);) {
		print_field("\n  * ", problem, "problem");
		print_field(":\n    ", problem, "cure");
	}
}

static void print_health(struct reply status)
{
	print_field("", status, "name");
	if (!reply_field(status, "healthy").integer)
		fputs(" is not healthy:", stdout);
	else if (reply_field(status, "interfaces").bytes.size == 0)
		fputs(" is healthy, and a mesh of one: it was given no interface.", stdout);
	else
		fputs(" is healthy.", stdout);
	print_problems(reply_field(status, "problems"));
	fputs("\n\n", stdout);
}

enum exit_status do_status(struct context *context)
{
	const char *name = context->arguments.flags[FLAG_NODE];
	struct node_address node =
		name ? find_node(&context->connection, name) : (struct node_address){ 0 };

	connection_word(&context->connection, "DCS.STATUS");
	if (name)
		node_address_send(&context->connection, node);

	struct reply status = connection_ask(&context->connection);

	if (!context->output.json)
		print_health(status);
	output_record(&context->output, status, status_fields);
	return EXIT_DONE;
}

enum exit_status do_peers(struct context *context)
{
	connection_word(&context->connection, "DCS.PEERS");

	struct reply reply = connection_ask(&context->connection);

	if (!context->output.json && reply_field(reply, "peers").bytes.size == 0)
		remark("no other node is in reach; 'dcsctl status' says why");
	output_record(&context->output, reply, peers_fields);
	return EXIT_DONE;
}
