/*
 * What nodes say of themselves when a planner asks. Only the holders and the nodes that it has in
 * mind are asked, so this needs no list of members, and an idle mesh sends nothing.
 */
#ifndef PLACEMENT_ADAPTIVE_INQUIRY_H
#define PLACEMENT_ADAPTIVE_INQUIRY_H

#include "rpc/fanout.h"
#include "table/serve.h"

/* Bits. Those below TRAIT_ASKED are on the wire. */
enum trait {
	TRAIT_IN_RAM = 1,    /* a power cut would take its copy of a disk table */
	TRAIT_CROWDED = 2,   /* it is short of room */
	TRAIT_LOADED = 4,    /* it holds its share of shards, and more */
	TRAIT_RESTARTED = 8, /* far more lately than the planner */
	TRAIT_AWAY = 16,     /* it drains, or did not answer */
	TRAIT_ASKED = 32,
	TRAITS_UNFIT = TRAIT_CROWDED | TRAIT_LOADED | TRAIT_RESTARTED | TRAIT_AWAY,
};

/* A zeroed one is idle, and knows nothing. */
struct inquiry {
	struct fanout fanout;
	struct replica *replica; /* NULL unless it is asking */
	void (*take_report)(struct replica *replica, struct cursor *report);
	struct timer *done;
	bool outdated;   /* a node has another view or definition */
	bool surprising; /* a node is not what it was taken to be */

	struct note {
		uint64_t id;
		uint8_t traits;
	} * notes;
	size_t note_count;
	usec_t noted_since;
};

void inquiry_init(struct core *core);

/* Begins a round of questions. Set `take_report` and `done` first. */
void inquiry_begin(struct inquiry *inquiry, struct replica *replica);

/*
 * A holder also answers with its report. With `bytes`, any other node that is fit keeps a place for
 * a shard of that size until the move is due, so that planners who ask at once cannot overload it.
 */
void inquiry_ask(struct inquiry *inquiry, struct address node, uint64_t bytes);

/* The timer `done` is started when all have answered or timed out. */
void inquiry_end(struct inquiry *inquiry);

/* 0 for a node that has not been asked. */
uint8_t inquiry_traits(const struct inquiry *inquiry, uint64_t id);

/* Between rounds: forgets what was said, if that was long ago. */
void inquiry_expire(struct inquiry *inquiry, usec_t now);

void inquiry_free(struct inquiry *inquiry);

#endif
