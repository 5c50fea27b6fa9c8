#include "bench/fill.h"

struct waiting {
	bool done;
	struct receipt receipt;
};

void crowding_begin(struct rig *rig, uint64_t room, struct overflow_settings settings,
                    uint64_t shards)
{
	struct table_options options = {
		.given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES |
		         (shards ? 1U << OPTION_SHARDS : 0),
		.value = { [OPTION_PLACEMENT] = PLACEMENT_FIXED,
		           [OPTION_COPIES] = 1,
		           [OPTION_SHARDS] = shards },
	};

	for (size_t i = 0; i < rig->size; i++) {
		node_set_quotas(world_node(rig->world, i), room * ITEM_SIZE, 0);
		node_set_overflow(world_node(rig->world, i), settings);
	}
	rig_create_table(rig, TABLE_NAME, &options);
}

static uint64_t hops_so_far(struct rig *rig)
{
	struct route_status status;
	uint64_t hops = 0;

	for (size_t i = 0; i < rig->size; i++) {
		route_get_status(node_route(world_peek(rig->world, i)), &status);
		hops += status.messages_passed;
	}
	return hops;
}

static void take_result(void *arg, const struct result *result)
{
	*(struct waiting *)arg =
		(struct waiting){ true, { result->outcome, result->summary.count, 0 } };
}

static bool is_done(void *arg)
{
	return ((struct waiting *)arg)->done;
}

struct receipt crowding_ask(struct rig *rig, size_t node, enum request_kind kind, uint64_t key)
{
	static const uint8_t blank[ITEM_SIZE];
	struct waiting waiting = { .receipt.outcome = OUTCOME_UNAVAILABLE };
	struct request request = { .kind = kind };
	uint64_t before = hops_so_far(rig);
	struct buf name = { 0 };

	buf_printf(&name, TABLE_NAME "/%" PRIu64, key);
	request.name = buf_bytes(&name);
	if (kind == REQUEST_PUT || kind == REQUEST_ADD)
		request.value = bytes_of(
			blank,
			ITEM_SIZE - (size_t)record_size(&(struct record){
					    .key.size = name.size - strlen(TABLE_NAME "/") }));
	node_submit(world_node(rig->world, node), &request, take_result, &waiting);
	world_run_until(rig->world, is_done, &waiting, DAY);
	waiting.receipt.hops = hops_so_far(rig) - before;
	buf_free(&name);
	return waiting.receipt;
}
