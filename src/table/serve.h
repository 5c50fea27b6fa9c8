/* Serving a request that is about one shard, and is answered at once. */
#ifndef TABLE_SERVE_H
#define TABLE_SERVE_H

#include "table/request_head.h"

/* Both sides agree on the shard's definition and view. */
struct shard_request {
	struct address from;
	struct table *table;
	unsigned shard;
};

/* Decodes the rest of the request and adds to the answer, which is dropped unless it is OK. */
typedef enum answer serve_handler(struct shard_request *request, struct cursor *in,
                                  struct buf *answer);

void serve_register(struct core *core, enum message_type type, serve_handler *handler);

#endif
