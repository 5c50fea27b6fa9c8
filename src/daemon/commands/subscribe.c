/*
 * Watches, as Redis's subscriptions and as DCS.WATCH. Their commands run alone on a connection,
 * so confirmations and changes can go straight to its output, in the order they happen.
 */
#include "base/clock.h"
#include "base/cursor.h"
#include "base/log.h"
#include "base/memory.h"
#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "daemon/commands/pattern.h"

/* Redis has no way to tell of a gap, so a connection that cares subscribes to this. */
#define GAP_CHANNEL META_TABLE "/gap"

enum style {
	STYLE_NAME,    /* SUBSCRIBE */
	STYLE_PATTERN, /* PSUBSCRIBE */
	STYLE_PREFIX,  /* DCS.WATCH */
	STYLE_LEASE,   /* DCS.LEASE */
};

struct subscription {
	LIST_ENTRY(subscription) entry;
	struct client *client;
	enum style style;
	struct buf topic;  /* as the client wrote it */
	struct buf prefix; /* what the node watches: TABLE/PREFIX */
	bool bare;         /* the topic names no table */
	bool with_times;
	struct watch *watch;     /* NULL for GAP_CHANNEL */
	struct pending *pending; /* until the watch is ready */
};

/* A command that is opening its subscriptions, one after another. */
struct pending {
	struct command *cmd;
	enum style style;
	bool expiry, with_times;
	struct buf topics; /* as blobs */
	struct cursor rest;
};

static void end(struct subscription *subscription)
{
	if (subscription->watch)
		node_unwatch(subscription->watch);
	LIST_REMOVE(subscription, entry);
	subscription->client->subscription_count--;
	subscription->client->server->watches--;
	buf_free(&subscription->topic);
	buf_free(&subscription->prefix);
	free(subscription);
}

void subscriptions_end(struct client *client)
{
	struct subscription *subscription, *next;

	LIST_FOREACH_SAFE (subscription, &client->subscriptions, entry, next)
		end(subscription);
}

static struct subscription *find(struct client *client, enum style style, struct bytes topic)
{
	struct subscription *subscription;

	LIST_FOREACH (subscription, &client->subscriptions, entry) {
		if (subscription->style == style &&
		    bytes_equal(buf_bytes(&subscription->topic), topic))
			break;
	}
	return subscription;
}

/* Sends what was written, and frees it. */
static void push(struct client *client, struct buf *message)
{
	client_send(client, buf_bytes(message));
	buf_free(message);
}

static struct resp_list begin_record(const struct client *client, struct buf *out)
{
	if (client->resp3) {
		resp_push(out, 2);
		resp_text(out, "dcs.watch");
	}
	return resp_list_begin(out);
}

/* Of anything but a change. `value` may be NULL. */
static void push_notice(struct client *client, const char *kind, struct bytes topic,
                        const struct bytes *value)
{
	struct buf out = { 0 };
	struct resp_list fields = begin_record(client, &out);

	resp_field_text(&fields, "kind", kind);
	resp_bulk(resp_field(&fields, "name"), topic);
	if (value)
		resp_bulk(resp_field(&fields, "value"), *value);
	resp_list_end(&fields);
	push(client, &out);
}

static void push_message(const struct subscription *subscription, struct bytes name,
                         struct bytes value)
{
	struct bytes topic = buf_bytes(&subscription->topic);
	struct buf out = { 0 };

	if (subscription->style == STYLE_NAME && bytes_equal(topic, name)) {
		resp_push(&out, 3);
		resp_text(&out, "message");
	} else if (subscription->style == STYLE_PATTERN && pattern_matches(topic, name)) {
		resp_push(&out, 4);
		resp_text(&out, "pmessage");
		resp_bulk(&out, topic);
	} else {
		return;
	}
	resp_bulk(&out, name);
	resp_bulk(&out, value);
	push(subscription->client, &out);
}

static void push_change(const struct subscription *subscription, enum change_kind kind,
                        struct bytes name, const struct item *item)
{
	struct buf out = { 0 };
	struct resp_list fields = begin_record(subscription->client, &out);

	encode_change(&fields, kind, name, item->value);
	if (subscription->with_times)
		encode_time(&fields, extra_time(item->extra));
	resp_list_end(&fields);
	push(subscription->client, &out);
}

/* Drops a client that is too far behind, which is how that one learns of its gap. */
static bool may_push(const struct subscription *subscription)
{
	struct client *client = subscription->client;
	bool over_limit = client->server->bytes > SERVER_BYTES_MAX;

	if (subscription->pending || client->dropped || client->quitting)
		return false;
	if (client_backlog(client) > (over_limit ? CLIENT_BYTES_RESERVED : CLIENT_BACKLOG_MAX))
		client_drop(client, "it watches, but does not read fast enough");
	return !client->dropped;
}

