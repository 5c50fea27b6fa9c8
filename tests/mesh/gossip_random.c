/* Gossip tables under faults and bad rumours drawn from a seed. MESH_SEEDS=N tries more seeds. */
#include "gossip.h"
#include "placement/gossip/rumour.h"
#include "placement/list.h"

#define NODES 8
#define KEYS  12
#define STEPS 120

/* The write of a name with the highest version, which must be the one that is left. */
struct winner {
	struct version version;
	const char *value; /* NULL if it was brief */
	bool deleted;      /* and then only the order of writes tells */
};

static void disturb(void)
{
	size_t node = any_of(everyone());

	switch (random_below(&dice, 8)) {
	case 0:
		if (count_of(alive()) > 2)
			halt(ONLY(node), random_event(&dice, 0.5) ? HALT_CRASH : HALT_POWER_CUT);
		break;
	case 1:
		start(everyone() & ~alive());
		break;
	case 2:
		split_off(rng_u64(&dice) & everyone());
		break;
	case 3:
		air_heal(air);
		break;
	default:
		break;
	}
}

/* A name that has been deleted is left alone, so it is known how it must end. */
static void write_any(struct winner *winners, unsigned step)
{
	size_t node = any_of(alive()), key = random_below(&dice, KEYS);
	const char *name = text("t/k%zu", key), *value = text("%u", step);
	struct request request = write_of(REQUEST_PUT, name, value);
	struct winner *winner = &winners[key];
	const struct result *read = attempt(node, request_for(REQUEST_GET, name));
	bool has_newest = read->outcome == OUTCOME_OK &&
	                  version_compare(read->items[0].version, winner->version) == 0;

	if (winner->deleted)
		return;
	if (has_newest && random_event(&dice, 0.1)) {
		del(node, name);
		winner->deleted = true;
		return;
	}
	request.ttl = random_event(&dice, 0.2) ? 30 * SECOND : 0;
	ask(node, request);

	struct version version = ask(node, request_for(REQUEST_GET, name))->items[0].version;

	CHECK(read->outcome != OUTCOME_OK || version_compare(version, read->items[0].version) > 0,
	      "a put of %s lost to what n%zu had read", name, node);
	if (version_compare(version, winner->version) > 0)
		*winner = (struct winner){ version, request.ttl ? NULL : value, false };
}

static void expect_winner(size_t key, const struct winner *winner)
{
	struct request request = request_for(REQUEST_GET, text("t/k%zu", key));
	const char *value = winner->deleted ? NULL : winner->value;

	for (size_t node = 0; node < NODES; node++) {
		request.hops = node == 0 ? NODES : 0;

		const struct result *result = attempt(node, request);
		bool missed = result->outcome == OUTCOME_UNAVAILABLE && gossip_at(node).sampled &&
		              !winner->deleted && (node > 0 || !value);

		if (missed || (!value && result->outcome == OUTCOME_NOT_FOUND))
			continue;
		CHECK(value && result->outcome == OUTCOME_OK &&
		              bytes_equal(result->items[0].value, bytes_of_string(value)),
		      "k%zu is not %s at n%zu: %s", key, value ? value : "gone", node,
		      outcome_word(result->outcome));
	}
}

static void converge(unsigned cache)
{
	struct winner winners[KEYS] = { 0 };

	gossip_form(topology_random(NODES, 3, mesh_seed), text("cache=%u", cache));

	/* A node keeps a definition on disk once it has a record of the table. */
	for (size_t node = 0; node < NODES; node++)
		del(node, text("t/first%zu", node));
	air_set_paths(
		air, (struct path){ .loss = 0.1, .delay = MILLISECOND, .jitter = 5 * MILLISECOND });
	for (unsigned step = 0; step < STEPS; step++) {
		disturb();
		write_any(winners, step);
		run(rng_between(&dice, 0, 2 * SECOND));
	}
	air_heal(air);
	air_set_paths(air, (struct path){ .delay = MILLISECOND });
	start(everyone() & ~alive());
	run(10 * MINUTE);
	attempt(0, request_for(REQUEST_LIST, "t/"));
	run(30 * MINUTE);

	uint64_t before = gossip_traffic().messages;

	run(30 * MINUTE);
	CHECK(gossip_traffic().messages - before <= NODES * 30, "the mesh has not gone quiet");
	for (size_t key = 0; key < KEYS; key++)
		expect_winner(key, &winners[key]);
}

static void converge_from_seeds(unsigned cache)
{
	uint64_t first = mesh_seed;

	for (; mesh_seed < first + setting("MESH_SEEDS", 1); mesh_seed++)
		converge(cache);
	mesh_seed = first;
}

TEST(a_whole_table_converges)
{
	converge_from_seeds(100);
}

TEST(a_table_at_the_limit_converges)
{
	converge_from_seeds(KEYS / 2);
}

TEST(a_sampled_table_converges)
{
	converge_from_seeds(2);
}

static void write_every_part(struct buf *out)
{
	static const uint8_t words[8 * SPAN_FANOUT];
	struct table_options options = options_default();
	struct outline outline = { { 0, 1 }, bytes_of(words, sizeof(words)) };
	const struct part parts[] = {
		{ PART_RECORD, .record = { .ttl = HOUR, .key = bytes_of_string("k") } },
		{ PART_SPLIT, .outline = outline },
		{ PART_LIST, .outline = outline },
		{ PART_QUESTION, .question = { 1, 2, 0, { .range = span_range(outline.span) } } },
	};

	options.value[OPTION_PLACEMENT] = PLACEMENT_GOSSIP;

	struct definition definition = definition_new(NULL, TABLE_DECLARED, &options, 1);

	definition_seal(&definition);
	rumour_write(out,
	             &(struct rumour){ .table = "other",
	                               .definition = buf_bytes(&definition.encoded),
	                               .flags = RUMOUR_ADVERT | RUMOUR_SAMPLED | RUMOUR_ROUND });
	for (size_t i = 0; i < COUNT_OF(parts); i++)
		part_write(out, &parts[i]);
	buf_free(&definition.encoded);
}

TEST(damaged_rumours_do_no_harm_to_other_tables)
{
	struct buf good = { 0 };
	struct rumour rumour;

	gossip_form(topology_line(3), "");
	write_every_part(&good);
	assert_true(rumour_read(&rumour, buf_bytes(&good)));
	assert_false(rumour_read(&rumour, bytes_of(good.data, good.size - 1)));
	for (size_t i = 0; i < 2 * good.size; i++) {
		uint8_t *bad = keep(good.data, good.size);

		bad[i / 2] ^= (uint8_t)(i % 2 ? 0 : rng_u64(&dice));
		route_broadcast(node_route(world_node(world, 0)),
		                bytes_of(bad, i % 2 ? i / 2 : good.size));
		run(10 * MILLISECOND);
	}
	buf_free(&good);
	publish(everyone(), 0, 5);
	await_whole(everyone(), 5, 5 * SECOND);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_whole_table_converges),
		MESH_TEST(a_table_at_the_limit_converges),
		MESH_TEST(a_sampled_table_converges),
		MESH_TEST(damaged_rumours_do_no_harm_to_other_tables),
	};

	return RUN_MESH_TESTS(tests);
}
