#include "base/log.h"
#include "client_pool.h"
#include "core/core.h"
#include "flash.h"
#include "placement/list.h"
#include "request/job.h"

#define OPERATIONS_MAX 30000
#define REQUEST_LIMIT  (10 * NODE_TIMEOUT) /* with all its pages */

struct client_pool pool;

/* It changes whenever a node's routing loses another. */
static usec_t losses_seen(void)
{
	usec_t sum = 0;

	for (nodes_t rest = alive(); rest;)
		sum += node_core(world_peek(world, take_first(&rest)))->loss_settles_at;
	return sum;
}

static void rest(struct client *client)
{
	client->open = NULL;
	if (pool.running)
		timer_start(&client->rest, rng_between(&dice, 1, 2 * pool.workload.pause));
}

static void note_items(struct operation *read, const struct result *result)
{
	struct observation *saw = scratch((read->saw_count + result->item_count) * sizeof(*saw));

	for (size_t i = 0; i < read->saw_count; i++)
		saw[i] = read->saw[i];
	for (size_t i = 0; i < result->item_count; i++)
		saw[read->saw_count++] = (struct observation){ write_behind(result->items[i].value),
			                                       result->items[i].ttl };
	read->saw = saw;
}

static void read_behind_queues(unsigned key)
{
	struct client *client = &pool.clients[pool.behind_queues];

	pool.last_written = key;
	if (pool.fragile && pool.running && !client->open)
		timer_start(&client->rest, 0);
}

static void conclude(struct operation *operation, const struct result *result)
{
	bool missed =
		operation->kind == OP_REMOVE && result->outcome == OUTCOME_OK && result->rows == 0;

	if (pool.fragile && losses_seen() != pool.losses)
		clients_set_mesh_state(MESH_CHAOTIC);
	operation->partial |= result->reason && strcmp(result->reason, REASON_ABSENT) == 0;
	operation->short_of_room |= pool.workload.overflows && operation->mesh_state >= MESH_SPLIT;
	operation->outcome = missed ? OUTCOME_NOT_FOUND : result->outcome;
	if (operation_answered(operation) || operation_reads(operation))
		operation->ended = now();
	if (pool.workload.placement != PLACEMENT_GOSSIP)
		operation->public = operation->ended;
	if (!operation_answered(operation)) {
		log_debug("#%zu failed: %s", serial_of(operation), result->reason);
		operation->reason = text("%s", result->reason);
		pool.failed[operation->kind]++;
	} else if (!operation_reads(operation)) {
		audit_receipt(operation);
		read_behind_queues(operation->key);
	}
}

static void send_request(struct client *client, const struct operation *target);

static void answered(void *arg, const struct result *result)
{
	struct client *client = arg;

	if (flash_is_frozen(client->node))
		return;
	client->open->partial |= result->caveat != NULL;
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
	struct request request = operation_request(client->open, target, &body);

	request.from = client->from;
	node_submit(world_node(world, client->node), &request, answered, client);
	buf_free(&body);
}

/* Short enough for some to end within a fault, and long enough for others to meet several. */
static usec_t choose_ttl(enum op_kind kind)
{
	if ((kind != OP_PUT && kind != OP_ADD) || pool.workload.ttl_share == 0 ||
	    !random_event(&dice, pool.workload.ttl_share))
		return 0;
	return (12 * SECOND) << random_below(&dice, 11);
}

static struct operation *begin(struct client *client, enum op_kind kind, unsigned key,
                               struct operation *target)
{
	CHECK(pool.count < OPERATIONS_MAX, "the history is full");
	client->from = (struct page_mark){ 0 };
	client->open = &pool.operations[pool.count++];
	*client->open = (struct operation){
		.kind = kind,
		.key = key,
		.node = client->node,
		.author = route_self(node_route(world_node(world, client->node))).id,
		.mesh_state = pool.mesh_state,
		.short_of_room = pool.short_of_room,
		.bulky = pool.fragile && kind == OP_PUT &&
		         pool.workload.placement != PLACEMENT_GOSSIP,
		.begun = now(),
		.split_for = pool.mesh_state == MESH_SPLIT ? now() - pool.split_at : 0,
		.ended = NEVER,
		.outcome = OUTCOME_UNAVAILABLE,
		.public = NEVER,
		.ttl = choose_ttl(kind),
	};
	if (target)
		target->removal = client->open;
	log_debug("#%zu begins at n%zu", serial_of(client->open), client->node);
	send_request(client, target);
	return client->open;
}

/* A row that is known to be there, or NULL. */
static struct operation *choose_row(unsigned key)
{
	for (size_t i = random_below(&dice, pool.count + 1); i < pool.count; i++) {
		struct operation *row = &pool.operations[i];

		if (row->kind == OP_ADD && row->key == key && operation_answered(row) &&
		    !row->removal)
			return row;
	}
	return NULL;
}

static void act(void *arg)
{
	static const char letters[] = "pdargel"; /* in the order of enum op_kind */
	struct client *client = arg;
	char letter = pool.mix[random_below(&dice, strlen(pool.mix))];
	enum op_kind kind = (enum op_kind)(strchr(letters, letter) - letters);

	if (!pool.running || !world_node(world, client->node) ||
	    world_is_paused(world, client->node)) {
		rest(client);
		return;
	}

	unsigned key = (unsigned)random_below(&dice, pool.workload.keys);

	if (pool.fragile && client->node == pool.behind_queues && strchr(pool.mix, 'g')) {
		kind = OP_GET;
		key = pool.last_written;
	}

	struct operation *target = kind == OP_REMOVE ? choose_row(key) : NULL;

	begin(client, kind == OP_REMOVE && !target ? OP_ADD : kind, key, target);
}

