/*
 * What admission and revocation cost. MESH_TOPOLOGY names a mesh as dcssim does, MESH_MEMBERS how
 * long the list is, and MESH_BIT_RATE the radios' speed. Links are clean without MESH_QUALITY=1.
 */
#include <inttypes.h>
#include <stdio.h>

#include "authority.h"
#include "base/hash.h"
#include "trust/internal.h"

#define POLL (100 * MILLISECOND)

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(key_verify) __real_key_verify, __wrap_key_verify;

/* Every node checks every entry, which takes no simulated time. So once is enough. */
bool __wrap_key_verify(const struct public_key *key, const char *purpose, struct bytes message,
                       const uint8_t signature[SIGNATURE_SIZE])
{
	static uint64_t good[1 << 16];
	uint64_t hash =
		hash_add(hash_bytes(message), hash_bytes(bytes_of(signature, SIGNATURE_SIZE)));
	uint64_t *place = &good[hash % COUNT_OF(good)];

	if (*place != hash && __real_key_verify(key, purpose, message, signature))
		*place = hash;
	return *place == hash;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static size_t stolen = SIZE_MAX;

static struct trust *trust_at(size_t node)
{
	return node_core(world_peek(world, node))->trust;
}

static bool all_have_the_list(void)
{
	for (size_t i = 0; i < world_size(world); i++) {
		if (i != stolen && (trust_at(i)->member_count != trust_at(0)->member_count ||
		                    trust_at(i)->revocations != trust_at(0)->revocations))
			return false;
	}
	return true;
}

static bool all_have_one_key(void)
{
	for (size_t i = 0; i < world_size(world); i++) {
		if (i != stolen && (keys_rank(trust_at(i)) != keys_rank(trust_at(0)) ||
		                    trust_at(i)->ring_size != 1))
			return false;
	}
	return true;
}

static bool all_are_in_reach(void)
{
	for (size_t i = 0; i < world_size(world); i++) {
		if (i != stolen &&
		    trust_at(i)->core->members != world_size(world) - (stolen != SIZE_MAX))
			return false;
	}
	return true;
}

static double await_all(bool (*done)(void), usec_t since, usec_t limit)
{
	while (!done()) {
		CHECK(now() < since + limit, "some node is still behind");
		run(POLL);
	}
	return (double)(now() - since) / SECOND;
}

static uint64_t bytes_sent(void)
{
	return air_traffic(air).bytes_sent;
}

/* Beyond what the idle mesh would have sent, which is `idle` a minute. */
static double bytes_each(uint64_t before, usec_t since, uint64_t idle)
{
	double background = (double)idle * (double)(now() - since) / MINUTE;

	return ((double)(bytes_sent() - before) - background) / (double)world_size(world);
}

static void build(void)
{
	const char *name = getenv("MESH_TOPOLOGY");
	struct topology whole, topology;
	struct buf error = { 0 };

	CHECK(topology_open(&whole, name ? name : "line:4", mesh_seed, &error), "%s",
	      (char *)error.data);
	topology = topology_largest_part(&whole);
	world = world_create(&topology, mesh_seed);
	world_set_routing(world, mesh_routing);
	air = world_air(world);
	if (!setting("MESH_QUALITY", 0))
		air_set_paths(air, (struct path){ .delay = MILLISECOND });
	if (setting("MESH_ROUTED", 0))
		air_make_routed(air);
	if (setting("MESH_SHARED", 0))
		air_set_medium(air, MEDIUM_WIFI);
	give_identities();
	for (size_t i = 0; i < world_size(world); i++) {
		air_station(air, i)->bit_rate = setting("MESH_BIT_RATE", 20000000);
		put_under_authority(i, false);
		CHECK(world_start(world, i, &error), "%s", (char *)error.data);
	}
	topology_free(&whole);
	topology_free(&topology);
}

static void change(size_t key, enum member_role role)
{
	struct list_entry entry = entry_for(0, identity_of(key), role);

	assert_int_equal(hand_in(0, &entry), OUTCOME_OK);
}

static void a_revocation_reaches_a_large_list_within_a_minute(UNUSED void **state)
{
	build();

	size_t members = MAX((size_t)setting("MESH_MEMBERS", 800), world_size(world));

	for (size_t i = 0; i < members; i++)
		change(i, ROLE_MEMBER);
	printf("every node has the list after %.1f s\n",
	       await_all(all_have_the_list, 0, 20 * MINUTE));
	await_all(all_have_one_key, 0, 20 * MINUTE);

	double formed = await_all(all_are_in_reach, 0, 20 * MINUTE);

	printf("%zu nodes, %zu members: formed in %.1f s with %.0f bytes a node\n",
	       world_size(world), members, formed, bytes_each(0, 0, 0));
	run(3 * MINUTE);

	uint64_t before = bytes_sent();

	run(2 * MINUTE);

	uint64_t idle = (bytes_sent() - before) / 2;
	usec_t since = now();

	before = bytes_sent();
	change(members, ROLE_MEMBER);

	double spread = await_all(all_have_the_list, since, MINUTE);

	printf("an admission: everywhere in %.1f s, %.0f bytes a node\n", spread,
	       bytes_each(before, since, idle));

	/* A leaf, so that the rest stays connected. */
	stolen = world_size(world) - 1;
	while (stolen > 1 && air_neighbour_count(air, stolen) > 1)
		stolen--;
	run(MINUTE);
	since = now();
	before = bytes_sent();
	change(stolen, ROLE_REVOKED);
	spread = await_all(all_have_the_list, since, MINUTE);

	double rekeyed = await_all(all_have_one_key, since, MINUTE);

	await_all(all_are_in_reach, since, MINUTE);
	printf("a revocation: everywhere in %.1f s, the old key gone in %.1f s, %.0f bytes a "
	       "node\n",
	       spread, rekeyed, bytes_each(before, since, idle));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_revocation_reaches_a_large_list_within_a_minute),
	};

	return RUN_MESH_TESTS(tests);
}
