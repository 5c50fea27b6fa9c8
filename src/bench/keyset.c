#include "bench/keyset.h"

#include "base/units.h"
#include "bench/inspect.h"
#include "output/console.h"
#include "sim/random.h"

#define AT_ONCE   32
#define NAME_SIZE 32

#define POLL         (100 * MILLISECOND)
#define SETTLE_LIMIT (5 * MINUTE)

struct batch {
	struct keyset *keyset;
	enum request_kind kind;
	struct readback counts;
};

struct pending {
	struct batch *batch;
	size_t key;
};

void keyset_free(struct keyset *keyset)
{
	free(keyset->expected);
}

/* A key's value is its name. */
static struct bytes name_of(char name[NAME_SIZE], size_t key)
{
	snprintf(name, NAME_SIZE, TABLE_NAME "/" KEY_FORMAT, key);
	return bytes_of_string(name);
}

static void take_result(void *arg, const struct result *result)
{
	struct pending *pending = arg;
	struct batch *batch = pending->batch;
	bool right = result->outcome == OUTCOME_OK;
	char name[NAME_SIZE];

	if (batch->kind == REQUEST_PUT)
		batch->keyset->expected[pending->key] = right;
	else
		right = right && bytes_equal(result->items[0].value, name_of(name, pending->key));
	batch->counts.right += right;
	free(pending);
}

static struct readback run_batch(struct keyset *keyset, const struct group *group,
                                 enum request_kind kind, size_t first)
{
	struct batch batch = { .keyset = keyset, .kind = kind };

	for (size_t key = first; key < keyset->count; key++) {
		char name[NAME_SIZE];
		struct request request = { .kind = kind, .name = name_of(name, key) };
		size_t node = group->nodes[random_below(keyset->rng, group->count)];

		if (kind == REQUEST_PUT)
			request.value = request.name;
		else if (!keyset->expected[key])
			continue;
		testbed_await(keyset->bed, AT_ONCE - 1);
		testbed_submit(keyset->bed, node, &request, take_result,
		               mem_copy(&(struct pending){ &batch, key }, sizeof(struct pending)));
		batch.counts.tried++;
		progress("key %zu of %zu", key, keyset->count);
	}
	testbed_await(keyset->bed, 0);
	return batch.counts;
}

size_t keyset_put(struct keyset *keyset, const struct group *group, size_t count)
{
	keyset->count += count;
	keyset->expected = mem_resize(keyset->expected, keyset->count, sizeof(*keyset->expected));
	return count - run_batch(keyset, group, REQUEST_PUT, keyset->count - count).right;
}

struct readback keyset_read(struct keyset *keyset, const struct group *group)
{
	return run_batch(keyset, group, REQUEST_GET, 0);
}

/* Node 0 made the table, and so knows it. */
static bool is_held_in(struct world *world, const struct group *group, unsigned shard)
{
	struct holders holders = inspect_holders(world, 0, shard);

	for (usec_t waited = 0; holders.count == 0 && waited < SETTLE_LIMIT; waited += POLL) {
		world_run(world, POLL);
		holders = inspect_holders(world, 0, shard);
	}
	for (size_t i = 0; i < holders.count; i++) {
		for (size_t j = 0; j < group->count; j++) {
			if (group->nodes[j] == holders.nodes[i])
				return true;
		}
	}
	return false;
}

void keyset_forget_lost(struct keyset *keyset, const struct group *group)
{
	struct world *world = keyset->bed->world;
	unsigned shards = inspect_shard_count(world, 0);
	bool held[SHARDS_LIMIT] = { false };

	for (unsigned shard = 0; shard < shards; shard++)
		held[shard] = is_held_in(world, group, shard);
	for (size_t key = 0; shards > 0 && key < keyset->count; key++)
		keyset->expected[key] &= held[inspect_shard_of(world, 0, key)];
}

struct listing {
	const struct keyset *keyset;
	bool *seen;
	size_t right;
	struct page_mark next;
	bool more;
};

static void take_page(void *arg, const struct result *result)
{
	struct listing *listing = arg;

	for (size_t i = 0; i < result->item_count; i++) {
		struct bytes name = result->items[i].key;
		char number[NAME_SIZE];
		uint64_t key;

		snprintf(number, sizeof(number), "%.*s", (int)name.size, (const char *)name.data);
		if (!parse_count(number + 1, &key) || key >= listing->keyset->count)
			continue;
		listing->right += listing->keyset->expected[key] && !listing->seen[key];
		listing->seen[key] = true;
	}
	listing->more = result->more;
	listing->next = result->next;
}

size_t keyset_list(struct keyset *keyset, size_t node)
{
	struct listing listing = { keyset, mem_alloc(keyset->count * sizeof(bool)), .more = true };

	while (listing.more) {
		struct request request = { .kind = REQUEST_LIST,
			                   .name = bytes_of_string(TABLE_NAME "/"),
			                   .names_only = true,
			                   .from = listing.next };

		testbed_submit(keyset->bed, node, &request, take_page, &listing);
		testbed_await(keyset->bed, 0);
	}
	free(listing.seen);
	return listing.right;
}
