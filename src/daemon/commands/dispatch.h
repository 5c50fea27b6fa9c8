/* The commands of dcsd-socket(7): one table finds each, and a file for each family runs them. */
#ifndef DAEMON_COMMANDS_DISPATCH_H
#define DAEMON_COMMANDS_DISPATCH_H

#include "daemon/commands/args.h"
#include "daemon/commands/command.h"

/* `args` are those after the command's name, and there are as many as the table allows. */
typedef void command_handler(struct command *cmd, struct args args);

struct command_spec {
	const char *name;
	command_handler *run;
	size_t least, most; /* arguments after the name */
	enum access access;
	bool while_watching;
};

/* NULL if there is none of that name. */
const struct command_spec *dispatch_find(struct bytes name);

/* Runs a command, or explains why not. `spec` may be NULL; `args` start with its name. */
void dispatch_run(const struct command_spec *spec, struct command *cmd, struct args args);

/* connection.c */
command_handler cmd_ping, cmd_echo, cmd_quit, cmd_hello, cmd_select, cmd_client, cmd_command,
	cmd_config;

/* values.c */
command_handler cmd_get, cmd_set, cmd_setex, cmd_psetex, cmd_type, cmd_strlen, cmd_dcs_get,
	cmd_dcs_add, cmd_dcs_restore;

/* updates.c */
command_handler cmd_setnx, cmd_getset, cmd_getdel, cmd_delex, cmd_delifeq, cmd_incr, cmd_decr,
	cmd_incrbyfloat, cmd_dcs_put, cmd_dcs_take, cmd_dcs_incr;

/* Goes on with a SET that has more options than a time to live. */
void set_with_options(struct command *cmd, const struct request *request, struct args args);

/* ttl.c */
command_handler cmd_ttl, cmd_pttl, cmd_expire, cmd_pexpire, cmd_persist, cmd_getex;

/* multi_key.c */
command_handler cmd_mget, cmd_del, cmd_exists;

/* scan.c */
command_handler cmd_keys, cmd_scan, cmd_dbsize;

/* lists.c */
command_handler cmd_dcs_list, cmd_dcs_events, cmd_dcs_summary, cmd_dcs_delevents;

/* rows.c */
command_handler cmd_dcs_insert, cmd_dcs_query, cmd_dcs_delete, cmd_dcs_rebalance;

/* tables.c */
command_handler cmd_dcs_table, cmd_dcs_where, cmd_dcs_rotate;

/* status.c */
command_handler cmd_info, cmd_dcs_status, cmd_dcs_drain, cmd_dcs_giveup, cmd_dcs_peers;
node_reporter status_report; /* for a server */
command_handler cmd_dcs_ping, cmd_dcs_status_of;

/* members.c */
command_handler cmd_dcs_identity, cmd_dcs_members, cmd_dcs_admit;

/* "authority", and if there is one, how this node stands under it. */
void encode_trust(struct resp_list *fields, struct node *node);

/* node.c */
command_handler cmd_dcs_node;

/* subscribe.c */
command_handler cmd_subscribe, cmd_psubscribe, cmd_unsubscribe, cmd_punsubscribe, cmd_dcs_watch,
	cmd_dcs_lease, cmd_dcs_changes;

/* Ends all of a client's, and tells it nothing. */
void subscriptions_end(struct client *client);

#endif
