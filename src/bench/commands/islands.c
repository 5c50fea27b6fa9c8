/*
 * Two meshes that never touch, and a ferry that goes between them. A gossip table is made on the
 * west island. The east one learns of it from the ferry, changes it, and the ferry takes that back.
 */
#include <math.h>

#include "base/memory.h"
#include "bench/commands.h"
#include "bench/papers/shared_state_run.h"
#include "placement/gossip/gossip.h"

#define RANGE       100.0 /* metres */
#define SPACING     90.0
#define GAP         1000.0
#define STOP_OFFSET 50.0 /* from an island's edge to where the ferry turns */
#define SPEED       10.0 /* metres a second */
#define STEP        (100 * MILLISECOND)
#define LIMIT       (10 * MINUTE)

#define CACHE      100
#define WEST_ITEMS 20
#define EAST_ITEMS 10
#define DELETED    0
#define UPDATED    1

enum island {
	WEST,
	EAST,
};

struct islands {
	struct field field;
	size_t island_size, ferry; /* the west island's nodes come first, and the ferry last */
	bool touched;
	size_t informed;
};

static struct xy stop_at(enum island island)
{
	return (struct xy){ island == WEST ? STOP_OFFSET : GAP - STOP_OFFSET, 0 };
}

static void form_islands(struct islands *islands, const struct scenario *scenario)
{
	size_t size = (size_t)scenario->nodes / 2, side = (size_t)ceil(sqrt((double)size));
	struct xy *positions = mem_resize(NULL, 2 * size + 1, sizeof(*positions));

	for (size_t i = 0; i < size; i++) {
		size_t row = i / side;
		double inland = SPACING * (double)(i % side), y = SPACING * (double)row;

		positions[i] = (struct xy){ -inland, y };
		positions[size + i] = (struct xy){ GAP + inland, y };
	}
	positions[2 * size] = stop_at(WEST);
	*islands = (struct islands){ .island_size = size, .ferry = 2 * size };
	field_form(&islands->field, scenario, positions, 2 * size + 1, RANGE);
}

static size_t node_on(const struct islands *islands, enum island island, size_t index)
{
	return (island == WEST ? 0 : islands->island_size) + index % islands->island_size;
}

static size_t count_holding(struct islands *islands, enum island island, uint64_t items)
{
	size_t count = 0;

	for (size_t i = 0; i < islands->island_size; i++) {
		struct gossip_status status;

		status = gossip_get_status(node_table(
			world_node(islands->field.bed.world, node_on(islands, island, i)),
			TABLE_NAME));
		count += status.items == items;
	}
	return count;
}

/* Returns whether the ferry is within range of that island. */
static bool move_ferry(struct islands *islands, enum island island)
{
	struct field *field = &islands->field;
	struct xy at = field->positions[islands->ferry];
	double left = stop_at(island).x - at.x;

	at.x += copysign(fmin(fabs(left), SPEED * STEP / SECOND), left);
	if (left != 0)
		field_move(field, islands->ferry, at);
	world_run(field->bed.world, STEP);
	islands->touched |= air_reach(field->bed.air, 0) > islands->island_size + 1;
	return xy_distance(at, field->positions[node_on(islands, island, 0)]) <= RANGE;
}

static void take_update(void *arg, const struct result *result)
{
	((struct islands *)arg)->informed +=
		result->outcome == OUTCOME_OK &&
		bytes_equal(result->items[0].value, bytes_of_string("new"));
}

static void take_deletion(void *arg, const struct result *result)
{
	((struct islands *)arg)->informed += result->outcome == OUTCOME_NOT_FOUND;
}

/* How many of all the nodes give the answer that `judge` wants. */
static double ask_everyone(struct islands *islands, size_t key, node_done *judge)
{
	char name[NUMBERED_NAME_SIZE];

	islands->informed = 0;
	for (size_t node = 0; node <= islands->ferry; node++)
		node_submit(
			world_node(islands->field.bed.world, node),
			&(struct request){ .kind = REQUEST_GET, .name = numbered_name(name, key) },
			judge, islands);
	world_run(islands->field.bed.world, NODE_TIMEOUT + SECOND);
	return (double)islands->informed;
}

static void cross(struct islands *islands, enum island to, uint64_t items, struct section *rows)
{
	struct world *world = islands->field.bed.world;
	size_t before = count_holding(islands, to, items);

	while (!move_ferry(islands, to))
		continue;

	usec_t arrived = world_now(world);

	while (count_holding(islands, to, items) < islands->island_size &&
	       world_now(world) < arrived + LIMIT)
		move_ferry(islands, to);
	section_text(rows, "to", "to", "%s", to == WEST ? "west" : "east");
	section_count(rows, "items", "items", items);
	section_count(rows, "before", "nodes with all, before", before);
	section_count(rows, "after", "after", count_holding(islands, to, items));
	section_seconds(rows, "seconds", "from coming in range",
	                (double)(world_now(world) - arrived) / SECOND);
}

static void run_islands(const struct scenario *scenario, struct report *report)
{
	struct section *rows = report_section(report, SECTION_TABLE, "crossings", "Crossings");
	struct section *end = report_section(report, SECTION_FACTS, "end", "In the end");
	struct islands islands;

	form_islands(&islands, scenario);
	shared_state_create_table_at(&islands.field, 0, CACHE);
	for (size_t key = 0; key < WEST_ITEMS; key++)
		field_write(&islands.field, node_on(&islands, WEST, key), key, "old");
	world_run(islands.field.bed.world, MINUTE);
	cross(&islands, EAST, WEST_ITEMS, rows);
	for (size_t key = WEST_ITEMS; key < WEST_ITEMS + EAST_ITEMS; key++)
		field_write(&islands.field, node_on(&islands, EAST, key), key, "new");
	field_write(&islands.field, node_on(&islands, EAST, 1), UPDATED, "new");
	field_write(&islands.field, node_on(&islands, EAST, 2), DELETED, NULL);
	world_run(islands.field.bed.world, 10 * SECOND);
	cross(&islands, WEST, WEST_ITEMS + EAST_ITEMS - 1, rows);
	section_count(end, "nodes", "nodes, with the ferry", (double)islands.ferry + 1);
	section_count(end, "updated", "have the east's update",
	              ask_everyone(&islands, UPDATED, take_update));
	section_count(end, "deleted", "have the east's delete",
	              ask_everyone(&islands, DELETED, take_deletion));
	section_text(end, "touched", "the islands were ever joined", "%s",
	             islands.touched ? "yes" : "no");
	report_note(report,
	            "The islands are grids %.0f m apart. Radios reach %.0f m, and the ferry makes "
	            "%.0f m "
	            "a second. Most of a crossing's time is the wait for a beacon.",
	            GAP, RANGE, SPEED);
	field_free(&islands.field);
}

const struct command islands_command = {
	.syntax = { "islands", TAKES_NODES, (const char *const[]){ "nodes=50", NULL } },
	.title = "One moving node carries a gossip table between two meshes",
	.run = run_islands,
};
