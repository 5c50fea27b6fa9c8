/* metrics: the node's status in Prometheus's text format. */
#include <inttypes.h>
#include <stdio.h>

#include "base/escape.h"
#include "ctl/action.h"

#define LABEL_MAX 128

/* A name that ends in _total is a counter, and one in _seconds comes in milliseconds. */
static const struct metric {
	const char *key, *name, *help;
} metrics[] = {
	{ "healthy", "healthy", "1 if the node has no problem." },
	{ "uptime_ms", "uptime_seconds", "Time since the daemon started." },
	{ "members", "members", "Nodes in reach, this one included." },
	{ "observers", "observers", "Members that hold nothing." },
	{ "nodes_absent", "absent_nodes", "Nodes that went within the hour, without draining." },
	{ "neighbours", "neighbours", "Nodes that this one watches." },
	{ "one_way", "one_way_neighbours", "Nodes that are heard but do not answer." },
	{ "records", "records", "Users' values, events and rows held here." },
	{ "tombstones", "tombstones", "Deletes remembered here." },
	{ "damaged_records", "damaged_records", "Records here that wait for a good copy." },
	{ "damage_found", "damage_found_total", "Damaged records and indexes found here." },
	{ "disk_bytes", "disk_bytes", "Records on disk, as the quota counts them." },
	{ "quota", "disk_quota_bytes", "The limit for records on disk; 0 is none." },
	{ "memory_bytes", "memory_bytes", "Records of tables in memory." },
	{ "memory_quota", "memory_quota_bytes", "The limit for records in memory; 0 is none." },
	{ "guest_records", "guest_records", "Records held for nodes that are full." },
	{ "guest_bytes", "guest_bytes", "The size of the records held for nodes that are full." },
	{ "offer_bytes", "offered_bytes", "Room that other nodes may overflow into." },
	{ "shards_held", "shards_held", "Shards that this node holds." },
	{ "shards_moving", "shards_moving", "Shards being received or handed over." },
	{ "shards_overflowed", "shards_overflowed", "Shards that did not fit here in full." },
	{ "draining", "draining", "1 while the node hands its shards to others." },
	{ "meta_epoch", "meta_epoch", "The epoch of the table of tables." },
	{ "tables_in_use", "tables_in_use",
	  "Tables that have a shard, a watch or a request here." },
	{ "clients", "clients", "Connections to the socket." },
	{ "client_bytes", "client_buffer_bytes", "Memory that those connections hold." },
	{ "requests_open", "requests_open", "Requests that have not ended." },
	{ "slow_requests", "slow_requests_total", "Requests that ran for two seconds or more." },
	{ "watches", "watches", "Watches of local clients." },
	{ "frames_sent", "sent_frames_total", "Frames sent." },
	{ "bytes_sent", "sent_bytes_total", "The size of the frames sent." },
	{ "frames_resent", "resent_frames_total", "Frames sent again for want of an answer." },
	{ "frames_received", "received_frames_total", "Frames received." },
	{ "bytes_received", "received_bytes_total", "The size of the frames received." },
	{ "frames_unopened", "unopened_frames_total",
	  "Frames damaged or sealed with another key." },
	{ "frames_spare_key", "spare_key_frames_total", "Frames that only the spare key opened." },
	{ "messages_delivered", "delivered_messages_total", "Messages that ended here." },
	{ "messages_passed", "passed_messages_total", "Messages handed to a next hop." },
	{ "messages_by_tree", "tree_messages_total", "Messages that had to take the tree." },
	{ "messages_dropped", "dropped_messages_total", "Messages given up." },
	{ "id_clashes", "id_clashes_total", "Sightings of another node with this one's id." },
	{ "mac_clashes", "mac_clashes_total", "Sightings of two nodes with one MAC address." },
	{ "routing_clashes", "routing_clashes_total", "Sightings of a node with another routing." },
};

static const struct metric link_metrics[] = {
	{ "loss", "link_loss_ratio",
	  "The share of recent round trips to a neighbour that failed." },
	{ "rtt_ms", "link_rtt_seconds", "The time of a round trip to a neighbour." },
	{ "rate", "link_rate_bytes_per_second", "Recent traffic with a neighbour, both ways." },
	{ "bytes_sent", "link_sent_bytes_total", "Sent to a neighbour in this session." },
	{ "bytes_received", "link_received_bytes_total", "Received from it in this session." },
};

static bool ends_with(const char *name, const char *suffix)
{
	const char *last = strrchr(name, '_');

	return last && strcmp(last, suffix) == 0;
}

static void print_heading(const char *name, const char *help)
{
	printf("# HELP dcsd_%s %s\n# TYPE dcsd_%s %s\n", name, help, name,
	       ends_with(name, "_total") ? "counter" : "gauge");
}

static void print_label(const char *before, struct reply value)
{
	char text[ESCAPED_SIZE(LABEL_MAX)];

	printf("%s=\"", before);
	for (const char *c = escape(text, sizeof(text), value.bytes); *c; c++)
		printf("%s%c", *c == '"' || *c == '\\' ? "\\" : "", *c);
	putchar('"');
}

