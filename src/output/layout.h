/* Where to draw the nodes of a mesh. dcsctl's map and dcssim's share it. */
#ifndef OUTPUT_LAYOUT_H
#define OUTPUT_LAYOUT_H

#include "base/util.h"

struct layout_point {
	bool placed;
	double latitude, longitude; /* degrees, if placed */

	/* From layout_compute(). */
	double x, y;   /* y runs down */
	bool anchored; /* it is drawn at its position, give or take the spacing */
};

struct layout_edge {
	size_t a, b;
};

struct layout {
	struct layout_point *points; /* at least one */
	size_t count;
	const struct layout_edge *edges;
	size_t edge_count;
	double width, margin;
	double height;  /* the most that it may take, and afterwards what it took */
	double spacing; /* that points should keep from each other */
	double metres;  /* for each unit, afterwards; 0 if it is laid out by links */
};

void layout_compute(struct layout *layout);

#endif
