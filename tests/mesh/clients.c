#include "base/log.h"
#include "crowd.h"
#include "flash.h"
#include "placement/list.h"

#define OPERATIONS_MAX 30000
#define REQUEST_LIMIT  (10 * NODE_TIMEOUT) /* with all its pages */

struct crowd crowd;

static void rest(struct client *client)
{
	client->open = NULL;
	if (crowd.running)
		timer_start(&client->rest, rng_between(&dice, 1, 2 * crowd.habits.pause));
}

static void note_items(struct operation *read, const struct result *result)
{
	struct sighting *saw = scratch((read->saw_count + result->item_count) * sizeof(*saw));

	for (size_t i = 0; i < read->saw_count; i++)
		saw[i] = read->saw[i];
	for (size_t i = 0; i < result->item_count; i++)
		saw[read->saw_count++] = (struct sighting){ write_behind(result->items[i].value),
			                                    result->items[i].ttl };
	read->saw = saw;
}

static void conclude(struct operation *operation, const struct result *result)
{
	bool missed = operation->deed == DEED_REMOVE && result->outcome == OUTCOME_OK &&
	              result->rows == 0;

	operation->cramped |= crowd.habits.overflows && operation->weather >= WEATHER_SPLIT;
	operation->outcome = missed ? OUTCOME_NOT_FOUND : result->outcome;
	if (operation_answered(operation) || operation_reads(operation))
		operation->ended = now();
	if (crowd.habits.placement != PLACEMENT_GOSSIP)
		operation->public = operation->ended;
	if (!operation_answered(operation)) {
		log_debug("#%zu failed: %s", serial_of(operation), result->reason);
		operation->reason = text("%s", result->reason);
		crowd.failed[operation->deed]++;
	} else if (!operation_reads(operation)) {
		audit_receipt(operation);
	}
}

static void send_request(struct client *client, const struct operation *target);

static void answered(void *arg, const struct result *result)
{
	struct client *client = arg;

	if (flash_is_frozen(client->node))
		return;
	if (result->item_count > 0)
		note_items(client->open, result);
	if (operation_reads(client->open) && result->outcome == OUTCOME_OK && result->more) {
		log_debug("#%zu has a page of %zu", serial_of(client->open), result->item_count);
		client->from = result->next;
		send_request(client, NULL);
		return;
	}
	conclude(client->open, result);
	rest(client);
}

static void send_request(struct client *client, const struct operation *target)
{
	struct buf body = { 0 };
	struct request request = deed_request(client->open, target, &body);

	request.from = client->from;
	node_submit(world_node(world, client->node), &request, answered, client);
	buf_free(&body);
}

/* Short enough for some to end within a fault, and long enough for others to meet several. */
static usec_t draw_ttl(enum deed deed)
{
	if ((deed != DEED_PUT && deed != DEED_ADD) || crowd.habits.mortal == 0 ||
	    !random_event(&dice, crowd.habits.mortal))
		return 0;
	return (12 * SECOND) << random_below(&dice, 11);
}

static struct operation *begin(struct client *client, enum deed deed, unsigned key,
                               struct operation *target)
{
	CHECK(crowd.count < OPERATIONS_MAX, "the history is full");
	client->from = (struct page_mark){ 0 };
	client->open = &crowd.operations[crowd.count++];
	*client->open = (struct operation){
		.deed = deed,
		.key = key,
		.node = client->node,
		.author = route_self(node_route(world_node(world, client->node))).id,
		.weather = crowd.weather,
		.cramped = crowd.cramped,
		.begun = now(),
		.ended = NEVER,
		.outcome = OUTCOME_UNAVAILABLE,
		.public = NEVER,
		.ttl = draw_ttl(deed),
	};
	if (target)
		target->removal = client->open;
	log_debug("#%zu begins at n%zu", serial_of(client->open), client->node);
	send_request(client, target);
	return client->open;
}

/* A row that is known to be there, or NULL. */
static struct operation *draw_row(unsigned key)
{
	for (size_t i = random_below(&dice, crowd.count + 1); i < crowd.count; i++) {
		struct operation *row = &crowd.operations[i];

		if (row->deed == DEED_ADD && row->key == key && operation_answered(row) &&
		    !row->removal)
			return row;
	}
	return NULL;
}

