/*
 * Nodes stand at their positions if at least half have one. Real meshes have nodes with none, nodes
 * that claim to be far from the rest, and many on one roof. The first two are drawn beside their
 * neighbours, and the last are nudged apart. Without positions, links alone shape the picture.
 */
#include "output/layout.h"

#include <math.h>

#include "base/memory.h"

#define METRES_PER_DEGREE 111195.0
#define GOLDEN_ANGLE      2.39996

/* An outlier is this many times as far from the middle as all but the farthest fifth. */
#define OUTLIER_FACTOR 5

#define PIVOTS            48
#define LAYOUT_ITERATIONS 60
#define NUDGE_ITERATIONS  80

/* Keeps the proportions. Returns the scale. */
static double fit(struct layout *layout, double height)
{
	struct layout_point *points = layout->points;
	double left = INFINITY, right = -INFINITY, top = INFINITY, bottom = -INFINITY;

	for (size_t i = 0; i < layout->count; i++) {
		left = fmin(left, points[i].x);
		right = fmax(right, points[i].x);
		top = fmin(top, points[i].y);
		bottom = fmax(bottom, points[i].y);
	}

	double scale = fmin((layout->width - 2 * layout->margin) / fmax(right - left, 1e-9),
	                    (height - 2 * layout->margin) / fmax(bottom - top, 1e-9));

	for (size_t i = 0; i < layout->count; i++) {
		points[i].x = layout->width / 2 + (points[i].x - (left + right) / 2) * scale;
		points[i].y = layout->margin + (points[i].y - top) * scale;
	}
	layout->height = 2 * layout->margin + (bottom - top) * scale;
	return scale;
}

