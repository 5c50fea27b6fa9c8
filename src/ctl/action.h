/* dcsctl's commands. main.c has checked the number of words and that the flags apply. */
#ifndef CTL_ACTION_H
#define CTL_ACTION_H

#include "ctl/arguments.h"
#include "ctl/connection.h"
#include "output/console.h"
#include "output/output.h"

struct context {
	struct arguments arguments; /* its words are those after the command */
	struct connection connection;
	struct output output;
};

typedef enum exit_status action(struct context *context);

/* values.c */
action do_put, do_get, do_del, do_add;
extern const struct output_field record_fields[];

/* lists.c */
action do_list, do_watch, do_events;

/* rows.c */
action do_insert, do_query, do_delete, do_rebalance;

/* tables.c */
action do_table_create, do_table_set, do_table_list, do_table_show, do_table_drop, do_where,
	do_rotate;

/* status.c */
action do_status, do_peers;

/* Each in the file of its name. */
action do_drain, do_export, do_keygen, do_metrics;

#endif
