#include "clients.h"

#include <inttypes.h>

#include "base/log.h"

#define KEYS           8
#define OPERATIONS_MAX 30000
#define SHOWN_BEFORE   25

struct client {
	size_t node;
	struct timer rest;
	struct operation *open;
};

static struct {
	const char *names[KEYS];
	usec_t pause;
	const char *mix;
	bool running;
	enum weather weather;
	struct client clients[64];
	struct operation *operations;
	size_t count;
	size_t failed[REQUEST_GET + 1];
} crowd;

static size_t serial_of(const struct operation *operation)
{
	return (size_t)(operation - crowd.operations);
}

/* A value names the write that made it. Some take several frames. */
static struct buf value_of(const struct operation *write)
{
	size_t serial = serial_of(write);
	size_t padding = serial % 23 == 0 ? 4000 : serial % 50;
	struct buf value = { 0 };

	buf_put_u32(&value, (uint32_t)serial);
	memset(buf_extend(&value, padding), (int)serial, padding);
	return value;
}

static const struct operation *write_behind(struct bytes value)
{
	struct cursor cursor = cursor_of(value);
	size_t serial = cursor_u32(&cursor);
	struct buf expected;
	bool intact;

	if (serial >= crowd.count)
		return NULL;
	expected = value_of(&crowd.operations[serial]);
	intact = bytes_equal(value, buf_bytes(&expected));
	buf_free(&expected);
	return intact ? &crowd.operations[serial] : NULL;
}

static void rest(struct client *client)
{
	client->open = NULL;
	if (crowd.running)
		timer_start(&client->rest, rng_between(&dice, 1, 2 * crowd.pause));
}

static void answered(void *arg, const struct result *result)
{
	struct client *client = arg;
	struct operation *operation = client->open;

	operation->outcome = result->outcome;
	if (operation_answered(operation) || operation->kind == REQUEST_GET)
		operation->ended = now();
	if (operation->kind == REQUEST_GET && result->item_count == 1)
		operation->saw = write_behind(result->items[0].value);
	if (!operation_answered(operation)) {
		log_debug("#%zu failed: %s", serial_of(operation), result->reason);
		crowd.failed[operation->kind]++;
	}
	rest(client);
}

static const struct operation *begin(struct client *client, enum request_kind kind, unsigned key)
{
	struct request request = request_for(kind, crowd.names[key]);
	struct buf value = { 0 };

	CHECK(crowd.count < OPERATIONS_MAX, "the history is full");
	client->open = &crowd.operations[crowd.count++];
	*client->open = (struct operation){ .kind = kind,
		                            .key = key,
		                            .node = client->node,
		                            .author = status_of(client->node).id,
		                            .weather = crowd.weather,
		                            .begun = now(),
		                            .ended = NEVER,
		                            .outcome = OUTCOME_UNAVAILABLE };
	if (kind == REQUEST_PUT || kind == REQUEST_ADD)
		value = value_of(client->open);
	request.value = buf_bytes(&value);
	node_submit(world_node(world, client->node), &request, answered, client);
	buf_free(&value);
	return client->open;
}

static void act(void *arg)
{
	struct client *client = arg;
	const char *mix = crowd.mix;
	char letter = mix[chance_below(&dice, strlen(mix))];
	enum request_kind kind = letter == 'g'   ? REQUEST_GET
	                         : letter == 'p' ? REQUEST_PUT
	                         : letter == 'd' ? REQUEST_DEL
	                                         : REQUEST_ADD;

	if (crowd.running && world_node(world, client->node))
		begin(client, kind, (unsigned)chance_below(&dice, KEYS));
	else
		rest(client);
}

void clients_start(const char *table, usec_t pause)
{
	memset(&crowd, 0, sizeof(crowd));
	crowd.pause = pause;
	crowd.mix = "gggggpppda";
	crowd.operations = scratch(OPERATIONS_MAX * sizeof(*crowd.operations));
	for (unsigned key = 0; key < KEYS; key++)
		crowd.names[key] = text("%s/busy%u", table, key);
	for (size_t i = 0; i < world_size(world); i++) {
		crowd.clients[i].node = i;
		timer_init(&crowd.clients[i].rest, world_timers(world), act, &crowd.clients[i]);
	}
	clients_resume();
}

void clients_set_mix(const char *mix)
{
	crowd.mix = mix;
}

void clients_resume(void)
{
	crowd.running = true;
	for (size_t i = 0; i < world_size(world); i++)
		rest(&crowd.clients[i]);
}

void clients_set_weather(enum weather weather)
{
	crowd.weather = weather;
	for (size_t i = 0; i < world_size(world); i++) {
		struct operation *open = crowd.clients[i].open;

		if (open)
			open->weather = MAX(open->weather, weather);
	}
}

void clients_halt(nodes_t nodes, enum halt how)
{
	halt(nodes, how);
	for (size_t i = 0; i < world_size(world); i++) {
		if (nodes & ONLY(i) && crowd.clients[i].open) {
			crowd.clients[i].open->weather = WEATHER_STORM;
			rest(&crowd.clients[i]);
		}
	}
}

