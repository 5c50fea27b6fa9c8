/*
 * `dcssim demand`: how well an adaptive table's holders suit steady clients, what the loss of a
 * link takes, whether they follow the clients to another street, and whether the mesh then falls
 * quiet.
 */
#include <math.h>

#include "base/memory.h"
#include "bench/commands.h"
#include "bench/meter.h"
#include "bench/optimum.h"
#include "bench/settle.h"
#include "output/console.h"

#define STREET 10

/* The other street gets this part of the operations, and as many again to be measured. */
#define SHIFT_DIVISOR 8

#define AFTERMATH (25 * MINUTE) /* holders compare digests ten minutes after a write */
#define IDLE      (30 * MINUTE)

struct run {
	struct scenario scenario; /* a copy, whose clients change */
	struct testbed bed;
	struct workload *workload;
	size_t observer; /* a client, so it knows the views */
	struct buf street;
};

struct loss {
	struct edge link;
	size_t reader; /* in the larger part */
	size_t left;   /* nodes there */
	size_t keys;
};

static struct holders holders_of(struct run *run, unsigned shard)
{
	struct holders holders = inspect_holders(run->bed.world, run->observer, shard);

	for (int i = 0; i < 60 && holders.count == 0; i++) {
		world_run(run->bed.world, SECOND);
		holders = inspect_holders(run->bed.world, run->observer, shard);
	}
	if (holders.count == 0)
		fail(EXIT_UNAVAILABLE, "routing does not name the holders of shard %u", shard);
	return holders;
}

static void count_found(void *found, const struct result *result)
{
	*(size_t *)found += result->outcome == OUTCOME_OK;
}

static size_t read_all(struct testbed *bed, size_t node, size_t keys)
{
	char name[TABLE_NAME_MAX + KEY_MAX];
	size_t found = 0;

	for (size_t key = 0; key < keys; key++) {
		snprintf(name, sizeof(name), TABLE_NAME "/" KEY_FORMAT, key);
		testbed_submit(
			bed, node,
			&(struct request){ .kind = REQUEST_GET, .name = bytes_of_string(name) },
			count_found, &found);
		testbed_await(bed, 0);
	}
	return found;
}

/* Adds the holders' cost beside the optimum. Returns how many shards are exposed. */
static size_t compare_holders(struct run *run, struct section *facts)
{
	unsigned shards = (unsigned)run->scenario.table.value[OPTION_SHARDS];
	struct model *model = model_create(&run->bed, run->workload, &run->scenario);
	double cost = 0, replicas = 0;
	size_t exposed = 0;

	while (!workload_is_client(run->workload, run->observer))
		run->observer = (run->observer + 1) % run->bed.size;
	read_all(&run->bed, run->observer, (size_t)run->scenario.keys);

	double optimum = model_optimum(model, holders_of(run, 0));

	for (unsigned shard = 0; shard < shards; shard++) {
		struct holders holders = holders_of(run, shard);

		cost += model_cost(model, &holders) / shards;
		replicas += (double)holders.count / shards;
		exposed += model_is_exposed(model, &holders);
	}
	section_real(facts, "replicas", "replicas", replicas);
	section_real(facts, "hops", "hops an operation, in the model", cost);
	section_real(facts, "optimum_hops", "the offline optimum", optimum);
	section_share(facts, "excess", "above the optimum", cost > 0 ? cost / optimum - 1 : 0);
	model_destroy(model);
	return exposed;
}

static void run_clients(struct run *run, struct section *facts, uint64_t operations)
{
	struct ratio ratio = run->scenario.ratios.each[0];
	struct meter meter;

	meter_start(&meter, &run->bed, run->workload);
	workload_run(run->workload, ratio, operations / 2);

	struct usage first = meter_usage(&meter);
	struct table_summary before =
		inspect_table(run->bed.world, TABLE_NAME, (size_t)run->scenario.keys);

	workload_run(run->workload, ratio, operations - operations / 2);
	workload_finish(run->workload);

	struct usage all = meter_usage(&meter), late = all;
	struct table_summary after =
		inspect_table(run->bed.world, TABLE_NAME, (size_t)run->scenario.keys);

	usage_add(&late, &first, -1);
	section_share(facts, "success", "succeeded", usage_success(&all));
	section_count(facts, "bytes_per_operation", "bytes an operation",
	              all.bytes / all.operations);
	section_count(facts, "late_bytes_per_operation", "in the second half",
	              late.bytes / late.operations);
	section_real(facts, "late_changes", "epochs and revisions in it, for a key",
	             after.epoch - before.epoch + fmax(after.revision - before.revision, 0));
	meter_free(&meter);
}

static void lose_link(struct testbed *bed, const void *plan, void *result)
{
	const struct loss *loss = plan;

	air_cut(bed->air, loss->link.a, loss->link.b, true);
	settle_deaths(bed, loss->left);
	*(size_t *)result = loss->keys - read_all(bed, loss->reader, loss->keys);
}

