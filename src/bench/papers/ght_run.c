#include "bench/papers/ght_run.h"

#include <math.h>

#include "output/console.h"
#include "placement/list.h"
#include "sim/random.h"

/* Table 1. */
#define AREA_PER_NODE   256.0 /* square metres */
#define RANGE           40.0
#define TYPES           20
#define EVENTS_PER_TYPE (GHT_EVENTS / TYPES)
#define QUERY_START     (42 * SECOND)
#define TICK            (500 * MILLISECOND) /* between queries */
#define REFRESH         (10 * SECOND)
#define PAUSE           MINUTE

#define ACCESS_POINT 0
#define GRACE        MINUTE /* for the last queries, once all else has stopped */

struct sensor {
	usec_t changes_at; /* when it next fails or restarts */
	struct xy goal;
	double speed;
	usec_t paused_until;
	uint64_t passed; /* what it had passed on when last looked at */
};

struct event {
	struct ght_run *net;
	size_t node;
	uint64_t life; /* of that node, while it has the insert open; or 0 */
	bool stored;
};

struct query {
	struct ght_run *net;
	unsigned type;
	unsigned expected; /* a bit for each event that was stored when it was first asked */
	bool open, answered;
};

struct ght_run {
	const struct ght_plan *plan;
	struct field field;
	struct world *world;
	struct rng faults, load;
	struct sensor *sensors;
	struct event events[GHT_EVENTS];
	struct query *queries;
	size_t query_count, sent, failed, cut_off;
	bool ended;
	struct ght_result sums;
};

static double side_for(size_t nodes)
{
	return sqrt(AREA_PER_NODE * (double)nodes);
}

static bool has_neighbour(const struct xy *positions, size_t count, size_t node)
{
	for (size_t other = 0; other < count; other++) {
		if (other != node && xy_distance(positions[node], positions[other]) <= RANGE)
			return true;
	}
	return false;
}

void ght_form(struct field *field, const struct scenario *scenario, size_t nodes)
{
	struct xy *positions = NULL;
	struct rng rng = random_stream(scenario->seed, 't');

	/* With twenty neighbours on average, only the corner is ever likely to be cut off. */
	do {
		free(positions);
		positions = field_scatter(nodes, side_for(nodes), &rng);
	} while (!has_neighbour(positions, nodes, ACCESS_POINT));
	field_form(field, scenario, positions, nodes, RANGE);
}

static void take_stored(void *arg, const struct result *result)
{
	struct event *event = arg;

	event->life = 0;
	event->stored = result->outcome == OUTCOME_OK;
}

/* Each is tried until it is acknowledged, from another node if the first has failed. */
static void insert_events(struct ght_run *net)
{
	char name[NUMBERED_NAME_SIZE];

	for (size_t i = 0; i < GHT_EVENTS; i++) {
		struct event *event = &net->events[i];
		uint8_t number = (uint8_t)(i / TYPES);

		if (event->stored || event->life == world_life(net->world, event->node))
			continue;
		*event =
			(struct event){ net, random_below(&net->load, net->plan->nodes), 0, false };
		if (!world_peek(net->world, event->node))
			continue;
		event->life = world_life(net->world, event->node);
		node_submit(world_node(net->world, event->node),
		            &(struct request){ .kind = REQUEST_ADD,
		                               .name = numbered_name(name, i % TYPES),
		                               .value = bytes_of(&number, 1) },
		            take_stored, event);
	}
}

static void take_events(void *arg, const struct result *result)
{
	struct query *query = arg;
	struct ght_run *net = query->net;
	bool ok = result->outcome == OUTCOME_OK;
	unsigned found = 0;

	for (size_t i = 0; ok && i < result->item_count; i++)
		found |= 1U << result->items[i].value.data[0];

	double share = (double)__builtin_popcount(found & query->expected) /
	               __builtin_popcount(query->expected);

	query->open = false;
	/* Nodes that fail here never bring their records back, so those are not waited for. */
	query->answered = ok && (!result->caveat || strcmp(result->caveat, REASON_ABSENT) == 0);
	net->failed += !query->answered;
	net->sums.success += query->answered ? share : 0;
	if (query->answered || (ok && !net->ended)) {
		net->cut_off += !query->answered;
		net->sums.strict += share;
	}
}

/* One that has failed, or else a new one if `more` are to come; or NULL. */
static struct query *next_query(struct ght_run *net, bool more)
{
	struct query fresh = { .net = net, .type = (unsigned)random_below(&net->load, TYPES) };

	for (size_t i = 0; i < net->query_count; i++) {
		if (!net->queries[i].open && !net->queries[i].answered)
			return &net->queries[i];
	}
	for (unsigned i = 0; i < EVENTS_PER_TYPE; i++)
		fresh.expected |= (unsigned)net->events[i * TYPES + fresh.type].stored << i;
	if (!more || fresh.expected == 0)
		return NULL;
	net->queries[net->query_count] = fresh;
	return &net->queries[net->query_count++];
}

static void ask(struct ght_run *net, bool more)
{
	struct query *query = next_query(net, more);
	char name[NUMBERED_NAME_SIZE];

	if (!query)
		return;
	query->open = true;
	net->sent++;
	node_submit(world_node(net->world, ACCESS_POINT),
	            &(struct request){ .kind = REQUEST_EVENTS,
	                               .name = numbered_name(name, query->type) },
	            take_events, query);
}

static void count_passed(struct ght_run *net, size_t node)
{
	uint64_t passed = inspect_route(net->world, node).messages_passed;

	net->sums.messages += (double)(passed - net->sensors[node].passed);
	net->sensors[node].passed = passed;
}