size_t clients_failed(enum request_kind kind)
{
	return crowd.failed[kind];
}

static const char *describe(const struct operation *operation)
{
	static const char *const kinds[] = { "put", "del", "add", "get" };
	static const char *const weathers[] = { "healthy", "connected", "split", "storm" };

	return text("#%zu %s %s at n%zu, %s, %.6f to %s s: %s%s", serial_of(operation),
	            kinds[operation->kind], crowd.names[operation->key], operation->node,
	            weathers[operation->weather], (double)operation->begun / SECOND,
	            operation->ended == NEVER ? "?"
	                                      : text("%.6f", (double)operation->ended / SECOND),
	            outcome_word(operation->outcome),
	            operation->saw ? text(", saw #%zu", serial_of(operation->saw)) : "");
}

/* Fails, showing what led up to it on the same name. */
static void blame(const struct operation *culprit, const char *why)
{
	const struct operation *from = culprit;

	for (unsigned shown = 0; from > crowd.operations && shown < SHOWN_BEFORE;)
		shown += (--from)->key == culprit->key;
	for (; from < culprit; from++) {
		if (from->key == culprit->key)
			print_error("%s\n", describe(from));
	}
	CHECK(false, "%s: %s", why, describe(culprit));
}

static void check_history(void)
{
	const struct operation *culprit;
	const char *broken = history_check(crowd.operations, crowd.count, &culprit);

	if (broken)
		blame(culprit, broken);
}

static bool is_idle(void *client)
{
	return !((struct client *)client)->open;
}

static void await_idle(struct client *client)
{
	if (!world_run_until(world, is_idle, client, NODE_PATIENCE + SECOND))
		blame(client->open, "a request never ended");
}

/* Returns how many records the value takes: 1 or 0. */
static size_t audit_value(unsigned key)
{
	const struct operation *previous = NULL;

	for (size_t i = 0; i < world_size(world); i++) {
		const struct operation *get;

		if (!(alive() & ONLY(i)))
			continue;
		get = begin(&crowd.clients[i], REQUEST_GET, key);
		await_idle(&crowd.clients[i]);
		if (!operation_answered(get))
			blame(get, "a settled mesh did not answer");
		if (previous && get->saw != previous->saw)
			blame(get, "the nodes disagree");
		previous = get;
	}
	return previous && previous->saw;
}

static size_t audit_series(unsigned key)
{
	const struct result *series =
		all_pages(any_of(alive()), request_for(REQUEST_EVENTS, crowd.names[key]));
	bool *found = scratch(crowd.count * sizeof(*found));

	for (size_t i = 0; i < series->item_count; i++) {
		const struct operation *event = write_behind(series->items[i].value);

		CHECK(event && event->kind == REQUEST_ADD && event->key == key,
		      "%s has an event that nobody added", crowd.names[key]);
		if (found[serial_of(event)])
			blame(event, "an event is there twice");
		found[serial_of(event)] = true;
	}
	for (size_t i = 0; i < crowd.count; i++) {
		const struct operation *each = &crowd.operations[i];

		if (each->kind == REQUEST_ADD && each->key == key && operation_answered(each) &&
		    !found[i])
			blame(each, "an acknowledged event is lost");
	}
	return series->item_count;
}

static void audit_copies(unsigned key, size_t values, size_t events, unsigned copies)
{
	size_t asker = any_of(alive());

	/* Asking by a view that is over makes replicas, which take a moment to go again. */
	where(asker, crowd.names[key]);
	run(SECOND);

	const struct shard_report *shard = where(asker, crowd.names[key]);
	uint64_t total = 0;

	CHECK(count_of(holders_in(shard) & alive()) >= copies, "%s has too few holders",
	      crowd.names[key]);
	for (size_t i = 0; i < shard->holder_count; i++) {
		const struct holder_report *holder = &shard->holders[i];

		CHECK(holder->current &&
		              (shard->spread || holder->records == shard->holders[0].records),
		      "%s is behind with %s: it has %" PRIu64 " records", holder->name,
		      crowd.names[key], holder->records);
		total += holder->records;
	}
	CHECK(total >= values * shard->holder_count +
	                       events * (shard->spread ? copies : shard->holder_count),
	      "there are too few copies of %s", crowd.names[key]);
}

void clients_audit(unsigned copies)
{
	size_t values[KEYS], events[KEYS];

	CHECK(crowd.count > 0, "the clients have done nothing");
	crowd.running = false;
	for (size_t i = 0; i < world_size(world); i++)
		await_idle(&crowd.clients[i]);
	settle();
	for (size_t i = 0; i < crowd.count; i++)
		crowd.operations[i].ended = MIN(crowd.operations[i].ended, now());
	check_history();

	clients_set_weather(WEATHER_HEALTHY);
	for (unsigned key = 0; key < KEYS; key++) {
		values[key] = audit_value(key);
		events[key] = audit_series(key);
	}
	check_history();

	settle(); /* those reads may have brought a swap */
	for (unsigned key = 0; key < KEYS; key++)
		audit_copies(key, values[key], events[key], copies);
}
