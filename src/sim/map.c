/*
 * The load map. Nodes stand where the topology puts them if that makes a readable picture. Real
 * files often lack positions, or have a few far from the rest; those are laid out by their links.
 */
#include <math.h>

#include "base/escape.h"
#include "base/memory.h"
#include "sim/svg.h"

#define SIDE   510
#define MARGIN 14
#define LEGEND 36

#define PIVOTS       48
#define LAYOUT_TURNS 60

struct spot {
	double x, y;
	double load;
	size_t vertex;
};

/* Scales them into the picture, keeping their proportions. Returns the height that they take. */
static double fit(struct spot *spots, size_t count)
{
	struct spot low = spots[0], high = spots[0];

	for (size_t i = 0; i < count; i++) {
		low = (struct spot){ .x = fmin(low.x, spots[i].x), .y = fmin(low.y, spots[i].y) };
		high = (struct spot){ .x = fmax(high.x, spots[i].x),
			              .y = fmax(high.y, spots[i].y) };
	}

	double scale = (SIDE - 2 * MARGIN) / fmax(fmax(high.x - low.x, high.y - low.y), 1e-12);

	for (size_t i = 0; i < count; i++) {
		spots[i].x = SIDE / 2.0 + (spots[i].x - (low.x + high.x) / 2) * scale;
		spots[i].y = MARGIN + (high.y - spots[i].y) * scale;
	}
	return 2 * MARGIN + (high.y - low.y) * scale;
}

/* Whether at least half of the nodes can be told apart. */
static bool is_readable(const struct spot *spots, size_t count)
{
	size_t apart = 0;

	for (size_t i = 0; i < count; i++) {
		size_t j = 0;

		while (j < i && hypot(spots[i].x - spots[j].x, spots[i].y - spots[j].y) >= 2)
			j++;
		apart += j == i;
	}
	return 2 * apart >= count;
}

static bool place_by_position(const struct topology *topology, struct spot *spots)
{
	for (size_t i = 0; i < topology->vertex_count; i++) {
		const struct vertex *vertex = &topology->vertices[i];

		if (!vertex->placed)
			return false;
		spots[i].x = vertex->longitude * cos(topology->vertices[0].latitude * M_PI / 180);
		spots[i].y = vertex->latitude;
	}
	fit(spots, topology->vertex_count);
	return is_readable(spots, topology->vertex_count);
}

/* Moves `spot` some of the way towards being `length` from `other`. */
static void relax(struct spot *spot, const struct spot *other, double length, double share)
{
	double x = spot->x - other->x, y = spot->y - other->y;
	double distance = fmax(hypot(x, y), 1e-6);

	spot->x += share * (length - distance) * x / distance;
	spot->y += share * (length - distance) * y / distance;
}

/* Lowers the stress of the links, and of the hop counts from a few pivots. */
static void place_by_links(const struct topology *topology, struct spot *spots)
{
	size_t count = topology->vertex_count, pivots = MIN(count, PIVOTS);
	size_t *hops = mem_resize(NULL, pivots * count, sizeof(*hops));

	for (size_t i = 0; i < count; i++) {
		spots[i].x = sqrt((double)i) * cos((double)i);
		spots[i].y = sqrt((double)i) * sin((double)i);
	}
	for (size_t pivot = 0; pivot < pivots; pivot++)
		topology_hops(topology, pivot * count / pivots, hops + pivot * count);
	for (int turn = 0; turn < LAYOUT_TURNS; turn++) {
		double heat = 20 * pow(0.9, turn);

		for (size_t i = 0; i < pivots * count; i++) {
			double length = (double)MIN(hops[i], count);

			if (length > 0)
				relax(&spots[i % count], &spots[i / count * count / pivots], length,
				      fmin(heat / (length * length), 1));
		}
		for (size_t i = 0; i < topology->edge_count; i++) {
			struct spot *a = &spots[topology->edges[i].a],
				    *b = &spots[topology->edges[i].b];

			relax(a, b, 1, fmin(heat, 0.5));
			relax(b, a, 1, fmin(heat, 0.5));
		}
	}
	free(hops);
}

