/* What tells `geo` and `cord` apart: what a locator means, and how to steer by one. */
#ifndef ROUTE_SPINE_SCHEME_H
#define ROUTE_SPINE_SCHEME_H

#include "route/spine/chart.h"
#include "route/spine/trail.h"

struct spine;
struct tie;

/* Those that may be NULL say so. */
struct scheme {
	/* Sets the spine's `stance`. What it returns is the spine's `own`. */
	void *(*create)(struct spine *spine);
	void (*destroy)(void *own);

	/* Brings the stance up to date, after any news. May be NULL. */
	void (*review)(struct spine *spine);
	/* The host's position or area has been set. May be NULL. */
	void (*moved)(struct spine *spine);
	/* False if the neighbour has told no position of its own. May be NULL. */
	bool (*position)(const struct tie *tie, struct position *out);

	/*
	 * Where locators are dealt out: what a child is to get with the chart, and taking that
	 * when the chart's frame has changed. The root takes NO_BYTES. Both may be NULL.
	 */
	void (*write_deal)(struct spine *spine, struct tie *child, struct buf *out);
	void (*take_deal)(struct spine *spine, struct bytes deal);

	chart_axis *axis;
	/* A cell's residents share it in the order of their locators, and not by hashing. */
	bool in_order;

	/* The next hop towards a locator, or NULL to give the message over to the tree. */
	struct tie *(*steer)(struct spine *spine, struct address to, struct trail *trail,
	                     const struct tie *came_from);
	/* Between two nodes, of which nothing else is known. */
	uint32_t (*estimate)(const struct spine *spine, struct address a, struct address b);
};

extern const struct scheme geo_scheme, cord_scheme;

#endif
