#include "bench/workload.h"

#include <assert.h>
#include <math.h>

#include "base/hash.h"
#include "base/memory.h"
#include "bench/inspect.h"
#include "bench/settle.h"
#include "output/console.h"
#include "sim/random.h"

#define OPEN_MAX        256 /* on one node; more count as unavailable */
#define FILL_BATCH      32
#define FILL_EVENTS_MAX 16
#define PROGRESS_EVERY  64
#define BINS_PER_OCTAVE 16
#define LATENCY_BINS    (40 * BINS_PER_OCTAVE)

struct rotation {
	size_t *nodes;
	size_t count, next;
};

struct operation {
	LIST_ENTRY(operation) entry;
	struct workload *workload;
	struct client *client;
	usec_t began;
	size_t key;
	bool is_read;
};

struct client {
	bool takes_part;
	uint64_t life; /* of the node, when `open` was last right */
	LIST_HEAD(, operation) open;
	size_t open_count;
};

struct workload {
	struct testbed *bed;
	const struct scenario *scenario;
	const char *table;
	uint8_t *value;
	struct client *clients;
	size_t open_count;

	struct rng rng;
	struct rotation readers, writers;
	double writes_owed;

	struct outcomes outcomes;
	struct outcomes set_up; /* as it stood after the first writes */
	uint64_t latencies[LATENCY_BINS];
};

static uint64_t seed_of(const struct workload *workload)
{
	return hash_add(workload->scenario->seed, hash_bytes(bytes_of_string(workload->table)));
}

static size_t node_called(const struct testbed *bed, const char *name, size_t size)
{
	size_t node = topology_find(&bed->topology, bytes_of(name, size));

	if (node < bed->size)
		return node;
	if (topology_find(&bed->given, bytes_of(name, size)) < bed->given.vertex_count)
		fail(EXIT_USAGE,
		     "'%.*s' is left out, as no link joins it to the mesh's largest part",
		     (int)size, name);
	fail(EXIT_USAGE, "the mesh has no node called '%.*s'", (int)size, name);
}

/* A count or a share takes the next nodes of `order`, so readers and writers overlap the least. */
static struct rotation choose(struct workload *workload, const char *choice, const size_t *order,
                              size_t skip)
{
	size_t size = workload->bed->size;
	struct rotation rotation = { .nodes = mem_resize(NULL, size + strlen(choice),
		                                         sizeof(size_t)) };
	char *end;
	double number = strtod(choice, &end);

	if (end > choice && (!*end || strcmp(end, "%") == 0)) {
		number = *end ? ceil(number * (double)size / 100) : number;
		if (!(number >= 1 && number <= (double)size))
			fail(EXIT_USAGE, "cannot choose %s of %zu nodes", choice, size);
		for (; rotation.count < (size_t)number; rotation.count++)
			rotation.nodes[rotation.count] = order[(skip + rotation.count) % size];
		choice = "";
	}
	while (*choice) {
		size_t length = strcspn(choice, ",");

		rotation.nodes[rotation.count++] = node_called(workload->bed, choice, length);
		choice += length + (choice[length] == ',');
	}
	for (size_t i = 0; i < rotation.count; i++)
		workload->clients[rotation.nodes[i]].takes_part = true;
	return rotation;
}

void workload_rewind(struct workload *workload)
{
	size_t *order;

	workload->rng = random_stream(seed_of(workload), 'c');
	order = random_permutation(&workload->rng, workload->bed->size);
	free(workload->readers.nodes);
	free(workload->writers.nodes);
	workload->readers = choose(workload, workload->scenario->readers, order, 0);
	workload->writers =
		choose(workload, workload->scenario->writers, order, workload->readers.count);
	workload->writes_owed = 0.5;
	free(order);
}

static size_t next_client(struct rotation *rotation, struct rng *rng)
{
	assert(rotation->count > 0);
	if (rotation->next == 0)
		random_shuffle(rng, rotation->nodes, rotation->count);

	size_t node = rotation->nodes[rotation->next];

	rotation->next = (rotation->next + 1) % rotation->count;
	return node;
}

static void close_operation(struct operation *operation)
{
	LIST_REMOVE(operation, entry);
	operation->client->open_count--;
	operation->workload->open_count--;
	free(operation);
}

static void drop_operations(struct client *client)
{
	struct operation *operation, *next;

	LIST_FOREACH_SAFE (operation, &client->open, entry, next)
		close_operation(operation);
}

/* A node that has halted will never answer what was open. */
static struct client *client_at(struct workload *workload, size_t node)
{
	struct client *client = &workload->clients[node];
	uint64_t life = world_life(workload->bed->world, node);

	if (client->life != life)
		drop_operations(client);
	client->life = life;
	return client;
}

