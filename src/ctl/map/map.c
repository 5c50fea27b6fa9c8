/* map: one page that needs no other file and no script. */
#include <inttypes.h>
#include <math.h>

#include "base/memory.h"
#include "base/units.h"
#include "ctl/action.h"
#include "ctl/map/graph.h"
#include "output/layout.h"
#include "output/markup.h"

#define WIDTH        1080
#define LABELLED_MAX 48  /* in a larger mesh, a name shows under the pointer */
#define POOR_COST    2.5 /* in clean hops */

static const char style[] =
	"h1 { font-size: 1.5em; margin: 0 }\n"
	"figure { margin: 1em 0; border: 1px solid #8884; border-radius: 6px }\n"
	"figcaption { display: flex; flex-wrap: wrap; gap: .2em 1.8em; padding: .5em 1em;"
	" border-top: 1px solid #8884; font-size: .9em }\n"
	"figcaption svg { width: 24px; height: 16px; vertical-align: -3px }\n"
	".ramp { display: inline-block; width: 6em; height: .8em; border-radius: 2px }\n"
	"path { fill: none; stroke: #8889; stroke-width: 1.2 }\n"
	".poor { stroke: #e07000; stroke-dasharray: 6 3 }\n"
	".routed { stroke-dasharray: 1 4; stroke-width: 2; stroke-linecap: round }\n"
	".node { stroke: #555 }\n"
	".loose { stroke: currentColor; stroke-dasharray: 2 2 }\n"
	".silent { fill: Canvas }\n"
	".holder { fill: none; stroke: #2a7fc9; stroke-width: 2.5 }\n"
	"text { text-anchor: middle; paint-order: stroke; stroke: Canvas; stroke-width: 3;"
	" pointer-events: none }\n"
	".shy g text { display: none }\n"
	".shy g:hover text, .shy g:target text { display: block }\n"
	"g { scroll-margin: 40vh }\n"
	"g:target .node { stroke: #009e73; stroke-width: 6; stroke-dasharray: none }\n"
	"section { overflow-x: auto } td { white-space: nowrap } a { color: inherit }\n"
	"</style>\n";

/* What is drawn of one node. */
struct marker {
	const struct graph_node *node;
	const struct layout_point *point;
	const struct holding *holding; /* of the chosen table, or NULL */
	uint64_t load;                 /* bytes a second since it started */
	uint64_t stored;
};

struct page {
	struct mesh_graph graph;
	struct bytes table; /* empty if none was chosen */
	struct holdings holdings;
	struct layout layout;
	struct marker *markers; /* the busiest first */
	double radius;
	uint64_t most_stored;
};

static uint64_t gauge(const struct graph_node *node, const char *key)
{
	return (uint64_t)reply_field(node->reply, key).integer;
}

static int compare_loads(const void *left, const void *right)
{
	const struct marker *a = left, *b = right;

	return a->load != b->load ? COMPARE(b->load, a->load) : COMPARE(a->node, b->node);
}

static void make_markers(struct page *page)
{
	page->markers = mem_resize(NULL, page->graph.count, sizeof(struct marker));
	for (size_t i = 0; i < page->graph.count; i++) {
		const struct graph_node *node = &page->graph.nodes[i];
		uint64_t bytes = gauge(node, "bytes_sent") + gauge(node, "bytes_received");

		page->markers[i] = (struct marker){
			.node = node,
			.point = &page->layout.points[i],
			.holding = holdings_find(&page->holdings,
			                         reply_field(node->reply, "id").bytes),
			.load = bytes / MAX(gauge(node, "uptime_ms") / 1000, 1),
			.stored = gauge(node, "disk_bytes") + gauge(node, "memory_bytes"),
		};
		page->most_stored = MAX(page->most_stored, page->markers[i].stored);
	}
	qsort(page->markers, page->graph.count, sizeof(struct marker), compare_loads);
}

