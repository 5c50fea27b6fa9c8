/*
 * What a node knows of a table's shards. A table may have thousands, so there is an entry only for
 * those that have a view or a replica here, and for a few that were lately used.
 */
#ifndef TABLE_SHARD_H
#define TABLE_SHARD_H

#include "table/view.h"

struct table;

struct shard {
	struct set_entry entry;
	unsigned number;
	struct view view;
	usec_t view_taken_at;
	struct view *rival;      /* holders.h; mostly NULL */
	struct replica *replica; /* this node's part in it, or NULL */
	bool shared;             /* its holders seem to know this definition and view */
	bool overflowed;         /* as they last answered */

	struct pending_view *pending; /* next_view.c */

	uint64_t stripe_chosen_for; /* client/write.c: a hash of the view and the holders */
	unsigned stripe;
};

/* A zeroed one is empty. */
struct shards {
	struct set tree;
	size_t added; /* since those that are only cached were last cleared out */
};

/* Valid until the next call for another shard. The table need not have this one at present. */
struct shard *table_shard(struct table *table, unsigned number);

/* The first entry with this number or a higher one, or NULL. */
struct shard *table_next_shard(struct table *table, unsigned from);

/* The body may free the shard's replica, but must not look other shards up. */
#define SHARD_FOREACH(shard, table)                                                                \
	for ((shard) = table_next_shard(table, 0); (shard);                                        \
	     (shard) = table_next_shard(table, (shard)->number + 1))

void shard_forget_rival(struct shard *shard);

/* Removes the entries that have neither a view nor a replica. */
void shards_clear_cached(struct table *table);

void shards_free(struct table *table);

#endif
