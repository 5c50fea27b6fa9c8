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
	/* The version clock when the shards last changed. With none left, 0 if no events were. */
	uint64_t resharded;
	/* A version clock at which nodes were absent, but none of its records; or 0. */
	uint64_t complete_at;
	uint8_t least_copies; /* that it has ever had, if it has more now; or 0 */
	uint32_t backers;     /* the size of the mesh that declared it, or upheld it; or 0 */
	bool upheld;          /* against a newcomer's, and not set since */
	bool for_watch; /* implicit, and made by a watch, which cannot tell what it is to hold */
	struct table_options options;
	struct bytes placement_data; /* it points into `encoded` */
	bool too_new;                /* it asks for something that this release cannot do */

	struct version version;
	struct buf encoded; /* empty until definition_seal() */
};

/*
 * One that a watch made may stand for a table that is out of reach. So a change of its options
 * leaves it implicit in rank, below that table's definition.
 */
static inline bool definition_is_declared(const struct definition *definition)
{
	return definition->state == TABLE_DECLARED ||
	       (definition->for_watch && definition->revision > 0);
}

/* Sets `encoded` and `version` from the other fields. Any earlier `encoded` is not freed. */
void definition_seal(struct definition *definition);

/* On success the caller frees `encoded`. */
bool definition_decode(struct definition *definition, struct bytes encoded);

/* A new table, to be sealed. `before` is the tombstone that it follows, or NULL. */
struct definition definition_new(const struct definition *before, enum table_state state,
                                 const struct table_options *options, uint64_t birth);

/* The same table, sealed so that it ranks above its rival. */
struct definition definition_overrule(const struct definition *own, const struct definition *rival,
                                      size_t backers);

/* The tombstone of a table, sealed. */
struct definition definition_drop(const struct definition *live);

bool definition_voids(const struct definition *definition, uint64_t birth);

#endif
