#include "ctl/map/graph.h"

#include <math.h>
#include <time.h>

#include "base/memory.h"
#include "ctl/map/node_address.h"
#include "wire/meter.h"

#define REQUESTS_IN_FLIGHT 16
#define GRAPH_NODES_MAX    16384

#define SURVEY_POLL  (500 * MILLISECOND)
#define SURVEY_POLLS 10

#define WEAK_LOSS  0.25
#define WEAK_TRIES (3 * QUALITY_TRIES_MIN)

/* Adds it if it is new. */
static size_t find_or_add_node(struct mesh_graph *graph, struct reply about)
{
	struct node_address address = node_address_of(about);

	for (size_t i = 0; i < graph->count; i++) {
		if (graph->nodes[i].id == address.id)
			return i;
	}
	if (graph->count == GRAPH_NODES_MAX)
		fail(EXIT_UNAVAILABLE, "the mesh seems to have more than %d nodes",
		     GRAPH_NODES_MAX);

	struct graph_node *node = APPEND(graph->nodes, graph->count);

	*node = (struct graph_node){ .id = address.id, .locator = address.locator };
	node->name = reply_keep(reply_field(about, "name"), &node->reported_name).bytes;
	return graph->count - 1;
}

static void add_link(struct mesh_graph *graph, size_t a, size_t b, struct reply neighbour)
{
	struct reply loss = reply_field(neighbour, "loss");
	double tries = loss.type == REPLY_NIL ? 0 : (double)reply_field(neighbour, "tries").integer;

	if (a == b)
		return;
	*APPEND(graph->links, graph->link_count) = (struct graph_link){
		.a = MIN(a, b),
		.b = MAX(a, b),
		.cost = reply_real(reply_field(neighbour, "distance")),
		.adjacent = reply_field(neighbour, "adjacent").integer,
		.tries = tries,
		.lost = tries * reply_real(loss),
		.rtt_ms = reply_real(reply_field(neighbour, "rtt_ms")),
		.rate = reply_field(neighbour, "rate").integer,
		.interface = reply_field(neighbour, "interface"),
	};
}