/* False unless the mesh falls apart without the link, and a holder is in the smaller part. */
static bool plan_loss(struct run *run, size_t link, const bool *holds, struct loss *loss)
{
	struct topology rest = topology_select(&run->bed.topology, NULL, run->bed.size);
	size_t *hops = mem_alloc(run->bed.size * sizeof(*hops)), with_a = 0;
	bool matters = false;

	*loss = (struct loss){ .link = rest.edges[link], .keys = (size_t)run->scenario.keys };
	rest.edges[link] = rest.edges[--rest.edge_count];
	topology_hops(&rest, loss->link.a, hops);
	for (size_t i = 0; i < run->bed.size; i++)
		with_a += hops[i] != HOPS_UNREACHABLE;
	loss->left = MAX(with_a, run->bed.size - with_a);
	loss->reader = with_a == loss->left ? loss->link.a : loss->link.b;
	for (size_t i = 0; i < run->bed.size; i++)
		matters |= holds[i] && (hops[i] != HOPS_UNREACHABLE) != (with_a == loss->left);
	topology_free(&rest);
	free(hops);
	return matters;
}

static void lose_links(struct run *run, struct section *facts)
{
	bool *holds = mem_alloc(run->bed.size * sizeof(*holds));
	size_t tried = 0, worst = 0, missed;
	struct loss loss;

	for (size_t i = 0; i < run->bed.size; i++)
		holds[i] = inspect_node(run->bed.world, i).records > 0;
	for (size_t link = 0; link < run->bed.topology.edge_count; link++) {
		if (!plan_loss(run, link, holds, &loss))
			continue;
		progress_task("losing link %zu", link);
		testbed_fork(&run->bed, lose_link, &loss, &missed, sizeof(missed));
		worst = MAX(worst, missed);
		tried++;
	}
	section_count(facts, "links_lost", "links that cut a holder off, lost in turn", tried);
	section_count(facts, "most_missed", "the most keys that the larger part then missed",
	              worst);
	free(holds);
}

/* The clients become the nodes around the one that is farthest from the observer. */
static void move_clients(struct run *run)
{
	size_t *hops = mem_alloc(run->bed.size * sizeof(*hops)), far = 0, count = 0;

	topology_hops(&run->bed.topology, run->observer, hops);
	for (size_t i = 0; i < run->bed.size; i++)
		far = hops[i] > hops[far] ? i : far;
	topology_hops(&run->bed.topology, far, hops);
	for (size_t distance = 0; distance < STREET; distance++) {
		for (size_t i = 0; i < run->bed.size && count < STREET; i++) {
			if (hops[i] == distance)
				buf_printf(&run->street, "%s%s", count++ ? "," : "",
				           run->bed.topology.vertices[i].name);
		}
	}
	run->scenario.readers = run->scenario.writers = (const char *)run->street.data;
	run->observer = far;
	workload_rewind(run->workload);
	free(hops);
}

static uint64_t messages_sent(struct run *run)
{
	uint64_t messages = 0;

	for (size_t i = 0; i < run->bed.size; i++)
		messages += inspect_messages_sent(world_peek(run->bed.world, i));
	return messages;
}

static void idle(struct run *run, struct section *facts)
{
	progress_task("idle");
	world_run(run->bed.world, AFTERMATH);

	uint64_t before = messages_sent(run);

	world_run(run->bed.world, IDLE);
	section_count(facts, "messages", "messages about tables in half an hour",
	              messages_sent(run) - before);
}

static void run_demand(const struct scenario *scenario, struct report *report)
{
	struct run run = { .scenario = *scenario };

	if (scenario->data != DATA_VALUES || scenario->ratios.count > 1 ||
	    scenario->operations < 16)
		fail(EXIT_USAGE,
		     "the model is of values, at one --ratio, over 16 --operations or more");
	conditions_open(&run.bed, scenario, &demand_command.syntax, report);
	workload_describe(scenario, report);
	run.workload = workload_prepare(&run.bed, &run.scenario, report);

	struct section *facts = report_section(report, SECTION_FACTS, "steady", "Steady clients");

	progress_task("steady clients");
	run_clients(&run, facts, scenario->operations);

	size_t exposed = compare_holders(&run, facts);

	facts = report_section(report, SECTION_FACTS, "risks", "One failure");
	section_count(facts, "exposed_shards", "shards that one link or router cuts off", exposed);
	if (!scenario->calm) {
		lose_links(&run, facts);
		facts = report_section(report, SECTION_FACTS, "shifted",
		                       "Clients in another street");
		progress_task("another street");
		move_clients(&run);
		run_clients(&run, facts, 2 * (scenario->operations / SHIFT_DIVISOR));
		compare_holders(&run, facts);
		idle(&run, report_section(report, SECTION_FACTS, "idle", "Idle"));
	}
	report_note(report, "Bytes are all that is on the air, planning and moving included. The "
	                    "model counts the hops to the nearest holder, and a write's along the "
	                    "tree of holders. Its optimum is the best that annealing found.");
	workload_destroy(run.workload);
	testbed_free(&run.bed);
	buf_free(&run.street);
}

const struct command demand_command = {
	.syntax = { "demand",
	            TAKES_MESH | TAKES_TABLE | TAKES_WORKLOAD | TAKES_RATIOS | TAKES_OPERATIONS |
	                    TAKES_WARM_UP | TAKES_CALM,
	            (const char *const[]){ "shards=2", "ratio=40:1", "operations=60000", NULL } },
	.title = "Holders that follow the demand, against an offline optimum",
	.run = run_demand,
};
