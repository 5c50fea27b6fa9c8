/*
 * dcs-mqtt. Each side is told that a message has arrived only when the other has it: the broker
 * gets its acknowledgement after the mesh's, and a resume file its entry after the broker's.
 *
 * Nothing goes round in a loop. What a bridge publishes is tagged, and no bridge stores that. What
 * it stores comes back through its own watch, where it is recognised and left out.
 */
#ifndef MQTT_BRIDGE_H
#define MQTT_BRIDGE_H

#include <mosquitto.h>

#include "base/hash.h"
#include "base/log.h"
#include "mqtt/echo.h"
#include "mqtt/options.h"
#include "socket/feed.h"

/* A user property, whose value is the bridge's client id. */
#define TAG "dcs-mqtt"

struct message {
	TAILQ_ENTRY(message) entry;
	const struct rule *rule;
	int id; /* MQTT's; 0 if it needs no acknowledgement, or has not been published yet */
	struct buf topic, name, payload;
	bool crossed; /* the bridge's own value for the topic reached the broker after it */
	bool stored;
	bool repeat_due; /* its acknowledgement went with the connection */
};

TAILQ_HEAD(messages, message);

/* An outgoing rule's watch. */
struct outlet {
	struct bridge *bridge;
	const struct rule *rule;
	struct buf path;
	struct feed *feed; /* NULL for values until the broker has said whether it has them */
	bool failing;
};

struct bridge {
	struct mqtt_options options;
	struct mosquitto *client;
	bool online; /* the broker has accepted the connection */
	bool complained;
	int refusal;       /* the last reason that it gave for not doing so */
	size_t subscribed; /* rules */
	usec_t connect_at, connect_delay;

	/* inbound.c */
	struct connection store;
	struct messages inbox;
	size_t inbox_bytes;
	usec_t retry_at;      /* 0 unless the mesh has refused a write */
	usec_t repeats_until; /* of messages from before the last break */
	struct log_limit refusals;
	struct echoes stored; /* by subject_of() */

	/* outbound.c */
	struct outlet *outlets;
	size_t outlet_count;
	struct messages outbox;
	mosquitto_property *tag;
	struct echoes published; /* values, by the hash of their topic */
};

static inline uint64_t subject_of(const struct message *message)
{
	return hash_add(hash_add(hash_bytes(buf_bytes(&message->topic)), message->rule->series),
	                hash_bytes(buf_bytes(&message->name)));
}

/* inbound.c */
void message_free(struct message *message);

/* The rule that takes the topic in, or NULL. Appends its name. */
const struct rule *inbound_rule(const struct bridge *bridge, const char *topic, struct buf *name);

void inbound_subscribe(struct bridge *bridge);
void inbound_take(struct bridge *bridge, const struct mosquitto_message *received,
                  const mosquitto_property *properties);
bool inbound_has_room(const struct bridge *bridge);

/* Hands what has come to the mesh, and waits for that. */
void inbound_store(struct bridge *bridge);

/* Whether the acknowledgements that the library has queued may be sent. */
bool inbound_may_acknowledge(const struct bridge *bridge);
void inbound_acknowledged(struct bridge *bridge);
void inbound_disconnected(struct bridge *bridge);
void inbound_close(struct bridge *bridge);

/* outbound.c */
void outbound_open(struct bridge *bridge);
void outbound_connected(struct bridge *bridge, bool session_kept);

/* Whether a watch will report the message once it is stored, and would send it back. */
bool outbound_covers(const struct bridge *bridge, const struct message *message);

void outbound_acknowledged(struct bridge *bridge, int id, int reason);

/* Publishes what waits and, once the broker has all of that, takes more from the watches. */
void outbound_run(struct bridge *bridge);
void outbound_close(struct bridge *bridge);

#endif
