/*
 * What a table's holders remember of readings that a watcher could not find afterwards: those that
 * expire early, and those from a backup, whose old versions its marks may cover. A watcher that was
 * away when one was written reports a gap. Traces are saved, and handed on with the leases.
 */
#ifndef CORE_TRACES_H
#define CORE_TRACES_H

#include "core/core.h"

enum trace_kind {
	TRACE_BRIEF,
	TRACE_RESTORED,
	TRACE_KINDS,
};

/* Start with the first three set. */
struct traces {
	struct core *core;
	uint64_t table_hash;
	bool in_memory; /* as the table is, so they are not saved */

	struct trace {
		bool exists;
		usec_t life; /* the shortest; 0 for what is restored */
		usec_t at;   /* of the latest */
		usec_t saved_life, saved_at;
	} each[TRACE_KINDS];
	bool loaded;
};

/* Writes the life and the age. False if there is no such trace. */
bool trace_write(struct buf *out, struct traces *traces, enum trace_kind kind);
bool trace_read(struct cursor *in, usec_t *life, usec_t *age);

void traces_merge(struct traces *traces, usec_t life, usec_t age);

#endif
