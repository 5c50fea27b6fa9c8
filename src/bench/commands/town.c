/*
 * `dcssim town`: a community mesh's statistics. Each node puts its own key once a minute, the node
 * with the most links lists them all, and meanwhile others reboot.
 */
#include <math.h>

#include "bench/commands.h"
#include "bench/commands/alfred.h"
#include "bench/commands/reboots.h"
#include "output/console.h"
#include "sim/random.h"

/* What a value begins with. Minutes count from 1. */
struct stamp {
	uint32_t node, minute;
};

struct counts {
	uint64_t node_down;
	uint64_t ended, succeeded;
	uint64_t in_reach, succeeded_in_reach;
};

struct operation {
	LIST_ENTRY(operation) entry;
	struct town *town;
	size_t node;
	bool in_reach; /* of its holders, all the time */

	uint32_t minute; /* of a put; 0 for a list */
	bool apart;      /* a put's node was cut off from the lister at some time */

	uint32_t *due; /* for each node, the oldest minute that a list may show; 0 once it has */
	bool partial;  /* some page said so */
};

struct town {
	const struct scenario *scenario;
	struct testbed bed;
	struct reboots *reboots;
	size_t lister;
	uint32_t minute;
	uint32_t *acknowledged; /* each node's last minute that the lister must see */
	uint8_t *value;
	LIST_HEAD(, operation) open;
	struct counts puts, lists;
	uint64_t wrong_values, silent_gaps;
};

static void check_reach(struct operation *operation)
{
	struct town *town = operation->town;

	operation->apart |= !reboots_connected(town->reboots, operation->node, town->lister);
	for (size_t key = 0; key < town->bed.size; key++) {
		if (operation->due || key == operation->node)
			operation->in_reach &=
				reboots_in_reach(town->reboots, operation->node, key);
	}
}

static struct operation *open_operation(struct town *town, struct operation model)
{
	struct operation *operation = mem_copy(&model, sizeof(model));

	operation->town = town;
	operation->in_reach = true;
	check_reach(operation);
	LIST_INSERT_HEAD(&town->open, operation, entry);
	return operation;
}

static void close_operation(struct operation *operation)
{
	LIST_REMOVE(operation, entry);
	free(operation->due);
	free(operation);
}

static void count(struct counts *counts, struct operation *operation, bool succeeded)
{
	counts->ended++;
	counts->succeeded += succeeded;
	counts->in_reach += operation->in_reach;
	counts->succeeded_in_reach += operation->in_reach && succeeded;
	close_operation(operation);
}

static void went_down(void *arg, size_t node)
{
	struct town *town = arg;
	struct operation *operation, *next;

	LIST_FOREACH_SAFE (operation, &town->open, entry, next) {
		if (operation->node != node) {
			check_reach(operation);
			continue;
		}
		town->puts.node_down++;
		close_operation(operation);
	}
}

static void take_put(void *arg, const struct result *result)
{
	struct operation *put = arg;
	uint32_t *acknowledged = &put->town->acknowledged[put->node];

	if (result->outcome == OUTCOME_OK && !put->apart)
		*acknowledged = MAX(*acknowledged, put->minute);
	count(&put->town->puts, put, result->outcome == OUTCOME_OK);
}

static void start_put(struct town *town, size_t index)
{
	struct node *node = world_node(town->bed.world, index);
	char name[TABLE_NAME_MAX + KEY_MAX];

	if (!node) {
		town->puts.node_down++;
		return;
	}
	snprintf(name, sizeof(name), TABLE_NAME "/" KEY_FORMAT, index);
	memcpy(town->value, &(struct stamp){ (uint32_t)index, town->minute }, sizeof(struct stamp));
	node_submit(
		node,
		&(struct request){ .kind = REQUEST_PUT,
	                           .name = bytes_of_string(name),
	                           .value = bytes_of(town->value, (size_t)town->scenario->size) },
		take_put,
		open_operation(town, (struct operation){ .node = index, .minute = town->minute }));
}