static void fail_or_restart(struct ght_run *net, size_t node)
{
	struct sensor *sensor = &net->sensors[node];
	bool was_up = world_peek(net->world, node) != NULL;

	if (was_up) {
		count_passed(net, node);
		sensor->passed = 0;
		world_halt(net->world, node, HALT_WIPE);
	} else {
		testbed_start(&net->field.bed, node);
	}
	sensor->changes_at = world_now(net->world) +
	                     rng_between(&net->faults, 0, was_up ? net->plan->down : net->plan->up);
}

static void choose_goal(struct ght_run *net, struct sensor *sensor)
{
	sensor->goal.x = side_for(net->plan->nodes) * random_fraction(&net->faults);
	sensor->goal.y = side_for(net->plan->nodes) * random_fraction(&net->faults);
	sensor->speed = net->plan->top_speed * random_fraction(&net->faults);
}

static void walk(struct ght_run *net, size_t node)
{
	struct sensor *sensor = &net->sensors[node];
	struct xy at = net->field.positions[node];

	if (world_now(net->world) < sensor->paused_until)
		return;
	if (xy_advance(&at, sensor->goal, sensor->speed * TICK / SECOND)) {
		field_move(&net->field, node, at);
		return;
	}
	sensor->paused_until = world_now(net->world) + PAUSE;
	choose_goal(net, sensor);
}

static void init_sensors(struct ght_run *net)
{
	const struct ght_plan *plan = net->plan;
	size_t *order = random_permutation(&net->faults, plan->nodes);
	size_t stable = (size_t)round(plan->stable * (double)plan->nodes);

	for (size_t i = 0; i < plan->nodes; i++) {
		struct sensor *sensor = &net->sensors[order[i]];

		sensor->changes_at =
			i < stable ? NEVER
				   : world_now(net->world) + rng_between(&net->faults, 0, plan->up);
		choose_goal(net, sensor);
		count_passed(net, order[i]);
	}
	net->sums.messages = 0;
	free(order);
}

static void disturb(struct ght_run *net)
{
	for (size_t node = ACCESS_POINT + 1; node < net->plan->nodes; node++) {
		if (world_now(net->world) >= net->sensors[node].changes_at)
			fail_or_restart(net, node);
		if (net->plan->top_speed > 0)
			walk(net, node);
	}
}

static void sample_storage(struct ght_run *net)
{
	uint64_t most = 0;

	for (size_t node = 0; node < net->plan->nodes; node++) {
		struct node_status status = inspect_node(net->world, node);

		most = MAX(most, status.records);
		net->sums.mean += (double)status.records / (double)net->plan->nodes;
	}
	net->sums.most += (double)most;
}

struct meters {
	double frames, client_hops, hops;
};

static struct meters read_meters(const struct ght_run *net)
{
	struct meters meters = { (double)air_traffic(net->field.bed.air).frames_sent, 0, 0 };

	for (enum traffic_kind kind = 0; kind < TRAFFIC_KINDS; kind++) {
		double hops = (double)hop_counter_total(world_hop_counter(net->world), kind);

		meters.hops += hops;
		if (kind != TRAFFIC_MOVE && kind != TRAFFIC_CONTROL)
			meters.client_hops += hops;
	}
	return meters;
}

static void live(struct ght_run *net)
{
	const struct ght_plan *plan = net->plan;
	double periods = (double)plan->length / REFRESH * (double)plan->nodes, samples = 0;
	struct meters before = read_meters(net);

	for (usec_t time = 0; time < plan->length; time += TICK) {
		progress("%.0f s", (double)time / SECOND);
		disturb(net);
		insert_events(net);
		if (time >= QUERY_START)
			ask(net, true);
		if (time >= QUERY_START && time % (5 * SECOND) == 0) {
			sample_storage(net);
			samples++;
		}
		world_run(net->world, TICK);
	}

	struct meters after = read_meters(net);

	for (size_t node = 0; node < plan->nodes; node++) {
		if (world_peek(net->world, node))
			count_passed(net, node);
	}
	net->sums.most /= samples;
	net->sums.mean /= samples;
	net->sums.messages /= periods;
	net->sums.upkeep = net->sums.messages * (1 - (after.client_hops - before.client_hops) /
	                                                     (after.hops - before.hops));
	net->sums.frames = (after.frames - before.frames) / periods;
}

struct ght_result ght_run(const struct scenario *scenario, const struct ght_plan *plan)
{
	struct ght_run net = { .plan = plan };
	struct table_options table = { .given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES };

	table.value[OPTION_PLACEMENT] = PLACEMENT_FIXED;
	table.value[OPTION_COPIES] = plan->copies;
	ght_form(&net.field, scenario, plan->nodes);
	testbed_create_table(&net.field.bed, TABLE_NAME, &table);
	net.world = net.field.bed.world;
	net.sensors = mem_alloc(plan->nodes * sizeof(*net.sensors));
	net.queries = mem_alloc((size_t)(plan->length / TICK + 1) * sizeof(*net.queries));
	net.faults = random_stream(scenario->seed, 'f');
	net.load = random_stream(scenario->seed, 'l');
	init_sensors(&net);
	live(&net);
	net.ended = true;

	/* A query that has no answer even then counts as one that found nothing. */
	for (usec_t time = 0; time < GRACE; time += TICK) {
		ask(&net, false);
		world_run(net.world, TICK);
	}
	net.sums.success /= (double)net.query_count;
	net.sums.strict /= (double)(net.query_count + net.cut_off);
	net.sums.retried = (double)net.failed / (double)net.sent;
	field_free(&net.field);
	free(net.sensors);
	free(net.queries);
	return net.sums;
}
