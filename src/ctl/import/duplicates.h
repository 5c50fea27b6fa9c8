/* Counts how often each row of a file has come, on disk once a small cache is full. */
#ifndef CTL_IMPORT_DUPLICATES_H
#define CTL_IMPORT_DUPLICATES_H

#include <stdint.h>

struct duplicates;

struct duplicates *duplicates_create(void);
void duplicates_destroy(struct duplicates *duplicates);

struct duplicate_count {
	uint64_t before; /* equal rows that came earlier in the file */
	uint64_t held;   /* and that the table was found to have */
};

/* Both take a row_hash(). All that are held must be noted first. */
void duplicates_note_held(struct duplicates *duplicates, uint64_t hash);
struct duplicate_count duplicates_count(struct duplicates *duplicates, uint64_t hash);

#endif
