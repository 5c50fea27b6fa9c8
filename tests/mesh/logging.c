/*
 * What it costs to ask by time once 32 nodes have logged a reading a minute. MESH_LOGGERS=32
 * MESH_DAYS=30 is the full size. By default one of them logs for a few days, to a table that stays
 * where it is. Their wall clocks go on by a minute as soon as a round of readings is stored.
 */
#include <inttypes.h>
#include <stdio.h>

#include "core/wall.h"
#include "mesh.h"
#include "row/box.h"

#define BEGIN   INT64_C(1715904000000)
#define HOUR_MS (HOUR / MILLISECOND)

static msec_t wall_ms;
static size_t writes_open;

static bool is_full_size(void)
{
	return setting("MESH_DAYS", 0) > 0;
}

static struct wall_reading wall_clock(UNUSED void *arg)
{
	return (struct wall_reading){ wall_ms, WALL_SET };
}

static void take_written(UNUSED void *arg, const struct result *result)
{
	CHECK(result->outcome == OUTCOME_OK, "a reading failed: %s", result->reason);
	writes_open--;
}

static void log_reading(size_t node, bool as_row)
{
	struct request request = { .kind = as_row ? REQUEST_INSERT : REQUEST_ADD,
		                   .time.kind = TIME_NOW };
	struct buf tuple = { 0 }, batch = { 0 };
	char name[32], number[32], value[32];

	snprintf(name, sizeof(name), as_row ? "t" : "t/n%zu", node);
	snprintf(number, sizeof(number), "%zu", node);
	snprintf(value, sizeof(value), "%.2f", 18 + 6 * random_fraction(&dice));
	column_write(&tuple, (struct column){ bytes_of_string("node"), bytes_of_string(number) });
	column_write(&tuple, (struct column){ bytes_of_string("temp"), bytes_of_string(value) });
	batch_put_row(&batch, NO_BYTES, buf_bytes(&tuple));
	request.name = bytes_of_string(name);
	request.value = as_row ? buf_bytes(&batch) : bytes_of_string(value);
	writes_open++;
	node_submit(world_node(world, node), &request, take_written, NULL);
	buf_free(&tuple);
	buf_free(&batch);
}

static bool is_stored(UNUSED void *arg)
{
	return writes_open == 0;
}

static void log_days(uint64_t days, bool as_rows)
{
	for (uint64_t minute = 0; minute < days * 24 * 60; minute++) {
		for (size_t node = 0; node < setting("MESH_LOGGERS", 1); node++)
			log_reading(node, as_rows);
		CHECK(world_run_until(world, is_stored, NULL, MINUTE), "a reading never ended");
		wall_ms += MINUTE / MILLISECOND;
	}
	settle();
}

struct cost {
	uint64_t answers, bytes;
	usec_t time;
	bool done, more;
	struct page_mark next;
};

static void take_page(void *arg, const struct result *result)
{
	struct cost *cost = arg;
	const struct groups *groups = result->groups;

	CHECK(!result_shortfall(result), "%s", result_shortfall(result));
	cost->done = true;
	cost->answers += groups ? groups->count : result->item_count;
	cost->more = groups ? groups->is_cut : result->more;
	cost->next =
		groups ? (struct page_mark){ groups->cut.period, groups->cut.hash } : result->next;
}

static bool is_done(void *cost)
{
	return ((struct cost *)cost)->done;
}

/* Of the messages that nodes originate, so that it does not depend on where the holders are. */
static uint64_t read_bytes(void)
{
	return traffic_sent(TRAFFIC_READ).bytes + traffic_sent(TRAFFIC_READ_REPLY).bytes;
}

/* Of the readings of node 0, asked by a node that holds as few of them as any. */
static struct cost cost_of(bool of_rows, struct clauses clauses)
{
	bool grouped = clauses.shape == SHAPE_GROUPS;
	struct request request =
		of_rows ? request_for(grouped ? REQUEST_SUMMARIZE_ROWS : REQUEST_QUERY, "t")
			: request_for(grouped ? REQUEST_SUMMARY : REQUEST_EVENTS, "t/n0");
	nodes_t others = of_rows ? everyone() : everyone() & ~holders_of("t/n0");
	size_t asker = others ? take_first(&others) : 0;
	struct cost cost = { .bytes = read_bytes(), .time = now() };
	struct buf box = { 0 };

	condition_write(&box, (struct condition){ bytes_of_string("node"), bytes_of_string("0"),
	                                          bytes_of_string("0") });
	request.value = of_rows ? buf_bytes(&box) : NO_BYTES;
	request.clauses = clauses;
	do {
		cost.done = false;
		request.from = cost.next;
		if (grouped)
			request.clauses.from =
				(struct group_key){ cost.next.major, cost.next.minor };
		node_submit(world_node(world, asker), &request, take_page, &cost);
		CHECK(world_run_until(world, is_done, &cost, 10 * MINUTE), "a page never came");
	} while (cost.more);
	cost.bytes = read_bytes() - cost.bytes;
	cost.time = now() - cost.time;
	buf_free(&box);
	return cost;
}

static struct cost last_hour(bool of_rows)
{
	struct clauses clauses = { .span = ANY_TIME };

	clauses.span.since = wall_ms - HOUR_MS - 500;
	return cost_of(of_rows, clauses);
}

static void show(const char *what, struct cost cost)
{
	if (is_full_size())
		printf("%-24s %6" PRIu64 " lines %9" PRIu64 " bytes %7" PRId64 " ms\n", what,
		       cost.answers, cost.bytes, cost.time / MILLISECOND);
}

static void measure(bool as_rows, uint64_t days, uint64_t percent)
{
	mesh_build(topology_grid(8, 4));
	for (size_t i = 0; i < world_size(world); i++)
		world_settings(world, i)->config.wall_clock = wall_clock;
	start(everyone());
	settle();
	create_table(0, "t",
	             as_rows          ? "dim=node:0:32 dim=temp:-10:50"
	             : is_full_size() ? ""
	                              : "placement=fixed");
	wall_ms = BEGIN + 10000;
	log_days(1, as_rows);

	struct cost early = last_hour(as_rows);

	log_days(days - 1, as_rows);

	struct cost late = last_hour(as_rows), all = cost_of(as_rows, (struct clauses){ 0 });
	struct cost means =
		cost_of(as_rows, (struct clauses){ .shape = SHAPE_GROUPS, .every = HOUR_MS });

	show("last hour, after a day", early);
	show("last hour, at the end", late);
	show("all readings", all);
	show("hourly means", means);
	assert_int_equal(early.answers, 60);
	assert_int_equal(late.answers, 60);
	assert_int_equal(all.answers, days * 24 * 60);
	assert_int_equal(means.answers, days * 24);
	/* Where holders have moved meanwhile, the answer takes other ways. */
	assert_in_range(late.bytes, 1, early.bytes * (as_rows || is_full_size() ? 200 : 102) / 100);
	assert_in_range(means.bytes, 1, all.bytes * percent / 100);
}

TEST(events_cost_what_is_asked_and_not_what_is_stored)
{
	measure(false, setting("MESH_DAYS", 3), 5);
}

/* Rows lie by value, so each zone has a part of every hour. */
TEST(rows_cost_less_by_time_too)
{
	measure(true, setting("MESH_DAYS", 2), 50);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(events_cost_what_is_asked_and_not_what_is_stored),
		MESH_TEST(rows_cost_less_by_time_too),
	};

	return RUN_MESH_TESTS(tests);
}
