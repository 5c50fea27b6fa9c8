/*
 * What `geo` and `cord` share: a spanning tree that repairs itself, and that gives every node the
 * same owner for a point, and a path to any node, without a list of members. Each of the two is a
 * scheme on top of it. dcsd-tree(7) has the protocol.
 */
#ifndef ROUTE_TREE_TREE_H
#define ROUTE_TREE_TREE_H

#include "route/router.h"
#include "route/tree/cell_map.h"

#define SERIAL_KINDS 4 /* the messages of which only the latest counts */

struct tree;

/* A tree's name. Of two, the later term wins, then the higher rank, then the higher root. */
struct claim {
	uint64_t term;
	uint32_t rank;
	uint64_t root; /* 0 while the term has brought none */
	uint32_t boot; /* the root's, which tells duplicates apart */
	uint32_t map;  /* the version that the root had when it made the claim */
};

/* Where a node is, in the scheme's terms. */
struct location {
	point_t locator; /* never 0, but in a neighbour that has not told it yet */
	uint64_t extent;
};

/* Rough figures about a set of nodes. They ride on other news, and never cause any. */
struct shape {
	uint32_t height;
	uint32_t poor;            /* the most poor links on any one way down */
	uint64_t depths;          /* the sum over all nodes */
	uint32_t placed;          /* how many have a position, and a neighbour with one */
	uint64_t ranges, longest; /* the sum of their longest links, and the longest of all */
};

/* What is kept for a neighbour, over however many links. A scheme writes only the grant. */
struct adjacency {
	struct set_entry entry;
	uint64_t id;
	struct neighbour *best; /* of its links */
	usec_t met_at;
	usec_t poor_at; /* when it was last graded so, which an idle link soon ceases to be */
	uint32_t serials[SERIAL_KINDS];

	/* Its advert. */
	struct claim claim;
	uint32_t cost; /* to the root */
	bool child, draining, observer;
	struct location location;
	uint64_t told; /* a hash of the last advert that it was sent */

	/* For a child. */
	struct report *report; /* may be NULL, or from an earlier term */
	bool late;             /* it is late in this term, and its last report stands in */
	uint32_t map, summary; /* the versions that it has, or has been sent */
	uint64_t grant_generation;
	struct location grant;
	uint64_t asked[SLOTS / 64]; /* by first slot: the cells whose member lists it waits for */
};

enum trail_mode {
	TRAIL_GREEDY,
	TRAIL_PERIMETER,
	/* From here on the tree is being searched. */
	TRAIL_CLIMB,   /* to a node that it has not been at */
	TRAIL_DESCEND, /* into a subtree that may have the node */
	TRAIL_RETURN,  /* out of one that had not */
	TRAIL_MODES,
};

/* What a message carries with it about its path so far. A zeroed one is at the start. */
struct trail {
	enum trail_mode mode;
	bool bounced; /* it only tells that its `from` was not found */
	uint32_t hops;

	/* The scheme's own. */
	uint32_t perimeter_hops;
	uint32_t face;
	uint64_t mark;

	uint32_t below; /* how far it is beneath the highest node that it has been at */
	uint32_t laps;  /* how often the whole tree has been searched */
};

/* What a locator means, and how to forward by one. */
struct scheme {
	/* Sets the location, and returns the scheme's own state. */
	void *(*create)(struct tree *tree);
	void (*destroy)(void *own);

	/* Brings the location up to date, after any news. May be NULL. */
	void (*review)(struct tree *tree);
	/* The host's position or area has been set. May be NULL. */
	void (*moved)(struct tree *tree);
	/* False if the neighbour has told no position of its own. May be NULL. */
	bool (*position)(const struct adjacency *adj, struct position *out);

	/*
	 * Where locators are granted: what a child is to get with the cell map, and taking that
	 * when the map's generation has changed. The root takes NO_BYTES. Both may be NULL.
	 */
	void (*write_grant)(struct tree *tree, struct adjacency *child, struct buf *out);
	void (*take_grant)(struct tree *tree, struct bytes grant);

	cell_axis *axis;
	/* A cell's members share it in the order of their locators, and not by hashing. */
	bool in_order;

	/* The next hop towards a locator, or NULL to give the message over to the tree. */
	struct adjacency *(*next_hop)(struct tree *tree, struct address to, struct trail *trail,
	                              const struct adjacency *came_from);
	/* Between two nodes, of which nothing else is known. */
	uint32_t (*estimate)(struct tree *tree, struct address a, struct address b);
};

/* Its variant is one of these schemes. */
extern const struct router_ops tree_router;
extern const struct scheme geo_scheme, cord_scheme;

/* This node. A scheme sets all but the host, and calls report_schedule() after a new location. */
struct tree_node {
	const struct router_host *host;
	void *own;
	struct location location;
	uint64_t range; /* its longest link, or 0 */
	bool exhausted; /* it has no room for its locator */
};

struct tree_node *tree_node(struct tree *tree);
void report_schedule(void *router);

/* As the root last published them. */
const struct cell_map *tree_map(const struct tree *tree);
const struct shape *tree_shape(const struct tree *tree);
uint32_t tree_size(const struct tree *tree);

/* The usual distance between two nodes of this mesh. */
uint32_t reach_typical(const struct tree *tree);

/* The neighbours, by rising id. Start with NULL. */
struct adjacency *adjacency_next(struct tree *tree, struct adjacency *after);

#define ADJACENCY_FOREACH(adj, tree) for ((adj) = NULL; ((adj) = adjacency_next(tree, adj));)

/* Whether it may be in the tree, and its link is prompt and fit for a shortcut. */
bool adjacency_is_good(const struct tree *tree, const struct adjacency *adj);

/* The nodes in its subtree; 0 unless it is a child that has reported. */
uint32_t adjacency_subtree(const struct adjacency *adj);

/* The child after `after`, or the first if that is NULL, whose subtree may have the node. */
struct adjacency *search_child(struct tree *tree, uint64_t id, const struct adjacency *after);

#endif
