#include "storage_faults.h"

#include "base/log.h"
#include "client_pool.h"
#include "faults.h"
#include "flash.h"

#define FLIPS_MAX 6

#define SPARE_QUOTA     (2 * KIB)
#define STRANGERS       48
#define TOMBSTONE_BYTES 32
#define EXPIRED_MAX     12 /* records that may run out meanwhile, and count as tombstones */

/* So much of an id or a value is found nowhere else in the file by chance, unless it is zeros. */
#define NEEDLE_MIN 8
#define NEEDLE_MAX 33

/* Their mark may by chance be in a definition, which is in table 1. */
#define CLIENTS_VALUES                                                                             \
	"SELECT value FROM records WHERE instr(value, CAST('<0' AS BLOB))"                         \
	" AND id >= x'02'"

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

static bool is_blank(struct bytes needle)
{
	size_t set = 0;

	for (size_t i = 0; i < needle.size; i++)
		set += needle.data[i] != 0;
	return set < NEEDLE_MIN / 2;
}

/* A blank needle may have hit what cannot be mended. The daemon then starts with an empty file. */
static void start_damaged(size_t node, bool blank)
{
	struct buf error = { 0 };

	if (blank && world_start(world, node, &error))
		return;
	if (blank) {
		CHECK(strstr((char *)error.data, "damaged"), "n%zu: %s", node, (char *)error.data);
		clients_halt(ONLY(node), HALT_WIPE);
	}
	buf_free(&error);
	start(ONLY(node));
}

/* Bits flip in one node's values, in its rows' ids or in its index, while it runs or is down. */
void damaged_bytes(void)
{
	size_t node = any_of(everyone());
	struct needles needles = { 0 };
	bool while_down = random_event(&dice, 0.5), blank = false;

	/* Gossip must have spread, and a stop brings the log into the file. */
	clients_stop();
	run(5 * SECOND);
	clients_set_mesh_state(MESH_CHAOTIC);
	clients_halt(ONLY(node), HALT_STOP);
	flash_query(node, random_event(&dice, 0.5) ? "SELECT id FROM ids" : CLIENTS_VALUES, sample,
	            &needles);
	if (!while_down)
		start(ONLY(node));
	log_debug("bits flip in the flash of n%zu", node);
	for (size_t i = 0; i < MIN(needles.seen, FLIPS_MAX); i++) {
		flash_damage(node, needles.each[i], 1 + (unsigned)random_below(&dice, 2));
		blank |= is_blank(needles.each[i]);
	}
	if (while_down)
		start_damaged(node, blank);
	await_routes();
	clients_set_mesh_state(MESH_CONNECTED);
	clients_resume();
	run_busy_and_slow(20 * SECOND);
}

/* Deletes of names that never were leave tombstones as well as any, and cost least. */
static void delete_strangers(void)
{
	uint64_t before[NODES_MAX];

	for (size_t node = 0; node < world_size(world); node++)
		before[node] = alive() & ONLY(node) ? status_of(node).tombstones : 0;
	for (unsigned i = 0; i < STRANGERS; i++)
		attempt(any_of(alive()), request_for(REQUEST_DEL, text("%s/%f", pool.workload.table,
		                                                       (double)now() + i)));
	run(25 * SECOND);
	for (nodes_t rest = pool.workload.overflows ? 0 : alive(); rest;) {
		size_t node = take_first(&rest);
		struct node_status status = status_of(node);
		uint64_t share = status.quota / 8 / TOMBSTONE_BYTES;

		/* What was there before may be pinned. */
		CHECK(status.tombstones <= MAX(before[node], share) + EXPIRED_MAX,
		      "n%zu has %u tombstones", node, (unsigned)status.tombstones);
	}
}

/* While one node is away, the others delete in a quota that has room for few tombstones. */
void many_deletes(void)
{
	enum placement_kind placement = pool.workload.placement;

	if (placement != PLACEMENT_RANGE)
		clients_set_mix("ppppdddggl");
	run_busy_and_slow(SECOND);
	clients_halt(ONLY(any_of(everyone())),
	             (enum halt)rng_between(&dice, HALT_STOP, HALT_POWER_CUT));
	clients_set_mesh_state(air_connected(air) ? MESH_CONNECTED : MESH_CHAOTIC);
	clients_set_mix(placement == PLACEMENT_RANGE ? "rre" : "ddg");
	run_busy_and_slow(5 * SECOND);
	clients_stop();
	if (placement == PLACEMENT_GOSSIP || !air_connected(air)) {
		clients_resume();
		return;
	}
	settle();
	clients_set_short_of_room(true);
	for (nodes_t rest = alive(); rest;) {
		size_t node = take_first(&rest);

		if (world_settings(world, node)->config.quota == 0)
			node_set_quotas(world_node(world, node),
			                status_of(node).disk_bytes + SPARE_QUOTA, 0);
	}
	if (placement != PLACEMENT_RANGE)
		delete_strangers();
	/* Reads only, or a new write would hide an old value that has come back. */
	if (random_event(&dice, 0.5))
		clients_set_mix(placement == PLACEMENT_RANGE ? "e" : "ggl");
	clients_resume();
	run_busy_and_slow(30 * SECOND);
}
