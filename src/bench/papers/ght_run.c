#include "bench/papers/ght_run.h"

#include <math.h>

#include "bench/console.h"
#include "sim/random.h"

/* Table 1. */
#define AREA_PER_NODE   256.0 /* square metres */
#define RANGE           40.0
#define TYPES           20
#define EVENTS_PER_TYPE (SENSORNET_EVENTS / TYPES)
#define QUERY_START     (42 * SECOND)
#define TICK            (500 * MILLISECOND) /* between queries */
#define REFRESH         (10 * SECOND)
#define PAUSE           MINUTE

#define ACCESS_POINT 0
#define GRACE        MINUTE /* for the last queries, once all else has stopped */
#define NAME_SIZE    32

struct sensor {
	usec_t changes_at; /* when it next fails or restarts */
	struct spot goal;
	double speed;
	usec_t rests_until;
	uint64_t passed; /* what it had passed on when last looked at */
};

struct event {
	struct sensornet *net;
	size_t node;
	uint64_t life; /* of that node, while it has the insert open; or 0 */
	bool stored;
};

struct question {
	struct sensornet *net;
	unsigned type;
	unsigned expected; /* a bit for each event that was stored when it was first asked */
	bool open, answered;
};

struct sensornet {
	const struct sensornet_plan *plan;
	struct field field;
	struct world *world;
	struct rng faults, load;
	struct sensor *sensors;
	struct event events[SENSORNET_EVENTS];
	struct question *questions;
	size_t question_count, sent, failed, cut_off;
	bool ended;
	struct sensornet_result sums;
};

static double side_for(size_t nodes)
{
	return sqrt(AREA_PER_NODE * (double)nodes);
}

static bool has_neighbour(const struct spot *spots, size_t count, size_t node)
{
	for (size_t other = 0; other < count; other++) {
		if (other != node && spot_distance(spots[node], spots[other]) <= RANGE)
			return true;
	}
	return false;
}

void sensornet_form(struct field *field, const struct scenario *scenario, size_t nodes)
{
	struct spot *spots = NULL;
	struct rng rng;

	/* With twenty neighbours on average, only the corner is ever likely to be cut off. */
	chance_seed(&rng, scenario->seed, 't');
	do {
		free(spots);
		spots = spots_scatter(nodes, side_for(nodes), &rng);
	} while (!has_neighbour(spots, nodes, ACCESS_POINT));
	field_form(field, scenario, spots, nodes, RANGE);
}

static struct bytes name_of(char out[NAME_SIZE], size_t type)
{
	snprintf(out, NAME_SIZE, TABLE_NAME "/%zu", type);
	return bytes_of_string(out);
}

static void take_stored(void *arg, const struct result *result)
{
	struct event *event = arg;

	event->life = 0;
	event->stored = result->outcome == OUTCOME_OK;
}

/* Each is tried until it is acknowledged, from another node if the first has failed. */
static void insert_events(struct sensornet *net)
{
	char name[NAME_SIZE];

	for (size_t i = 0; i < SENSORNET_EVENTS; i++) {
		struct event *event = &net->events[i];
		uint8_t number = (uint8_t)(i / TYPES);

		if (event->stored || event->life == world_life(net->world, event->node))
			continue;
		*event =
			(struct event){ net, chance_below(&net->load, net->plan->nodes), 0, false };
		if (!world_peek(net->world, event->node))
			continue;
		event->life = world_life(net->world, event->node);
		node_submit(world_node(net->world, event->node),
		            &(struct request){ .kind = REQUEST_ADD,
		                               .name = name_of(name, i % TYPES),
		                               .value = bytes_of(&number, 1) },
		            take_stored, event);
	}
}

static void take_events(void *arg, const struct result *result)
{
	struct question *question = arg;
	struct sensornet *net = question->net;
	bool ok = result->outcome == OUTCOME_OK;
	unsigned found = 0;

	for (size_t i = 0; ok && i < result->item_count; i++)
		found |= 1U << result->items[i].value.data[0];

	double share = (double)__builtin_popcount(found & question->expected) /
	               __builtin_popcount(question->expected);

	question->open = false;
	question->answered = !result_shortfall(result);
	net->failed += !question->answered;
	net->sums.success += question->answered ? share : 0;
	if (question->answered || (ok && !net->ended)) {
		net->cut_off += !question->answered;
		net->sums.strict += share;
	}
}

/* One that has failed, or else a new one if `more` are to come; or NULL. */
static struct question *next_question(struct sensornet *net, bool more)
{
	struct question fresh = { .net = net, .type = (unsigned)chance_below(&net->load, TYPES) };

	for (size_t i = 0; i < net->question_count; i++) {
		if (!net->questions[i].open && !net->questions[i].answered)
			return &net->questions[i];
	}
	for (unsigned i = 0; i < EVENTS_PER_TYPE; i++)
		fresh.expected |= (unsigned)net->events[i * TYPES + fresh.type].stored << i;
	if (!more || fresh.expected == 0)
		return NULL;
	net->questions[net->question_count] = fresh;
	return &net->questions[net->question_count++];
}

static void ask(struct sensornet *net, bool more)
{
	struct question *question = next_question(net, more);
	char name[NAME_SIZE];

	if (!question)
		return;
	question->open = true;
	net->sent++;
	node_submit(
		world_node(net->world, ACCESS_POINT),
		&(struct request){ .kind = REQUEST_EVENTS, .name = name_of(name, question->type) },
		take_events, question);
}

static void count_passed(struct sensornet *net, size_t node)
{
	struct route_status status;

	route_get_status(node_route(world_peek(net->world, node)), &status);
	net->sums.messages += (double)(status.messages_passed - net->sensors[node].passed);
	net->sensors[node].passed = status.messages_passed;
}

