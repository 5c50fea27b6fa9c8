/* Counts how often each row of a file has come, on disk once a small cache is full. */
#ifndef CTL_REPEATS_H
#define CTL_REPEATS_H

#include <stdint.h>

struct repeats;

struct repeats *repeats_create(void);
void repeats_destroy(struct repeats *repeats);

struct repeat {
	uint64_t before; /* equal rows that came earlier in the file */
	uint64_t held;   /* and that the table was found to have */
};

/* Both take a row_hash(). All that are held must be noted first. */
void repeats_note_held(struct repeats *repeats, uint64_t hash);
struct repeat repeats_count(struct repeats *repeats, uint64_t hash);

#endif
