#include "daemon/commands/dispatch.h"

#include <ctype.h>

#define ANY SIZE_MAX

/* Searched in order, so the common ones lead. */
static const struct command_spec specs[] = {
	{ "get", cmd_get, 1, 1, ACCESS_READ, false },
	{ "set", cmd_set, 2, ANY, ACCESS_WRITE, false },
	{ "dcs.add", cmd_dcs_add, 2, ANY, ACCESS_WRITE, false },
	{ "del", cmd_del, 1, ANY, ACCESS_WRITE, false },
	{ "unlink", cmd_del, 1, ANY, ACCESS_WRITE, false },
	{ "mget", cmd_mget, 1, ANY, ACCESS_READ, false },
	{ "exists", cmd_exists, 1, ANY, ACCESS_READ, false },
	{ "touch", cmd_exists, 1, ANY, ACCESS_READ, false },
	{ "setex", cmd_setex, 3, 3, ACCESS_WRITE, false },
	{ "psetex", cmd_psetex, 3, 3, ACCESS_WRITE, false },
	{ "ttl", cmd_ttl, 1, 1, ACCESS_READ, false },
	{ "pttl", cmd_pttl, 1, 1, ACCESS_READ, false },
	{ "expire", cmd_expire, 2, 3, ACCESS_ALONE, false },
	{ "pexpire", cmd_pexpire, 2, 3, ACCESS_ALONE, false },
	{ "persist", cmd_persist, 1, 1, ACCESS_ALONE, false },
	{ "getex", cmd_getex, 1, ANY, ACCESS_ALONE, false },
	{ "setnx", cmd_setnx, 2, 2, ACCESS_WRITE, false },
	{ "getset", cmd_getset, 2, 2, ACCESS_WRITE, false },
	{ "getdel", cmd_getdel, 1, 1, ACCESS_WRITE, false },
	{ "delex", cmd_delex, 1, ANY, ACCESS_WRITE, false },
	{ "delifeq", cmd_delifeq, 2, 2, ACCESS_WRITE, false },
	{ "incr", cmd_incr, 1, 1, ACCESS_WRITE, false },
	{ "incrby", cmd_incr, 2, 2, ACCESS_WRITE, false },
	{ "incrbyfloat", cmd_incrbyfloat, 2, 2, ACCESS_WRITE, false },
	{ "decr", cmd_decr, 1, 1, ACCESS_WRITE, false },
	{ "decrby", cmd_decr, 2, 2, ACCESS_WRITE, false },
	{ "type", cmd_type, 1, 1, ACCESS_READ, false },
	{ "strlen", cmd_strlen, 1, 1, ACCESS_READ, false },
	{ "dbsize", cmd_dbsize, 0, 0, ACCESS_ALONE, false },
	{ "keys", cmd_keys, 1, 1, ACCESS_ALONE, false },
	{ "scan", cmd_scan, 1, ANY, ACCESS_ALONE, false },

	{ "ping", cmd_ping, 0, 1, ACCESS_NONE, true },
	{ "echo", cmd_echo, 1, 1, ACCESS_NONE, false },
	{ "quit", cmd_quit, 0, ANY, ACCESS_NONE, true },
	{ "hello", cmd_hello, 0, ANY, ACCESS_ALONE, false },
	{ "select", cmd_select, 1, 1, ACCESS_NONE, false },
	{ "client", cmd_client, 1, ANY, ACCESS_NONE, false },
	{ "command", cmd_command, 0, ANY, ACCESS_NONE, false },
	{ "config", cmd_config, 1, ANY, ACCESS_NONE, false },
	{ "info", cmd_info, 0, ANY, ACCESS_READ, false },

	{ "subscribe", cmd_subscribe, 1, ANY, ACCESS_ALONE, true },
	{ "psubscribe", cmd_psubscribe, 1, ANY, ACCESS_ALONE, true },
	{ "unsubscribe", cmd_unsubscribe, 0, ANY, ACCESS_ALONE, true },
	{ "punsubscribe", cmd_punsubscribe, 0, ANY, ACCESS_ALONE, true },
	{ "dcs.watch", cmd_dcs_watch, 1, ANY, ACCESS_ALONE, true },
	{ "dcs.lease", cmd_dcs_lease, 1, 1, ACCESS_ALONE, true },
	{ "dcs.changes", cmd_dcs_changes, 2, 2, ACCESS_READ, true },

	{ "dcs.get", cmd_dcs_get, 1, 3, ACCESS_READ, false },
	{ "dcs.put", cmd_dcs_put, 2, ANY, ACCESS_WRITE, false },
	{ "dcs.take", cmd_dcs_take, 1, ANY, ACCESS_WRITE, false },
	{ "dcs.incr", cmd_dcs_incr, 1, 2, ACCESS_WRITE, false },
	{ "dcs.list", cmd_dcs_list, 1, ANY, ACCESS_READ, false },
	{ "dcs.events", cmd_dcs_events, 1, ANY, ACCESS_READ, false },
	{ "dcs.summary", cmd_dcs_summary, 1, ANY, ACCESS_READ, false },
	{ "dcs.delevents", cmd_dcs_delevents, 1, 1, ACCESS_ALONE, false },
	{ "dcs.node", cmd_dcs_node, 0, 4, ACCESS_READ, false },
	{ "dcs.ping", cmd_dcs_ping, 1, 2, ACCESS_READ, false },
	{ "dcs.insert", cmd_dcs_insert, 2, ANY, ACCESS_WRITE, false },
	{ "dcs.query", cmd_dcs_query, 1, ANY, ACCESS_READ, false },
	{ "dcs.delete", cmd_dcs_delete, 1, ANY, ACCESS_ALONE, false },
	{ "dcs.rebalance", cmd_dcs_rebalance, 1, 1, ACCESS_ALONE, false },
	{ "dcs.where", cmd_dcs_where, 1, 1, ACCESS_READ, false },
	{ "dcs.table", cmd_dcs_table, 1, ANY, ACCESS_ALONE, false },
	{ "dcs.restore", cmd_dcs_restore, 3, ANY, ACCESS_WRITE, false },
	{ "dcs.rotate", cmd_dcs_rotate, 1, 1, ACCESS_ALONE, false },
	{ "dcs.status", cmd_dcs_status, 0, 2, ACCESS_READ, false },
	{ "dcs.drain", cmd_dcs_drain, 0, 1, ACCESS_ALONE, false },
	{ "dcs.giveup", cmd_dcs_giveup, 0, 0, ACCESS_ALONE, false },
	{ "dcs.peers", cmd_dcs_peers, 0, 0, ACCESS_READ, false },
	{ "dcs.identity", cmd_dcs_identity, 0, 0, ACCESS_READ, false },
	{ "dcs.members", cmd_dcs_members, 0, 1, ACCESS_ALONE, false },
	{ "dcs.admit", cmd_dcs_admit, 1, 1, ACCESS_ALONE, false },
	{ "dcs.revoke", cmd_dcs_admit, 1, 1, ACCESS_ALONE, false },
};

