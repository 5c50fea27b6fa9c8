/* check: asks every node what is wrong, and has each try its links. */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/units.h"
#include "ctl/action.h"
#include "ctl/diagnose/findings.h"
#include "ctl/map/graph.h"
#include "ctl/map/node_address.h"

#define WEAK_CURE "check both ends' radios or cables, and the path between them"

static const struct output_field node_fields[] = {
	{ .key = "name", .label = "node", .type = FIELD_TEXT },
	{ .key = "version", .label = "version", .type = FIELD_TEXT },
	{ .key = "state", .label = "state", .type = FIELD_TEXT },
	{ .key = "answered", .type = FIELD_FLAG },
	{ .key = "uptime_ms", .label = "uptime", .type = FIELD_DURATION },
	{ .key = "records", .label = "records", .type = FIELD_NUMBER },
	{ .key = "id", .label = "id", .type = FIELD_TEXT },
	{ 0 },
};

static const struct output_field finding_fields[] = {
	{ .key = "code", .type = FIELD_TEXT }, { .key = "node", .type = FIELD_TEXT },
	{ .key = "peer", .type = FIELD_TEXT }, { .key = "problem", .type = FIELD_TEXT },
	{ .key = "cure", .type = FIELD_TEXT }, { 0 },
};

static const struct output_field check_fields[] = {
	{ .key = "healthy", .type = FIELD_FLAG },
	{ .key = "problems", .type = FIELD_ROWS, .columns = finding_fields },
	{ .key = "nodes", .label = "", .type = FIELD_ROWS, .columns = node_fields },
	{ 0 },
};

#define NAME_TEXT(node) REPLY_TEXT((struct reply){ .bytes = (node)->name })

static struct reply health_of(const struct graph_node *node)
{
	return reply_field(node->reply, "health");
}

static bool is_observer(const struct graph_node *node)
{
	return reply_field(node->reply, "hold").type == REPLY_INTEGER &&
	       !reply_field(node->reply, "hold").integer;
}

static size_t count_nodes(const struct mesh_graph *graph, bool (*is)(const struct graph_node *))
{
	size_t count = 0;

	for (size_t i = 0; i < graph->count; i++)
		count += is(&graph->nodes[i]);
	return count;
}

static bool is_in_graph(const struct mesh_graph *graph, uint64_t id)
{
	for (size_t i = 0; i < graph->count; i++) {
		if (graph->nodes[i].id == id)
			return true;
	}
	return false;
}

static void check_silent(const struct graph_node *node, struct findings *findings)
{
	struct finding finding = FINDING(
		"no-answer",
		"see whether dcsd runs there, and whether that machine is frozen or overloaded");

	finding.node = node->name;
	if (!graph_node_answered(node))
		findings_add(findings, finding, "node %.*s does not answer", NAME_TEXT(node));
}

struct absentees {
	uint64_t *ids;
	size_t count;
};

static bool is_new(struct absentees *known, uint64_t id)
{
	for (size_t i = 0; i < known->count; i++) {
		if (known->ids[i] == id)
			return false;
	}
	*APPEND(known->ids, known->count) = id;
	return true;
}

static void note_absentee(struct reply absentee, struct findings *findings)
{
	struct finding finding =
		FINDING("absent", "bring it back; if it is gone for good, run 'dcsctl give-up'");
	struct reply name = reply_field(absentee, "name"), via = reply_field(absentee, "via");
	char age[UNITS_TEXT_MAX];

	format_duration(age,
	                MIN(reply_field(absentee, "absent_ms").integer / 1000, INT32_MAX) * SECOND);
	finding.node = name.bytes;
	finding.peer = via.bytes;
	if (via.bytes.size > 0)
		findings_add(findings, finding,
		             "node %.*s went out of reach %s ago; either it or its link to %.*s "
		             "has failed",
		             REPLY_TEXT(name), age, REPLY_TEXT(via));
	else
		findings_add(findings, finding, "node %.*s went out of reach %s ago",
		             REPLY_TEXT(name), age);
}

/* Those come first that had a neighbour on this side, for that is where the mesh has split. */
static void check_absent(const struct mesh_graph *graph, struct findings *findings)
{
	struct absentees known = { 0 };
	int64_t count = reply_field(health_of(graph->nodes), "nodes_absent").integer;

	for (size_t i = 0; i < 2 * graph->count; i++) {
		struct reply list = reply_field(health_of(&graph->nodes[i % graph->count]),
		                                "absent"),
			     absentee;

		while (reply_next(&list, &absentee)) {
			uint64_t id = node_address_of(absentee).id;

			if ((i >= graph->count || reply_field(absentee, "via").bytes.size > 0) &&
			    !is_in_graph(graph, id) && is_new(&known, id))
				note_absentee(absentee, findings);
		}
	}
	if (count > (int64_t)known.count && (known.count == 0 || count > 1))
		findings_add(
			findings,
			FINDING("absent",
		                "bring them back; if they are gone for good, run 'dcsctl give-up'"),
			"nodes out of reach, in all: %" PRId64, count);
	free(known.ids);
}

