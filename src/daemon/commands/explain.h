/* Puts into words why a shard is laid out as it is. */
#ifndef DAEMON_COMMANDS_EXPLAIN_H
#define DAEMON_COMMANDS_EXPLAIN_H

#include "node/request.h"

/* Appends a few sentences on one line. */
void explain_shard(struct buf *out, const struct table_report *table,
                   const struct shard_report *shard);

#endif
