/* `dcssim start`: whether a mesh forms when all nodes start at once, and whether it then works. */
#include "bench/airtime.h"
#include "bench/commands.h"
#include "bench/keyset.h"
#include "bench/membership.h"
#include "output/console.h"
#include "sim/random.h"

#define WATCH_TIME MINUTE

static void report_forming(struct testbed *bed, struct section *facts, struct report *report)
{
	struct airtime airtime = airtime_read(&(struct airtime_meter){
		.air = bed->air, .timers = world_timers(bed->world), .stations = bed->size });

	section_text(facts, "formed", "every node saw all others", "%s",
	             bed->partial_views == 0 ? "yes" : "no");
	section_bytes(facts, "bytes_each", "sent by a node until then",
	              (double)bed->formed_bytes / (double)bed->size);
	section_bytes(facts, "later_bytes_each", "and in the next minute",
	              (double)(airtime.total.bytes_sent - bed->formed_bytes) / (double)bed->size);
	airtime_describe(&airtime, bed, report);
}

/* Returns whether as many keys as there are nodes could be put, and got from other nodes. */
static bool try_keys(struct testbed *bed, const struct scenario *scenario, struct section *facts,
                     struct report *report)
{
	struct group all = group_largest(bed, 0);
	struct buf why = { 0 };
	struct rng rng = random_stream(scenario->seed, 'S');
	struct keyset keyset = { .bed = bed, .rng = &rng };
	size_t put = 0, read = 0;

	progress_task("trying a table");
	if (testbed_try_table(bed, TABLE_NAME, &scenario->table, &why)) {
		put = bed->size - keyset_put(&keyset, &all, bed->size);
		read = keyset_read(&keyset, &all).right;
	} else {
		report_note(report, "No table could be created: %s.", (char *)why.data);
	}
	section_count(facts, "keys", "keys to put", bed->size);
	section_count(facts, "put", "acknowledged", put);
	section_count(facts, "read", "read back", read);
	buf_free(&why);
	keyset_free(&keyset);
	free(all.nodes);
	return read == bed->size;
}

static void run_start(const struct scenario *scenario, struct report *report)
{
	struct testbed bed;

	conditions_open(&bed, scenario, &start_command.syntax, report);
	report_forming(&bed, report_section(report, SECTION_FACTS, "start", "The start"), report);

	struct section *facts = report_section(report, SECTION_FACTS, "check", "Afterwards");
	struct membership_watch *watch = membership_watch(&bed);

	progress_task("watching");
	world_run(bed.world, WATCH_TIME);

	bool serves = try_keys(&bed, scenario, facts, report);
	uint64_t losses = membership_losses(watch);

	section_count(facts, "given_up", "members given up", losses);
	section_text(facts, "works", "it formed, held and served", "%s",
	             bed.partial_views == 0 && losses == 0 && serves ? "yes" : "no");
	testbed_free(&bed);
}

static const char *const defaults[] = { "link=routed", "medium=shared", "bit-rate=1000000", NULL };

const struct command start_command = {
	.syntax = { "start", TAKES_MESH | TAKES_TABLE, defaults },
	.title = "All nodes start at once on slow radios",
	.run = run_start,
};
