/* dcsctl's commands. main.c has checked the number of words and that the flags apply. */
#ifndef CTL_ACTION_H
#define CTL_ACTION_H

#include "ctl/arguments.h"
#include "ctl/connection.h"
#include "ctl/fail.h"
#include "ctl/output.h"

struct context {
	struct arguments arguments; /* its words are those after the command */
	struct connection connection;
	struct output output;
};

typedef enum exit_status action(struct context *context);

/* values.c */
action do_put, do_get, do_del, do_add;

/* lists.c */
action do_list, do_watch, do_events;

/* rows.c */
action do_insert, do_query, do_delete, do_rebalance;

/* import.c */
action do_import;

/* export.c */
action do_export;

/* tables.c */
action do_table_create, do_table_set, do_table_list, do_table_show, do_table_drop, do_where,
	do_rotate;

/* status.c */
action do_status, do_peers;

/* Each in the file of its name. */
action do_topology, do_map, do_metrics;

/* drain.c */
action do_drain;

/* keygen.c */
action do_keygen;

#endif
