/*
 * Creating, changing and dropping a table: find its holders, publish the new definition, and tell
 * them. Clients then learn of it from the holders.
 */
#ifndef META_ADMIN_H
#define META_ADMIN_H

#include "core/outcome.h"
#include "table/catalog.h"

enum admin_action {
	ADMIN_CREATE, /* a table that came into being by use is declared, and keeps its records */
	ADMIN_SET,
	ADMIN_DROP,
};

/* When it ends well, the catalog has the new definition. */
void admin_start(struct core *core, const char *table, enum admin_action action,
                 const struct table_options *options, usec_t deadline, outcome_done *done,
                 void *arg);

#endif
