/*
 * A table's definition, as the meta-information service has it. Definitions have a total order that
 * needs no clock, and keep the bytes they came in, so a node passes on fields that it does not
 * know.
 */
#ifndef TABLE_DEFINITION_H
#define TABLE_DEFINITION_H

#include "store/record.h"
#include "table/options.h"

#define DEFINITION_SIZE_MAX (4 * KIB)
#define DROPS_REMEMBERED    16

/* In order of precedence within one generation. */
enum table_state {
	TABLE_DROPPED,
	TABLE_IMPLICIT,
	TABLE_DECLARED,
};

struct definition {
	uint32_t generation; /* counts drops */
	enum table_state state;
	uint32_t revision;
	/*
	 * A drop voids records by their table's birth, not by their age. Records of a table that
	 * was born apart under the same name, in another mesh perhaps, survive it.
	 */
	uint64_t birth;
	uint64_t dropped[DROPS_REMEMBERED]; /* births, the latest first */
	size_t dropped_count;
	uint64_t resharded; /* the version clock when the number of shards last changed */
	struct table_options options;
	struct bytes placement_data; /* it points into `encoded` */
	bool too_new;                /* it asks for something that this release cannot do */

	struct version version;
	struct buf encoded; /* empty until definition_seal() */
};

/* Sets `encoded` and `version` from the other fields. Any earlier `encoded` is not freed. */
void definition_seal(struct definition *definition);

/* On success the caller frees `encoded`. */
bool definition_decode(struct definition *definition, struct bytes encoded);

/* A new table, sealed. `before` is the tombstone that it follows, or NULL. */
struct definition definition_new(const struct definition *before, enum table_state state,
                                 const struct table_options *options, uint64_t birth);

/* The tombstone of a table, sealed. */
struct definition definition_drop(const struct definition *live);

bool definition_voids(const struct definition *definition, uint64_t birth);

#endif
