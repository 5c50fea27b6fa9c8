/*
 * The opening of a request about a shard, and of its answer. A request is served only if both
 * nodes have the same definition and view; otherwise the one that is behind learns from the other.
 * That is how a new epoch reaches clients, and why none can use an old one.
 */
#ifndef TABLE_REQUEST_HEAD_H
#define TABLE_REQUEST_HEAD_H

#include "rpc/call.h"
#include "table/catalog.h"

struct scope {
	char table[TABLE_NAME_MAX + 1];
	unsigned shard;
	uint32_t tag;
	struct bytes definition, view; /* empty when the tag should be enough */
};

/* A larger definition is sent only to a node that turns out to lack it. */
#define DEFINITION_OFFERED_MAX 256

void scope_write(struct buf *out, struct table *table, unsigned shard, bool in_full);
struct scope scope_read(struct cursor *in);

/* The first byte of an answer. */
enum answer {
	ANSWER_OK,
	ANSWER_DIFFERS, /* followed by the callee's definition and view, if it has them */
	ANSWER_FULL,
	ANSWER_BROKEN,
	ANSWER_LATER, /* its routing cannot say yet who the holders are */
};

/* Before asking again what routing could not say. */
#define ROUTING_PAUSE (50 * MILLISECOND)

enum answer answer_of_store(enum store_status status);

/*
 * Learns from the scope. If both sides now agree, writes ANSWER_OK and returns the table.
 * Otherwise it writes the whole answer and returns NULL.
 */
struct table *scope_accept(struct place *place, const struct scope *scope, struct buf *answer);

/* The same for a call that is answered later: it replies only if it returns NULL. */
struct table *scope_accept_call(struct place *place, const struct scope *scope,
                                const struct caller *caller);

/* Reads an answer's opening, and learns from it. That may free the table's replicas. */
enum answer answer_read(struct cursor *in, struct table *table, unsigned shard);

#endif
