/*
 * Guarded tables: those whose `writers` are not just any member. An admin signs the definition, and
 * the writer each record. A node checks whatever another hands it, and trusts its own store.
 */
#ifndef TABLE_GUARD_H
#define TABLE_GUARD_H

#include "table/catalog.h"
#include "table/page.h"
#include "trust/proof.h"

static inline bool definition_is_guarded(const struct definition *definition)
{
	return definition->state != TABLE_DROPPED &&
	       definition->options.value[OPTION_WRITERS] != WRITERS_MEMBERS;
}

static inline bool table_is_guarded(const struct table *table)
{
	return definition_is_guarded(&table->definition);
}

struct guard guard_of(const struct table *table);

/* Whether its records were signed for another table than `next` defines, or not at all. */
bool guard_voids(const struct table *table, const struct definition *next);

/* Why this node may not write that key, or NULL. */
const char *guard_refusal(const struct table *table, struct bytes key);

/* Whether a record from another node may be stored here, or shown to a watcher. */
enum proof_verdict guard_check(struct table *table, const struct record *record);

/* What to ask holders for, so that every record of the answer can be checked. */
struct query guard_query(const struct query *wanted);

/*
 * Keeps of a holder's answer to that only what is proved, in the form that `wanted` asks for. The
 * records are then in `space`. False if there is no telling yet.
 */
bool guard_screen(struct table *table, const struct query *wanted, struct page *page,
                  struct buf *space);

/* A key has lost a role: erases what it has signed since. */
void guards_erase_void(struct core *core);

/* signed_definition.c */

/* Replaces a sealed definition with the same, signed by this node. */
void definition_sign(struct definition *definition, const struct table *table);

enum standing {
	STANDING_REFUSED,
	STANDING_OUTDATED, /* by one that an admin has signed */
	STANDING_USUAL,    /* its rank decides */
	STANDING_BINDING,  /* it holds, whatever the table has now */
};

/* Of a definition from another node. One that an admin has signed is kept and spread. */
enum standing definition_judge(struct core *core, const char *table,
                               const struct definition *definition);

/* Whether the meta table may take the record. */
bool definition_record_is_good(struct core *core, const struct record *record);

/* For trust_hooks. */
void definition_offer(struct core *core, const char *table, struct bytes encoded);

/* Logs that a node has made, changed or dropped a table. */
void definition_log(const char *table, const struct definition *definition, const char *author);

#endif
