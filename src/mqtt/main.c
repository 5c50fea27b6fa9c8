/* The connection to the broker, and the loop. */
#include <errno.h>
#include <mqtt_protocol.h>
#include <signal.h>

#include "base/backoff.h"
#include "base/clock.h"
#include "base/memory.h"
#include "mqtt/bridge.h"
#include "socket/sleep.h"

#define KEEPALIVE_SECONDS 60
#define SESSION_FOR_EVER  UINT32_MAX
#define READS_AT_ONCE     64
#define TICK              SECOND

#define RECONNECT_FIRST (250 * MILLISECOND)
#define RECONNECT_LIMIT (10 * SECOND)

/* For the acknowledgements and echoes that would otherwise be repeats after the next start. */
#define STOP_TIME (2 * SECOND)

const char program_name[] = "dcs-mqtt";

static void complain(struct bridge *bridge, const char *why)
{
	if (!bridge->complained)
		remark("will try again to reach the broker at %s:%d: %s",
		       bridge->options.text[MQTT_HOST], bridge->options.port, why);
	bridge->complained = true;
}

static const char *explain(int code)
{
	return code == MOSQ_ERR_ERRNO        ? strerror(errno)
	       : code >= MQTT_RC_UNSPECIFIED ? mosquitto_reason_string(code)
	                                     : mosquitto_strerror(code);
}

static void on_connect(UNUSED struct mosquitto *client, void *arg, int reason, int flags,
                       UNUSED const mosquitto_property *properties)
{
	struct bridge *bridge = arg;

	if (reason == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION)
		fail(EXIT_USAGE, "the broker does not speak MQTT 5; mosquitto does from 1.6 on");
	if (reason != MQTT_RC_SUCCESS) {
		bridge->complained = reason == bridge->refusal;
		bridge->refusal = reason;
		complain(bridge, mosquitto_reason_string(reason));
		return;
	}
	remark("connected to the broker at %s:%d, in %s session", bridge->options.text[MQTT_HOST],
	       bridge->options.port, flags & 1 ? "its old" : "a new");
	bridge->online = true;
	bridge->complained = false;
	bridge->connect_delay = 0;
	bridge->refusal = 0;
	inbound_subscribe(bridge);
	outbound_connected(bridge, flags & 1);
}

static void on_disconnect(UNUSED struct mosquitto *client, void *bridge, int reason,
                          UNUSED const mosquitto_property *properties)
{
	if (!stop_signal())
		complain(bridge, explain(reason));
}

static void on_subscribe(UNUSED struct mosquitto *client, void *arg, UNUSED int id, int count,
                         const int *granted, UNUSED const mosquitto_property *properties)
{
	struct bridge *bridge = arg;
	const struct rule *rules = bridge->options.rules;

	/* They are answered in the order of the rules. */
	while (bridge->subscribed < bridge->options.rule_count && !rules[bridge->subscribed].in)
		bridge->subscribed++;
	if (count < 1 || bridge->subscribed == bridge->options.rule_count)
		return;
	if (granted[0] >= MQTT_RC_UNSPECIFIED)
		fail(EXIT_USAGE, "the broker refuses a subscription to %s: %s",
		     rules[bridge->subscribed].filter, mosquitto_reason_string(granted[0]));
	remark("subscribed to %s", rules[bridge->subscribed++].filter);
}

static void on_message(UNUSED struct mosquitto *client, void *bridge,
                       const struct mosquitto_message *message,
                       const mosquitto_property *properties)
{
	inbound_take(bridge, message, properties);
}

static void on_publish(UNUSED struct mosquitto *client, void *bridge, int id, int reason,
                       UNUSED const mosquitto_property *properties)
{
	outbound_acknowledged(bridge, id, reason);
}

static void create_client(struct bridge *bridge)
{
	char *const *text = bridge->options.text;
	struct mosquitto *client = mosquitto_new(text[MQTT_CLIENT_ID], false, bridge);

	if (!client)
		fail(EXIT_USAGE, "'%s' cannot be a client id", text[MQTT_CLIENT_ID]);
	bridge->client = client;
	mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
	mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	/* There is no thread, but this leaves all writing to mosquitto_loop_write(). */
	mosquitto_threaded_set(client, true);
	mosquitto_connect_v5_callback_set(client, on_connect);
	mosquitto_disconnect_v5_callback_set(client, on_disconnect);
	mosquitto_subscribe_v5_callback_set(client, on_subscribe);
	mosquitto_message_v5_callback_set(client, on_message);
	mosquitto_publish_v5_callback_set(client, on_publish);
	if (mosquitto_username_pw_set(client, text[MQTT_USER], bridge->options.password))
		fail(EXIT_USAGE, "'%s' cannot be a user's name", text[MQTT_USER]);
	if (text[MQTT_CA_FILE] &&
	    mosquitto_tls_set(client, text[MQTT_CA_FILE], NULL, NULL, NULL, NULL))
		fail(EXIT_USAGE, "cannot use the certificates in %s", text[MQTT_CA_FILE]);
}

