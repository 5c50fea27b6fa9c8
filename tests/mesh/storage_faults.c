#include "storage_faults.h"

#include "base/log.h"
#include "faults.h"
#include "flash.h"

#define FLIPS_MAX 6

/* So much of an id or a value is found nowhere else in the file by chance. */
#define NEEDLE_MIN 8
#define NEEDLE_MAX 33

struct needles {
	struct bytes each[FLIPS_MAX];
	size_t seen;
};

/* Keeps a fair sample. */
static void sample(void *arg, struct bytes column)
{
	struct needles *needles = arg;

	if (column.size < NEEDLE_MIN)
		return;

	size_t slot =
		needles->seen < FLIPS_MAX ? needles->seen : random_below(&dice, needles->seen);

	needles->seen++;
	if (slot < FLIPS_MAX)
		needles->each[slot] =
			keep_bytes(bytes_of(column.data, MIN(column.size, NEEDLE_MAX)));
}

/* Bits flip in one node's values, in its rows' ids or in its index, while it runs or is down. */
void damaged_bytes(void)
{
	size_t node = any_of(everyone());
	struct needles needles = { 0 };
	bool while_down = random_event(&dice, 0.5);

	/* Gossip must have spread, and a stop brings the log into the file. */
	clients_stop();
	run(5 * SECOND);
	clients_set_mesh_state(MESH_CHAOTIC);
	clients_halt(ONLY(node), HALT_STOP);
	flash_query(node,
	            random_event(&dice, 0.5)
	                    ? "SELECT id FROM ids"
	                    : "SELECT value FROM records WHERE instr(value, CAST('<0' AS BLOB))",
	            sample, &needles);
	if (!while_down)
		start(ONLY(node));
	log_debug("bits flip in the flash of n%zu", node);
	for (size_t i = 0; i < MIN(needles.seen, FLIPS_MAX); i++)
		flash_damage(node, needles.each[i], 1 + (unsigned)random_below(&dice, 3));
	if (while_down)
		start(ONLY(node));
	await_routes();
	clients_set_mesh_state(MESH_CONNECTED);
	clients_resume();
	run_busy_and_slow(20 * SECOND);
}