static void check_links(const struct mesh_graph *graph, struct findings *findings)
{
	for (const struct graph_link *link = graph->links; link < graph->links + graph->link_count;
	     link++) {
		const struct graph_node *a = &graph->nodes[link->a], *b = &graph->nodes[link->b];
		struct finding finding = FINDING("weak-link", WEAK_CURE);

		finding.node = a->name;
		finding.peer = b->name;
		if (graph_link_is_weak(link) && graph_node_answered(a) && graph_node_answered(b))
			findings_add(findings, finding,
			             "the link between %.*s and %.*s, on %.*s, loses %.0f%% of its "
			             "round trips",
			             NAME_TEXT(a), NAME_TEXT(b), REPLY_TEXT(link->interface),
			             100 * graph_link_loss(link));
	}
}

/* Many nodes say these, and none says them of itself. */
static bool is_about_mesh(struct reply code)
{
	return reply_is(code, "node-failing") || reply_is(code, "cut-off") ||
	       reply_is(code, "holders-absent") || reply_is(code, "too-few-copies") ||
	       reply_is(code, "table-conflict");
}

/* Returns whether it has a problem of its own. Links are judged from both ends, in check_links().
 */
static bool check_node(const struct graph_node *node, struct findings *findings)
{
	bool any = false;

	for (struct reply list = reply_field(health_of(node), "problems"), problem;
	     reply_next(&list, &problem);) {
		struct reply code = reply_field(problem, "code"),
			     text = reply_field(problem, "problem");
		struct finding finding = { code.bytes, reply_field(problem, "cure").bytes, NO_BYTES,
			                   NO_BYTES };

		if (is_about_mesh(code)) {
			findings_add(findings, finding, "%.*s", REPLY_TEXT(text));
		} else if (!reply_is(code, "weak-link")) {
			finding.node = node->name;
			findings_add(findings, finding, "on node %.*s, %.*s", NAME_TEXT(node),
			             REPLY_TEXT(text));
			any = true;
		}
	}
	return any;
}

static const char *state_of(const struct graph_node *node, bool ails)
{
	if (!graph_node_answered(node))
		return "silent";
	if (ails)
		return "unhealthy";
	if (health_of(node).type == REPLY_NIL)
		return "too old to tell";
	if (reply_field(node->reply, "draining").integer)
		return "draining";
	return is_observer(node) ? "observer" : "ok";
}

static void encode_node(struct buf *out, const struct graph_node *node, bool ails)
{
	struct resp_list fields = resp_list_begin(out);
	struct reply version = reply_field(health_of(node), "version");

	resp_bulk(resp_field(&fields, "name"), node->name);
	resp_field_printf(&fields, "id", "%016" PRIx64, node->id);
	resp_field_text(&fields, "state", state_of(node, ails));
	resp_field_count(&fields, "answered", graph_node_answered(node));
	if (graph_node_answered(node)) {
		resp_bulk(resp_field(&fields, "version"),
		          version.type == REPLY_NIL ? bytes_of_string("0.1.0") : version.bytes);
		resp_integer(resp_field(&fields, "uptime_ms"),
		             reply_field(node->reply, "uptime_ms").integer / 1000 * 1000);
		resp_integer(resp_field(&fields, "records"),
		             reply_field(node->reply, "records").integer);
	}
	resp_list_end(&fields);
}

static void print_findings(struct reply report, size_t count)
{
	if (count == 0)
		puts("\nNo problem was found.");
	else
		printf("\n%zu problem%s:", count, count == 1 ? "" : "s");
	print_problems(reply_field(report, "problems"));
	if (count > 0)
		putchar('\n');
}

/*
 * A node that is silent may only lie behind one that is. By the end of a walk the neighbours have
 * probed that one and given it up, so a second walk tells them apart.
 */
static struct mesh_graph walk_mesh(struct connection *connection)
{
	struct mesh_graph graph = mesh_graph_fetch(connection, GRAPH_HEALTH);

	if (count_nodes(&graph, graph_node_answered) == graph.count)
		return graph;
	mesh_graph_free(&graph);
	return mesh_graph_fetch(connection, GRAPH_HEALTH);
}

enum exit_status do_check(struct context *context)
{
	struct mesh_graph graph = walk_mesh(&context->connection);
	struct findings findings = { 0 };
	struct buf report = { 0 };
	struct resp_list fields = resp_list_begin(&report);

	for (size_t i = 0; i < graph.count; i++)
		check_silent(&graph.nodes[i], &findings);
	check_absent(&graph, &findings);
	check_links(&graph, &findings);
	resp_array(resp_field(&fields, "nodes"), graph.count);
	for (size_t i = 0; i < graph.count; i++)
		encode_node(&report, &graph.nodes[i], check_node(&graph.nodes[i], &findings));
	check_copies(&context->connection, graph.count - count_nodes(&graph, is_observer) <= 1,
	             &findings);
	resp_field_count(&fields, "healthy", findings.count == 0);
	resp_array(resp_field(&fields, "problems"), findings.count);
	buf_put(&report, buf_bytes(&findings.records));
	resp_list_end(&fields);
	output_record(&context->output, record_of(&report), check_fields);
	if (!context->output.json)
		print_findings(record_of(&report), findings.count);
	mesh_graph_free(&graph);
	buf_free(&findings.records);
	buf_free(&report);
	return findings.count == 0 ? EXIT_DONE : EXIT_UNAVAILABLE;
}