static void lay_out(struct page *page)
{
	const struct mesh_graph *graph = &page->graph;
	struct layout_point *points = mem_resize(NULL, graph->count, sizeof(*points));
	struct layout_edge *edges = mem_resize(NULL, graph->link_count + 1, sizeof(*edges));
	double root = sqrt((double)graph->count);
	bool labelled = graph->count <= LABELLED_MAX;

	for (size_t i = 0; i < graph->count; i++) {
		struct reply about = graph->nodes[i].reply;

		points[i] =
			(struct layout_point){ .placed =
			                               reply_field(about, "lat").type != REPLY_NIL,
			                       .latitude = reply_real(reply_field(about, "lat")),
			                       .longitude = reply_real(reply_field(about, "lon")) };
	}
	for (size_t i = 0; i < graph->link_count; i++)
		edges[i] = (struct layout_edge){ graph->links[i].a, graph->links[i].b };
	page->radius = fmin(14, 120 / root);
	page->layout = (struct layout){ .points = points,
		                        .count = graph->count,
		                        .edges = edges,
		                        .edge_count = graph->link_count,
		                        .width = WIDTH,
		                        .height = fmin(200 + 90 * root, 900),
		                        .margin = labelled ? 56 : 36,
		                        .spacing = page->radius * (labelled ? 4 : 2.4) };
	layout_compute(&page->layout);
	free(edges);
}

static void write_name(const struct marker *marker)
{
	write_markup_name(marker->node->name, stdout);
}

static const char *link_class(const struct graph_link *link)
{
	if (graph_link_is_weak(link))
		return "poor";
	return !link->adjacent ? "routed" : link->cost >= POOR_COST ? "poor" : "good";
}

/* Returns whether there were any. */
static bool write_links(const struct page *page, const char *class)
{
	bool any = false;

	printf("<path class=%s d='", class);
	for (size_t i = 0; i < page->graph.link_count; i++) {
		const struct graph_link *link = &page->graph.links[i];
		const struct layout_point *a = &page->layout.points[link->a],
					  *b = &page->layout.points[link->b];

		if (strcmp(link_class(link), class) != 0)
			continue;
		printf("M%.1f %.1fL%.1f %.1f", a->x, a->y, b->x, b->y);
		any = true;
	}
	puts("'/>");
	return any;
}

static bool is_unanchored(const struct page *page, const struct marker *marker)
{
	return page->layout.metres > 0 && !marker->point->anchored;
}

static void write_node(const struct page *page, const struct marker *marker)
{
	double share = (double)marker->stored / (double)MAX(page->most_stored, 1);
	double radius = page->radius * (0.5 + 0.5 * sqrt(share));
	bool answered = graph_node_answered(marker->node);
	char load[UNITS_TEXT_MAX], stored[UNITS_TEXT_MAX];

	printf("<g id=n%016" PRIx64 " transform='translate(%.1f %.1f)'><title>", marker->node->id,
	       marker->point->x, marker->point->y);
	write_name(marker);
	if (answered)
		printf(": %s/s, %s stored", format_size(load, marker->load),
		       format_size(stored, marker->stored));
	printf("</title><circle class='node%s%s' r=%.1f fill='", answered ? "" : " silent",
	       is_unanchored(page, marker) ? " loose" : "", radius);
	write_heat((double)marker->load / (double)MAX(page->markers[0].load, 1), stdout);
	fputs("'/>", stdout);
	if (marker->holding)
		printf("<circle class=holder r='%.1f'/>", radius + 3);
	printf("<text y=%.1f>", radius + 17);
	write_name(marker);
	puts("</text></g>");
}

/* 1, 2 or 5 times a power of ten. */
static void write_scale(const struct layout *layout)
{
	double most = layout->metres * WIDTH / 6, metres = pow(10, floor(log10(most)));

	metres *= most >= 5 * metres ? 5 : most >= 2 * metres ? 2 : 1;
	printf("<path d='M16 %.0fv4h%.1fv-4'/><text x=%.0f y=%.0f>%g %s</text>\n",
	       layout->height + 6, metres / layout->metres, 16 + metres / layout->metres / 2,
	       layout->height + 4, metres >= 1000 ? metres / 1000 : metres,
	       metres >= 1000 ? "km" : "m");
}

