/*
 * From the broker to the mesh. libmosquitto queues an acknowledgement for a message as it reads it,
 * so nothing is written to the broker while the inbox has such a message that is not stored.
 */
#include <mqtt_protocol.h>

#include "base/clock.h"
#include "base/memory.h"
#include "mqtt/bridge.h"

#define INBOX_BYTES_MAX (4 * MIB)
#define WRITES_AT_ONCE  64
#define RETRY_AFTER     SECOND
#define REPEAT_TIME     MINUTE

void message_free(struct message *message)
{
	buf_free(&message->topic);
	buf_free(&message->name);
	buf_free(&message->payload);
	free(message);
}

static size_t size_of(const struct message *message)
{
	return sizeof(*message) + message->topic.capacity + message->name.capacity +
	       message->payload.capacity;
}

static void discard(struct bridge *bridge, struct message *message)
{
	TAILQ_REMOVE(&bridge->inbox, message, entry);
	bridge->inbox_bytes -= size_of(message);
	message_free(message);
}

const struct rule *inbound_rule(const struct bridge *bridge, const char *topic, struct buf *name)
{
	const struct rule *rule = bridge->options.rules;

	for (; rule < bridge->options.rules + bridge->options.rule_count; rule++) {
		if (rule->in && rule_name_of(rule, topic, name))
			return rule;
	}
	return NULL;
}

/*
 * A retained message is no new reading, and a session that goes on has had it already. The bridge's
 * own values come back to it, which shows the order in which the broker took them and others'.
 */
void inbound_subscribe(struct bridge *bridge)
{
	const struct rule *rule = bridge->options.rules;

	bridge->repeats_until = clock_now() + REPEAT_TIME;
	for (; rule < bridge->options.rules + bridge->options.rule_count; rule++) {
		int how = rule->series ? MQTT_SUB_OPT_NO_LOCAL | MQTT_SUB_OPT_SEND_RETAIN_NEVER
		                       : MQTT_SUB_OPT_SEND_RETAIN_NEW;

		if (rule->in)
			mosquitto_subscribe_v5(bridge->client, NULL, rule->filter, 1, how, NULL);
	}
}

/* The client id of the bridge that published it, or NULL. The caller frees it. */
static char *publisher_of(const mosquitto_property *property)
{
	char *name, *value;

	for (bool later = false; (property = mosquitto_property_read_string_pair(
					  property, MQTT_PROP_USER_PROPERTY, &name, &value, later));
	     later = true) {
		bool tagged = name && strcmp(name, TAG) == 0;

		free(name);
		if (tagged)
			return value;
		free(value);
	}
	return NULL;
}

/* After a break the broker first sends again, in order, all that it had no acknowledgement for. */
static bool is_repeat(struct bridge *bridge, const struct message *message)
{
	struct message *earlier;

	TAILQ_FOREACH (earlier, &bridge->inbox, entry) {
		if (earlier->repeat_due && earlier->id == message->id &&
		    subject_of(earlier) == subject_of(message) &&
		    bytes_equal(buf_bytes(&earlier->payload), buf_bytes(&message->payload))) {
			earlier->repeat_due = false;
			return true;
		}
	}
	return false;
}

void inbound_take(struct bridge *bridge, const struct mosquitto_message *received,
                  const mosquitto_property *properties)
{
	struct message *message = mem_alloc(sizeof(*message));
	uint64_t topic = hash_bytes(bytes_of_string(received->topic));
	char *publisher = publisher_of(properties);

	message->rule = inbound_rule(bridge, received->topic, &message->name);
	message->id = received->qos > 0 ? received->mid : 0;
	message->crossed = echo_is_due(&bridge->published, topic);
	buf_printf(&message->topic, "%s", received->topic);
	buf_put(&message->payload, bytes_of(received->payload, (size_t)received->payloadlen));
	if (publisher && strcmp(publisher, bridge->options.text[MQTT_CLIENT_ID]) == 0)
		echo_take_latest(&bridge->published, topic, buf_bytes(&message->payload));
	/* An empty message clears a retained one, and is no reading. */
	if (publisher || !message->rule || (message->rule->series && message->payload.size == 0) ||
	    is_repeat(bridge, message)) {
		message_free(message);
	} else {
		TAILQ_INSERT_TAIL(&bridge->inbox, message, entry);
		bridge->inbox_bytes += size_of(message);
	}
	free(publisher);
}

bool inbound_has_room(const struct bridge *bridge)
{
	return bridge->inbox_bytes < INBOX_BYTES_MAX;
}

