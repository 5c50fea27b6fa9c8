/*
 * Two meshes that meet may each have made a table of one name. Definitions have a total order, but
 * it knows nothing of use, and would let one newcomer change the options for a whole mesh. So a
 * definition says how large the mesh was that declared it. A node that has records, in a mesh of at
 * least twice that size, publishes its own definition again, above the other. All records are kept.
 */
#ifndef TABLE_CONFLICT_H
#define TABLE_CONFLICT_H

#include "table/catalog.h"

/* Whether the other is of a table that was made apart from this one, with other options. */
bool conflict_exists(const struct table *table, const struct definition *other);

/* Whether this node is to overrule such a definition, though it ranks higher. */
bool conflict_is_won(const struct table *table, const struct definition *other);

/*
 * Whether the other is of a table that was made apart from this one, and either is strict. Their
 * records must not mix, so the one that ranks lower goes on under another name.
 */
bool conflict_keeps_apart(const struct table *table, const struct definition *other);

/* Leaves the table without records, before it takes such a definition. */
void conflict_set_aside(struct table *table);

/* Whether this node has that strict table under another name, and so must not take it. */
bool conflict_is_renamed(const struct table *table, const struct definition *other);

/* Some table that has been set aside, or NULL. */
const struct table *conflicts_find_aside(struct core *core);

/* Before the table takes this definition. */
void conflict_note(struct table *table, const struct definition *next);

/* Before the gain is noted in the core. `members` is the size of the mesh until now. */
void conflicts_expect(struct core *core, size_t members);

/* Whether one of its definitions was overruled, and it has not been set since. */
bool conflict_is_open(const struct table *table);

/* Some such table that concerns this node, or NULL. */
const struct table *conflicts_find(struct core *core);

#endif
