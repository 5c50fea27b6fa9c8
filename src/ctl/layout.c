/*
 * Nodes stand at their positions if at least half have one. Real meshes have nodes with none, nodes
 * that claim to be far from the rest, and many on one roof. The first two are drawn beside their
 * neighbours, and the last are nudged apart. Without positions, links alone shape the picture.
 */
#include "ctl/layout.h"

#include <math.h>

#include "base/memory.h"

#define METRES_PER_DEGREE 111195.0
#define GOLDEN_ANGLE      2.39996

/* A stray is this many times as far from the middle as all but the farthest fifth. */
#define STRAY_FACTOR 5

#define PIVOTS       48
#define LAYOUT_TURNS 60
#define NUDGE_TURNS  80

/* Keeps the proportions. Returns the scale. */
static double fit(struct picture *picture, double height)
{
	struct spot *spots = picture->spots;
	double left = INFINITY, right = -INFINITY, top = INFINITY, bottom = -INFINITY;

	for (size_t i = 0; i < picture->count; i++) {
		left = fmin(left, spots[i].x);
		right = fmax(right, spots[i].x);
		top = fmin(top, spots[i].y);
		bottom = fmax(bottom, spots[i].y);
	}

	double scale = fmin((picture->width - 2 * picture->margin) / fmax(right - left, 1e-9),
	                    (height - 2 * picture->margin) / fmax(bottom - top, 1e-9));

	for (size_t i = 0; i < picture->count; i++) {
		spots[i].x = picture->width / 2 + (spots[i].x - (left + right) / 2) * scale;
		spots[i].y = picture->margin + (spots[i].y - top) * scale;
	}
	picture->height = 2 * picture->margin + (bottom - top) * scale;
	return scale;
}