static void write_key(bool used, const char *class, const char *meaning)
{
	bool line = strcmp(class, "poor") == 0 || strcmp(class, "routed") == 0;

	if (used)
		printf("<span><svg><%s class='%s'/></svg> %s</span>\n",
		       line ? "path d='M0 8h24'" : "circle cx=12 cy=8 r=6", class, meaning);
}

static void write_ramp(const struct page *page)
{
	char text[UNITS_TEXT_MAX];

	fputs("<span>Load: 0 <span class=ramp style='background: linear-gradient(90deg", stdout);
	for (int i = 0; i <= 4; i++) {
		putchar(',');
		write_heat(i / 4.0, stdout);
	}
	printf(")'></span> %s/s</span>\n", format_size(text, page->markers[0].load));
	printf("<span>Size: what it stores, up to %s</span>\n",
	       format_size(text, page->most_stored));
}

static void write_figure(const struct page *page)
{
	const struct layout *layout = &page->layout;
	bool loose = false, silent = false;

	printf("<figure><svg role=img aria-label='The mesh' viewBox='0 0 %d %.0f'%s>\n", WIDTH,
	       layout->height + (layout->metres > 0 ? 20 : 0),
	       layout->count > LABELLED_MAX ? " class=shy" : "");
	write_links(page, "good");

	bool poor = write_links(page, "poor"), routed = write_links(page, "routed");

	for (size_t i = layout->count; i-- > 0;) {
		write_node(page, &page->markers[i]);
		loose |= is_unanchored(page, &page->markers[i]);
		silent |= !graph_node_answered(page->markers[i].node);
	}
	if (layout->metres > 0)
		write_scale(layout);
	puts("</svg><figcaption>");
	write_ramp(page);
	if (layout->count > LABELLED_MAX)
		puts("<span>Point at a node for its name</span>");
	write_key(page->holdings.count > 0, "holder", "Holds the table");
	write_key(loose, "node silent loose", "No position, or one far from the rest");
	write_key(silent, "node silent", "No answer");
	write_key(poor, "poor", "Poor link");
	write_key(routed, "routed", "Through routers without dcsd");
	puts("</figcaption></figure>");
}

static const char *role_of(const struct graph_node *node)
{
	if (gauge(node, "draining"))
		return " (draining)";
	return reply_field(node->reply, "hold").type == REPLY_NIL || gauge(node, "hold")
	               ? ""
	               : " (observer)";
}

static void write_row(const struct page *page, const struct marker *marker)
{
	const struct graph_node *node = marker->node;
	char load[UNITS_TEXT_MAX], stored[UNITS_TEXT_MAX];

	printf("<tr><td class=text><a href=#n%016" PRIx64 ">", node->id);
	write_name(marker);
	printf("</a>%s<td>%zu", role_of(node), node->link_count);
	if (graph_node_answered(node))
		printf("<td>%s/s<td>%" PRIu64 "<td>%s", format_size(load, marker->load),
		       gauge(node, "records"), format_size(stored, marker->stored));
	else
		fputs("<td>-<td>-<td>-", stdout);
	if (gauge(node, "quota") > 0)
		printf("<td>%" PRIu64 "%%", gauge(node, "disk_bytes") * 100 / gauge(node, "quota"));
	else
		fputs("<td>-", stdout);
	if (marker->holding)
		printf("<td>%" PRIu64 "<td>%" PRIu64, marker->holding->shards,
		       marker->holding->records);
	else if (page->table.size > 0)
		fputs("<td><td>", stdout);
	putchar('\n');
}

