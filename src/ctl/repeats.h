/* Counts how often each row of a file has come, on disk once a small cache is full. */
#ifndef CTL_REPEATS_H
#define CTL_REPEATS_H

#include "base/bytes.h"

struct repeats;

struct repeats *repeats_create(void);
void repeats_destroy(struct repeats *repeats);

/*
 * How many rows before this one had the same columns and values, in any order and with their names
 * in any case. `words` are blobs of the form COLUMN=VALUE.
 */
uint64_t repeats_count(struct repeats *repeats, struct bytes words);

#endif