void clients_start_with(struct workload workload)
{
	memset(&pool, 0, sizeof(pool));
	pool.workload = workload;
	pool.mix = workload.placement == PLACEMENT_RANGE    ? "aaaeeer"
	           : workload.placement == PLACEMENT_GOSSIP ? "gggggpppd"
	                                                    : "gggggpppda";
	pool.operations = scratch(OPERATIONS_MAX * sizeof(*pool.operations));
	for (unsigned key = 0; key < workload.keys; key++)
		pool.names[key] = text("%s/busy%u", workload.table, key);
	for (size_t i = 0; i < world_size(world); i++) {
		pool.clients[i].node = i;
		timer_init(&pool.clients[i].rest, world_timers(world), act, &pool.clients[i]);
	}
	clients_resume();
}

void clients_start(const char *table, usec_t pause)
{
	clients_start_with(
		(struct workload){ .table = table, .keys = CLIENTS_KEYS_MAX, .pause = pause });
}

void clients_set_mix(const char *mix)
{
	pool.mix = mix;
}

void clients_set_pause(usec_t pause)
{
	pool.workload.pause = pause;
	for (size_t i = 0; i < world_size(world); i++) {
		if (!pool.clients[i].open)
			rest(&pool.clients[i]);
	}
}

void clients_resume(void)
{
	pool.running = true;
	clients_set_pause(pool.workload.pause);
}

void clients_set_mesh_state(enum mesh_state mesh_state)
{
	pool.mesh_state = mesh_state;
	pool.fragile = false;
	for (size_t i = 0; i < world_size(world); i++) {
		struct operation *open = pool.clients[i].open;

		if (open)
			open->mesh_state = MAX(open->mesh_state, mesh_state);
	}
}

void clients_expect_split(void)
{
	clients_set_mesh_state(MESH_CHAOTIC);
	pool.split_at = now();
}

void clients_expect_queues(size_t behind)
{
	clients_set_mesh_state(MESH_SLOW);
	pool.fragile = true;
	pool.behind_queues = behind;
	pool.losses = losses_seen();
}

enum placement_kind clients_placement(void)
{
	return pool.workload.placement;
}

void clients_set_short_of_room(bool short_of_room)
{
	pool.short_of_room = short_of_room;
	for (size_t i = 0; i < world_size(world); i++) {
		if (pool.clients[i].open)
			pool.clients[i].open->short_of_room |= short_of_room;
	}
}

void clients_add_ttl_slack(usec_t span)
{
	for (size_t i = 0; i < pool.count; i++)
		pool.operations[i].ttl_slack += span;
}

void clients_add_transit(usec_t span)
{
	for (size_t i = 0; i < pool.count; i++)
		pool.operations[i].transit += span;
}

/* Gossip that has not spread may go with its publisher's disk. */
static void disown_gossip(nodes_t wiped)
{
	for (size_t i = 0; i < pool.count; i++) {
		struct operation *write = &pool.operations[i];

		if (wiped & ONLY(write->node) && !operation_reads(write) &&
		    write->public == NEVER) {
			write->outcome = OUTCOME_UNAVAILABLE;
			write->mesh_state = MESH_CHAOTIC;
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
		struct operation *open = pool.clients[i].open;

		if (open && how == HALT_WIPE)
			open->lost_a_disk = true;
		if (open && nodes & ONLY(i)) {
			open->mesh_state = MESH_CHAOTIC;
			rest(&pool.clients[i]);
		}
	}
}

void clients_pause_node(size_t node, bool paused)
{
	log_debug("n%zu %s", node, paused ? "is paused" : "goes on");
	world_pause(world, node, paused);
}

size_t clients_failed(enum request_kind kind)
{
	return pool.failed[kind == REQUEST_PUT   ? OP_PUT
	                   : kind == REQUEST_DEL ? OP_DEL
	                   : kind == REQUEST_ADD ? OP_ADD
	                                         : OP_GET];
}

static bool is_idle(void *client)
{
	return !((struct client *)client)->open;
}

/* Its time starts when it is let in, and a burst of gets before it may fetch megabytes. */
static bool is_behind_bulky_gets(const struct client *client)
{
	bool bulky = false;

	for (const struct operation *each = pool.operations; each < client->open; each++)
		bulky |= each->bulky;
	return bulky && client->open->kind == OP_GET &&
	       jobs_open(node_core(world_peek(world, client->node))) > 1;
}

static void await_idle(struct client *client)
{
	bool paged = client->open &&
	             (client->open->kind > OP_GET || pool.workload.placement == PLACEMENT_RANGE);

	/* A node stretches its deadlines while its links have queues, or lose most frames. */
	bool congested = client->open &&
	                 (client->open->mesh_state == MESH_SLOW ||
	                  client->open->mesh_state == MESH_CHAOTIC || is_behind_bulky_gets(client));
	usec_t limit = paged || congested ? REQUEST_LIMIT : NODE_TIMEOUT + SECOND;

	if (!world_run_until(world, is_idle, client, limit))
		blame("a request never ended", client->open, NULL);
}

void clients_stop(void)
{
	pool.running = false;
	for (size_t i = 0; i < world_size(world); i++) {
		timer_stop(&pool.clients[i].rest);
		await_idle(&pool.clients[i]);
	}
}

const struct operation *clients_do(size_t node, enum op_kind kind, unsigned key)
{
	const struct operation *operation = begin(&pool.clients[node], kind, key, NULL);

	await_idle(&pool.clients[node]);
	return operation;
}
