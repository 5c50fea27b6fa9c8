/* Cells of the point space, their members, and what that adds up to. */
#ifndef ROUTE_TREE_CELL_H
#define ROUTE_TREE_CELL_H

#include "route/address.h"

#define CELL_DEPTH_MAX 8
#define SLOTS          (1U << CELL_DEPTH_MAX) /* the smallest cells */
#define MEMBERS_MAX    (UINT32_C(1) << 20)

/* The points whose top `depth` bits are those of slot `first`. */
struct cell {
	uint8_t first, depth;
};

#define CELL_ALL ((struct cell){ 0, 0 })

static inline unsigned slot_of_point(point_t point)
{
	return (unsigned)(point >> (64 - CELL_DEPTH_MAX));
}

static inline unsigned cell_width(struct cell cell)
{
	return SLOTS >> cell.depth;
}

static inline unsigned cell_end(struct cell cell)
{
	return cell.first + cell_width(cell);
}

static inline bool cell_equal(struct cell a, struct cell b)
{
	return a.first == b.first && a.depth == b.depth;
}

static inline bool cell_within(struct cell inner, struct cell outer)
{
	return inner.first >= outer.first && cell_end(inner) <= cell_end(outer);
}

static inline struct cell cell_half(struct cell cell, bool upper)
{
	return (struct cell){ (uint8_t)(cell.first + (upper ? cell_width(cell) / 2 : 0)),
		              (uint8_t)(cell.depth + 1) };
}

void cell_write(struct buf *out, struct cell cell);
struct cell cell_read(struct cursor *in);

/* A node, as its cell's member list lists it. */
struct member {
	struct address address;
	uint32_t boot; /* drawn at each start */
	bool draining;
};

#define MEMBER_SIZE_MAX 23

void member_write(struct buf *out, const struct member *member);
struct member member_read(struct cursor *in);

struct cell_sum {
	struct cell cell;
	uint32_t members, draining;
	uint32_t digest; /* the sum of the members' hashes */
};

struct cell_sum cell_sum_of(struct cell cell, const struct member *members, size_t count);
bool cell_sum_equal(const struct cell_sum *a, const struct cell_sum *b);

/* The cells that a set of nodes are in, in order. A zeroed one is empty. */
struct cell_counts {
	struct cell_sum *cells;
	size_t count;
	uint32_t members, draining;
};

void counts_free(struct cell_counts *counts);
void counts_add(struct cell_counts *counts, const struct cell_sum *cells, size_t count);
bool counts_equal(const struct cell_counts *a, const struct cell_counts *b);

/* The index of the first cell that ends after the slot; `count` if there is none. */
size_t counts_seek(const struct cell_counts *counts, unsigned slot);

/* NULL unless it has this very cell. */
const struct cell_sum *counts_find(const struct cell_counts *counts, struct cell cell);

/* In this cell and in those within it. */
uint32_t counts_within(const struct cell_counts *counts, struct cell cell);

void counts_write(struct buf *out, const struct cell_counts *counts);

/* The caller frees it, even if the cursor has failed. An empty one is an error. */
struct cell_counts counts_read(struct cursor *in);

#endif
