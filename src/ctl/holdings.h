/* How much of one table each node holds, added up from its shards. */
#ifndef CTL_HOLDINGS_H
#define CTL_HOLDINGS_H

#include "resp/reply.h"

/* Its bytes point into the reply. */
struct holding {
	struct bytes id, name;
	uint64_t shards, records, bytes;
};

struct holdings {
	struct holding *each; /* the fullest first; release with free() */
	size_t count;
};

/* `table` is the reply to DCS.TABLE SHOW. */
struct holdings holdings_of(struct reply table);

/* NULL if the node holds none of it. */
struct holding *holdings_find(const struct holdings *holdings, struct bytes id);

#endif
