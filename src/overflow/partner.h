/* What a replica knows of its partners' lack of room and of their guests, and how it learns it. */
#ifndef OVERFLOW_PARTNER_H
#define OVERFLOW_PARTNER_H

#include "overflow/filter.h"
#include "overflow/offload.h"
#include "table/serve.h"

struct partner;

/* Of one partner. A zeroed one has room, and no guests. */
struct overflow_partner {

	bool needs_filter; /* of this node's guests */
	bool needs_repair; /* it is to be asked for a repair */

	struct filter filter;
	uint64_t announced_at; /* by its version clock */
	uint32_t step;         /* how far after the shard's point it was found */
	uint64_t unwanted;
};

/* The end of a sync, which is left out where all is well. */
void overflow_write_news(struct buf *out, struct partner *to);
void overflow_take_news(struct partner *from, struct cursor *in, uint64_t clock);

/* For a partner that is no host any more, or is about to be freed. */
void overflow_forget(struct partner *partner);

/* Whether the two have something to say to each other. */
bool overflow_has_news(const struct partner *partner);

/* Whether any node is known to lack room for the shard, or to keep guests of it. */
bool overflow_is_active(const struct replica *replica);

/* Where a client might offload what this node has no room for. False if it may not. */
bool overflow_suggest(const struct replica *replica, struct offload_hint *hint);

/* The replica has found no room for this many bytes. */
void overflow_note_full(struct replica *replica, uint64_t bytes);

/* A client's write may have outdated a copy here or on a host. `had` is of an older version. */
void overflow_note_write(struct replica *replica, const struct record *record, bool stored,
                         bool had);

/* A host says that it has a name. */
serve_handler overflow_serve_announce;

#endif
