/* From the mesh to the broker. Each rule has a watch, with a resume file. */
#include <errno.h>
#include <inttypes.h>
#include <mqtt_protocol.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/memory.h"
#include "mqtt/bridge.h"
#include "resp/resp.h"

static void take_ready(void *arg)
{
	const struct outlet *outlet = arg;

	remark("watching %s", outlet->rule->prefix);
}

static void take_gap(void *arg, const char *reason)
{
	const struct outlet *outlet = arg;

	remark("there is a gap in the changes of %s: %s", outlet->rule->prefix, reason);
}

bool outbound_covers(const struct bridge *bridge, const struct message *message)
{
	struct bytes name = buf_bytes(&message->name);
	struct buf topic = { 0 };
	bool covers = false;

	for (size_t i = 0; i < bridge->outlet_count && !covers; i++, topic.size = 0) {
		const struct rule *rule = bridge->outlets[i].rule;

		covers = rule->series == message->rule->series &&
		         bytes_start_with(name, bytes_of_string(rule->prefix)) &&
		         rule_topic_of(rule, name_key(name), &topic) &&
		         bytes_equal(buf_bytes(&topic), buf_bytes(&message->topic));
	}
	buf_free(&topic);
	return covers;
}

static bool is_own(struct bridge *bridge, const struct message *message)
{
	return (message->rule->series ? echo_take : echo_take_latest)(
		&bridge->stored, subject_of(message), buf_bytes(&message->payload));
}

static void take_change(void *arg, enum change_kind kind, const struct record *record)
{
	const struct outlet *outlet = arg;
	const struct rule *rule = outlet->rule;
	struct bridge *bridge = outlet->bridge;

	if (kind == CHANGE_INSERT || (kind == CHANGE_ADD) != rule->series)
		return;

	struct message *message = mem_alloc(sizeof(*message));

	message->rule = rule;
	name_join(&message->name, name_table(bytes_of_string(rule->prefix)), record->key, false);
	buf_put(&message->payload, record->value);
	if (!rule_topic_of(rule, record->key, &message->topic) || is_own(bridge, message)) {
		message_free(message);
		return;
	}

	struct buf name = { 0 };
	const struct rule *back = inbound_rule(bridge, (const char *)message->topic.data, &name);

	if (back && !back->series)
		echo_expect(&bridge->published, hash_bytes(buf_bytes(&message->topic)),
		            record->value);
	TAILQ_INSERT_TAIL(&bridge->outbox, message, entry);
	buf_free(&name);
}

static void open_feed(struct outlet *outlet)
{
	outlet->feed = feed_open(&(struct feed_options){
		.connection = connection_to(outlet->bridge->options.text[MQTT_SOCKET]),
		.prefix = outlet->rule->prefix,
		.resume = (const char *)outlet->path.data,
		.expiry = !outlet->rule->series,
		.present = !outlet->rule->series,
		.arg = outlet,
		.ready = take_ready,
		.changed = take_change,
		.gap = take_gap });
}

static void add_outlet(struct bridge *bridge, const struct rule *rule)
{
	const char *folder = bridge->options.text[MQTT_STATE_DIR];
	struct outlet *outlet = &bridge->outlets[bridge->outlet_count++];
	uint64_t hash = hash_add(hash_bytes(bytes_of_string(rule->filter)),
	                         hash_bytes(bytes_of_string(rule->prefix)));

	if ((mkdir(folder, 0700) != 0 && errno != EEXIST) || access(folder, W_OK) != 0)
		fail(EXIT_USAGE, "cannot write to %s: %s; name another folder with --state-dir",
		     folder, strerror(errno));
	outlet->bridge = bridge;
	outlet->rule = rule;
	buf_printf(&outlet->path, "%s/%s-%016" PRIx64, folder, rule->series ? "series" : "values",
	           hash);
	if (rule->series)
		open_feed(outlet);
}

