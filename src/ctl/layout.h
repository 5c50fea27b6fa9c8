/* Where to draw the nodes of a mesh. dcsctl's map and dcssim's share it. */
#ifndef CTL_LAYOUT_H
#define CTL_LAYOUT_H

#include "base/util.h"

struct spot {
	bool placed;
	double latitude, longitude; /* degrees, if placed */

	/* From layout_spots(). */
	double x, y;   /* y runs down */
	bool anchored; /* it is drawn at its position, give or take the spacing */
};

struct tie {
	size_t a, b;
};

struct picture {
	struct spot *spots; /* at least one */
	size_t count;
	const struct tie *ties;
	size_t tie_count;
	double width, margin;
	double height;  /* the most that it may take, and afterwards what it took */
	double spacing; /* that spots should keep from each other */
	double metres;  /* for each unit, afterwards; 0 if it is laid out by links */
};

void layout_spots(struct picture *picture);

#endif
