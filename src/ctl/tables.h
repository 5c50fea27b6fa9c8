/* Tables' definitions, for the commands that must know what kind of table they have. */
#ifndef CTL_TABLES_H
#define CTL_TABLES_H

#include "ctl/action.h"

extern const struct output_field definition_fields[];

/* Of the table that the first word names; nil if there is none. It lives in `store`. */
struct reply table_find(struct context *context, struct buf *store);

static inline bool table_has_placement(struct reply definition, const char *placement)
{
	return reply_is(reply_field(definition, "placement"), placement);
}

#endif
