/*
 * What each of a mesh's jobs costs: to idle, to fill a table, to read it, to list it, and to repair
 * it. Runs on meshes and tables of different sizes show how each cost grows.
 */
#include <math.h>

#include "base/units.h"
#include "bench/commands.h"
#include "bench/conditions.h"
#include "bench/console.h"
#include "bench/keyset.h"
#include "sim/random.h"

#define IDLE_TIME    (2 * MINUTE)
#define REPAIR_POLL  (250 * MILLISECOND)
#define REPAIR_LIMIT (10 * MINUTE)
#define PATH_SAMPLES 16
#define REGULARS     16

struct study {
	struct rig rig;
	struct rng rng;
	struct stock stock;
	struct party all;
	struct section *jobs;
	double idle_rate; /* bytes that the whole mesh sends in a microsecond */
	usec_t began_at;
	uint64_t sent_before;
};

static void start_meter(struct study *study)
{
	study->began_at = world_now(study->rig.world);
	study->sent_before = air_traffic(study->rig.air).bytes_sent;
}

static void begin_job(struct study *study, const char *name)
{
	progress_task("%s", name);
	section_text(study->jobs, "job", "job", "%s", name);
	start_meter(study);
}

static double bytes_since(const struct study *study, uint64_t before)
{
	return (double)(air_traffic(study->rig.air).bytes_sent - before);
}

/* What the mesh would have sent anyway is not the job's. */
static double job_bytes(const struct study *study)
{
	double took = (double)(world_now(study->rig.world) - study->began_at);

	return fmax(bytes_since(study, study->sent_before) - study->idle_rate * took, 0);
}

static void end_job(struct study *study, uint64_t records, uint64_t done)
{
	double took = (double)(world_now(study->rig.world) - study->began_at);
	double bytes = job_bytes(study);

	section_number(study->jobs, "records", "records", UNIT_COUNT, (double)records);
	section_number(study->jobs, "done", "done", UNIT_COUNT, (double)done);
	section_number(study->jobs, "seconds", "took", UNIT_SECONDS, took / SECOND);
	section_number(study->jobs, "bytes", "sent", UNIT_BYTES, bytes);
	section_number(study->jobs, "bytes_each", "for each", UNIT_BYTES, bytes / (double)records);
}

static double mean_path(struct study *study)
{
	size_t size = study->rig.size;
	struct way *ways = mem_resize(NULL, size, sizeof(*ways));
	double hops = 0;

	for (int sample = 0; sample < PATH_SAMPLES; sample++) {
		air_search(study->rig.air, chance_below(&study->rng, size), ways);
		for (size_t i = 0; i < size; i++)
			hops += ways[i].hops;
	}
	free(ways);
	return hops / PATH_SAMPLES / (double)size;
}

static void idle(struct study *study, struct section *facts)
{
	struct rig *rig = &study->rig;
	uint64_t before = air_traffic(rig->air).bytes_sent;
	double state = 0;

	progress_task("idling");
	world_run(rig->world, IDLE_TIME);
	study->idle_rate = bytes_since(study, before) / IDLE_TIME;
	for (size_t i = 0; i < rig->size; i++)
		state += (double)route_footprint(node_route(world_peek(rig->world, i)));
	section_number(facts, "mean_path", "hops between two nodes", UNIT_REAL, mean_path(study));
	section_number(facts, "idle_bytes", "sent by a node in a minute", UNIT_BYTES,
	               study->idle_rate * MINUTE / (double)rig->size);
	section_number(facts, "state", "routing state of a node", UNIT_BYTES,
	               state / (double)rig->size);
}

/* On a large mesh most operations are their node's first, and must find the table. Not these. */
static void use_warm(struct study *study, struct section *facts)
{
	size_t *order = chance_order(&study->rng, study->all.count);
	struct party regulars = { order, MIN(study->all.count, REGULARS) };
	size_t keys = study->stock.count;

	progress_task("regular clients");
	for (size_t i = 0; i < regulars.count; i++)
		order[i] = study->all.nodes[order[i]];
	stock_read(&study->stock, &regulars);
	start_meter(study);
	stock_put(&study->stock, &regulars, keys);
	section_number(facts, "put_bytes", "a put", UNIT_BYTES, job_bytes(study) / (double)keys);
	start_meter(study);
	stock_read(&study->stock, &regulars);
	section_number(facts, "get_bytes", "a get", UNIT_BYTES,
	               job_bytes(study) / (double)study->stock.count);
	free(order);
}

struct listing {
	struct page_mark next;
	uint64_t names;
	bool answered, more;
};

static void take_page(void *arg, const struct result *result)
{
	struct listing *listing = arg;

	listing->answered = true;
	listing->names += result->item_count;
	listing->more = result->more;
	listing->next = result->next;
}

