/* What a request is about, in the form in which hosts say what they have. */
#ifndef REPLICA_NAME_HASH_H
#define REPLICA_NAME_HASH_H

#include "store/record.h"

/* Stands for a name's value, or for its events. Never ANY_NAME. */
typedef uint64_t name_hash_t;

#define ANY_NAME 0

name_hash_t name_hash_of(const struct record_id *id, bool events);

/* ANY_NAME unless the range is one value, or events of one name. */
name_hash_t name_hash_of_range(const struct id_range *range);

#endif