static int compare_doubles(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

static double latitude_of(const struct spot *spot)
{
	return spot->latitude;
}

static double longitude_of(const struct spot *spot)
{
	return spot->longitude;
}

static double radius_of(const struct spot *spot)
{
	return hypot(spot->x, spot->y);
}

/* Among the placed spots, of which there must be one. */
static double quantile(const struct picture *picture, double (*of)(const struct spot *),
                       double share)
{
	double *values = mem_resize(NULL, picture->count, sizeof(*values));
	size_t count = 0;

	for (size_t i = 0; i < picture->count; i++) {
		if (picture->spots[i].placed)
			values[count++] = of(&picture->spots[i]);
	}
	qsort(values, count, sizeof(*values), compare_doubles);

	double value = values[(size_t)lround(share * (double)(count - 1))];

	free(values);
	return value;
}

/* In metres from the middle. Returns how far most are from there, or 0 if positions will not do. */
static double anchor(struct picture *picture)
{
	struct spot *spots = picture->spots;
	size_t placed = 0;

	for (size_t i = 0; i < picture->count; i++)
		placed += spots[i].placed;
	if (2 * placed < picture->count || placed == 0)
		return 0;

	double latitude = quantile(picture, latitude_of, 0.5);
	double longitude = quantile(picture, longitude_of, 0.5);

	for (size_t i = 0; i < picture->count; i++) {
		spots[i].x = remainder(spots[i].longitude - longitude, 360) *
		             cos(latitude * M_PI / 180) * METRES_PER_DEGREE;
		spots[i].y = (latitude - spots[i].latitude) * METRES_PER_DEGREE;
	}

	double reach = quantile(picture, radius_of, 0.8);

	for (size_t i = 0; i < picture->count && reach > 0; i++)
		spots[i].anchored = spots[i].placed && radius_of(&spots[i]) <= STRAY_FACTOR * reach;
	return reach;
}

/* Moves `spot` some of the way towards being `length` from `other`. */
static void relax(struct spot *spot, const struct spot *other, double length, double share)
{
	double x = spot->x - other->x, y = spot->y - other->y;
	double distance = fmax(hypot(x, y), 1e-6);

	spot->x += share * (length - distance) * x / distance;
	spot->y += share * (length - distance) * y / distance;
}

/* Lowers the stress of the links. Anchored spots stay. */
static void pull_ties(struct picture *picture, double length, double share)
{
	for (size_t i = 0; i < picture->tie_count; i++) {
		struct spot *a = &picture->spots[picture->ties[i].a];
		struct spot *b = &picture->spots[picture->ties[i].b];

		if (!a->anchored)
			relax(a, b, length, share);
		if (!b->anchored)
			relax(b, a, length, share);
	}
}

static void scatter(struct picture *picture, double step)
{
	for (size_t i = 0; i < picture->count; i++) {
		if (picture->spots[i].anchored)
			continue;
		picture->spots[i].x = step * sqrt((double)i) * cos((double)i);
		picture->spots[i].y = step * sqrt((double)i) * sin((double)i);
	}
}

/* They are pushed outwards too, where there are fewer links to lie on. */
static void place_the_rest(struct picture *picture, double length)
{
	scatter(picture, length);
	for (int turn = 0; turn < LAYOUT_TURNS; turn++) {
		for (struct spot *spot = picture->spots; spot < picture->spots + picture->count;
		     spot++) {
			if (!spot->anchored)
				relax(spot, &(struct spot){ 0 }, radius_of(spot) + length, 0.2);
		}
		pull_ties(picture, length, 0.5);
	}
}

/* A spot out of reach counts as a little farther than the farthest, which keeps islands near. */
static void count_hops(const struct picture *picture, size_t from, size_t *hops)
{
	size_t farthest = 0;

	for (size_t i = 0; i < picture->count; i++)
		hops[i] = i == from ? 0 : SIZE_MAX;
	for (bool changed = true; changed;) {
		changed = false;
		for (const struct tie *tie = picture->ties;
		     tie < picture->ties + picture->tie_count; tie++) {
			size_t nearer = MIN(hops[tie->a], hops[tie->b]);

			if (MAX(hops[tie->a], hops[tie->b]) - nearer > 1) {
				hops[hops[tie->a] == nearer ? tie->b : tie->a] = nearer + 1;
				changed = true;
			}
		}
	}
	for (size_t i = 0; i < picture->count; i++)
		farthest = hops[i] == SIZE_MAX ? farthest : MAX(farthest, hops[i]);
	for (size_t i = 0; i < picture->count; i++)
		hops[i] = MIN(hops[i], farthest + 2);
}

/* Lowers the stress of the links, and of the hop counts from a few pivots. */
static void place_by_links(struct picture *picture)
{
	size_t count = picture->count, pivots = MIN(count, PIVOTS);
	size_t *hops = mem_resize(NULL, pivots * count, sizeof(*hops));

	scatter(picture, 1);
	for (size_t pivot = 0; pivot < pivots; pivot++)
		count_hops(picture, pivot * count / pivots, hops + pivot * count);
	for (int turn = 0; turn < LAYOUT_TURNS; turn++) {
		double heat = 20 * pow(0.9, turn);

		for (size_t i = 0; i < pivots * count; i++) {
			double length = (double)hops[i];

			if (length > 0)
				relax(&picture->spots[i % count],
				      &picture->spots[i / count * count / pivots], length,
				      fmin(heat / (length * length), 1));
		}
		pull_ties(picture, 1, fmin(heat, 0.5));
	}
	free(hops);
}

/* Screens are wider than they are high, so the long side goes across. */
static void turn_flat(struct picture *picture)
{
	struct spot *spots = picture->spots;
	double x = 0, y = 0, xx = 0, yy = 0, xy = 0, count = (double)picture->count;

	for (size_t i = 0; i < picture->count; i++) {
		x += spots[i].x;
		y += spots[i].y;
		xx += spots[i].x * spots[i].x;
		yy += spots[i].y * spots[i].y;
		xy += spots[i].x * spots[i].y;
	}

	double angle = atan2(2 * (xy - x * y / count), xx - x * x / count - yy + y * y / count) / 2;

	for (size_t i = 0; i < picture->count; i++) {
		x = spots[i].x;
		spots[i].x = x * cos(angle) + spots[i].y * sin(angle);
		spots[i].y = spots[i].y * cos(angle) - x * sin(angle);
	}
}

static int compare_across(const void *left, const void *right)
{
	const struct spot *a = *(struct spot *const *)left, *b = *(struct spot *const *)right;

	return a->x != b->x ? COMPARE(a->x, b->x) : COMPARE(a, b);
}

/* Returns whether any two were too near. */
static bool nudge_apart(struct spot **order, size_t count, double spacing)
{
	bool moved = false;

	qsort(order, count, sizeof(struct spot *), compare_across);
	for (size_t i = 0; i < count; i++) {
		for (size_t j = i + 1; j < count && order[j]->x - order[i]->x < spacing; j++) {
			struct spot *a = order[i], *b = order[j];

			if (hypot(a->x - b->x, a->y - b->y) >= 0.95 * spacing)
				continue;
			/* Spots in one place, or in one line, need a direction to part in. */
			b->x += 0.05 * spacing * cos(GOLDEN_ANGLE * (double)j);
			b->y += 0.05 * spacing * sin(GOLDEN_ANGLE * (double)j);
			relax(a, b, spacing, 0.5);
			relax(b, a, spacing, 1);
			moved = true;
		}
	}
	return moved;
}

static void spread(struct picture *picture)
{
	struct spot **order = mem_resize(NULL, picture->count, sizeof(struct spot *));
	int turns = 0;

	for (size_t i = 0; i < picture->count; i++)
		order[i] = &picture->spots[i];
	while (turns < NUDGE_TURNS && nudge_apart(order, picture->count, picture->spacing))
		turns++;
	free(order);
}

void layout_spots(struct picture *picture)
{
	double reach = anchor(picture), height = picture->height;

	if (reach > 0) {
		place_the_rest(picture, reach / 2 / sqrt((double)picture->count));
	} else {
		place_by_links(picture);
		turn_flat(picture);
	}

	double scale = fit(picture, height);

	spread(picture);
	scale *= fit(picture, height);
	picture->metres = reach > 0 ? 1 / scale : 0;
}