/* From pale yellow to dark red, as `share` goes from 0 to 1. */
static void write_colour(double share, FILE *out)
{
	fprintf(out, " fill='hsl(%.0f,90%%,%.0f%%)'", 55 * (1 - share), 78 - 42 * share);
}

static void write_legend(double top, double most, FILE *out)
{
	char text[CELL_TEXT_MAX];

	for (int i = 0; i < 10; i++) {
		fprintf(out, "<rect x=%d y=%.0f width=20 height=10", SIDE / 2 - 100 + 20 * i,
		        top + 10);
		write_colour(i / 9.0, out);
		fputs("/>\n", out);
	}
	fprintf(out, "<text x=%d y=%.0f text-anchor=end>0</text>", SIDE / 2 - 106, top + 19);
	fprintf(out, "<text x=%d y=%.0f>%s sent and received</text>\n", SIDE / 2 + 106, top + 19,
	        format_figure(text, UNIT_BYTES, most));
}

static void write_links(const struct topology *topology, const struct spot *spots, FILE *out)
{
	fprintf(out, "<path class=rule stroke-width=%.1f d='",
	        topology->edge_count > 2000 ? 0.3 : 1);
	for (size_t i = 0; i < topology->edge_count; i++) {
		const struct spot *a = &spots[topology->edges[i].a],
				  *b = &spots[topology->edges[i].b];

		fprintf(out, "M%.0f %.0fL%.0f %.0f", a->x, a->y, b->x, b->y);
	}
	fputs("'/>\n", out);
}

static int compare_loads(const void *a, const void *b)
{
	const struct spot *first = a, *second = b;
	int order = COMPARE(first->load, second->load);

	return order ? order : COMPARE(first->vertex, second->vertex);
}

/* The busiest come last, and so lie on top. Returns the greatest load. */
static double write_nodes(const struct topology *topology, struct spot *spots, FILE *out)
{
	size_t count = topology->vertex_count;
	double radius = fmin(10, 0.4 * SIDE / sqrt((double)count));
	char text[CELL_TEXT_MAX], name[ESCAPED_SIZE(NODE_NAME_MAX)];

	qsort(spots, count, sizeof(*spots), compare_loads);
	for (const struct spot *spot = spots; spot < spots + count; spot++) {
		double share = spot->load / fmax(spots[count - 1].load, 1);

		fprintf(out, "<circle cx=%.1f cy=%.1f r=%.1f stroke='#0004'", spot->x, spot->y,
		        radius * (0.5 + 0.5 * sqrt(share)));
		write_colour(share, out);
		fputs("><title>", out);
		write_markup_text(escape(name, sizeof(name),
		                         bytes_of_string(topology->vertices[spot->vertex].name)),
		                  out);
		fprintf(out, ": %s</title></circle>\n",
		        format_figure(text, UNIT_BYTES, spot->load));
	}
	return spots[count - 1].load;
}

void svg_write_map(const struct load_map *map, FILE *out)
{
	const struct topology *topology = &map->topology;
	struct spot *spots = mem_alloc(topology->vertex_count * sizeof(*spots));
	bool to_scale = place_by_position(topology, spots);

	if (!to_scale)
		place_by_links(topology, spots);
	for (size_t i = 0; i < topology->vertex_count; i++) {
		spots[i].vertex = i;
		spots[i].load = map->loads[i];
		spots[i].y = -spots[i].y; /* the picture's y runs down, and fit() turns it again */
	}

	double height = fit(spots, topology->vertex_count);

	fprintf(out, "<figure><figcaption>%s, %s</figcaption>\n", map->title,
	        to_scale ? "by position" : "laid out by links");
	fprintf(out, "<svg role=img viewBox='0 0 %d %.0f'>\n", SIDE, height + LEGEND);
	write_links(topology, spots, out);
	write_legend(height, write_nodes(topology, spots, out), out);
	fputs("</svg></figure>\n", out);
	free(spots);
}