static void send_write(struct connection *store, const struct message *message)
{
	struct bytes payload = buf_bytes(&message->payload);

	connection_word(store, message->rule->series ? "DCS.ADD"
	                       : payload.size > 0    ? "SET"
	                                             : "DEL");
	connection_bytes(store, buf_bytes(&message->name));
	if (payload.size > 0)
		connection_bytes(store, payload);
	connection_send(store);
}

/* False if it is to be tried again. */
static bool take_reply(struct bridge *bridge, struct message *message, struct reply reply)
{
	struct bytes why;

	if (reply.type != REPLY_ERROR) {
		/* One that crossed is published after all, or the broker would keep the older. */
		if (!message->crossed && outbound_covers(bridge, message))
			echo_expect(&bridge->stored, subject_of(message),
			            buf_bytes(&message->payload));
		return true;
	}

	enum exit_status status = connection_error(reply, &why);
	bool may_pass =
		status == EXIT_UNAVAILABLE || status == EXIT_NO_DAEMON || status == EXIT_NO_ROOM;

	if (may_pass ? bridge->retry_at == 0 : log_allowed(&bridge->refusals, clock_now()))
		remark("%s %s: %.*s", may_pass ? "will try again to store" : "dropped a message on",
		       (const char *)message->topic.data, (int)why.size, (const char *)why.data);
	if (may_pass)
		bridge->retry_at = clock_now() + RETRY_AFTER;
	return !may_pass;
}

/* A later value of the name that is stored must not be overwritten by a second try of this one. */
static void supersede(struct bridge *bridge, const struct message *stored)
{
	struct message *earlier = TAILQ_FIRST(&bridge->inbox);

	for (; !stored->rule->series && earlier != stored; earlier = TAILQ_NEXT(earlier, entry)) {
		if (!earlier->rule->series &&
		    bytes_equal(buf_bytes(&earlier->name), buf_bytes(&stored->name)))
			earlier->stored = true;
	}
}

/* Returns how many it has stored, or 0 if any has failed. */
static size_t store_some(struct bridge *bridge, size_t most)
{
	struct message *sent[WRITES_AT_ONCE], *message, *next;
	size_t count = 0;
	bool failed = false;

	TAILQ_FOREACH (message, &bridge->inbox, entry) {
		if (count == most)
			break;
		if (!message->stored)
			send_write(&bridge->store, sent[count++] = message);
	}
	for (size_t i = 0; i < count; i++) {
		sent[i]->stored = take_reply(bridge, sent[i], connection_receive(&bridge->store));
		if (failed && sent[i]->stored)
			supersede(bridge, sent[i]);
		failed |= !sent[i]->stored;
	}
	TAILQ_FOREACH_SAFE (message, &bridge->inbox, entry, next) {
		if (message->stored && message->id == 0)
			discard(bridge, message);
	}
	return failed ? 0 : count;
}

void inbound_store(struct bridge *bridge)
{
	struct reply farewell;

	if (clock_now() < bridge->retry_at)
		return;
	/* The daemon may have restarted since the last write. */
	if (bridge->store.connected && connection_poll(&bridge->store, &farewell))
		connection_close(&bridge->store);
	/* A write that fails may still take effect, so only one is risked until one succeeds. */
	if (bridge->retry_at > 0) {
		usec_t tried_at = bridge->retry_at;

		if (store_some(bridge, 1) > 0)
			remark("storing again");
		if (bridge->retry_at != tried_at)
			return;
		bridge->retry_at = 0;
	}
	while (store_some(bridge, WRITES_AT_ONCE) > 0)
		continue;
}

bool inbound_may_acknowledge(const struct bridge *bridge)
{
	const struct message *message;

	TAILQ_FOREACH (message, &bridge->inbox, entry) {
		if (message->id != 0 && !message->stored && !message->repeat_due)
			return false;
	}
	return true;
}

void inbound_acknowledged(struct bridge *bridge)
{
	struct message *message, *next;
	usec_t now = clock_now();

	TAILQ_FOREACH_SAFE (message, &bridge->inbox, entry, next) {
		if (message->stored && (!message->repeat_due || now > bridge->repeats_until))
			discard(bridge, message);
	}
}

/* The broker may be gone for good with its copies, so these are stored all the same. */
void inbound_disconnected(struct bridge *bridge)
{
	struct message *message;

	TAILQ_FOREACH (message, &bridge->inbox, entry)
		message->repeat_due = message->id != 0;
}

void inbound_close(struct bridge *bridge)
{
	struct message *message, *next;
	size_t lost = 0;

	TAILQ_FOREACH_SAFE (message, &bridge->inbox, entry, next) {
		lost += !message->stored && message->id == 0;
		discard(bridge, message);
	}
	if (lost > 0)
		remark("%zu messages of QoS 0 could not be stored, and are lost", lost);
	connection_close(&bridge->store);
}