void outcomes_add(struct outcomes *sum, const struct outcomes *other, int sign)
{
	sum->succeeded += (uint64_t)sign * other->succeeded;
	sum->not_found += (uint64_t)sign * other->not_found;
	sum->unavailable += (uint64_t)sign * other->unavailable;
	sum->no_room += (uint64_t)sign * other->no_room;
	sum->wrong += (uint64_t)sign * other->wrong;
}

/* It begins with as much of the key's number as fits. Valid until the next call. */
static struct bytes value_for(const struct workload *workload, size_t key)
{
	size_t size = (size_t)workload->scenario->size;

	for (size_t i = 0; i < MIN(size, sizeof(uint32_t)); i++)
		workload->value[i] = (uint8_t)(key >> 8 * i);
	return bytes_of(workload->value, size);
}

/* All of a key's events have the same value. */
static bool is_right(const struct operation *read, const struct result *result)
{
	struct bytes value = value_for(read->workload, read->key);

	for (size_t i = 0; i < result->item_count; i++) {
		if (!bytes_equal(result->items[i].value, value))
			return false;
	}
	return result->item_count > 0;
}

static void take_result(void *arg, const struct result *result)
{
	struct operation *operation = arg;
	struct workload *workload = operation->workload;
	usec_t took = world_now(workload->bed->world) - operation->began;

	if (result->outcome == OUTCOME_OK && operation->is_read && !is_right(operation, result)) {
		workload->outcomes.wrong++;
	} else if (result->outcome == OUTCOME_OK) {
		workload->outcomes.succeeded++;
		workload->latencies[MIN((size_t)(BINS_PER_OCTAVE * log2((double)MAX(took, 1))),
		                        LATENCY_BINS - 1)]++;
	} else if (result->outcome == OUTCOME_INVALID) {
		fail(EXIT_USAGE, "%s", result->reason);
	} else {
		workload->outcomes.not_found += result->outcome == OUTCOME_NOT_FOUND;
		workload->outcomes.unavailable += result->outcome == OUTCOME_UNAVAILABLE;
		workload->outcomes.no_room += result->outcome == OUTCOME_NO_ROOM;
	}
	close_operation(operation);
}

static struct request request_for(const struct workload *workload, bool write, size_t key)
{
	const struct scenario *scenario = workload->scenario;
	bool events = scenario->data == DATA_EVENTS;

	if (write)
		return (struct request){ .kind = events ? REQUEST_ADD : REQUEST_PUT,
			                 .value = value_for(workload, key) };
	if (!events)
		return (struct request){ .kind = REQUEST_GET };
	return (struct request){ .kind = REQUEST_EVENTS,
		                 .newest_first = true,
		                 .limit = scenario->last };
}

static void start_operation(struct workload *workload, bool write, size_t key)
{
	size_t index = next_client(write ? &workload->writers : &workload->readers, &workload->rng);
	struct node *node = world_node(workload->bed->world, index);
	struct client *client = client_at(workload, index);
	struct request request = request_for(workload, write, key);
	char name[TABLE_NAME_MAX + KEY_MAX];

	if (!node)
		return;
	if (client->open_count == OPEN_MAX) {
		workload->outcomes.unavailable++;
		return;
	}

	struct operation *operation = mem_alloc(sizeof(*operation));

	operation->workload = workload;
	operation->client = client;
	operation->key = key;
	operation->is_read = !write;
	operation->began = world_now(workload->bed->world);
	LIST_INSERT_HEAD(&client->open, operation, entry);
	client->open_count++;
	workload->open_count++;
	snprintf(name, sizeof(name), "%s/" KEY_FORMAT, workload->table, key);
	request.name = bytes_of_string(name);
	node_submit(node, &request, take_result, operation);
}

void workload_run(struct workload *workload, struct ratio ratio, uint64_t operations)
{
	const struct scenario *scenario = workload->scenario;

	for (uint64_t i = 0; i < operations; i++) {
		workload->writes_owed +=
			(double)ratio.writes / (double)(ratio.reads + ratio.writes);

		bool write = workload->writes_owed >= 1;

		workload->writes_owed -= write;
		start_operation(workload, write,
		                random_below(&workload->rng, (size_t)scenario->keys));
		world_run(workload->bed->world, (usec_t)(SECOND / scenario->rate));
		if (i % PROGRESS_EVERY == 0)
			progress("%.0f operations", (double)outcomes_ended(&workload->outcomes));
	}
}

static bool is_idle(void *arg)
{
	return ((struct workload *)arg)->open_count == 0;
}

void workload_finish(struct workload *workload)
{
	do {
		for (size_t i = 0; i < workload->bed->size; i++)
			client_at(workload, i);
	} while (!world_run_until(workload->bed->world, is_idle, workload, SECOND));
}

