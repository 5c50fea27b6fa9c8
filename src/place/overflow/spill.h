/* What a replica knows of its partners' lack of room and of their guests, and how it learns it. */
#ifndef PLACE_OVERFLOW_SPILL_H
#define PLACE_OVERFLOW_SPILL_H

#include "place/overflow/filter.h"
#include "place/overflow/lodge.h"
#include "place/serve.h"

struct partner;

/* Of one partner. A zeroed one has room, and no guests. */
struct spill {
	bool full;         /* it holds the shard, and waits for room to take more of it */
	bool needs_filter; /* of this node's guests */
	bool untidy;       /* it is to be asked for a round-up */

	bool hosting;
	struct filter filter;
	uint64_t announced_at; /* by its version clock */
	uint32_t step;         /* how far after the shard's point it was found */
	uint64_t unwanted;
};

/* The end of a greeting, which is left out where all is well. */
struct spill_news {
	unsigned flags;
	uint64_t unwanted;
	struct bytes filter;
};

void spill_write_news(struct buf *out, struct partner *to);
struct spill_news spill_read_news(struct cursor *in);
void spill_take_news(struct partner *from, const struct spill_news *news, uint64_t clock);

/* For a partner that is no host any more, or is about to be freed. */
void spill_forget(struct partner *partner);

/* Whether the two have something to say to each other. */
bool spill_is_unfinished(const struct partner *partner);

/* Whether a host may have the name, and whether there are any. */
bool spill_may_have(const struct replica *replica, name_hash_t name);
bool spill_has_hosts(const struct replica *replica);

/* Whether any node is known to lack room for the shard, or to keep guests of it. */
bool spill_is_afoot(const struct replica *replica);

/* Where a client might lodge what this node has no room for. False if it may not. */
bool spill_suggest(const struct replica *replica, struct lodge_hint *hint);

/* The replica has found no room for this many bytes. */
void spill_note_full(struct replica *replica, uint64_t bytes);

/* A client's write may have outdated a copy here or on a host. `had` is of an older version. */
void spill_note_write(struct replica *replica, const struct record *record, bool stored, bool had);

/* Of a new definition. They would not hear of it otherwise, as they serve few requests. */
void spill_tell_hosts(struct table *table);

/* A host says that it has a name. */
serve_handler spill_serve_announce;

#endif