static int compare_doubles(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

static double latitude_of(const struct layout_point *point)
{
	return point->latitude;
}

static double longitude_of(const struct layout_point *point)
{
	return point->longitude;
}

static double radius_of(const struct layout_point *point)
{
	return hypot(point->x, point->y);
}

/* Among the placed points, of which there must be one. */
static double quantile(const struct layout *layout, double (*of)(const struct layout_point *),
                       double share)
{
	double *values = mem_resize(NULL, layout->count, sizeof(*values));
	size_t count = 0;

	for (size_t i = 0; i < layout->count; i++) {
		if (layout->points[i].placed)
			values[count++] = of(&layout->points[i]);
	}
	qsort(values, count, sizeof(*values), compare_doubles);

	double value = values[(size_t)lround(share * (double)(count - 1))];

	free(values);
	return value;
}

/* In metres from the middle. Returns how far most are from there, or 0 if positions will not do. */
static double anchor(struct layout *layout)
{
	struct layout_point *points = layout->points;
	size_t placed = 0;

	for (size_t i = 0; i < layout->count; i++)
		placed += points[i].placed;
	if (2 * placed < layout->count || placed == 0)
		return 0;

	double latitude = quantile(layout, latitude_of, 0.5);
	double longitude = quantile(layout, longitude_of, 0.5);

	for (size_t i = 0; i < layout->count; i++) {
		points[i].x = remainder(points[i].longitude - longitude, 360) *
		              cos(latitude * M_PI / 180) * METRES_PER_DEGREE;
		points[i].y = (latitude - points[i].latitude) * METRES_PER_DEGREE;
	}

	double reach = quantile(layout, radius_of, 0.8);

	for (size_t i = 0; i < layout->count && reach > 0; i++)
		points[i].anchored =
			points[i].placed && radius_of(&points[i]) <= OUTLIER_FACTOR * reach;
	return reach;
}

/* Moves `point` some of the way towards being `length` from `other`. */
static void relax(struct layout_point *point, const struct layout_point *other, double length,
                  double share)
{
	double x = point->x - other->x, y = point->y - other->y;
	double distance = fmax(hypot(x, y), 1e-6);

	point->x += share * (length - distance) * x / distance;
	point->y += share * (length - distance) * y / distance;
}

/* Lowers the stress of the links. Anchored points stay. */
static void relax_edges(struct layout *layout, double length, double share)
{
	for (size_t i = 0; i < layout->edge_count; i++) {
		struct layout_point *a = &layout->points[layout->edges[i].a];
		struct layout_point *b = &layout->points[layout->edges[i].b];

		if (!a->anchored)
			relax(a, b, length, share);
		if (!b->anchored)
			relax(b, a, length, share);
	}
}

static void scatter(struct layout *layout, double step)
{
	for (size_t i = 0; i < layout->count; i++) {
		if (layout->points[i].anchored)
			continue;
		layout->points[i].x = step * sqrt((double)i) * cos((double)i);
		layout->points[i].y = step * sqrt((double)i) * sin((double)i);
	}
}

/* They are pushed outwards too, where there are fewer links to lie on. */
static void place_the_rest(struct layout *layout, double length)
{
	scatter(layout, length);
	for (int turn = 0; turn < LAYOUT_ITERATIONS; turn++) {
		for (struct layout_point *point = layout->points;
		     point < layout->points + layout->count; point++) {
			if (!point->anchored)
				relax(point, &(struct layout_point){ 0 }, radius_of(point) + length,
				      0.2);
		}
		relax_edges(layout, length, 0.5);
	}
}

/* A point out of reach counts as a little farther than the farthest, which keeps islands near. */
static void count_hops(const struct layout *layout, size_t from, size_t *hops)
{
	size_t farthest = 0;

	for (size_t i = 0; i < layout->count; i++)
		hops[i] = i == from ? 0 : SIZE_MAX;
	for (bool changed = true; changed;) {
		changed = false;
		for (const struct layout_edge *edge = layout->edges;
		     edge < layout->edges + layout->edge_count; edge++) {
			size_t nearer = MIN(hops[edge->a], hops[edge->b]);

			if (MAX(hops[edge->a], hops[edge->b]) - nearer > 1) {
				hops[hops[edge->a] == nearer ? edge->b : edge->a] = nearer + 1;
				changed = true;
			}
		}
	}
	for (size_t i = 0; i < layout->count; i++)
		farthest = hops[i] == SIZE_MAX ? farthest : MAX(farthest, hops[i]);
	for (size_t i = 0; i < layout->count; i++)
		hops[i] = MIN(hops[i], farthest + 2);
}

/* Lowers the stress of the links, and of the hop counts from a few pivots. */
static void place_by_links(struct layout *layout)
{
	size_t count = layout->count, pivots = MIN(count, PIVOTS);
	size_t *hops = mem_resize(NULL, pivots * count, sizeof(*hops));

	scatter(layout, 1);
	for (size_t pivot = 0; pivot < pivots; pivot++)
		count_hops(layout, pivot * count / pivots, hops + pivot * count);
	for (int turn = 0; turn < LAYOUT_ITERATIONS; turn++) {
		double heat = 20 * pow(0.9, turn);

		for (size_t i = 0; i < pivots * count; i++) {
			double length = (double)hops[i];

			if (length > 0)
				relax(&layout->points[i % count],
				      &layout->points[i / count * count / pivots], length,
				      fmin(heat / (length * length), 1));
		}
		relax_edges(layout, 1, fmin(heat, 0.5));
	}
	free(hops);
}

/* Screens are wider than they are high, so the long side goes across. */
static void rotate_to_landscape(struct layout *layout)
{
	struct layout_point *points = layout->points;
	double x = 0, y = 0, xx = 0, yy = 0, xy = 0, count = (double)layout->count;

	for (size_t i = 0; i < layout->count; i++) {
		x += points[i].x;
		y += points[i].y;
		xx += points[i].x * points[i].x;
		yy += points[i].y * points[i].y;
		xy += points[i].x * points[i].y;
	}

	double angle = atan2(2 * (xy - x * y / count), xx - x * x / count - yy + y * y / count) / 2;

	for (size_t i = 0; i < layout->count; i++) {
		x = points[i].x;
		points[i].x = x * cos(angle) + points[i].y * sin(angle);
		points[i].y = points[i].y * cos(angle) - x * sin(angle);
	}
}

static int compare_across(const void *left, const void *right)
{
	const struct layout_point *a = *(struct layout_point *const *)left,
				  *b = *(struct layout_point *const *)right;

	return a->x != b->x ? COMPARE(a->x, b->x) : COMPARE(a, b);
}

/* Returns whether any two were too near. */
static bool nudge_apart(struct layout_point **order, size_t count, double spacing)
{
	bool moved = false;

	qsort(order, count, sizeof(struct layout_point *), compare_across);
	for (size_t i = 0; i < count; i++) {
		for (size_t j = i + 1; j < count && order[j]->x - order[i]->x < spacing; j++) {
			struct layout_point *a = order[i], *b = order[j];

			if (hypot(a->x - b->x, a->y - b->y) >= 0.95 * spacing)
				continue;
			/* Points in one place, or in one line, need a direction to part in. */
			b->x += 0.05 * spacing * cos(GOLDEN_ANGLE * (double)j);
			b->y += 0.05 * spacing * sin(GOLDEN_ANGLE * (double)j);
			relax(a, b, spacing, 0.5);
			relax(b, a, spacing, 1);
			moved = true;
		}
	}
	return moved;
}

static void spread(struct layout *layout)
{
	struct layout_point **order =
		mem_resize(NULL, layout->count, sizeof(struct layout_point *));
	int turns = 0;

	for (size_t i = 0; i < layout->count; i++)
		order[i] = &layout->points[i];
	while (turns < NUDGE_ITERATIONS && nudge_apart(order, layout->count, layout->spacing))
		turns++;
	free(order);
}

void layout_compute(struct layout *layout)
{
	double reach = anchor(layout), height = layout->height;

	if (reach > 0) {
		place_the_rest(layout, reach / 2 / sqrt((double)layout->count));
	} else {
		place_by_links(layout);
		rotate_to_landscape(layout);
	}

	double scale = fit(layout, height);

	spread(layout);
	scale *= fit(layout, height);
	layout->metres = reach > 0 ? 1 / scale : 0;
}
