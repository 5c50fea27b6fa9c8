/* The commands of dcsd-socket(7): one table finds each, and a file for each family runs them. */
#ifndef DAEMON_COMMAND_H
#define DAEMON_COMMAND_H

#include "daemon/call.h"
#include "daemon/words.h"

/* `words` are those after the command's name, and there are as many as the table allows. */
typedef void command_handler(struct call *call, struct words words);

struct command {
	const char *name;
	command_handler *run;
	size_t least, most; /* words after the name */
	enum access access;
	bool while_watching;
};

/* NULL if there is none of that name. */
const struct command *command_find(struct bytes name);

/* Runs a command, or explains why not. `command` may be NULL; `words` start with its name. */
void command_run(const struct command *command, struct call *call, struct words words);

/* Each takes its words, and returns false if they are bad. The second is FROM MARK or LIMIT N. */
bool take_ttl(struct words *words, usec_t unit, usec_t *ttl);
bool take_page_option(struct words *words, struct request *request);

/* cmd_connection.c */
command_handler cmd_ping, cmd_echo, cmd_quit, cmd_hello, cmd_select, cmd_client, cmd_command,
	cmd_config;

/* cmd_values.c */
command_handler cmd_get, cmd_set, cmd_setex, cmd_psetex, cmd_ttl, cmd_pttl, cmd_type, cmd_dcs_get,
	cmd_dcs_add;

/* cmd_many.c */
command_handler cmd_mget, cmd_del, cmd_exists;

/* cmd_scan.c */
command_handler cmd_keys, cmd_scan;

/* cmd_pages.c */
command_handler cmd_dcs_list, cmd_dcs_events, cmd_dcs_summary;

/* cmd_rows.c */
command_handler cmd_dcs_insert, cmd_dcs_query, cmd_dcs_delete, cmd_dcs_rebalance;

/* cmd_tables.c */
command_handler cmd_dcs_table, cmd_dcs_where, cmd_dcs_rotate;

/* cmd_status.c */
command_handler cmd_info, cmd_dcs_status, cmd_dcs_drain, cmd_dcs_peers;

/* cmd_node.c */
command_handler cmd_dcs_node;

/* subscribe.c */
command_handler cmd_subscribe, cmd_psubscribe, cmd_unsubscribe, cmd_punsubscribe, cmd_dcs_watch;

/* Takes HOPS N, for a gossip table. */
bool take_hops(struct words *words, struct request *request);

#endif
