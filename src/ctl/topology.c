/* topology: the mesh as a NetJSON NetworkGraph. */
#include <json.h>
#include <stdio.h>

#include "ctl/action.h"
#include "ctl/json.h"
#include "ctl/walk.h"

static const struct field property_fields[] = {
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "answered", .type = FIELD_FLAG },
	{ .key = "draining", .type = FIELD_FLAG },
	{ .key = "uptime_ms", .type = FIELD_DURATION },
	{ .key = "records", .type = FIELD_NUMBER },
	{ .key = "disk_bytes", .type = FIELD_SIZE },
	{ .key = "quota", .type = FIELD_SIZE },
	{ .key = "memory_bytes", .type = FIELD_SIZE },
	{ .key = "shards_held", .type = FIELD_NUMBER },
	{ .key = "bytes_sent", .type = FIELD_SIZE },
	{ .key = "bytes_received", .type = FIELD_SIZE },
	{ .key = "lat", .type = FIELD_REAL },
	{ .key = "lon", .type = FIELD_REAL },
	{ 0 },
};

static void add_string(json_object *object, const char *key, const char *text)
{
	json_object_object_add(object, key, json_object_new_string(text));
}

/* Names are what people know, but routers that nobody has named all have the same. */
static json_object *new_id(const struct chart *chart, const struct station *station)
{
	bool usable = bytes_are_text(station->name);

	for (size_t i = 0; i < chart->count && usable; i++)
		usable = &chart->stations[i] == station ||
		         !bytes_equal(chart->stations[i].name, station->name);
	return json_text(usable ? station->name : reply_field(station->reply, "id").bytes);
}

static json_object *new_node(const struct chart *chart, const struct station *station)
{
	json_object *node = json_object_new_object();
	json_object *properties = json_record(station->reply, property_fields);

	if (reply_field(station->reply, "lat").type == REPLY_NIL) {
		json_object_object_del(properties, "lat");
		json_object_object_del(properties, "lon");
	}
	json_object_object_add(node, "id", new_id(chart, station));
	json_object_object_add(node, "label", json_text(station->name));
	json_object_object_add(node, "properties", properties);
	return node;
}

static json_object *id_at(json_object *nodes, size_t index)
{
	return json_object_get(
		json_object_object_get(json_object_array_get_idx(nodes, index), "id"));
}

static json_object *new_link(json_object *nodes, const struct span *span)
{
	json_object *link = json_object_new_object(), *properties = json_object_new_object();

	json_object_object_add(link, "source", id_at(nodes, span->a));
	json_object_object_add(link, "target", id_at(nodes, span->b));
	/* Under the metric ETX a higher cost would mean loss, which a longer way is not. */
	json_object_object_add(link, "cost",
	                       json_object_new_double(span->adjacent ? span->cost : 1));
	add_string(properties, "type", span->adjacent ? "direct" : "routed");
	json_object_object_add(link, "properties", properties);
	return link;
}

enum exit_status do_topology(struct context *context)
{
	struct chart chart = chart_walk(&context->connection);
	json_object *graph = json_object_new_object();
	json_object *nodes = json_object_new_array(), *links = json_object_new_array();

	for (size_t i = 0; i < chart.count; i++)
		json_object_array_add(nodes, new_node(&chart, &chart.stations[i]));
	for (size_t i = 0; i < chart.span_count; i++)
		json_object_array_add(links, new_link(nodes, &chart.spans[i]));
	add_string(graph, "type", "NetworkGraph");
	add_string(graph, "protocol", PACKAGE_NAME);
	add_string(graph, "version", PACKAGE_VERSION);
	add_string(graph, "metric", "etx");
	json_object_object_add(graph, "router_id", id_at(nodes, 0));
	json_object_object_add(graph, "nodes", nodes);
	json_object_object_add(graph, "links", links);
	json_print_object(graph, context->output.terminal);
	putchar('\n');
	return chart_end(&chart);
}
