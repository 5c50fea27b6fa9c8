/* For a placement whose slots are hashes: as many equal parts as the table's `shards`. */
#ifndef TABLE_EVEN_H
#define TABLE_EVEN_H

#include "table/catalog.h"

unsigned even_shard_count(const struct table *table);
unsigned even_shard_of(const struct table *table, uint64_t slot);
struct id_range even_range(const struct table *table, unsigned shard);

#endif
