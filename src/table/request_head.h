/*
 * The head of a request about a shard, and of its answer. A request is served only if both nodes
 * have the same definition and view; otherwise the one that is behind learns from the other. That
 * is how a new epoch reaches clients, and why none can use an old one.
 */
#ifndef TABLE_REQUEST_HEAD_H
#define TABLE_REQUEST_HEAD_H

#include "rpc/call.h"
#include "table/catalog.h"

struct request_head {
	char table[TABLE_NAME_MAX + 1];
	unsigned shard;
	uint32_t tag;
	struct bytes definition, view; /* empty when the tag should be enough */
};

/* A larger definition is sent only to a node that turns out to lack it. */
#define DEFINITION_OFFERED_MAX 256

void request_head_write(struct buf *out, struct table *table, unsigned shard, bool in_full);
struct request_head request_head_read(struct cursor *in);

/* The first byte of an answer. */
enum answer {
	ANSWER_OK,
	ANSWER_DIFFERS, /* followed by the callee's definition and view, if it has them */
	ANSWER_FULL,
	ANSWER_BROKEN,
	ANSWER_LATER, /* its routing cannot say yet who the holders are */
};

/* Before asking again after ANSWER_LATER. */
#define LATER_PAUSE (50 * MILLISECOND)

enum answer answer_of_store(enum store_status status);

/*
 * Learns from the request head. If both sides now agree, writes ANSWER_OK and returns the table.
 * Otherwise it writes the whole answer and returns NULL.
 */
struct table *request_head_accept(struct core *core, const struct request_head *head,
                                  struct buf *answer);

/* The same for a call that is answered later: it replies only if it returns NULL. */
struct table *request_head_accept_call(struct core *core, const struct request_head *head,
                                       const struct caller *caller);

/* Reads an answer's opening, and learns from it. That may free the table's replicas. */
enum answer answer_read(struct cursor *in, struct table *table, unsigned shard);

#endif
