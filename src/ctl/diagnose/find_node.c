#include "ctl/diagnose/find_node.h"

#include <inttypes.h>

#include "base/units.h"
#include "ctl/map/graph.h"

struct search {
	const char *name;
	struct node_address found;
};

static bool is_called(struct reply about, const char *name)
{
	return reply_is(reply_field(about, "name"), name) ||
	       reply_is(reply_field(about, "id"), name);
}

static void take_match(struct search *search, struct node_address address)
{
	if (search->found.id != 0 && search->found.id != address.id)
		fail(EXIT_USAGE,
		     "several nodes are called %s; give an id, such as %016" PRIx64
		     " or %016" PRIx64,
		     search->name, search->found.id, address.id);
	search->found = address;
}

/* Returns how many nodes it has seen. */
static int64_t search_peers(struct connection *connection, struct search *search)
{
	int64_t count = 0;

	connection_word(connection, "DCS.PEERS");
	for (struct reply peers = reply_field(connection_ask(connection), "peers"), peer;
	     reply_next(&peers, &peer); count++) {
		if (is_called(peer, search->name))
			take_match(search, node_address_of(peer));
	}
	return count;
}

/* Under geo and cord a node knows only its neighbours. */
static void search_mesh(struct connection *connection, struct search *search)
{
	struct mesh_graph graph = mesh_graph_fetch(connection, GRAPH_NODES);

	for (const struct graph_node *node = graph.nodes; node < graph.nodes + graph.count;
	     node++) {
		if (bytes_equal(node->name, bytes_of_string(search->name)) ||
		    is_called(node->reply, search->name))
			take_match(search, (struct node_address){ node->id, node->locator });
	}
	mesh_graph_free(&graph);
}

_Noreturn static void fail_unknown(struct reply status, const char *name)
{
	char text[UNITS_TEXT_MAX];

	for (struct reply absent = reply_field(status, "absent"), node;
	     reply_next(&absent, &node);) {
		if (is_called(node, name))
			fail(EXIT_UNAVAILABLE,
			     "node %s went out of reach %s ago; see 'dcsctl check'", name,
			     format_duration(text, reply_field(node, "absent_ms").integer / 1000 *
			                                   SECOND));
	}
	fail(EXIT_NOT_FOUND, "no node in reach is called %s; 'dcsctl check' lists them", name);
}

struct node_address find_node(struct connection *connection, const char *name)
{
	struct search search = { .name = name };
	int64_t known = 1 + search_peers(connection, &search);

	for (bool walked = false;; walked = true) {
		connection_word(connection, "DCS.STATUS");

		struct reply status = connection_ask(connection);

		if (!walked && is_called(status, name))
			take_match(&search, node_address_of(status));
		if (search.found.id != 0)
			return search.found;
		if (walked || known >= reply_field(status, "members").integer)
			fail_unknown(status, name);
		search_mesh(connection, &search);
	}
}
