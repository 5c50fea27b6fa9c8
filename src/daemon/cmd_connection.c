/* Commands about the connection, and enough of Redis's others that its clients get past hello. */
#include "daemon/command.h"
#include "daemon/pattern.h"

void cmd_echo(struct call *call, struct words words)
{
	resp_bulk(call_reply(call), words_take(&words));
	call_finish(call);
}

void cmd_ping(struct call *call, struct words words)
{
	struct buf *out = call_reply(call);
	bool watching = call->client->subscription_count > 0;

	if (watching) {
		resp_array(out, 2);
		resp_text(out, "pong");
	}
	if (watching || words.count > 0)
		resp_bulk(out, words_take(&words));
	else
		resp_simple(out, "PONG");
	call_finish(call);
}

static void finish_ok(struct call *call)
{
	resp_ok(call_reply(call));
	call_finish(call);
}

void cmd_quit(struct call *call, struct words words)
{
	(void)words;
	call->client->quitting = true;
	finish_ok(call);
}

void cmd_select(struct call *call, struct words words)
{
	if (words_take_keyword(&words, "0"))
		finish_ok(call);
	else
		call_fail(call, "DB index is out of range: use tables, as in TABLE/KEY");
}

static bool take_name(struct client *client, struct words *words)
{
	return words_take_text(words, client->name, sizeof(client->name));
}

void cmd_hello(struct call *call, struct words words)
{
	/* Clients know this word, and fall back to RESP2 on it. */
	if (words.count > 0 && !words_take_keyword(&words, "2")) {
		resp_error(call_reply(call),
		           "NOPROTO unsupported protocol version: dcsd speaks RESP2");
		call_finish(call);
		return;
	}
	if (words.count > 0 && !(words_take_keyword(&words, "setname") &&
	                         take_name(call->client, &words) && words.count == 0)) {
		call_fail(call,
		          "syntax error: use HELLO [2 [SETNAME name]]; there are no passwords");
		return;
	}

	struct resp_list fields = resp_list_begin(call_reply(call));

	resp_field_text(&fields, "server", "dcsd");
	resp_field_text(&fields, "version", PACKAGE_VERSION);
	resp_field_count(&fields, "proto", 2);
	resp_field_count(&fields, "id", call->client->id);
	resp_field_text(&fields, "mode", "standalone");
	resp_field_text(&fields, "role", "master");
	resp_array(resp_field(&fields, "modules"), 0);
	resp_list_end(&fields);
	call_finish(call);
}

void cmd_client(struct call *call, struct words words)
{
	struct client *client = call->client;
	struct buf *out = call_reply(call);
	struct bytes verb = words_take(&words);

	if (word_is(verb, "id"))
		resp_integer(out, (int64_t)client->id);
	else if (word_is(verb, "getname"))
		resp_text(out, client->name[0] ? client->name : NULL);
	else if (word_is(verb, "setinfo") ||
	         (word_is(verb, "setname") && take_name(client, &words)))
		resp_ok(out);
	else
		resp_error(out,
		           "ERR use CLIENT ID, GETNAME, SETINFO, or SETNAME with up to %d bytes",
		           CLIENT_NAME_MAX);
	call_finish(call);
}

/* Clients ask so as to offer hints and to route in a cluster, and do without if told nothing. */
void cmd_command(struct call *call, struct words words)
{
	if (words_take_keyword(&words, "count"))
		resp_integer(call_reply(call), 0);
	else
		resp_array(call_reply(call), 0);
	call_finish(call);
}

static bool any_matches(struct words patterns, const char *name)
{
	while (patterns.count > 0) {
		if (pattern_matches(words_take(&patterns), bytes_of_string(name)))
			return true;
	}
	return false;
}

void cmd_config(struct call *call, struct words words)
{
	static const char *const parameters[][2] = {
		{ "appendonly", "no" }, { "databases", "1" }, { "maxmemory-policy", "noeviction" },
		{ "save", "" },         { "timeout", "0" },
	};

	if (!words_take_keyword(&words, "get") || words.count == 0) {
		call_fail(call,
		          "only CONFIG GET PATTERN is supported; settings are in dcsd.conf(5)");
		return;
	}

	struct resp_list fields = resp_list_begin(call_reply(call));

	for (size_t i = 0; i < COUNT_OF(parameters); i++) {
		if (any_matches(words, parameters[i][0]))
			resp_field_text(&fields, parameters[i][0], parameters[i][1]);
	}
	resp_list_end(&fields);
	call_finish(call);
}