static void check_item(struct operation *list, const struct item *item)
{
	struct town *town = list->town;
	struct stamp stamp = { .node = UINT32_MAX };
	char key[KEY_MAX];

	if (item->value.size == town->scenario->size)
		memcpy(&stamp, item->value.data, sizeof(stamp));
	snprintf(key, sizeof(key), KEY_FORMAT, (size_t)stamp.node);
	if (stamp.node >= town->bed.size || stamp.minute > town->minute ||
	    !bytes_equal(item->key, bytes_of_string(key)))
		town->wrong_values++;
	else if (stamp.minute >= list->due[stamp.node])
		list->due[stamp.node] = 0;
}

static void ask_for_page(struct operation *list, struct page_mark from);

/* A list succeeds if it has every put that was acknowledged before it began, or a later one. */
static void take_page(void *arg, const struct result *result)
{
	struct operation *list = arg;
	struct town *town = list->town;
	bool whole = true;

	for (size_t i = 0; i < result->item_count; i++)
		check_item(list, &result->items[i]);
	list->partial |= result_shortfall(result) != NULL;
	if (result->outcome == OUTCOME_OK && result->more) {
		ask_for_page(list, result->next);
		return;
	}
	for (size_t node = 0; node < town->bed.size; node++)
		whole &= list->due[node] == 0;
	town->silent_gaps += !whole && !list->partial;
	count(&town->lists, list, whole && result->outcome == OUTCOME_OK);
}

static void ask_for_page(struct operation *list, struct page_mark from)
{
	struct request request = { .kind = REQUEST_LIST,
		                   .name = bytes_of_string(TABLE_NAME "/"),
		                   .from = from };

	node_submit(world_node(list->town->bed.world, list->node), &request, take_page, list);
}

static void start_list(struct town *town)
{
	uint32_t *due = mem_copy(town->acknowledged, town->bed.size * sizeof(*due));

	ask_for_page(open_operation(town, (struct operation){ .node = town->lister, .due = due }),
	             (struct page_mark){ 0 });
}

/* The puts are spread evenly over each minute, and a list begins at its end. */
static void run_minutes(struct town *town, uint32_t minutes)
{
	size_t size = town->bed.size;
	struct rng rng = random_stream(town->scenario->seed, 'T');

	size_t *order = random_permutation(&rng, size);

	while (town->minute < minutes) {
		usec_t began = world_now(town->bed.world);

		progress_task("minute %" PRIu32 " of %" PRIu32, ++town->minute, minutes);
		for (size_t i = 0; i < size; i++) {
			start_put(town, order[i]);
			world_run(town->bed.world, began + MINUTE * (usec_t)(i + 1) / (usec_t)size -
			                                   world_now(town->bed.world));
			progress("%zu puts", i);
		}
		start_list(town);
	}
	free(order);
}

static bool is_idle(void *town)
{
	return LIST_EMPTY(&((struct town *)town)->open);
}

static void add_counts(struct section *row, const char *kind, struct counts counts)
{
	section_text(row, "kind", "kind", "%s", kind);
	section_count(row, "node_down", "node down", counts.node_down);
	section_count(row, "ended", "ended", counts.ended);
	section_count(row, "succeeded", "succeeded", counts.succeeded);
	section_count(row, "in_reach", "holders in reach", counts.in_reach);
	section_count(row, "failed_in_reach", "of those failed",
	              counts.in_reach - counts.succeeded_in_reach);
}

static void add_cost(struct section *row, const char *store, struct airtime airtime, size_t nodes)
{
	double minutes = airtime.seconds * SECOND / MINUTE;

	section_text(row, "store", "store", "%s", store);
	section_bytes(row, "bytes", "sent by a node",
	              (double)airtime.total.bytes_sent / minutes / (double)nodes);
	section_seconds(row, "airtime", "airtime of all",
	                isnan(airtime.busiest_share)
	                        ? NAN
	                        : (double)airtime.total.airtime / SECOND / minutes);
	section_share(row, "busiest_share", "busiest channel", airtime.busiest_share);
}