/* Of each key. Otherwise reads would grow dearer during a run, as the series fill. */
static size_t first_writes(const struct scenario *scenario)
{
	return scenario->data == DATA_EVENTS ? (size_t)MIN(scenario->last, FILL_EVENTS_MAX) : 1;
}

struct workload *workload_create(struct testbed *bed, const struct scenario *scenario,
                                 const char *table)
{
	struct workload *workload = mem_alloc(sizeof(*workload));

	workload->bed = bed;
	workload->scenario = scenario;
	workload->table = table;
	workload->value = mem_alloc((size_t)scenario->size + 1);
	workload->clients = mem_alloc(bed->size * sizeof(*workload->clients));
	workload_rewind(workload);
	testbed_create_table(bed, table, &scenario->table);
	for (size_t i = 0; i < scenario->keys * first_writes(scenario); i++) {
		start_operation(workload, true, i % (size_t)scenario->keys);
		if (i % FILL_BATCH == 0)
			workload_finish(workload);
		progress("%zu records written", i);
	}
	workload_finish(workload);
	workload->set_up = workload->outcomes;
	return workload;
}

struct workload *workload_prepare(struct testbed *bed, const struct scenario *scenario,
                                  struct report *report)
{
	progress_task("warming up");

	struct workload *workload = workload_create(bed, scenario, TABLE_NAME);

	workload_explain_set_up(workload->set_up, report);
	/* A write is answered before all its copies are made. */
	if (!settle_traffic(bed, scenario))
		report_note(report, "The mesh did not come to rest after the set-up's writes, so "
		                    "the figures may include some of their traffic.");
	workload_run(workload, scenario->ratios.each[0], scenario->warm_up);
	workload_finish(workload);
	memset(workload->latencies, 0, sizeof(workload->latencies));
	return workload;
}

void workload_destroy(struct workload *workload)
{
	workload_finish(workload);
	free(workload->readers.nodes);
	free(workload->writers.nodes);
	free(workload->clients);
	free(workload->value);
	free(workload);
}

size_t workload_client_count(const struct workload *workload)
{
	size_t count = 0;

	for (size_t i = 0; i < workload->bed->size; i++)
		count += workload->clients[i].takes_part;
	return count;
}

bool workload_is_client(const struct workload *workload, size_t node)
{
	return workload->clients[node].takes_part;
}

double workload_share(const struct workload *workload, size_t node, bool writes)
{
	const struct rotation *rotation = writes ? &workload->writers : &workload->readers;
	size_t turns = 0;

	for (size_t i = 0; i < rotation->count; i++)
		turns += rotation->nodes[i] == node;
	return (double)turns / (double)rotation->count;
}

size_t workload_readers_up(const struct workload *workload)
{
	size_t count = 0;

	for (size_t i = 0; i < workload->readers.count; i++)
		count += world_peek(workload->bed->world, workload->readers.nodes[i]) != NULL;
	return count;
}

struct outcomes workload_outcomes(const struct workload *workload)
{
	return workload->outcomes;
}

struct outcomes workload_set_up(const struct workload *workload)
{
	return workload->set_up;
}

void workload_explain_set_up(struct outcomes set_up, struct report *report)
{
	if (outcomes_failed(&set_up) > 0)
		report_note(report,
		            "Of the set-up's %" PRIu64 " writes, %" PRIu64
		            " found no room and %" PRIu64
		            " ended as unavailable. Reads may miss those keys.",
		            outcomes_ended(&set_up), set_up.no_room, set_up.unavailable);
}

double workload_latency(const struct workload *workload, double quantile)
{
	uint64_t total = 0, seen = 0;

	for (size_t bin = 0; bin < LATENCY_BINS; bin++)
		total += workload->latencies[bin];
	for (size_t bin = 0; total > 0 && bin < LATENCY_BINS; bin++) {
		seen += workload->latencies[bin];
		if ((double)seen >= quantile * (double)total)
			return exp2(((double)bin + 0.5) / BINS_PER_OCTAVE) / SECOND;
	}
	return NAN;
}

void workload_describe(const struct scenario *scenario, struct report *report)
{
	struct section *facts = report_section(report, SECTION_FACTS, "workload", "Workload");
	const uint64_t *table = scenario->table.value;

	section_text(facts, "data", "data", "%s",
	             scenario->data == DATA_EVENTS ? "events" : "values");
	section_bytes(facts, "size", "size", scenario->size);
	section_count(facts, "keys", "keys", scenario->keys);
	section_count(facts, "shards", "shards", table[OPTION_SHARDS]);
	section_count(facts, "copies", "copies", table[OPTION_COPIES]);
	section_text(facts, "readers", "readers", "%s", scenario->readers);
	section_text(facts, "writers", "writers", "%s", scenario->writers);
	section_real(facts, "rate", "operations a second", scenario->rate);
	section_count(facts, "warm_up", "warm-up, left out", scenario->warm_up);
}