void outbound_open(struct bridge *bridge)
{
	const struct mqtt_options *options = &bridge->options;

	bridge->outlets = mem_alloc(options->rule_count * sizeof(*bridge->outlets));
	for (size_t i = 0; i < options->rule_count; i++) {
		if (options->rules[i].out)
			add_outlet(bridge, &options->rules[i]);
	}
	mosquitto_property_add_string_pair(&bridge->tag, MQTT_PROP_USER_PROPERTY, TAG,
	                                   options->text[MQTT_CLIENT_ID]);
}

/* A broker that has lost the session has lost the retained messages too, so all are sent anew. */
void outbound_connected(struct bridge *bridge, bool session_kept)
{
	for (size_t i = 0; i < bridge->outlet_count; i++) {
		struct outlet *outlet = &bridge->outlets[i];

		if (outlet->rule->series || (outlet->feed && session_kept))
			continue;
		if (outlet->feed)
			feed_close(outlet->feed);
		if (!session_kept)
			unlink((const char *)outlet->path.data);
		open_feed(outlet);
	}
}

static void finish(struct bridge *bridge, struct message *message, const char *refusal)
{
	if (refusal && log_allowed(&bridge->refusals, clock_now()))
		remark("cannot publish on %s: %s", (const char *)message->topic.data, refusal);
	TAILQ_REMOVE(&bridge->outbox, message, entry);
	message_free(message);
}

void outbound_acknowledged(struct bridge *bridge, int id, int reason)
{
	struct message *message = TAILQ_FIRST(&bridge->outbox);

	while (message && message->id != id)
		message = TAILQ_NEXT(message, entry);
	if (message)
		finish(bridge, message,
		       reason >= MQTT_RC_UNSPECIFIED ? mosquitto_reason_string(reason) : NULL);
}

/* The library keeps what it has taken, and sends it again after a break. */
static void publish_waiting(struct bridge *bridge)
{
	struct message *message, *next;

	TAILQ_FOREACH_SAFE (message, &bridge->outbox, entry, next) {
		if (message->id != 0)
			continue;

		int code = mosquitto_publish_v5(bridge->client, &message->id,
		                                (const char *)message->topic.data,
		                                (int)message->payload.size, message->payload.data,
		                                1, !message->rule->series, bridge->tag);

		if (code != MOSQ_ERR_SUCCESS)
			finish(bridge, message, mosquitto_strerror(code));
	}
}

static void run_feed(struct outlet *outlet)
{
	struct reply error = feed_run(outlet->feed);
	struct bytes why;

	if (error.type == REPLY_ERROR && connection_error(error, &why) == EXIT_USAGE)
		connection_fail(error);
	if (error.type == REPLY_ERROR && !outlet->failing)
		remark("will try again to watch %s: %.*s", outlet->rule->prefix, (int)why.size,
		       (const char *)why.data);
	outlet->failing = feed_fd(outlet->feed) < 0;
}

static void commit_if_delivered(struct bridge *bridge)
{
	for (size_t i = 0; i < bridge->outlet_count && TAILQ_EMPTY(&bridge->outbox); i++) {
		if (bridge->outlets[i].feed)
			feed_commit(bridge->outlets[i].feed);
	}
}

void outbound_run(struct bridge *bridge)
{
	bool idle = TAILQ_EMPTY(&bridge->outbox);

	commit_if_delivered(bridge);
	for (size_t i = 0; i < bridge->outlet_count && idle; i++) {
		if (bridge->outlets[i].feed)
			run_feed(&bridge->outlets[i]);
	}
	commit_if_delivered(bridge);
	if (bridge->online)
		publish_waiting(bridge);
}

void outbound_close(struct bridge *bridge)
{
	struct message *message, *next;

	commit_if_delivered(bridge);
	for (size_t i = 0; i < bridge->outlet_count; i++) {
		if (bridge->outlets[i].feed)
			feed_close(bridge->outlets[i].feed);
		buf_free(&bridge->outlets[i].path);
	}
	TAILQ_FOREACH_SAFE (message, &bridge->outbox, entry, next)
		finish(bridge, message, NULL);
	free(bridge->outlets);
	mosquitto_property_free_all(&bridge->tag);
}