static void describe(const struct town *town, const struct airtime *airtime, struct report *report)
{
	struct section *facts = report_section(report, SECTION_FACTS, "results", "Results");
	struct section *kinds = report_section(report, SECTION_TABLE, "operations", "Operations");
	struct section *costs = report_section(report, SECTION_TABLE, "costs", "In a minute");

	section_count(facts, "minutes", "minutes", town->minute);
	section_bytes(facts, "size", "size of a value", town->scenario->size);
	section_text(facts, "lister", "listed by", "%s",
	             town->bed.topology.vertices[town->lister].name);
	section_count(facts, "reboots", "reboots", reboots_count(town->reboots));
	section_share(facts, "success", "succeeded, if in reach",
	              (double)(town->puts.succeeded_in_reach + town->lists.succeeded_in_reach) /
	                      (double)(town->puts.in_reach + town->lists.in_reach));
	section_count(facts, "wrong", "wrong values", town->wrong_values);
	section_count(facts, "silent_gaps", "lists short without saying so", town->silent_gaps);
	add_counts(kinds, "put", town->puts);
	add_counts(kinds, "list", town->lists);
	add_cost(costs, "dcsd", *airtime, town->bed.size);
	add_cost(costs, "alfred", alfred_minute(&town->bed, town->scenario, town->lister),
	         town->bed.size);
	airtime_describe(airtime, &town->bed, report);
	report_note(report, "alfred's row is a model of its protocol on the same radios, with the "
	                    "lister as its only primary and no reboots.");
}

static size_t best_linked(const struct testbed *bed)
{
	size_t best = 0;

	for (size_t i = 0; i < bed->size; i++) {
		if (air_neighbour_count(bed->air, i) > air_neighbour_count(bed->air, best))
			best = i;
	}
	return best;
}

static void run_town(const struct scenario *scenario, struct report *report)
{
	struct town town = { .scenario = scenario };
	struct airtime_meter radios;

	if (scenario->size < sizeof(struct stamp))
		fail(EXIT_USAGE, "--size must be at least %zu, to tell the values apart",
		     sizeof(struct stamp));
	if (scenario->churn > 0 && scenario->churn <= scenario->downtime)
		fail(EXIT_USAGE, "one node reboots at a time, so --churn must exceed --downtime");
	conditions_open(&town.bed, scenario, &town_command.syntax, report);
	town.lister = best_linked(&town.bed);
	town.acknowledged = mem_alloc(town.bed.size * sizeof(*town.acknowledged));
	town.value = mem_alloc((size_t)scenario->size);
	testbed_create_table(&town.bed, TABLE_NAME, &scenario->table);
	town.reboots = reboots_start(&town.bed, scenario, town.lister, went_down, &town);
	airtime_start(&radios, &town.bed);
	run_minutes(&town, (uint32_t)((scenario->duration + MINUTE - 1) / MINUTE));
	if (!world_run_until(town.bed.world, is_idle, &town, DAY))
		fail(EXIT_UNAVAILABLE, "a request never ended");

	struct airtime airtime = airtime_read(&radios);

	describe(&town, &airtime, report);
	airtime_free(&radios);
	reboots_stop(town.reboots);
	free(town.acknowledged);
	free(town.value);
	testbed_free(&town.bed);
}

static const char *const defaults[] = { "link=routed", "medium=shared", "bit-rate=6000000",
	                                "size=1000",   "churn=2m",      "duration=30m",
	                                NULL };

const struct command town_command = {
	.syntax = { "town", TAKES_MESH | TAKES_TABLE | TAKES_SIZE | TAKES_CHURN | TAKES_DURATION,
	            defaults },
	.title = "Each node reports once a minute while others reboot, beside alfred",
	.run = run_town,
};
