/*
 * Finding hosts for a record. It tries those that a holder suggests, and then the nodes after them.
 * Where the first of those are full too, it asks ever more at once whether they have room, so that
 * neither the record nor the time is spent on each in turn.
 */
#ifndef OVERFLOW_OFFLOAD_H
#define OVERFLOW_OFFLOAD_H

#include "table/catalog.h"

struct lodging {
	struct address host;
	uint32_t step; /* after the shard's first point */
};

struct lodge_hint {
	bool ring;
	size_t count;
	struct lodging hosts[COPIES_MAX];
};

void lodge_hint_write(struct buf *out, const struct lodge_hint *hint);
struct lodge_hint lodge_hint_read(struct cursor *in);

enum lodge_end {
	LODGE_DONE,
	LODGE_NO_ROOM,
	LODGE_OUTDATED, /* the table or the view has changed */
};

/* The lodge has been freed. */
typedef void lodge_done(void *arg, enum lodge_end end);

struct lodge;

/* The table, and the record's key and value, must outlive it. `done` is called later. */
struct lodge *lodge_start(struct table *table, const struct record *record, size_t copies,
                          const struct lodge_hint *hint, lodge_done *done, void *arg);

/* Leaves out a node that has the record, or should. Call it straight after lodge_start(). */
void lodge_avoid(struct lodge *lodge, struct address node);

/* Harmless on NULL. */
void lodge_cancel(struct lodge *lodge);

#endif
