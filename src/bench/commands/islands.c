/*
 * Two meshes that never touch, and a ferry that goes between them. A gossip table is made on the
 * west island. The east one learns of it from the ferry, changes it, and the ferry takes that back.
 */
#include <math.h>

#include "base/memory.h"
#include "bench/commands.h"
#include "bench/console.h"
#include "bench/papers/shared_state_run.h"
#include "node/gossip.h"

#define RANGE   100.0 /* metres */
#define SPACING 90.0
#define STRAIT  1000.0
#define QUAY    50.0 /* from an island's edge to where the ferry turns */
#define SPEED   10.0 /* metres a second */
#define STEP    (100 * MILLISECOND)
#define LIMIT   (10 * MINUTE)

#define CACHE      100
#define WEST_ITEMS 20
#define EAST_ITEMS 10
#define DELETED    0
#define UPDATED    1

enum shore {
	WEST,
	EAST,
};

struct sea {
	struct field field;
	size_t island_size, ferry; /* the west island's nodes come first, and the ferry last */
	bool touched;
	size_t informed;
};

static struct spot quay_of(enum shore shore)
{
	return (struct spot){ shore == WEST ? QUAY : STRAIT - QUAY, 0 };
}

static void form_sea(struct sea *sea, const struct scenario *scenario)
{
	size_t size = (size_t)scenario->nodes / 2, side = (size_t)ceil(sqrt((double)size));
	struct spot *spots = mem_resize(NULL, 2 * size + 1, sizeof(*spots));

	for (size_t i = 0; i < size; i++) {
		size_t row = i / side;
		double inland = SPACING * (double)(i % side), y = SPACING * (double)row;

		spots[i] = (struct spot){ -inland, y };
		spots[size + i] = (struct spot){ STRAIT + inland, y };
	}
	spots[2 * size] = quay_of(WEST);
	*sea = (struct sea){ .island_size = size, .ferry = 2 * size };
	field_form(&sea->field, scenario, spots, 2 * size + 1, RANGE);
}

static size_t node_on(const struct sea *sea, enum shore shore, size_t index)
{
	return (shore == WEST ? 0 : sea->island_size) + index % sea->island_size;
}

static size_t count_holding(struct sea *sea, enum shore shore, uint64_t items)
{
	size_t count = 0;

	for (size_t i = 0; i < sea->island_size; i++) {
		struct gossip_status status;

		node_gossip_status(world_node(sea->field.rig.world, node_on(sea, shore, i)),
		                   TABLE_NAME, &status);
		count += status.items == items;
	}
	return count;
}

/* Returns whether the ferry is within range of that shore. */
static bool sail(struct sea *sea, enum shore shore)
{
	struct field *field = &sea->field;
	struct spot at = field->spots[sea->ferry];
	double left = quay_of(shore).x - at.x;

	at.x += copysign(fmin(fabs(left), SPEED * STEP / SECOND), left);
	if (left != 0)
		field_move(field, sea->ferry, at);
	world_run(field->rig.world, STEP);
	sea->touched |= air_reach(field->rig.air, 0) > sea->island_size + 1;
	return spot_distance(at, field->spots[node_on(sea, shore, 0)]) <= RANGE;
}

static void take_update(void *arg, const struct result *result)
{
	((struct sea *)arg)->informed +=
		result->outcome == OUTCOME_OK &&
		bytes_equal(result->items[0].value, bytes_of_string("new"));
}

static void take_deletion(void *arg, const struct result *result)
{
	((struct sea *)arg)->informed += result->outcome == OUTCOME_NOT_FOUND;
}

/* How many of all the nodes give the answer that `judge` wants. */
static double ask_everyone(struct sea *sea, size_t key, node_done *judge)
{
	struct buf name = { 0 };

	buf_printf(&name, TABLE_NAME "/%zu", key);
	sea->informed = 0;
	for (size_t node = 0; node <= sea->ferry; node++)
		node_submit(world_node(sea->field.rig.world, node),
		            &(struct request){ .kind = REQUEST_GET, .name = buf_bytes(&name) },
		            judge, sea);
	world_run(sea->field.rig.world, NODE_PATIENCE + SECOND);
	buf_free(&name);
	return (double)sea->informed;
}

static void cross(struct sea *sea, enum shore to, uint64_t items, struct section *rows)
{
	struct world *world = sea->field.rig.world;
	size_t before = count_holding(sea, to, items);

	while (!sail(sea, to))
		continue;

	usec_t arrived = world_now(world);

	while (count_holding(sea, to, items) < sea->island_size &&
	       world_now(world) < arrived + LIMIT)
		sail(sea, to);
	section_text(rows, "to", "to", "%s", to == WEST ? "west" : "east");
	section_number(rows, "items", "items", UNIT_COUNT, (double)items);
	section_number(rows, "before", "nodes with all, before", UNIT_COUNT, (double)before);
	section_number(rows, "after", "after", UNIT_COUNT, (double)count_holding(sea, to, items));
	section_number(rows, "seconds", "from coming in range", UNIT_SECONDS,
	               (double)(world_now(world) - arrived) / SECOND);
}

static void run_islands(const struct scenario *scenario, struct report *report)
{
	struct section *rows = report_section(report, SECTION_TABLE, "crossings", "Crossings");
	struct section *end = report_section(report, SECTION_FACTS, "end", "In the end");
	struct sea sea;

	form_sea(&sea, scenario);
	sample_create_table_at(&sea.field, 0, CACHE);
	for (size_t key = 0; key < WEST_ITEMS; key++)
		field_write(&sea.field, node_on(&sea, WEST, key), key, "old");
	world_run(sea.field.rig.world, MINUTE);
	cross(&sea, EAST, WEST_ITEMS, rows);
	for (size_t key = WEST_ITEMS; key < WEST_ITEMS + EAST_ITEMS; key++)
		field_write(&sea.field, node_on(&sea, EAST, key), key, "new");
	field_write(&sea.field, node_on(&sea, EAST, 1), UPDATED, "new");
	field_write(&sea.field, node_on(&sea, EAST, 2), DELETED, NULL);
	world_run(sea.field.rig.world, 10 * SECOND);
	cross(&sea, WEST, WEST_ITEMS + EAST_ITEMS - 1, rows);
	section_number(end, "nodes", "nodes, with the ferry", UNIT_COUNT, (double)sea.ferry + 1);
	section_number(end, "updated", "have the east's update", UNIT_COUNT,
	               ask_everyone(&sea, UPDATED, take_update));
	section_number(end, "deleted", "have the east's delete", UNIT_COUNT,
	               ask_everyone(&sea, DELETED, take_deletion));
	section_text(end, "touched", "the islands were ever joined", "%s",
	             sea.touched ? "yes" : "no");
	report_note(report,
	            "The islands are grids %.0f m apart. Radios reach %.0f m, and the ferry makes "
	            "%.0f m "
	            "a second. Most of a crossing's time is the wait for a beacon.",
	            STRAIT, RANGE, SPEED);
	field_free(&sea.field);
}

const struct command islands_command = {
	.syntax = { "islands", TAKES_NODES, (const char *const[]){ "nodes=50", NULL } },
	.title = "One moving node carries a gossip table between two meshes",
	.run = run_islands,
};
