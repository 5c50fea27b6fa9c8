#include "authority.h"

#include "trust/internal.h"

/* Longer than an old key stays in use. */
#define KEY_CHANGE (10 * SECOND)

struct key_pair authority;

struct key_pair key_pair_of(uint64_t number)
{
	struct rng rng = random_stream(mesh_seed + (number << 20), 'k');
	uint8_t seed[SECRET_SEED_SIZE];
	struct key_pair pair;

	rng_fill(&rng, seed, sizeof(seed));
	key_pair_make(&pair, seed);
	return pair;
}

struct identity identity_of(size_t node)
{
	struct key_pair pair = key_pair_of(node);

	return identity_of_key(&pair.key);
}

void give_identities(void)
{
	authority = key_pair_of(UINT32_MAX);
	for (size_t i = 0; i < world_size(world); i++) {
		struct node_config *config = &world_settings(world, i)->config;

		memcpy(config->identity_seed, key_pair_of(i).secret, SECRET_SEED_SIZE);
		config->id_prefix = identity_of(i).id_prefix;
	}
}

void put_under_authority(size_t node, bool shared)
{
	struct node_config *config = &world_settings(world, node)->config;

	config->authority = keep(&authority.key, sizeof(authority.key));
	config->members_only = !shared;
	if (world_peek(world, node))
		trust_configure(core_at(node), config->authority, shared);
}

struct core *core_at(size_t node)
{
	return node_core(world_node(world, node));
}

struct list_entry entry_for(size_t at, struct identity identity, enum member_role role)
{
	const struct core *core = core_at(at);
	const struct list_entry *known = trust_find(core, key_fingerprint(&identity.key));
	struct list_entry entry = known ? *known : (struct list_entry){ .identity = identity };

	list_entry_change(&entry, role, trust_get_status(core).version + 1,
	                  store_clock(core->store));
	list_entry_sign(&entry, &authority);
	return entry;
}

enum outcome hand_in(size_t at, const struct list_entry *entry)
{
	struct buf encoded = { 0 };
	const char *reason;

	list_entry_write(&encoded, entry);

	enum outcome outcome = trust_submit(core_at(at), buf_bytes(&encoded), &reason);

	buf_free(&encoded);
	return outcome;
}

void appoint(size_t at, nodes_t nodes, enum member_role role)
{
	while (nodes) {
		struct list_entry entry = entry_for(at, identity_of(take_first(&nodes)), role);

		assert_int_equal(hand_in(at, &entry), OUTCOME_OK);
	}
}

static bool is_one_mesh(nodes_t nodes)
{
	const struct trust *first = core_at((size_t)__builtin_ctzll(nodes))->trust;

	for (nodes_t rest = nodes; rest;) {
		const struct core *core = core_at(take_first(&rest));
		const struct trust *trust = core->trust;

		if (route_get_status(core->route).members != count_of(nodes) ||
		    keys_rank(trust) == NO_KEY || keys_rank(trust) != keys_rank(first) ||
		    trust->ring_size != 1 || trust->member_count != first->member_count ||
		    trust_get_status(core).version != trust_get_status(first->core).version)
			return false;
	}
	return true;
}

void await_mesh_of(nodes_t nodes)
{
	usec_t deadline = now() + (air_is_routed(air) ? 8 * MINUTE : 2 * MINUTE);

	while (!is_one_mesh(nodes)) {
		CHECK(now() < deadline, "the members have not come together");
		run(100 * MILLISECOND);
	}
	run(KEY_CHANGE);
}

void form_under_authority(struct topology topology)
{
	mesh_build(topology);
	give_identities();
	for (size_t i = 0; i < world_size(world); i++)
		put_under_authority(i, false);
	start(everyone());
	appoint(0, ONLY(0), ROLE_ADMIN);
	appoint(0, everyone() & ~ONLY(0), ROLE_MEMBER);
	await_mesh_of(everyone());
	settle();
}
