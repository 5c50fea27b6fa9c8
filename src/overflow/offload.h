/*
 * Finding hosts for a record. It tries those that a holder suggests, and then the nodes after them.
 * Where the first of those are full too, it asks ever more at once whether they have room, so that
 * neither the record nor the time is spent on each in turn.
 */
#ifndef OVERFLOW_OFFLOAD_H
#define OVERFLOW_OFFLOAD_H

#include "table/catalog.h"

struct offload_target {
	struct address host;
	uint32_t step; /* after the shard's first point */
};

struct offload_hint {
	bool ring;
	size_t count;
	struct offload_target hosts[COPIES_MAX];
};

void offload_hint_write(struct buf *out, const struct offload_hint *hint);
struct offload_hint offload_hint_read(struct cursor *in);

enum offload_end {
	OFFLOAD_DONE,
	OFFLOAD_NO_ROOM,
	OFFLOAD_UNANSWERED, /* a node that may have room did not answer */
	OFFLOAD_OUTDATED,   /* the table or the view has changed */
};

/* The offload has been freed. `placed` is how many copies it has made. */
typedef void offload_done(void *arg, enum offload_end end, size_t placed);

struct offload;

/* The table, and the record's key and value, must outlive it. `done` is called later. */
struct offload *offload_start(struct table *table, const struct record *record, size_t copies,
                              const struct offload_hint *hint, offload_done *done, void *arg);

/* Leaves out a node that has the record, or should. Call it straight after offload_start(). */
void offload_avoid(struct offload *offload, struct address node);

/* Harmless on NULL. */
void offload_cancel(struct offload *offload);

#endif
