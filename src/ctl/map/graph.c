#include "ctl/map/graph.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "base/memory.h"

#define REQUESTS_IN_FLIGHT 16
#define GRAPH_NODES_MAX    16384
#define HEX_SIZE           17

static uint64_t hex_field(struct reply record, const char *key)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%.*s", REPLY_TEXT(reply_field(record, key)));
	return strtoull(text, NULL, 16);
}

static void send_hex(struct connection *connection, uint64_t number)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%016" PRIx64, number);
	connection_word(connection, text);
}

/* Adds it if it is new. */
static size_t find_or_add_node(struct mesh_graph *graph, struct reply about)
{
	uint64_t id = hex_field(about, "id");

	for (size_t i = 0; i < graph->count; i++) {
		if (graph->nodes[i].id == id)
			return i;
	}
	if (graph->count == GRAPH_NODES_MAX)
		fail(EXIT_UNAVAILABLE, "the mesh seems to have more than %d nodes",
		     GRAPH_NODES_MAX);

	struct graph_node *node = APPEND(graph->nodes, graph->count);

	*node = (struct graph_node){ .id = id, .locator = hex_field(about, "locator") };
	node->name = reply_keep(reply_field(about, "name"), &node->reported_name).bytes;
	return graph->count - 1;
}

static void add_link(struct mesh_graph *graph, size_t a, size_t b, struct reply neighbour)
{
	if (a == b)
		return;
	*APPEND(graph->links, graph->link_count) =
		(struct graph_link){ MIN(a, b), MAX(a, b),
		                     reply_real(reply_field(neighbour, "distance")),
		                     reply_field(neighbour, "adjacent").integer };
}

static void take_description(struct mesh_graph *graph, size_t index, struct reply reply)
{
	struct graph_node *node = &graph->nodes[index];
	struct reply neighbours, neighbour;

	reply = node->reply = reply_keep(reply, &node->store);
	if (reply_field(reply, "name").bytes.size > 0)
		node->name = reply_field(reply, "name").bytes;
	if (node->name.size == 0)
		node->name = reply_field(reply, "id").bytes;
	for (neighbours = reply_field(reply, "neighbours"); reply_next(&neighbours, &neighbour);)
		add_link(graph, index, find_or_add_node(graph, neighbour), neighbour);
}

static int compare_ends(const void *left, const void *right)
{
	const struct graph_link *a = left, *b = right;

	return a->a != b->a ? COMPARE(a->a, b->a) : COMPARE(a->b, b->b);
}

static int compare_preference(const void *left, const void *right)
{
	const struct graph_link *a = left, *b = right;

	if (a->adjacent != b->adjacent)
		return COMPARE(b->adjacent, a->adjacent);
	return !a->adjacent && a->cost != b->cost ? COMPARE(a->cost, b->cost) : compare_ends(a, b);
}

/* Each end reports a link, and the higher cost counts. */
static void merge_links(struct mesh_graph *graph)
{
	size_t kept = 0;

	qsort(graph->links, graph->link_count, sizeof(struct graph_link), compare_ends);
	for (size_t i = 0; i < graph->link_count; i++) {
		struct graph_link link = graph->links[i];

		if (kept > 0 && compare_ends(&link, &graph->links[kept - 1]) == 0) {
			kept--;
			link.cost = fmax(link.cost, graph->links[kept].cost);
			link.adjacent |= graph->links[kept].adjacent;
		}
		link.cost = fmax(link.cost, 1);
		graph->links[kept++] = link;
	}
	graph->link_count = kept;
}

static size_t find_part(size_t *parts, size_t node)
{
	while (parts[node] != node)
		node = parts[node] = parts[parts[node]];
	return node;
}

/* On a routed link nodes also watch some that are far off. Only those that join parts are drawn. */
static void prune_links(struct mesh_graph *graph)
{
	size_t *parts = mem_resize(NULL, graph->count, sizeof(*parts)), kept = 0;

	for (size_t i = 0; i < graph->count; i++)
		parts[i] = i;
	qsort(graph->links, graph->link_count, sizeof(struct graph_link), compare_preference);
	for (size_t i = 0; i < graph->link_count; i++) {
		struct graph_link link = graph->links[i];
		size_t a = find_part(parts, link.a), b = find_part(parts, link.b);

		if (!link.adjacent && a == b)
			continue;
		parts[a] = b;
		graph->nodes[link.a].link_count++;
		graph->nodes[link.b].link_count++;
		graph->links[kept++] = link;
	}
	graph->link_count = kept;
	free(parts);
}

struct mesh_graph mesh_graph_fetch(struct connection *connection)
{
	struct mesh_graph graph = { 0 };

	connection_word(connection, "DCS.NODE");

	struct reply reply = connection_ask(connection), peer;

	take_description(&graph, find_or_add_node(&graph, reply), reply);
	/* Where routing knows more than the neighbours, the walk need not wait to be led there. */
	connection_word(connection, "DCS.PEERS");
	for (reply = reply_field(connection_ask(connection), "peers"); reply_next(&reply, &peer);)
		find_or_add_node(&graph, peer);

	for (size_t answered = 1, asked = 1; answered < graph.count; answered++) {
		for (; asked < MIN(graph.count, answered + REQUESTS_IN_FLIGHT); asked++) {
			connection_word(connection, "DCS.NODE");
			send_hex(connection, graph.nodes[asked].id);
			send_hex(connection, graph.nodes[asked].locator);
			connection_send(connection);
		}
		take_description(&graph, answered, connection_receive(connection));
	}
	if (graph.link_count > 0) {
		merge_links(&graph);
		prune_links(&graph);
	}
	return graph;
}

enum exit_status mesh_graph_end(struct mesh_graph *graph)
{
	size_t silent = 0, without_links = 0;

	for (struct graph_node *node = graph->nodes; node < graph->nodes + graph->count; node++) {
		if (!graph_node_answered(node)) {
			silent++;
			without_links += reply_field(node->reply, "neighbours").bytes.size == 0;
		}
		buf_free(&node->store);
		buf_free(&node->reported_name);
	}
	if (without_links > 0)
		remark("the answer is partial: %zu of %zu nodes did not answer, and may hide "
		       "others",
		       silent, graph->count);
	else if (silent > 0)
		remark("%zu of %zu nodes did not answer, so only their links are known", silent,
		       graph->count);
	free(graph->nodes);
	free(graph->links);
	return without_links > 0 ? EXIT_UNAVAILABLE : EXIT_DONE;
}