static void on_change(void *arg, enum change_kind kind, const struct item *item)
{
	struct subscription *subscription = arg;
	struct buf name = { 0 };

	if (!may_push(subscription))
		return;
	name_join(&name, name_table(buf_bytes(&subscription->prefix)), item->key,
	          subscription->bare);
	if (subscription->style == STYLE_PREFIX)
		push_change(subscription, kind, buf_bytes(&name), item);
	else if (kind != CHANGE_INSERT)
		push_message(subscription, buf_bytes(&name),
		             kind == CHANGE_DEL ? NO_BYTES : item->value);
	buf_free(&name);
}

static void on_gap(void *arg, const char *reason)
{
	struct subscription *subscription = arg;
	struct bytes topic = buf_bytes(&subscription->topic), text = bytes_of_string(reason);
	struct bytes channel = bytes_of_string(GAP_CHANNEL);
	struct client *client = subscription->client;
	const struct subscription *listener = find(client, STYLE_NAME, channel);

	if (!may_push(subscription))
		return;
	if (subscription->style == STYLE_PREFIX)
		push_notice(client, "gap", topic, &text);
	else if (listener)
		push_message(listener, channel, topic);
	else if (log_allowed(&client->server->drops, clock_now()))
		log_warning("a subscriber of %.*s has a gap: %s", QUOTED(topic), reason);
}

static void on_notified(void *arg, const struct record *record)
{
	struct subscription *subscription = arg;
	struct buf encoded = { 0 };

	if (!may_push(subscription))
		return;
	record_write(&encoded, record);
	push_notice(subscription->client, "record", buf_bytes(&subscription->topic),
	            &(struct bytes){ encoded.data, encoded.size });
	buf_free(&encoded);
}

static void on_lease(void *arg, enum lease_state state)
{
	static const char *const kinds[] = {
		[LEASE_RENEWED] = "renewed",
		[LEASE_IN_DOUBT] = "doubt",
		[LEASE_FAILED] = "failed",
	};
	struct subscription *subscription = arg;

	if (may_push(subscription))
		push_notice(subscription->client, kinds[state], buf_bytes(&subscription->topic),
		            NULL);
}

/* It comes while the lease is being taken, and so may precede the confirmation. */
static void on_brief(void *arg, usec_t life, usec_t age)
{
	struct subscription *subscription = arg;
	struct buf out = { 0 };

	if (!subscription->pending && !may_push(subscription))
		return;

	struct resp_list fields = begin_record(subscription->client, &out);

	resp_field_text(&fields, "kind", "brief");
	resp_field_count(&fields, "life_ms", (uint64_t)(life / MILLISECOND));
	resp_field_count(&fields, "age_ms", (uint64_t)(age / MILLISECOND));
	resp_list_end(&fields);
	push(subscription->client, &out);
}

/* `topic` is NULL to say that there was nothing to unsubscribe from. */
static void confirm(struct client *client, const char *verb, const struct bytes *topic,
                    size_t count)
{
	struct buf out = { 0 };

	resp_push(&out, 3);
	resp_text(&out, verb);
	if (topic)
		resp_bulk(&out, *topic);
	else
		resp_nil(&out);
	resp_integer(&out, (int64_t)count);
	push(client, &out);
}

static void confirm_start(struct client *client, enum style style, struct bytes topic)
{
	if (style >= STYLE_PREFIX)
		push_notice(client, "ready", topic, NULL);
	else
		confirm(client, style == STYLE_NAME ? "subscribe" : "psubscribe", &topic,
		        client->subscription_count);
}

static void subscribe_next(struct pending *pending);

static void on_ready(void *arg, const struct result *result)
{
	struct subscription *subscription = arg;
	struct pending *pending = subscription->pending;

	subscription->pending = NULL;
	if (encode_failure(command_reply(pending->cmd), result)) {
		end(subscription);
		command_finish(pending->cmd);
		return;
	}
	confirm_start(subscription->client, pending->style, buf_bytes(&subscription->topic));
	subscribe_next(pending);
}

/* Works out what the node must watch. Returns why it cannot, or NULL. */
static const char *find_prefix(enum style style, struct bytes topic, struct buf *prefix)
{
	bool has_table = name_key(topic).size < topic.size;

	if (topic.size > PATTERN_MAX)
		return "the name or pattern is too long";
	if (style >= STYLE_PREFIX && !has_table)
		return "syntax error: use DCS.WATCH TABLE/[PREFIX]... [EXPIRY] [TIMES]";
	if (!has_table)
		buf_printf(prefix, DEFAULT_TABLE "/");
	if (style == STYLE_PATTERN)
		pattern_prefix(topic, prefix);
	else
		buf_put(prefix, topic);
	if (name_key(buf_bytes(prefix)).size == prefix->size)
		return "a pattern's table must be spelled out, as in sensors/*";
	return NULL;
}

