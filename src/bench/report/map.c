/* The load map. */
#include <math.h>

#include "base/memory.h"
#include "bench/report/report.h"
#include "output/layout.h"
#include "output/markup.h"

#define SIDE   510
#define MARGIN 14
#define LEGEND 36

struct dot {
	size_t vertex;
	double load;
};

/* The caller frees its points. */
static struct layout lay_out(const struct topology *topology, double radius)
{
	struct layout_point *points = mem_resize(NULL, topology->vertex_count, sizeof(*points));
	struct layout_edge *edges = mem_resize(NULL, topology->edge_count + 1, sizeof(*edges));
	struct layout layout = { .points = points,
		                 .count = topology->vertex_count,
		                 .edges = edges,
		                 .edge_count = topology->edge_count,
		                 .width = SIDE,
		                 .height = SIDE,
		                 .margin = MARGIN,
		                 .spacing = radius };

	for (size_t i = 0; i < topology->vertex_count; i++)
		points[i] = (struct layout_point){ .placed = topology->vertices[i].placed,
			                           .latitude = topology->vertices[i].latitude,
			                           .longitude = topology->vertices[i].longitude };
	for (size_t i = 0; i < topology->edge_count; i++)
		edges[i] = (struct layout_edge){ topology->edges[i].a, topology->edges[i].b };
	layout_compute(&layout);
	free(edges);
	return layout;
}

static void write_colour(double share, FILE *out)
{
	fputs(" fill='", out);
	write_heat(share, out);
	fputc('\'', out);
}

static void write_legend(double top, double most, FILE *out)
{
	char text[FIGURE_TEXT_MAX];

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

static void write_links(const struct topology *topology, const struct layout_point *points,
                        FILE *out)
{
	fprintf(out, "<path class=rule stroke-width=%.1f d='",
	        topology->edge_count > 2000 ? 0.3 : 1);
	for (size_t i = 0; i < topology->edge_count; i++) {
		const struct layout_point *a = &points[topology->edges[i].a],
					  *b = &points[topology->edges[i].b];

		fprintf(out, "M%.0f %.0fL%.0f %.0f", a->x, a->y, b->x, b->y);
	}
	fputs("'/>\n", out);
}

static int compare_loads(const void *a, const void *b)
{
	const struct dot *first = a, *second = b;
	int order = COMPARE(first->load, second->load);

	return order ? order : COMPARE(first->vertex, second->vertex);
}

/* The busiest come last, and so lie on top. Returns the greatest load. */
static double write_nodes(const struct load_map *map, const struct layout_point *points,
                          double radius, FILE *out)
{
	size_t count = map->topology.vertex_count;
	struct dot *dots = mem_resize(NULL, count, sizeof(*dots));
	char text[FIGURE_TEXT_MAX];

	for (size_t i = 0; i < count; i++)
		dots[i] = (struct dot){ i, map->loads[i] };
	qsort(dots, count, sizeof(*dots), compare_loads);

	double most = dots[count - 1].load;

	for (const struct dot *dot = dots; dot < dots + count; dot++) {
		double share = dot->load / fmax(most, 1);

		fprintf(out, "<circle cx=%.1f cy=%.1f r=%.1f stroke='#0004'", points[dot->vertex].x,
		        points[dot->vertex].y, radius * (0.5 + 0.5 * sqrt(share)));
		write_colour(share, out);
		fputs("><title>", out);
		write_markup_name(bytes_of_string(map->topology.vertices[dot->vertex].name), out);
		fprintf(out, ": %s</title></circle>\n", format_figure(text, UNIT_BYTES, dot->load));
	}
	free(dots);
	return most;
}

void svg_write_map(const struct load_map *map, FILE *out)
{
	double radius = fmin(10, 0.4 * SIDE / sqrt((double)map->topology.vertex_count));
	struct layout layout = lay_out(&map->topology, radius);

	fprintf(out, "<figure><figcaption>%s, %s</figcaption>\n", map->title,
	        layout.metres > 0 ? "by position" : "laid out by links");
	fprintf(out, "<svg role=img viewBox='0 0 %d %.0f'>\n", SIDE, layout.height + LEGEND);
	write_links(&map->topology, layout.points, out);
	write_legend(layout.height, write_nodes(map, layout.points, radius, out), out);
	fputs("</svg></figure>\n", out);
	free(layout.points);
}
