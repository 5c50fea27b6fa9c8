/* Commands about the connection, and enough of Redis's others that its clients get past hello. */
#include "daemon/commands/dispatch.h"
#include "daemon/commands/pattern.h"

void cmd_echo(struct command *cmd, struct args args)
{
	resp_bulk(command_reply(cmd), args_take(&args));
	command_finish(cmd);
}

void cmd_ping(struct command *cmd, struct args args)
{
	struct buf *out = command_reply(cmd);
	bool watching = client_only_watches(cmd->client);

	if (watching) {
		resp_array(out, 2);
		resp_text(out, "pong");
	}
	if (watching || args.count > 0)
		resp_bulk(out, args_take(&args));
	else
		resp_simple(out, "PONG");
	command_finish(cmd);
}

static void finish_ok(struct command *cmd)
{
	resp_ok(command_reply(cmd));
	command_finish(cmd);
}

void cmd_quit(struct command *cmd, struct args args)
{
	(void)args;
	cmd->client->quitting = true;
	finish_ok(cmd);
}

void cmd_select(struct command *cmd, struct args args)
{
	if (args_take_keyword(&args, "0"))
		finish_ok(cmd);
	else
		command_fail(cmd, "DB index is out of range: use tables, as in TABLE/KEY");
}

static bool take_name(struct client *client, struct args *args)
{
	return args_take_text(args, client->name, sizeof(client->name));
}

void cmd_hello(struct command *cmd, struct args args)
{
	bool resp3 = args.count == 0 ? cmd->client->resp3 : arg_is(args.next[0], "3");

	if (args.count > 0 && !args_take_keyword(&args, resp3 ? "3" : "2")) {
		resp_error(command_reply(cmd), "NOPROTO unsupported protocol version: use 2 or 3");
		command_finish(cmd);
		return;
	}
	if (args.count > 0 && !(args_take_keyword(&args, "setname") && args.count == 1 &&
	                        take_name(cmd->client, &args))) {
		command_fail(
			cmd,
			"syntax error: use HELLO [2|3 [SETNAME name]]; there are no passwords");
		return;
	}
	cmd->client->resp3 = resp3;

	struct resp_list fields = resp_list_begin(command_reply(cmd));

	resp_field_text(&fields, "server", "dcsd");
	resp_field_text(&fields, "version", PACKAGE_VERSION);
	resp_field_count(&fields, "proto", resp3 ? 3 : 2);
	resp_field_count(&fields, "id", cmd->client->id);
	resp_field_text(&fields, "mode", "standalone");
	resp_field_text(&fields, "role", "master");
	resp_array(resp_field(&fields, "modules"), 0);
	resp_list_end(&fields);
	command_finish(cmd);
}

void cmd_client(struct command *cmd, struct args args)
{
	struct client *client = cmd->client;
	struct buf *out = command_reply(cmd);
	struct bytes verb = args_take(&args);

	if (arg_is(verb, "id"))
		resp_integer(out, (int64_t)client->id);
	else if (arg_is(verb, "getname"))
		resp_text(out, client->name[0] ? client->name : NULL);
	else if (arg_is(verb, "setinfo") || (arg_is(verb, "setname") && take_name(client, &args)))
		resp_ok(out);
	else
		resp_error(out,
		           "ERR use CLIENT ID, GETNAME, SETINFO, or SETNAME with up to %d bytes",
		           CLIENT_NAME_MAX);
	command_finish(cmd);
}

/* Clients ask so as to offer hints and to route in a cluster, and do without if told nothing. */
void cmd_command(struct command *cmd, struct args args)
{
	if (args_take_keyword(&args, "count"))
		resp_integer(command_reply(cmd), 0);
	else if (args_take_keyword(&args, "docs"))
		resp_map(command_reply(cmd), 0);
	else
		resp_array(command_reply(cmd), 0);
	command_finish(cmd);
}

static bool any_matches(struct args patterns, const char *name)
{
	while (patterns.count > 0) {
		if (pattern_matches(args_take(&patterns), bytes_of_string(name)))
			return true;
	}
	return false;
}

void cmd_config(struct command *cmd, struct args args)
{
	static const char *const parameters[][2] = {
		{ "appendonly", "no" }, { "databases", "1" }, { "maxmemory-policy", "noeviction" },
		{ "save", "" },         { "timeout", "0" },
	};

	if (!args_take_keyword(&args, "get") || args.count == 0) {
		command_fail(cmd,
		             "only CONFIG GET PATTERN is supported; settings are in dcsd.conf(5)");
		return;
	}

	struct resp_list fields = resp_list_begin(command_reply(cmd));

	fields.is_map = true;
	for (size_t i = 0; i < COUNT_OF(parameters); i++) {
		if (any_matches(args, parameters[i][0]))
			resp_field_text(&fields, parameters[i][0], parameters[i][1]);
	}
	resp_list_end(&fields);
	command_finish(cmd);
}
