/* Reading one page of a shard: from the nearest replica if it is current, else from all, merged. */
#ifndef CLIENT_READ_H
#define CLIENT_READ_H

#include "core/core.h"
#include "core/outcome.h"
#include "table/page.h"

/* How much it takes to believe a current replica. */
enum read_mode {
	/* A find is believed. A miss is confirmed with the others, once the mesh settles. */
	READ_LOOKUP,
	/* The same, but a find might be incomplete, so it too waits for the mesh to settle. */
	READ_SERIES,
	/* It waits for the mesh to settle, and an empty page is nothing strange. */
	READ_LIST,
	/* Everyone is asked. */
	READ_THOROUGH,
};

/*
 * Copies the query. Its range is cut to the shard that it starts in, and `more` is set if that left
 * any out. When the outcome is UNAVAILABLE the page is empty and leads past the shard. NOT_FOUND
 * means the table.
 */
void read_start(struct core *core, const char *table, const struct query *query,
                enum read_mode mode, usec_t deadline, read_done *done, void *arg);

/* As read_start(), for a query that selects all of a range of one name's events. */
void series_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                 read_done *done, void *arg);

/* As READ_LIST, but on into later shards. The name and the prefix must last until `done`. */
void listing_read(struct core *core, const char *table, const struct query *query, usec_t deadline,
                  read_done *done, void *arg);

/* The query is for one value. Calls `done` at once, or returns false and leaves it to a read. */
bool local_read(struct core *core, const char *table, const struct query *query, read_done *done,
                void *arg);

#endif