static void fail_or_restart(struct sensornet *net, size_t node)
{
	struct sensor *sensor = &net->sensors[node];
	bool was_up = world_peek(net->world, node) != NULL;

	if (was_up) {
		count_passed(net, node);
		sensor->passed = 0;
		world_halt(net->world, node, HALT_WIPE);
	} else {
		rig_start(&net->field.rig, node);
	}
	sensor->changes_at = world_now(net->world) +
	                     rng_between(&net->faults, 0, was_up ? net->plan->down : net->plan->up);
}

static void choose_goal(struct sensornet *net, struct sensor *sensor)
{
	sensor->goal.x = side_for(net->plan->nodes) * chance_fraction(&net->faults);
	sensor->goal.y = side_for(net->plan->nodes) * chance_fraction(&net->faults);
	sensor->speed = net->plan->top_speed * chance_fraction(&net->faults);
}

static void walk(struct sensornet *net, size_t node)
{
	struct sensor *sensor = &net->sensors[node];
	struct spot at = net->field.spots[node];
	double left = spot_distance(at, sensor->goal), stride = sensor->speed * TICK / SECOND;

	if (world_now(net->world) < sensor->rests_until)
		return;
	if (left <= stride) {
		sensor->rests_until = world_now(net->world) + PAUSE;
		choose_goal(net, sensor);
		return;
	}
	at.x += (sensor->goal.x - at.x) * stride / left;
	at.y += (sensor->goal.y - at.y) * stride / left;
	field_move(&net->field, node, at);
}

static void set_out(struct sensornet *net)
{
	const struct sensornet_plan *plan = net->plan;
	size_t *order = chance_order(&net->faults, plan->nodes);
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

static void disturb(struct sensornet *net)
{
	for (size_t node = ACCESS_POINT + 1; node < net->plan->nodes; node++) {
		if (world_now(net->world) >= net->sensors[node].changes_at)
			fail_or_restart(net, node);
		if (net->plan->top_speed > 0)
			walk(net, node);
	}
}

static void weigh_storage(struct sensornet *net)
{
	uint64_t most = 0;

	for (size_t node = 0; node < net->plan->nodes; node++) {
		struct node_status status = { 0 };

		if (world_peek(net->world, node))
			node_get_status(world_node(net->world, node), &status);
		most = MAX(most, status.records);
		net->sums.mean += (double)status.records / (double)net->plan->nodes;
	}
	net->sums.most += (double)most;
}

struct meters {
	double frames, client_hops, hops;
};

static struct meters read_meters(const struct sensornet *net)
{
	struct meters meters = { (double)air_traffic(net->field.rig.air).frames_sent, 0, 0 };

	for (enum traffic_kind kind = 0; kind < TRAFFIC_KINDS; kind++) {
		double hops = (double)odometer_hops(world_odometer(net->world), kind);

		meters.hops += hops;
		if (kind != TRAFFIC_MOVE && kind != TRAFFIC_CONTROL)
			meters.client_hops += hops;
	}
	return meters;
}

static void live(struct sensornet *net)
{
	const struct sensornet_plan *plan = net->plan;
	double periods = (double)plan->length / REFRESH * (double)plan->nodes, weighings = 0;
	struct meters before = read_meters(net);

	for (usec_t time = 0; time < plan->length; time += TICK) {
		progress("%.0f s", (double)time / SECOND);
		disturb(net);
		insert_events(net);
		if (time >= QUERY_START)
			ask(net, true);
		if (time >= QUERY_START && time % (5 * SECOND) == 0) {
			weigh_storage(net);
			weighings++;
		}
		world_run(net->world, TICK);
	}

	struct meters after = read_meters(net);

	for (size_t node = 0; node < plan->nodes; node++) {
		if (world_peek(net->world, node))
			count_passed(net, node);
	}
	net->sums.most /= weighings;
	net->sums.mean /= weighings;
	net->sums.messages /= periods;
	net->sums.upkeep = net->sums.messages * (1 - (after.client_hops - before.client_hops) /
	                                                     (after.hops - before.hops));
	net->sums.frames = (after.frames - before.frames) / periods;
}

struct sensornet_result sensornet_run(const struct scenario *scenario,
                                      const struct sensornet_plan *plan)
{
	struct sensornet net = { .plan = plan };
	struct table_options table = { .given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES };

	table.value[OPTION_PLACEMENT] = PLACEMENT_FIXED;
	table.value[OPTION_COPIES] = plan->copies;
	sensornet_form(&net.field, scenario, plan->nodes);
	rig_create_table(&net.field.rig, TABLE_NAME, &table);
	net.world = net.field.rig.world;
	net.sensors = mem_alloc(plan->nodes * sizeof(*net.sensors));
	net.questions = mem_alloc((size_t)(plan->length / TICK + 1) * sizeof(*net.questions));
	chance_seed(&net.faults, scenario->seed, 'f');
	chance_seed(&net.load, scenario->seed, 'l');
	set_out(&net);
	live(&net);
	net.ended = true;

	/* A query that has no answer even then counts as one that found nothing. */
	for (usec_t time = 0; time < GRACE; time += TICK) {
		ask(&net, false);
		world_run(net.world, TICK);
	}
	net.sums.success /= (double)net.question_count;
	net.sums.strict /= (double)(net.question_count + net.cut_off);
	net.sums.retried = (double)net.failed / (double)net.sent;
	field_free(&net.field);
	free(net.sensors);
	free(net.questions);
	return net.sums;
}
