/*
 * The meta-information service of STARR-DCS: a built-in adaptive table with a record for each
 * table's definition and for each shard that has left its first epoch. All of a table's records
 * share a slot, so one read fetches them. Its own epoch travels in the routing's notices.
 *
 * A lookup also writes back whatever this node knows and the service does not, and holders look
 * their tables up whenever nodes arrive or the service moves. So it mends itself after losing every
 * copy, and the two sides of a partition come to agree.
 */
#ifndef META_META_H
#define META_META_H

#include "client/write.h"
#include "request/job.h"
#include "table/lookup.h"

/* The `check` word of a definition's id. A view's is its shard plus one. */
#define META_DEFINITION 0

void meta_init(struct core *core);
void meta_requests_init(struct core *core);

/* Neither teaches this node: the caller learns it once it is published. */
void meta_publish(struct table *table, const struct definition *definition, usec_t deadline,
                  write_done *done, void *arg);
void meta_publish_view(struct table *table, unsigned shard, const struct view *view,
                       usec_t deadline, write_done *done, void *arg);

/* The routing's hooks. */
void meta_route_changed(struct core *core, unsigned changes);
void meta_write_notice(struct core *core, struct buf *out);
void meta_read_notice(struct core *core, uint64_t from, struct bytes notice);

/* Starts the requests that create, change and drop a table. */
job_starter admin_change_table;

#endif
