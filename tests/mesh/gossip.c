#include "gossip.h"

#include <bsd/string.h>
#include <inttypes.h>

#define POLL (50 * MILLISECOND)

void gossip_form(struct topology topology, const char *options)
{
	mesh_form(topology);
	create_table(0, "t", text("placement=gossip%s%s", *options ? " " : "", options));
	run(2 * SECOND);
}

struct gossip_status gossip_at(size_t node)
{
	return gossip_get_status(node_table(world_node(world, node), "t"));
}

void publish(nodes_t nodes, unsigned first, unsigned count)
{
	for (unsigned i = first; i < first + count; i++)
		put(any_of(nodes), text("t/k%u", i), "v");
}

void await_whole(nodes_t nodes, uint64_t items, usec_t limit)
{
	usec_t end = now() + limit;

	for (nodes_t rest = nodes; rest;) {
		size_t node = take_first(&rest);
		struct gossip_status status = gossip_at(node);

		if (!status.sampled && status.items == items)
			continue;
		CHECK(now() < end, "n%zu has %" PRIu64 " items%s, not %" PRIu64, node, status.items,
		      status.sampled ? " in a sample" : "", items);
		run(POLL);
		rest = nodes;
	}
}

struct traffic gossip_traffic(void)
{
	struct traffic sum = { 0 };

	for (nodes_t rest = alive(); rest;) {
		struct traffic each = status_of(take_first(&rest)).traffic[TRAFFIC_GOSSIP];

		sum.messages += each.messages;
		sum.bytes += each.bytes;
	}
	return sum;
}

static void take_ready(void *arg, const struct result *result)
{
	take_reply(&((struct watch_log *)arg)->ready, result);
}

static void take_change(void *arg, enum change_kind kind, const struct item *item)
{
	struct watch_log *watch_log = arg;

	watch_log->count++;
	strlcat(watch_log->lines,
	        text("%s %s=%s\n", kind == CHANGE_PUT ? "put" : "del",
	             (const char *)keep_bytes(item->key).data,
	             (const char *)keep_bytes(item->value).data),
	        sizeof(watch_log->lines));
}

struct watch_log *watch_at(size_t node)
{
	struct watch_log *watch_log = scratch(sizeof(*watch_log));

	watch_log->ready.what = "the watch";
	node_watch(world_node(world, node), bytes_of_string("t/"),
	           &(struct node_watcher){
			   .arg = watch_log, .ready = take_ready, .changed = take_change });
	await_outcome(&watch_log->ready, OUTCOME_OK);
	return watch_log;
}

size_t times_reported(const struct watch_log *watch_log, const char *line)
{
	const char *whole = text("%s\n", line);
	size_t count = 0;

	for (const char *at = watch_log->lines; (at = strstr(at, whole)); at++)
		count++;
	return count;
}