static void print_metric(const struct metric *metric, int64_t value)
{
	print_heading(metric->name, metric->help);
	if (ends_with(metric->name, "_seconds"))
		printf("dcsd_%s %" PRId64 ".%03d\n", metric->name, value / 1000,
		       (int)(value % 1000));
	else
		printf("dcsd_%s %" PRId64 "\n", metric->name, value);
}

static int count_code(struct reply problems, struct reply code)
{
	int count = 0;

	for (struct reply problem; reply_next(&problems, &problem);)
		count += bytes_equal(reply_field(problem, "code").bytes, code.bytes);
	return count;
}

/* Two interfaces may have the same problem, and a series may come only once. */
static void print_codes(struct reply problems)
{
	print_heading("problems", "What 'dcsctl status' explains, by its code.");
	for (struct reply rest = problems, problem; reply_next(&rest, &problem);) {
		struct reply code = reply_field(problem, "code");

		if (count_code(rest, code) > 0)
			continue;
		print_label("dcsd_problems{code", code);
		printf("} %d\n", count_code(problems, code));
	}
}

static void print_interfaces(struct reply interfaces)
{
	print_heading("interface_up", "1 if the interface is in use.");
	for (struct reply interface; reply_next(&interfaces, &interface);) {
		print_label("dcsd_interface_up{interface", reply_field(interface, "name"));
		printf("} %d\n", reply_is(reply_field(interface, "state"), "up"));
	}
}

static bool same_field(struct reply a, struct reply b, const char *key)
{
	return bytes_equal(reply_field(a, key).bytes, reply_field(b, key).bytes);
}

/* A neighbour that has restarted has two sessions for a moment, and the newer comes first. */
static bool is_repeated(struct reply links, struct reply link)
{
	struct reply first = { 0 };

	while (reply_next(&links, &first) &&
	       !(same_field(first, link, "id") && same_field(first, link, "interface")))
		continue;
	return first.bytes.data != link.bytes.data;
}

static void print_links(struct reply links, const struct metric *metric)
{
	print_heading(metric->name, metric->help);
	for (struct reply rest = links, link; reply_next(&rest, &link);) {
		struct reply value = reply_field(link, metric->key);

		if (value.type == REPLY_NIL || is_repeated(links, link))
			continue;
		printf("dcsd_%s", metric->name);
		print_label("{neighbour", reply_field(link, "name"));
		print_label(",neighbour_id", reply_field(link, "id"));
		print_label(",interface", reply_field(link, "interface"));
		if (value.type == REPLY_INTEGER)
			printf("} %" PRId64 "\n", value.integer);
		else
			printf("} %g\n", reply_real(value) /
			                         (ends_with(metric->name, "_seconds") ? 1000 : 1));
	}
}

#define DURATIONS "dcsd_operation_duration_seconds"

static void print_histogram(struct reply histogram)
{
	struct reply operation = reply_field(histogram, "operation"), bucket;
	int64_t count = reply_field(histogram, "count").integer;

	for (struct reply buckets = reply_field(histogram, "buckets");
	     reply_next(&buckets, &bucket);) {
		print_label(DURATIONS "_bucket{operation", operation);
		printf(",le=\"%g\"} %" PRId64 "\n",
		       (double)reply_field(bucket, "within_ms").integer / 1000,
		       reply_field(bucket, "count").integer);
	}
	print_label(DURATIONS "_bucket{operation", operation);
	printf(",le=\"+Inf\"} %" PRId64 "\n", count);
	print_label(DURATIONS "_sum{operation", operation);
	printf("} %.5f\n", reply_real(reply_field(histogram, "total_ms")) / 1000);
	print_label(DURATIONS "_count{operation", operation);
	printf("} %" PRId64 "\n", count);
}

static void print_latencies(struct reply latencies)
{
	puts("# HELP " DURATIONS " The time from a request to its result.\n# TYPE " DURATIONS
	     " histogram");
	for (struct reply histogram; reply_next(&latencies, &histogram);)
		print_histogram(histogram);
}

enum exit_status do_metrics(struct context *context)
{
	if (context->output.json)
		return do_status(context);
	connection_word(&context->connection, "DCS.STATUS");

	struct reply status = connection_ask(&context->connection);

	print_heading("info", "Always 1; the labels say which node this is.");
	print_label("dcsd_info{name", reply_field(status, "name"));
	print_label(",id", reply_field(status, "id"));
	print_label(",version", reply_field(status, "version"));
	print_label(",routing", reply_field(status, "routing"));
	puts("} 1");
	for (size_t i = 0; i < COUNT_OF(metrics); i++) {
		struct reply value = reply_field(status, metrics[i].key);

		if (value.type == REPLY_INTEGER)
			print_metric(&metrics[i], value.integer);
	}
	print_codes(reply_field(status, "problems"));
	print_interfaces(reply_field(status, "interfaces"));
	for (size_t i = 0; i < COUNT_OF(link_metrics); i++)
		print_links(reply_field(status, "link_details"), &link_metrics[i]);
	print_latencies(reply_field(status, "latencies"));
	return EXIT_DONE;
}