static int compare_losses(const void *left, const void *right)
{
	const struct graph_link *a = left, *b = right;
	double first = fmax(graph_link_loss(a), 0), second = fmax(graph_link_loss(b), 0);

	if (first != second)
		return COMPARE(second, first);
	return a->a != b->a ? COMPARE(a->a, b->a) : COMPARE(a->b, b->b);
}

static void write_link_table(const struct mesh_graph *graph)
{
	char loss[FIGURE_TEXT_MAX], trip[FIGURE_TEXT_MAX], rate[UNITS_TEXT_MAX];

	if (graph->link_count == 0)
		return;
	qsort(graph->links, graph->link_count, sizeof(*graph->links), compare_losses);
	puts("<section><table>\n<tr><th class=text>Link<th>Round trips lost<th>Round trip, "
	     "ms<th>Rate");
	for (const struct graph_link *link = graph->links; link < graph->links + graph->link_count;
	     link++) {
		fputs("<tr><td class=text>", stdout);
		write_markup_name(graph->nodes[link->a].name, stdout);
		fputs(" and ", stdout);
		write_markup_name(graph->nodes[link->b].name, stdout);
		if (link->interface.type == REPLY_NIL)
			puts("<td>-<td>-<td>-");
		else
			printf("<td>%s<td>%s<td>%s/s\n",
			       format_figure(loss, UNIT_SHARE, graph_link_loss(link)),
			       format_figure(trip, UNIT_REAL,
			                     link->rtt_ms > 0 ? link->rtt_ms : NAN),
			       format_size(rate, (uint64_t)link->rate));
	}
	puts("</table></section>");
}

static void write_page(const struct page *page)
{
	const struct mesh_graph *graph = &page->graph;

	fputs(MARKUP_HEAD, stdout);
	fputs(style, stdout);
	for (const char *const *tag = (const char *const[]){ "title", "h1", NULL }; *tag; tag++) {
		printf("<%s>The mesh from ", *tag);
		write_markup_name(graph->nodes[0].name, stdout);
		printf("</%s>\n", *tag);
	}
	printf("<p>%zu node%s and %zu link%s, %s.\n", graph->count, graph->count == 1 ? "" : "s",
	       graph->link_count, graph->link_count == 1 ? "" : "s",
	       page->layout.metres > 0 ? "by position, with north up and crowds spread out"
	                               : "laid out by their links");
	if (page->table.size > 0) {
		fputs("The table <b>", stdout);
		write_markup_name(page->table, stdout);
		printf("</b> is on %zu of the nodes.\n", page->holdings.count);
	}
	puts("Load is what a node has sent and received, averaged since it started.</p>");
	write_figure(page);
	fputs("<section><table>\n<tr><th "
	      "class=text>Node<th>Links<th>Load<th>Records<th>Stored<th>Of quota",
	      stdout);
	puts(page->table.size > 0 ? "<th>Shards of the table<th>Records of the table" : "");
	for (size_t i = 0; i < graph->count; i++)
		write_row(page, &page->markers[i]);
	puts("</table></section>");
	write_link_table(graph);
	puts("</html>");
}

enum exit_status do_map(struct context *context)
{
	struct connection *connection = &context->connection;
	struct page page = { 0 };
	struct buf shown = { 0 };

	if (context->output.json)
		fail(EXIT_USAGE, "map prints HTML; 'dcsctl topology' prints the mesh as JSON");
	if (context->arguments.count > 0) {
		page.table = arguments_table(&context->arguments);
		connection_word(connection, "DCS.TABLE");
		connection_word(connection, "SHOW");
		connection_bytes(connection, page.table);
		page.holdings = holdings_of(reply_keep(connection_ask(connection), &shown));
	}
	page.graph = mesh_graph_fetch(connection, GRAPH_LINKS);
	lay_out(&page);
	make_markers(&page);
	write_page(&page);
	if (context->output.terminal)
		remark("that is a web page; redirect it to a file, and open that in a browser");
	free(page.markers);
	free(page.layout.points);
	free(page.holdings.each);
	buf_free(&shown);
	return mesh_graph_end(&page.graph);
}
