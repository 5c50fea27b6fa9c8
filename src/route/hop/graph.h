/*
 * The newest advert of each node. A node has a numbered slot from the moment anyone mentions it,
 * and adverts are stored as lists of slots, which is a quarter the size and needs no look-up to
 * walk. Slots keep their numbers; pointers to vertices last until the graph next changes.
 */
#ifndef ROUTE_HOP_GRAPH_H
#define ROUTE_HOP_GRAPH_H

#include "route/hop/advert.h"

#define GRAPH_SLOTS_MAX 8192
#define GRAPH_BYTES_MAX (4 * MIB)

typedef uint16_t slot_t;

#define SLOT_SELF 0
#define NO_SLOT   UINT16_MAX

struct vertex {
	uint64_t id; /* 0 in a free slot */
	struct advert_version version;
	slot_t *listed; /* its neighbours; the advert's fields follow them */
	uint16_t degree;
	uint16_t fields_size;
	/* What each update of the paths asks of every advert. */
	uint8_t level;
	bool draining;
	bool accuses;       /* it names failures */
	uint32_t joined_at; /* in seconds */
	uint32_t news_at;   /* in seconds: when the advert came, or the node went out of reach */
};

struct graph {
	struct vertex *vertices;
	size_t count, capacity; /* of slots, the free ones among them included */
	size_t first_free;      /* none before this is free */
	slot_t *index;          /* open addressing by id */
	size_t index_size;
	size_t bytes;
};

void graph_init(struct graph *graph, uint64_t self);
void graph_free(struct graph *graph);

/* NO_SLOT if nobody has mentioned the node. */
slot_t graph_find(const struct graph *graph, uint64_t id);

/* Replaces the node's advert, whatever the versions. NO_SLOT if the graph is full. */
slot_t graph_store(struct graph *graph, const struct advert *advert);

/* Drops an advert. graph_sweep() then frees the slots that have none and that none mentions. */
void graph_forget(struct graph *graph, slot_t slot);
void graph_sweep(struct graph *graph);

void graph_write_advert(const struct graph *graph, slot_t slot, struct buf *out);
struct bytes graph_fields(const struct graph *graph, slot_t slot);

/* Whether the one's advert lists the other. An edge needs both ends to list each other. */
bool graph_lists(const struct graph *graph, slot_t author, slot_t neighbour);

/* What the author says it costs to reach the neighbour, or 0 if it does not list it. */
uint32_t graph_cost(const struct graph *graph, slot_t author, slot_t neighbour);

/* The same for the neighbour at this place in its list. */
uint32_t graph_cost_at(const struct graph *graph, slot_t author, size_t place);

/* Whether the author lists the neighbour as one that it reaches only over routed links. */
bool graph_is_routed(const struct graph *graph, slot_t author, slot_t neighbour);

/* For advert_next_failure(). */
struct cursor graph_failures(const struct graph *graph, slot_t author);

/* The node whose present advert the failure names, or NO_SLOT. */
slot_t graph_failed(const struct graph *graph, struct failure failure);

#endif
