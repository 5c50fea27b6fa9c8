/* dcsctl's commands. main.c has checked the number of words and that the flags apply. */
#ifndef CTL_ACTION_H
#define CTL_ACTION_H

#include "ctl/arguments.h"
#include "output/console.h"
#include "output/output.h"
#include "socket/connection.h"
#include "socket/pager.h"

struct context {
	struct arguments arguments; /* its words are those after the command */
	struct connection connection;
	struct output output;
};

typedef enum exit_status action(struct context *context);

/* values.c */
action do_put, do_get, do_del, do_add;
extern const struct output_field record_fields[], timed_record_fields[];

/* lists.c */
action do_list;

/* Whoever leaves the slash out means a whole table. The text lives in `prefix`. */
const char *make_prefix(struct buf *prefix, const char *word);

/* rows.c */
action do_insert, do_delete, do_rebalance;
extern const struct output_field row_fields[], timed_row_fields[];
/* A request about the table and the ranges that the command's words name. */
struct pager rows_request(struct context *context, const char *command);
/* These fail if the table has rows, and none has this column, or that of some condition. */
void rows_check_column(struct context *context, struct bytes column);
void rows_check_conditions(struct context *context);

/* readings/query.c */
action do_query, rows_print_csv;
extern const struct output_field column_fields[];

/* tables.c */
action do_table_create, do_table_set, do_table_list, do_table_show, do_table_drop, do_where,
	do_rotate;
extern const struct output_field definition_fields[];
/* Of the table that the first word names; nil if there is none. It lives in `store`. */
struct reply table_find(struct context *context, struct buf *store);
struct reply table_named(struct context *context, struct bytes name, struct buf *store);

static inline bool table_has_placement(struct reply definition, const char *placement)
{
	return reply_is(reply_field(definition, "placement"), placement);
}

/* prometheus/ */
action do_prometheus;

/* export.c */
action do_backup;

/* status.c */
action do_status, do_peers;
/* Each with its cure, and a newline before it. */
void print_problems(struct reply problems);

/* diagnose/ */
action do_check, do_ping;

/* trust/ */
action do_authority_create, do_authority_show, do_authority_replace, do_identity, do_members,
	do_admit, do_revoke;

/* Each in the file of its name. */
action do_drain, do_events, do_export, do_give_up, do_import, do_keygen, do_map, do_metrics,
	do_restore, do_topology, do_watch;

struct ctl_command {
	const char *name; /* one word or two */
	const char *usage;
	action *run;
	size_t least, most; /* words after the name */
	uint64_t flags;     /* besides the global ones */
	const char *summary;
	const char *detail;
};

/* Takes the command's name off the words, and fails unless the rest suits it. */
const struct ctl_command *commands_take(struct arguments *arguments);

/* Explains the command that the words name, or all of them if there are no words. */
void commands_help(const struct arguments *arguments);

/* Its bytes point into the reply. */
struct holding {
	struct bytes id, name;
	uint64_t shards, records, bytes;
};

struct holdings {
	struct holding *each; /* the fullest first; release with free() */
	size_t count;
};

/* `table` is the reply to DCS.TABLE SHOW. */
struct holdings holdings_of(struct reply table);

/* NULL if the node holds none of it. */
struct holding *holdings_find(const struct holdings *holdings, struct bytes id);

#endif
