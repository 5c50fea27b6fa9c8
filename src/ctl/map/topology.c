/* topology: the mesh as a NetJSON NetworkGraph. */
#include <json.h>
#include <math.h>

#include "ctl/action.h"
#include "ctl/map/graph.h"
#include "output/json.h"

#define ETX_MAX 100

static const struct output_field property_fields[] = {
	{ .key = "id", .type = FIELD_TEXT },
	{ .key = "answered", .type = FIELD_FLAG },
	{ .key = "draining", .type = FIELD_FLAG },
	{ .key = "hold", .type = FIELD_FLAG },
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
static json_object *new_id(const struct mesh_graph *graph, const struct graph_node *node)
{
	bool usable = bytes_are_text(node->name);

	for (size_t i = 0; i < graph->count && usable; i++)
		usable = &graph->nodes[i] == node || !bytes_equal(graph->nodes[i].name, node->name);
	return json_text(usable ? node->name : reply_field(node->reply, "id").bytes);
}

static json_object *new_node(const struct mesh_graph *graph, const struct graph_node *node)
{
	json_object *object = json_object_new_object();
	json_object *properties = json_record(NULL, node->reply, property_fields);

	if (reply_field(node->reply, "lat").type == REPLY_NIL) {
		json_object_object_del(properties, "lat");
		json_object_object_del(properties, "lon");
	}
	json_object_object_add(object, "id", new_id(graph, node));
	json_object_object_add(object, "label", json_text(node->name));
	json_object_object_add(object, "properties", properties);
	return object;
}

static json_object *id_at(json_object *nodes, size_t index)
{
	return json_object_get(
		json_object_object_get(json_object_array_get_idx(nodes, index), "id"));
}

static void add_figure(json_object *object, const char *key, double figure)
{
	char text[FIGURE_TEXT_MAX];

	json_object_object_add(
		object, key,
		isnan(figure)
			? NULL
			: json_object_new_double_s(figure, format_figure(text, UNIT_REAL, figure)));
}

/* Under the metric ETX a higher cost would mean loss, which a longer way is not. */
static double etx_of(const struct graph_link *link)
{
	return fmax(link->adjacent ? link->cost : 1,
	            graph_link_is_weak(link) ? fmin(1 / (1 - graph_link_loss(link)), ETX_MAX) : 1);
}

static json_object *new_link(json_object *nodes, const struct graph_link *link)
{
	json_object *object = json_object_new_object(), *properties = json_object_new_object();

	json_object_object_add(object, "source", id_at(nodes, link->a));
	json_object_object_add(object, "target", id_at(nodes, link->b));
	add_figure(object, "cost", etx_of(link));
	add_string(properties, "type", link->adjacent ? "direct" : "routed");
	add_figure(properties, "loss", graph_link_loss(link));
	add_figure(properties, "rtt_ms", link->rtt_ms > 0 ? link->rtt_ms : NAN);
	json_object_object_add(
		properties, "rate",
		link->interface.type == REPLY_NIL ? NULL : json_object_new_int64(link->rate));
	json_object_object_add(object, "properties", properties);
	return object;
}

enum exit_status do_topology(struct context *context)
{
	struct mesh_graph graph = mesh_graph_fetch(&context->connection, GRAPH_LINKS);
	json_object *document = json_object_new_object();
	json_object *nodes = json_object_new_array(), *links = json_object_new_array();

	for (size_t i = 0; i < graph.count; i++)
		json_object_array_add(nodes, new_node(&graph, &graph.nodes[i]));
	for (size_t i = 0; i < graph.link_count; i++)
		json_object_array_add(links, new_link(nodes, &graph.links[i]));
	add_string(document, "type", "NetworkGraph");
	add_string(document, "protocol", PACKAGE_NAME);
	add_string(document, "version", PACKAGE_VERSION);
	add_string(document, "metric", "etx");
	json_object_object_add(document, "router_id", id_at(nodes, 0));
	json_object_object_add(document, "nodes", nodes);
	json_object_object_add(document, "links", links);
	json_print(document, context->output.terminal, "\n");
	return mesh_graph_end(&graph);
}
