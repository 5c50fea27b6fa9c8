/* What a replica knows of its partners' lack of room and of their guests, and how it learns it. */
#ifndef OVERFLOW_PARTNER_H
#define OVERFLOW_PARTNER_H

#include "overflow/filter.h"
#include "overflow/offload.h"
#include "table/serve.h"

struct partner;

/* Of one partner. A zeroed one has room, and no guests. */
struct spill {

	bool needs_filter; /* of this node's guests */
	bool untidy;       /* it is to be asked for a round-up */

	struct filter filter;
	uint64_t announced_at; /* by its version clock */
	uint32_t step;         /* how far after the shard's point it was found */
	uint64_t unwanted;
};

/* The end of a greeting, which is left out where all is well. */
void spill_write_news(struct buf *out, struct partner *to);
void spill_take_news(struct partner *from, struct bytes encoded, uint64_t clock);

/* For a partner that is no host any more, or is about to be freed. */
void spill_forget(struct partner *partner);

/* Whether the two have something to say to each other. */
bool spill_is_unfinished(const struct partner *partner);

/* Whether any node is known to lack room for the shard, or to keep guests of it. */
bool spill_is_afoot(const struct replica *replica);

/* Where a client might lodge what this node has no room for. False if it may not. */
bool spill_suggest(const struct replica *replica, struct lodge_hint *hint);

/* The replica has found no room for this many bytes. */
void spill_note_full(struct replica *replica, uint64_t bytes);

/* A client's write may have outdated a copy here or on a host. `had` is of an older version. */
void spill_note_write(struct replica *replica, const struct record *record, bool stored, bool had);

/* A host says that it has a name. */
serve_handler spill_serve_announce;

#endif