static void take_description(struct mesh_graph *graph, size_t index, struct reply reply)
{
	struct graph_node *node = &graph->nodes[index];
	struct reply neighbours, neighbour;

	reply = node->reply = reply_keep(reply, &node->store);
	if (reply_field(reply, "name").bytes.size > 0)
		node->name = reply_keep(reply_field(reply, "name"), &node->reported_name).bytes;
	if (node->name.size == 0)
		node->name = reply_keep(reply_field(reply, "id"), &node->reported_name).bytes;
	for (neighbours = reply_field(reply, "neighbours"); reply_next(&neighbours, &neighbour);)
		find_or_add_node(graph, neighbour);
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
			const struct graph_link *other = &graph->links[--kept];

			link.cost = fmax(link.cost, other->cost);
			link.adjacent |= other->adjacent;
			link.tries += other->tries;
			link.lost += other->lost;
			link.rtt_ms = fmax(link.rtt_ms, other->rtt_ms);
			link.rate = MAX(link.rate, other->rate);
			if (link.interface.type == REPLY_NIL)
				link.interface = other->interface;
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

static void send_question(struct connection *connection, const struct graph_node *node, bool survey,
                          enum graph_detail detail)
{
	connection_word(connection, "DCS.NODE");
	node_address_send(connection, (struct node_address){ node->id, node->locator });
	if (survey)
		connection_word(connection, "SURVEY");
	if (detail == GRAPH_HEALTH)
		connection_word(connection, "HEALTH");
	connection_send(connection);
}

static bool is_due(const struct graph_node *node)
{
	return node->reply.type == REPLY_NIL || reply_field(node->reply, "surveying").integer;
}

/* Asks those that are due, from `first` on, and those that they name. */
static void ask_nodes(struct connection *connection, struct mesh_graph *graph, size_t first,
                      enum graph_detail detail)
{
	size_t in_flight = 0;

	for (size_t next = first, asked = first; next < graph->count; next++) {
		for (; asked < graph->count && in_flight < REQUESTS_IN_FLIGHT; asked++) {
			const struct graph_node *node = &graph->nodes[asked];

			if (is_due(node))
				send_question(connection, node,
				              detail != GRAPH_NODES &&
				                      node->reply.type == REPLY_NIL,
				              detail);
			in_flight += is_due(node);
		}
		if (is_due(&graph->nodes[next])) {
			take_description(graph, next, connection_receive(connection));
			in_flight--;
		}
	}
}

static void await_surveys(struct connection *connection, struct mesh_graph *graph,
                          enum graph_detail detail)
{
	for (unsigned polls = 0; polls < SURVEY_POLLS; polls++) {
		size_t first = 0;

		while (first < graph->count && !is_due(&graph->nodes[first]))
			first++;
		if (first == graph->count)
			return;
		nanosleep(&(struct timespec){ .tv_nsec = SURVEY_POLL * 1000 }, NULL);
		ask_nodes(connection, graph, first, detail);
	}
}

static void gather_links(struct mesh_graph *graph)
{
	for (size_t i = 0; i < graph->count; i++) {
		struct reply neighbours = reply_field(graph->nodes[i].reply, "neighbours"),
			     neighbour;

		while (reply_next(&neighbours, &neighbour))
			add_link(graph, i, find_or_add_node(graph, neighbour), neighbour);
	}
	if (graph->link_count > 0)
		merge_links(graph);
}

struct mesh_graph mesh_graph_fetch(struct connection *connection, enum graph_detail detail)
{
	struct mesh_graph graph = { 0 };

	connection_word(connection, "DCS.NODE");

	struct reply reply = connection_ask(connection), peer;
	bool old = reply_field(reply, "surveying").type == REPLY_NIL;

	if (old && detail == GRAPH_HEALTH)
		fail(EXIT_USAGE, "this daemon is of release 0.1.0; ask an upgraded node");
	find_or_add_node(&graph, reply);
	/* Where routing knows more than the neighbours, the walk need not wait to be led there. */
	connection_word(connection, "DCS.PEERS");
	for (reply = reply_field(connection_ask(connection), "peers"); reply_next(&reply, &peer);)
		find_or_add_node(&graph, peer);
	ask_nodes(connection, &graph, 0, old ? GRAPH_NODES : detail);
	if (detail == GRAPH_NODES)
		return graph;
	await_surveys(connection, &graph, detail);
	gather_links(&graph);
	if (detail == GRAPH_LINKS && graph.link_count > 0)
		prune_links(&graph);
	return graph;
}

double graph_link_loss(const struct graph_link *link)
{
	return link->tries >= QUALITY_TRIES_MIN ? link->lost / link->tries : NAN;
}

bool graph_link_is_weak(const struct graph_link *link)
{
	return link->tries >= WEAK_TRIES && graph_link_loss(link) >= WEAK_LOSS;
}

void mesh_graph_free(struct mesh_graph *graph)
{
	for (size_t i = 0; i < graph->count; i++) {
		buf_free(&graph->nodes[i].store);
		buf_free(&graph->nodes[i].reported_name);
	}
	free(graph->nodes);
	free(graph->links);
}

enum exit_status mesh_graph_end(struct mesh_graph *graph)
{
	size_t silent = 0, without_links = 0;

	for (struct graph_node *node = graph->nodes; node < graph->nodes + graph->count; node++) {
		if (!graph_node_answered(node)) {
			silent++;
			without_links += reply_field(node->reply, "neighbours").bytes.size == 0;
		}
	}
	if (without_links > 0)
		remark("the answer is partial: %zu of %zu nodes did not answer, and may hide "
		       "others",
		       silent, graph->count);
	else if (silent > 0)
		remark("%zu of %zu nodes did not answer, so only their links are known", silent,
		       graph->count);
	mesh_graph_free(graph);
	return without_links > 0 ? EXIT_UNAVAILABLE : EXIT_DONE;
}
