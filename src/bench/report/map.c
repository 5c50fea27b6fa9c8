/* The load map. */
#include <math.h>

#include "base/memory.h"
#include "bench/report/svg.h"
#include "ctl/layout.h"

#define SIDE   510
#define MARGIN 14
#define LEGEND 36

struct dot {
	size_t vertex;
	double load;
};

/* The caller frees its spots. */
static struct picture lay_out(const struct topology *topology, double radius)
{
	struct spot *spots = mem_resize(NULL, topology->vertex_count, sizeof(*spots));
	struct tie *ties = mem_resize(NULL, topology->edge_count + 1, sizeof(*ties));
	struct picture picture = { .spots = spots,
		                   .count = topology->vertex_count,
		                   .ties = ties,
		                   .tie_count = topology->edge_count,
		                   .width = SIDE,
		                   .height = SIDE,
		                   .margin = MARGIN,
		                   .spacing = radius };

	for (size_t i = 0; i < topology->vertex_count; i++)
		spots[i] = (struct spot){ .placed = topology->vertices[i].placed,
			                  .latitude = topology->vertices[i].latitude,
			                  .longitude = topology->vertices[i].longitude };
	for (size_t i = 0; i < topology->edge_count; i++)
		ties[i] = (struct tie){ topology->edges[i].a, topology->edges[i].b };
	layout_spots(&picture);
	free(ties);
	return picture;
}

static void write_colour(double share, FILE *out)
{
	fputs(" fill='", out);
	write_heat(share, out);
	fputc('\'', out);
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
	const struct dot *first = a, *second = b;
	int order = COMPARE(first->load, second->load);

	return order ? order : COMPARE(first->vertex, second->vertex);
}

/* The busiest come last, and so lie on top. Returns the greatest load. */
static double write_nodes(const struct load_map *map, const struct spot *spots, double radius,
                          FILE *out)
{
	size_t count = map->topology.vertex_count;
	struct dot *dots = mem_resize(NULL, count, sizeof(*dots));
	char text[CELL_TEXT_MAX];

	for (size_t i = 0; i < count; i++)
		dots[i] = (struct dot){ i, map->loads[i] };
	qsort(dots, count, sizeof(*dots), compare_loads);

	double most = dots[count - 1].load;

	for (const struct dot *dot = dots; dot < dots + count; dot++) {
		double share = dot->load / fmax(most, 1);

		fprintf(out, "<circle cx=%.1f cy=%.1f r=%.1f stroke='#0004'", spots[dot->vertex].x,
		        spots[dot->vertex].y, radius * (0.5 + 0.5 * sqrt(share)));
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
	struct picture picture = lay_out(&map->topology, radius);

	fprintf(out, "<figure><figcaption>%s, %s</figcaption>\n", map->title,
	        picture.metres > 0 ? "by position" : "laid out by links");
	fprintf(out, "<svg role=img viewBox='0 0 %d %.0f'>\n", SIDE, picture.height + LEGEND);
	write_links(&map->topology, picture.spots, out);
	write_legend(picture.height, write_nodes(map, picture.spots, radius, out), out);
	fputs("</svg></figure>\n", out);
	free(picture.spots);
}