static void act(void *arg)
{
	static const char letters[] = "pdargel"; /* in the order of enum deed */
	struct client *client = arg;
	char letter = crowd.mix[random_below(&dice, strlen(crowd.mix))];
	enum deed deed = (enum deed)(strchr(letters, letter) - letters);

	if (!crowd.running || !world_node(world, client->node)) {
		rest(client);
		return;
	}

	unsigned key = (unsigned)random_below(&dice, crowd.habits.keys);
	struct operation *target = deed == DEED_REMOVE ? draw_row(key) : NULL;

	begin(client, deed == DEED_REMOVE && !target ? DEED_ADD : deed, key, target);
}

void clients_start_with(struct habits habits)
{
	memset(&crowd, 0, sizeof(crowd));
	crowd.habits = habits;
	crowd.mix = habits.placement == PLACEMENT_RANGE    ? "aaaeeer"
	            : habits.placement == PLACEMENT_GOSSIP ? "gggggpppd"
	                                                   : "gggggpppda";
	crowd.operations = scratch(OPERATIONS_MAX * sizeof(*crowd.operations));
	for (unsigned key = 0; key < habits.keys; key++)
		crowd.names[key] = text("%s/busy%u", habits.table, key);
	for (size_t i = 0; i < world_size(world); i++) {
		crowd.clients[i].node = i;
		timer_init(&crowd.clients[i].rest, world_timers(world), act, &crowd.clients[i]);
	}
	clients_resume();
}

void clients_start(const char *table, usec_t pause)
{
	clients_start_with(
		(struct habits){ .table = table, .keys = CLIENTS_KEYS_MAX, .pause = pause });
}

void clients_set_mix(const char *mix)
{
	crowd.mix = mix;
}

void clients_set_pause(usec_t pause)
{
	crowd.habits.pause = pause;
	for (size_t i = 0; i < world_size(world); i++) {
		if (!crowd.clients[i].open)
			rest(&crowd.clients[i]);
	}
}

void clients_resume(void)
{
	crowd.running = true;
	clients_set_pause(crowd.habits.pause);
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

void clients_set_cramped(bool cramped)
{
	crowd.cramped = cramped;
	for (size_t i = 0; i < world_size(world); i++) {
		if (crowd.clients[i].open)
			crowd.clients[i].open->cramped |= cramped;
	}
}

void clients_reprieve(usec_t span)
{
	for (size_t i = 0; i < crowd.count; i++)
		crowd.operations[i].reprieve += span;
}

/* Gossip that has not spread may go with its publisher's disk. */
static void disown_gossip(nodes_t wiped)
{
	for (size_t i = 0; i < crowd.count; i++) {
		struct operation *write = &crowd.operations[i];

		if (wiped & ONLY(write->node) && !operation_reads(write) &&
		    write->public == NEVER) {
			write->outcome = OUTCOME_UNAVAILABLE;
			write->weather = WEATHER_STORM;
			write->ended = NEVER;
		}
	}
}

void clients_halt(nodes_t nodes, enum halt how)
{
	halt(nodes, how);
	if (how == HALT_WIPE)
		disown_gossip(nodes);
	for (size_t i = 0; i < world_size(world); i++) {
		struct operation *open = crowd.clients[i].open;

		if (open && how == HALT_WIPE)
			open->lost_a_disk = true;
		if (open && nodes & ONLY(i)) {
			open->weather = WEATHER_STORM;
			rest(&crowd.clients[i]);
		}
	}
}

size_t clients_failed(enum request_kind kind)
{
	return crowd.failed[kind == REQUEST_PUT   ? DEED_PUT
	                    : kind == REQUEST_DEL ? DEED_DEL
	                    : kind == REQUEST_ADD ? DEED_ADD
	                                          : DEED_GET];
}

static bool is_idle(void *client)
{
	return !((struct client *)client)->open;
}

static void await_idle(struct client *client)
{
	bool paged = client->open &&
	             (client->open->deed > DEED_GET || crowd.habits.placement == PLACEMENT_RANGE);

	if (!world_run_until(world, is_idle, client, paged ? REQUEST_LIMIT : NODE_TIMEOUT + SECOND))
		blame("a request never ended", client->open, NULL);
}

void clients_stop(void)
{
	crowd.running = false;
	for (size_t i = 0; i < world_size(world); i++) {
		timer_stop(&crowd.clients[i].rest);
		await_idle(&crowd.clients[i]);
	}
}

const struct operation *crowd_do(size_t node, enum deed deed, unsigned key)
{
	const struct operation *operation = begin(&crowd.clients[node], deed, key, NULL);

	await_idle(&crowd.clients[node]);
	return operation;
}
