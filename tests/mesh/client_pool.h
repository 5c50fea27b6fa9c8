/* What the files behind clients.h share. */
#ifndef TESTS_CLIENT_POOL_H
#define TESTS_CLIENT_POOL_H

#include "clients.h"

#define MARK_SIZE 8

struct client {
	size_t node;
	struct timer rest;
	struct operation *open;
	struct page_mark from;
};

struct client_pool {
	struct workload workload;
	const char *names[CLIENTS_KEYS_MAX];
	const char *mix;
	bool running, short_of_room;
	enum mesh_state mesh_state;
	usec_t split_at;
	bool fragile;
	size_t behind_queues;  /* a node, while it is fragile */
	unsigned last_written; /* a key */
	usec_t losses;         /* see losses_seen() */
	struct client clients[NODES_MAX];
	struct operation *operations;
	size_t count, checked;
	size_t failed[OP_KINDS];
};

extern struct client_pool pool;

static inline size_t serial_of(const struct operation *operation)
{
	return (size_t)(operation - pool.operations);
}

/* clients.c: has a node's client, which is idle, do one thing, and waits for it. */
const struct operation *clients_do(size_t node, enum op_kind kind, unsigned key);

/* operations.c: `target` is the row to remove. What the request points to is in `body`. */
struct request operation_request(const struct operation *operation, const struct operation *target,
                                 struct buf *body);

/* A value or a row begins with the mark of the write that made it. NULL unless it is intact. */
struct bytes mark_of(const struct operation *write);
const struct operation *write_behind(struct bytes value);

/* audit.c: fails the test, showing what led up to it on the same key. `victim` may be NULL. */
void blame(const char *why, const struct operation *culprit, const struct operation *victim)
	__attribute__((noreturn));

/* Notes whether a write that has just been acknowledged is premature. */
void audit_receipt(struct operation *write);

#endif
