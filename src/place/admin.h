/*
 * Creating, changing and dropping a table: find its holders, publish the new definition, and tell
 * them. Clients then learn of it from the holders.
 */
#ifndef PLACE_ADMIN_H
#define PLACE_ADMIN_H

#include "place/outcome.h"
#include "place/serve.h"

enum admin_action {
	ADMIN_CREATE, /* a table that came into being by use is declared, and keeps its records */
	ADMIN_SET,
	ADMIN_DROP,
};

/* When it ends well, the catalog has the new definition. */
void admin_start(struct place *place, const char *table, enum admin_action action,
                 const struct table_options *options, usec_t deadline, outcome_done *done,
                 void *arg);

/* The body of a message that gives another node the table's definition. */
void admin_write_tell(struct buf *out, const struct table *table);

plain_handler admin_serve_tell;

#endif