static bool has_page(void *arg)
{
	return ((struct listing *)arg)->answered;
}

static uint64_t list_names(struct study *study)
{
	struct listing listing = { .more = true };

	while (listing.more) {
		struct request request = { .kind = REQUEST_LIST,
			                   .name = bytes_of_string(TABLE_NAME "/"),
			                   .names_only = true,
			                   .from = listing.next };

		listing.answered = false;
		node_submit(world_node(study->rig.world, 0), &request, take_page, &listing);
		if (!world_run_until(study->rig.world, has_page, &listing, HOUR))
			quit(EXIT_NO_RESULT, "a request never ended");
	}
	return listing.names;
}

static uint64_t records_at(const struct rig *rig, size_t index)
{
	struct node *node = world_peek(rig->world, index);
	struct node_status status = { 0 };

	if (node)
		node_get_status(node, &status);
	return status.records;
}

static uint64_t records_held(const struct rig *rig)
{
	uint64_t records = 0;

	for (size_t i = 0; i < rig->size; i++)
		records += records_at(rig, i);
	return records;
}

/* Of those that the rest can do without; the mesh's size if none of those holds anything. */
static size_t fullest_node(struct rig *rig)
{
	size_t fullest = rig->size;
	uint64_t most = 0;

	for (size_t i = 0; i < rig->size; i++) {
		uint64_t records = records_at(rig, i);

		if (records <= most)
			continue;
		air_station(rig->air, i)->listening = false;
		if (air_connected(rig->air)) {
			fullest = i;
			most = records;
		}
		air_station(rig->air, i)->listening = true;
	}
	return fullest;
}

static void explain_unfinished(const struct study *study, uint64_t missing, struct report *report)
{
	char limit[UNITS_TEXT_MAX];

	report_note(report,
	            "The repair was given up after %s, so its time and bytes are not those of a "
	            "repair. Copies still missing: %" PRIu64 ". Nodes left to hold them: %zu.",
	            format_duration(limit, REPAIR_LIMIT), missing, study->rig.size - 1);
}

/* Nobody reads or writes meanwhile, so the time includes that of missing an idle node. */
static void repair(struct study *study, struct report *report)
{
	struct rig *rig = &study->rig;
	size_t victim = fullest_node(rig);

	if (victim == rig->size) {
		report_note(report, "No repair was tried: no node that the rest can do without "
		                    "holds a record.");
		return;
	}

	uint64_t wanted = records_held(rig), lost = records_at(rig, victim), held = 0;

	begin_job(study, "repair");
	world_halt(rig->world, victim, HALT_POWER_CUT);
	for (usec_t waited = 0; held < wanted && waited < REPAIR_LIMIT; waited += REPAIR_POLL) {
		world_run(rig->world, REPAIR_POLL);
		held = records_held(rig);
	}
	end_job(study, lost, lost - MIN(wanted - MIN(held, wanted), lost));
	if (held < wanted)
		explain_unfinished(study, wanted - held, report);
}

static void run_growth(const struct scenario *scenario, struct report *report)
{
	struct study study = { 0 };
	size_t keys = (size_t)scenario->operations;

	chance_seed(&study.rng, scenario->seed, 'G');
	study.stock = (struct stock){ .rig = &study.rig, .rng = &study.rng };
	rig_open(&study.rig, scenario);
	rig_describe(&study.rig, scenario, report);
	conditions_describe(&study.rig, scenario, &growth_command.syntax, report);
	study.all = party_largest(&study.rig, 0);
	idle(&study, report_section(report, SECTION_FACTS, "idle", "At rest"));
	study.jobs = report_section(report, SECTION_TABLE, "jobs", "Jobs");
	rig_create_table(&study.rig, TABLE_NAME, &scenario->table);

	begin_job(&study, "put");
	end_job(&study, keys, keys - stock_put(&study.stock, &study.all, keys));
	party_settle(&study.rig, &study.all);
	begin_job(&study, "get");
	end_job(&study, keys, stock_read(&study.stock, &study.all).right);
	party_settle(&study.rig, &study.all);
	begin_job(&study, "list");
	end_job(&study, keys, list_names(&study));
	use_warm(&study, report_section(report, SECTION_FACTS, "warm", "From regular clients"));
	party_settle(&study.rig, &study.all);
	repair(&study, report);

	free(study.all.nodes);
	stock_free(&study.stock);
	rig_free(&study.rig);
}

/* A pinned count keeps the cost of changing it out of the jobs. */
static const char *const defaults[] = { "operations=1000", "replicas=3", NULL };

const struct command growth_command = {
	.syntax = { "growth", TAKES_MESH | TAKES_TABLE | TAKES_ANY_PLACEMENT | TAKES_OPERATIONS,
	            defaults },
	.title = "The cost of idling, puts, gets, a list and a repair",
	.run = run_growth,
};