/* Redis commands that people will try, and why they cannot work here. */
static const struct {
	const char *names;
	const char *reason;
} refusals[] = {
	{ "append setrange rename",
	  "read the value, and write it with SET; in a table made with --consistency strict, IFEQ "
	  "makes that one step" },
	{ "multi exec discard watch unwatch mset msetnx eval evalsha",
	  "names live on different nodes, so there are no transactions and each command runs by "
	  "itself; use a plain pipeline" },
	{ "expireat pexpireat expiretime pexpiretime",
	  "nodes share no wall clock; use EXPIRE or TTL" },
	{ "hset hmset hget hgetall lpush rpush lpop rpop lrange sadd smembers zadd zrange xadd",
	  "a value is plain bytes; use one name for each field, or a series with DCS.ADD" },
	{ "publish", "subscribers hear of writes; use SET or DCS.ADD" },
	{ "flushdb flushall", "drop one table at a time with DCS.TABLE DROP" },
	{ "auth", "there are no passwords; the socket's permissions decide who may connect" },
};

const struct command_spec *dispatch_find(struct bytes name)
{
	int initial = name.size > 0 ? tolower(name.data[0]) : 0;

	for (size_t i = 0; i < COUNT_OF(specs); i++) {
		if (specs[i].name[0] == initial && arg_is(name, specs[i].name))
			return &specs[i];
	}
	return NULL;
}

static bool is_among(struct bytes name, const char *names)
{
	while (*names) {
		size_t length = strcspn(names, " ");

		if (length == name.size && strncasecmp(names, (const char *)name.data, length) == 0)
			return true;
		names += length + (names[length] == ' ');
	}
	return false;
}

static void refuse(struct command *cmd, struct bytes name)
{
	for (size_t i = 0; i < COUNT_OF(refusals); i++) {
		if (is_among(name, refusals[i].names)) {
			command_fail(cmd, "%.*s is not supported: %s", QUOTED(name),
			             refusals[i].reason);
			return;
		}
	}
	command_fail(cmd, "unknown command '%.*s'; dcsd-socket(7) lists them", QUOTED(name));
}

void dispatch_run(const struct command_spec *spec, struct command *cmd, struct args args)
{
	struct bytes name = args_take(&args);

	if (!spec)
		refuse(cmd, name);
	else if (args.count < spec->least || args.count > spec->most)
		command_fail(cmd, "wrong number of arguments for '%s' command", spec->name);
	else if (client_only_watches(cmd->client) && !spec->while_watching)
		command_fail(cmd,
		             "Can't execute '%s': a connection that is watching may only "
		             "(P)SUBSCRIBE, (P)UNSUBSCRIBE, DCS.WATCH, PING and QUIT",
		             spec->name);
	else
		spec->run(cmd, args);
}