static const char *start_watch(struct pending *pending, struct bytes topic)
{
	struct client *client = pending->cmd->client;
	struct buf prefix = { 0 };
	const char *error = find_prefix(pending->style, topic, &prefix);

	if (client->subscription_count == CLIENT_WATCHES_MAX ||
	    client->server->watches == SERVER_WATCHES_MAX)
		error = "too many watches: a connection may have 256, and all together 1024";
	if (error) {
		buf_free(&prefix);
		return error;
	}

	struct subscription *subscription = mem_alloc(sizeof(*subscription));
	struct node_watcher watcher = {
		.arg = subscription,
		.ready = on_ready,
		.changed = on_change,
		.gap = on_gap,
		.exact = pending->style == STYLE_NAME,
		.expiry = pending->expiry,
		.notified = pending->style == STYLE_LEASE ? on_notified : NULL,
		.lease = on_lease,
		.brief = on_brief,
	};

	subscription->client = client;
	subscription->style = pending->style;
	subscription->prefix = prefix;
	subscription->bare = name_key(topic).size == topic.size;
	subscription->with_times = pending->with_times;
	buf_put(&subscription->topic, topic);
	LIST_INSERT_HEAD(&client->subscriptions, subscription, entry);
	client->subscription_count++;
	client->server->watches++;
	if (watcher.exact && bytes_equal(topic, bytes_of_string(GAP_CHANNEL)))
		return NULL;
	subscription->pending = pending;
	subscription->watch = node_watch(client->server->node, buf_bytes(&prefix), &watcher);
	return NULL;
}

static void subscribe_next(struct pending *pending)
{
	struct client *client = pending->cmd->client;

	while (cursor_more(&pending->rest)) {
		struct bytes topic = cursor_blob(&pending->rest, REQUEST_BYTES_MAX);

		const char *error =
			find(client, pending->style, topic) ? NULL : start_watch(pending, topic);

		if (error) {
			command_fail(pending->cmd, "%s", error);
			return;
		}
		if (find(client, pending->style, topic)->pending)
			return;
		confirm_start(client, pending->style, topic);
	}
	/* A client knows that Redis's subscriptions have no reply, but waits for one to any other
	 * command. */
	if (pending->style >= STYLE_PREFIX && client->resp3)
		resp_ok(command_reply(pending->cmd));
	command_finish(pending->cmd);
}

static void release_pending(void *work)
{
	struct pending *pending = work;

	buf_free(&pending->topics);
	free(pending);
}

static void subscribe(struct command *cmd, struct args args, enum style style)
{
	struct pending *pending = mem_alloc(sizeof(*pending));

	pending->cmd = cmd;
	pending->style = style;
	while (args.count > 0) {
		bool takes_options = style == STYLE_PREFIX && pending->topics.size > 0;

		if (takes_options && args_take_keyword(&args, "expiry"))
			pending->expiry = true;
		else if (takes_options && args_take_keyword(&args, "times"))
			pending->with_times = true;
		else
			buf_put_blob(&pending->topics, args_take(&args));
	}
	pending->rest = cursor_of(buf_bytes(&pending->topics));
	cmd->work = pending;
	cmd->release = release_pending;
	command_charge(cmd, 1, pending->topics.size);
	subscribe_next(pending);
}

void cmd_subscribe(struct command *cmd, struct args args)
{
	subscribe(cmd, args, STYLE_NAME);
}

void cmd_psubscribe(struct command *cmd, struct args args)
{
	subscribe(cmd, args, STYLE_PATTERN);
}

void cmd_dcs_watch(struct command *cmd, struct args args)
{
	subscribe(cmd, args, STYLE_PREFIX);
}

void cmd_dcs_lease(struct command *cmd, struct args args)
{
	subscribe(cmd, args, STYLE_LEASE);
}

/* A page says by itself what it lacks. */
static void encode_changes(struct buf *out, UNUSED const struct request *request,
                           const struct result *result)
{
	if (result->item_count > 0)
		resp_bulk(out, result->items->value);
	else
		encode_failure(out, result);
}

void cmd_dcs_changes(struct command *cmd, struct args args)
{
	struct request request = { .kind = REQUEST_CHANGES, .name = args_take(&args) };

	request.value = args_take(&args);
	command_submit(cmd, &request, encode_changes);
}

static void unsubscribe_all(struct client *client, enum style style, const char *verb)
{
	struct subscription *subscription, *next;
	size_t before = client->subscription_count;

	LIST_FOREACH_SAFE (subscription, &client->subscriptions, entry, next) {
		struct bytes topic = buf_bytes(&subscription->topic);

		if (subscription->style == style) {
			confirm(client, verb, &topic, client->subscription_count - 1);
			end(subscription);
		}
	}
	if (client->subscription_count == before)
		confirm(client, verb, NULL, before);
}

static void unsubscribe(struct command *cmd, struct args args, enum style style, const char *verb)
{
	struct client *client = cmd->client;

	if (args.count == 0)
		unsubscribe_all(client, style, verb);
	while (args.count > 0) {
		struct bytes topic = args_take(&args);
		struct subscription *subscription = find(client, style, topic);

		if (subscription)
			end(subscription);
		confirm(client, verb, &topic, client->subscription_count);
	}
	command_finish(cmd);
}

void cmd_unsubscribe(struct command *cmd, struct args args)
{
	unsubscribe(cmd, args, STYLE_NAME, "unsubscribe");
}

void cmd_punsubscribe(struct command *cmd, struct args args)
{
	unsubscribe(cmd, args, STYLE_PATTERN, "punsubscribe");
}
