/* The commands of strict tables, and what they share with the plain ones. */
#ifndef CTL_UPDATES_H
#define CTL_UPDATES_H

#include "ctl/action.h"

/* updates.c */
action do_take, do_incr, put_if, del_if;

/* tables.c */
action do_table_recover;

/* values.c: the first begins a request with the name, the value and the time to live. */
void send_write(struct context *context, const char *command);
void print_value(const struct context *context, struct reply record);

#endif