static void keep_connected(struct bridge *bridge)
{
	mosquitto_property *session = NULL;

	if (mosquitto_socket(bridge->client) >= 0)
		return;
	if (bridge->online)
		inbound_disconnected(bridge);
	bridge->online = false;
	bridge->subscribed = 0;
	if (clock_now() < bridge->connect_at || stop_signal())
		return;
	mosquitto_property_add_int32(&session, MQTT_PROP_SESSION_EXPIRY_INTERVAL, SESSION_FOR_EVER);

	int code =
		mosquitto_connect_bind_v5(bridge->client, bridge->options.text[MQTT_HOST],
	                                  bridge->options.port, KEEPALIVE_SECONDS, NULL, session);

	if (code != MOSQ_ERR_SUCCESS)
		complain(bridge, explain(code));
	mosquitto_property_free_all(&session);
	bridge->connect_delay =
		backoff_next(bridge->connect_delay, RECONNECT_FIRST, RECONNECT_LIMIT);
	bridge->connect_at = clock_now() + bridge->connect_delay;
}

static void read_broker(struct bridge *bridge)
{
	for (int i = 0; i < READS_AT_ONCE && inbound_has_room(bridge); i++) {
		struct pollfd broker = { .fd = mosquitto_socket(bridge->client), .events = POLLIN };

		if (poll(&broker, 1, 0) <= 0 || mosquitto_loop_read(bridge->client, 1))
			break;
	}
}

static bool may_write(struct bridge *bridge)
{
	return mosquitto_socket(bridge->client) >= 0 && inbound_may_acknowledge(bridge);
}

static void write_broker(struct bridge *bridge)
{
	if (may_write(bridge) && mosquitto_loop_write(bridge->client, 1) == MOSQ_ERR_SUCCESS &&
	    bridge->online && !mosquitto_want_write(bridge->client))
		inbound_acknowledged(bridge);
}

static void rest(struct bridge *bridge, struct pollfd *fds)
{
	bool writing = may_write(bridge) && mosquitto_want_write(bridge->client);
	bool reading = inbound_has_room(bridge);
	usec_t deadline = clock_now() + TICK;
	size_t count = 1;

	fds[0] = (struct pollfd){
		.fd = reading || writing ? mosquitto_socket(bridge->client) : -1,
		.events = (short)((reading ? POLLIN : 0) | (writing ? POLLOUT : 0)),
	};
	if (mosquitto_socket(bridge->client) < 0)
		deadline = MIN(deadline, bridge->connect_at);
	for (size_t i = 0; i < bridge->outlet_count && TAILQ_EMPTY(&bridge->outbox); i++) {
		struct feed *feed = bridge->outlets[i].feed;

		if (!feed)
			continue;
		fds[count++] = (struct pollfd){ .fd = feed_fd(feed), .events = POLLIN };
		deadline = MIN(deadline, feed_next_run(feed));
	}
	sleep_until(fds, count, deadline);
}

static void turn(struct bridge *bridge)
{
	keep_connected(bridge);
	read_broker(bridge);
	inbound_store(bridge);
	write_broker(bridge);
	outbound_run(bridge);
	mosquitto_loop_misc(bridge->client);
	write_broker(bridge);
}

static bool is_done(const struct bridge *bridge)
{
	return !bridge->online || bridge->retry_at > 0 ||
	       (TAILQ_EMPTY(&bridge->outbox) && bridge->stored.count == 0);
}

static void run(struct bridge *bridge)
{
	struct pollfd *fds = mem_alloc((bridge->outlet_count + 1) * sizeof(*fds));

	for (turn(bridge); !stop_signal(); turn(bridge))
		rest(bridge, fds);
	for (usec_t end = clock_now() + STOP_TIME; !is_done(bridge) && clock_now() < end;
	     turn(bridge))
		poll(NULL, 0, 10);
	if (bridge->online && may_write(bridge)) {
		mosquitto_disconnect(bridge->client);
		mosquitto_loop_write(bridge->client, 1);
	}
	free(fds);
}

int main(int argc, char **argv)
{
	struct bridge *bridge = mem_alloc(sizeof(*bridge));

	mqtt_options_read(&bridge->options, argv + (argc > 0));
	bridge->store = connection_to(bridge->options.text[MQTT_SOCKET]);
	bridge->store.tolerant = true;
	TAILQ_INIT(&bridge->inbox);
	TAILQ_INIT(&bridge->outbox);
	signal(SIGPIPE, SIG_IGN);
	mosquitto_lib_init();
	create_client(bridge);
	outbound_open(bridge);
	catch_stop_signals();

	run(bridge);

	outbound_close(bridge);
	inbound_close(bridge);
	mosquitto_destroy(bridge->client);
	mosquitto_lib_cleanup();
	mqtt_options_free(&bridge->options);
	free(bridge);
	return EXIT_DONE;
}
