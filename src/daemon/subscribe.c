#include "daemon/subscribe.h"

#include "base/cursor.h"
#include "base/memory.h"
#include "daemon/answer.h"
#include "daemon/command.h"
#include "daemon/pattern.h"

enum style {
	STYLE_NAME,    /* SUBSCRIBE */
	STYLE_PATTERN, /* PSUBSCRIBE */
	STYLE_PREFIX,  /* DCS.WATCH */
};

struct subscription {
	LIST_ENTRY(subscription) entry;
	struct client *client;
	enum style style;
	struct buf topic;  /* as the client wrote it */
	struct buf prefix; /* what the node watches: TABLE/PREFIX */
	bool bare;         /* the topic names no table */
	struct watch *watch;
	struct signup *signup; /* until the watch is ready */
};

/* A command that is opening its subscriptions, one after another. */
struct signup {
	struct call *call;
	enum style style;
	struct buf topics; /* as blobs */
	struct cursor rest;
};

static void end(struct subscription *subscription)
{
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

static void write_change(struct buf *out, enum change_kind kind, struct bytes name,
                         const struct item *item)
{
	static const char *const kinds[] = {
		[CHANGE_PUT] = "put",
		[CHANGE_DEL] = "del",
		[CHANGE_ADD] = "add",
	};
	struct resp_list fields = resp_list_begin(out);

	resp_field_text(&fields, "kind", kinds[kind]);
	resp_bulk(resp_field(&fields, "name"), name);
	if (kind == CHANGE_DEL)
		resp_nil(resp_field(&fields, "value"));
	else
		resp_bulk(resp_field(&fields, "value"), item->value);
	resp_list_end(&fields);
}

static void write_message(const struct subscription *subscription, enum change_kind kind,
                          struct bytes name, const struct item *item)
{
	struct buf *out = &subscription->client->output.buf;
	struct bytes topic = buf_bytes(&subscription->topic);

	if (subscription->style == STYLE_PREFIX) {
		write_change(out, kind, name, item);
		return;
	}
	if (subscription->style == STYLE_NAME && bytes_equal(topic, name)) {
		resp_array(out, 3);
		resp_text(out, "message");
	} else if (subscription->style == STYLE_PATTERN && pattern_matches(topic, name)) {
		resp_array(out, 4);
		resp_text(out, "pmessage");
		resp_bulk(out, topic);
	} else {
		return;
	}
	resp_bulk(out, name);
	resp_bulk(out, kind == CHANGE_DEL ? NO_BYTES : item->value);
}

static void on_change(void *arg, enum change_kind kind, const struct item *item)
{
	struct subscription *subscription = arg;
	struct client *client = subscription->client;
	bool crowded = client->server->bytes > SERVER_BYTES_MAX;
	struct buf name = { 0 };

	if (subscription->signup || client->dropped || client->quitting)
		return;
	if (client_backlog(client) > (crowded ? CLIENT_BYTES_TRICKLE : CLIENT_BACKLOG_MAX)) {
		client_drop(client, "it watches, but does not read fast enough");
		return;
	}
	name_join(&name, name_table(buf_bytes(&subscription->prefix)), item->key,
	          subscription->bare);
	write_message(subscription, kind, buf_bytes(&name), item);
	buf_free(&name);
	client_touch(client);
}

/* `topic` is NULL to say that there was nothing to unsubscribe from. */
static void confirm(struct client *client, const char *verb, const struct bytes *topic,
                    size_t count)
{
	struct buf *out = &client->output.buf;

	resp_array(out, 3);
	resp_text(out, verb);
	if (topic)
		resp_bulk(out, *topic);
	else
		resp_nil(out);
	resp_integer(out, (int64_t)count);
}

static void confirm_start(struct client *client, enum style style, struct bytes topic)
{
	if (style == STYLE_PREFIX) {
		struct resp_list fields = resp_list_begin(&client->output.buf);

		resp_field_text(&fields, "kind", "ready");
		resp_bulk(resp_field(&fields, "name"), topic);
		resp_list_end(&fields);
	} else {
		confirm(client, style == STYLE_NAME ? "subscribe" : "psubscribe", &topic,
		        client->subscription_count);
	}
	client_touch(client);
}

static void sign_up_next(struct signup *signup);

static void on_ready(void *arg, const struct result *result)
{
	struct subscription *subscription = arg;
	struct signup *signup = subscription->signup;

	subscription->signup = NULL;
	if (answer_failure(call_reply(signup->call), result)) {
		end(subscription);
		call_finish(signup->call);
		return;
	}
	confirm_start(subscription->client, signup->style, buf_bytes(&subscription->topic));
	sign_up_next(signup);
}

/* Works out what the node must watch. Returns why it cannot, or NULL. */
static const char *find_prefix(enum style style, struct bytes topic, struct buf *prefix)
{
	bool has_table = name_key(topic).size < topic.size;

	if (topic.size > PATTERN_MAX)
		return "the name or pattern is too long";
	if (style == STYLE_PREFIX && !has_table)
		return "syntax error: use DCS.WATCH TABLE/[PREFIX]";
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

static const char *start_watch(struct signup *signup, struct bytes topic)
{
	struct client *client = signup->call->client;
	struct buf prefix = { 0 };
	const char *error = find_prefix(signup->style, topic, &prefix);

	if (client->subscription_count == CLIENT_WATCHES_MAX ||
	    client->server->watches == SERVER_WATCHES_MAX)
		error = "too many watches: a connection may have 256, and all together 1024";
	if (error) {
		buf_free(&prefix);
		return error;
	}

	struct subscription *subscription = mem_alloc(sizeof(*subscription));
	struct node_watcher watcher = { subscription, on_ready, on_change };

	subscription->client = client;
	subscription->style = signup->style;
	subscription->prefix = prefix;
	subscription->bare = name_key(topic).size == topic.size;
	subscription->signup = signup;
	buf_put(&subscription->topic, topic);
	LIST_INSERT_HEAD(&client->subscriptions, subscription, entry);
	client->subscription_count++;
	client->server->watches++;
	subscription->watch = node_watch(client->server->node, buf_bytes(&prefix), &watcher);
	return NULL;
}

static void sign_up_next(struct signup *signup)
{
	struct client *client = signup->call->client;

	while (cursor_more(&signup->rest)) {
		struct bytes topic = cursor_blob(&signup->rest, REQUEST_BYTES_MAX);

		if (find(client, signup->style, topic)) {
			confirm_start(client, signup->style, topic);
			continue;
		}

		const char *error = start_watch(signup, topic);

		if (error)
			call_fail(signup->call, "%s", error);
		return;
	}
	call_finish(signup->call);
}

static void release_signup(void *work)
{
	struct signup *signup = work;

	buf_free(&signup->topics);
	free(signup);
}

static void sign_up(struct call *call, struct words words, enum style style)
{
	struct signup *signup = mem_alloc(sizeof(*signup));

	signup->call = call;
	signup->style = style;
	while (words.count > 0)
		buf_put_blob(&signup->topics, words_take(&words));
	signup->rest = cursor_of(buf_bytes(&signup->topics));
	call->work = signup;
	call->release = release_signup;
	call_charge(call, 1, signup->topics.size);
	sign_up_next(signup);
}

void cmd_subscribe(struct call *call, struct words words)
{
	sign_up(call, words, STYLE_NAME);
}

void cmd_psubscribe(struct call *call, struct words words)
{
	sign_up(call, words, STYLE_PATTERN);
}

void cmd_dcs_watch(struct call *call, struct words words)
{
	sign_up(call, words, STYLE_PREFIX);
}

static void sign_off_all(struct client *client, enum style style, const char *verb)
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

static void sign_off(struct call *call, struct words words, enum style style, const char *verb)
{
	struct client *client = call->client;

	if (words.count == 0)
		sign_off_all(client, style, verb);
	while (words.count > 0) {
		struct bytes topic = words_take(&words);
		struct subscription *subscription = find(client, style, topic);

		if (subscription)
			end(subscription);
		confirm(client, verb, &topic, client->subscription_count);
	}
	call_finish(call);
}

void cmd_unsubscribe(struct call *call, struct words words)
{
	sign_off(call, words, STYLE_NAME, "unsubscribe");
}

void cmd_punsubscribe(struct call *call, struct words words)
{
	sign_off(call, words, STYLE_PATTERN, "punsubscribe");
}
