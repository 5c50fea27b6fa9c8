/* Cells of the point space, who lives in them, and what that adds up to. */
#ifndef ROUTE_SPINE_CELL_H
#define ROUTE_SPINE_CELL_H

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

/* A node, as its cell's roster lists it. */
struct resident {
	struct address address;
	uint32_t life; /* drawn at each start */
	bool draining;
};

#define RESIDENT_SIZE_MAX 23

void resident_write(struct buf *out, const struct resident *resident);
struct resident resident_read(struct cursor *in);

struct cell_sum {
	struct cell cell;
	uint32_t members, draining;
	uint32_t digest; /* the sum of the residents' hashes */
};

struct cell_sum cell_sum_of(struct cell cell, const struct resident *residents, size_t count);
bool cell_sum_equal(const struct cell_sum *a, const struct cell_sum *b);

/* The cells that a set of nodes live in, in order. A zeroed one is empty. */
struct headcount {
	struct cell_sum *cells;
	size_t count;
	uint32_t members, draining;
};

void headcount_free(struct headcount *headcount);
void headcount_add(struct headcount *headcount, const struct cell_sum *cells, size_t count);
bool headcount_equal(const struct headcount *a, const struct headcount *b);

/* The index of the first cell that ends after the slot; `count` if there is none. */
size_t headcount_seek(const struct headcount *headcount, unsigned slot);

/* NULL unless it has this very cell. */
const struct cell_sum *headcount_find(const struct headcount *headcount, struct cell cell);

/* In this cell and in those within it. */
uint32_t headcount_within(const struct headcount *headcount, struct cell cell);

void headcount_write(struct buf *out, const struct headcount *headcount);

/* The caller frees it, even if the cursor has failed. An empty one is an error. */
struct headcount headcount_read(struct cursor *in);

#endif
