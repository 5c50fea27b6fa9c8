#include "bench/fill.h"
#include "placement/list.h"

void fill_begin(struct testbed *bed, uint64_t room, struct overflow_settings settings,
                uint64_t shards)
{
	struct table_options options = {
		.given = 1U << OPTION_PLACEMENT | 1U << OPTION_COPIES |
		         (shards ? 1U << OPTION_SHARDS : 0),
		.value = { [OPTION_PLACEMENT] = PLACEMENT_FIXED,
		           [OPTION_COPIES] = 1,
		           [OPTION_SHARDS] = shards },
	};

	for (size_t i = 0; i < bed->size; i++) {
		node_set_quotas(world_node(bed->world, i), room * ITEM_SIZE, 0);
		node_set_overflow(world_node(bed->world, i), settings);
	}
	testbed_create_table(bed, TABLE_NAME, &options);
}

static uint64_t hops_so_far(struct testbed *bed)
{
	uint64_t hops = 0;

	for (size_t i = 0; i < bed->size; i++)
		hops += inspect_route(bed->world, i).messages_passed;
	return hops;
}

static void take_result(void *arg, const struct result *result)
{
	*(struct fill_result *)arg =
		(struct fill_result){ result->outcome, result->summary.count, 0 };
}

struct fill_result fill_request(struct testbed *bed, size_t node, enum request_kind kind,
                                uint64_t key)
{
	static const uint8_t blank[ITEM_SIZE];
	struct fill_result reply;
	struct request request = { .kind = kind };
	uint64_t before = hops_so_far(bed);
	struct buf name = { 0 };

	buf_printf(&name, TABLE_NAME "/%" PRIu64, key);
	request.name = buf_bytes(&name);
	if (kind == REQUEST_PUT || kind == REQUEST_ADD)
		request.value = bytes_of(
			blank,
			ITEM_SIZE - (size_t)record_size(&(struct record){
					    .key.size = name.size - strlen(TABLE_NAME "/") }));
	testbed_submit(bed, node, &request, take_result, &reply);
	testbed_await(bed, 0);
	reply.hops = hops_so_far(bed) - before;
	buf_free(&name);
	return reply;
}
