/* Admission, revocation and the frame key, in a mesh under an authority. */
#include <inttypes.h>
#include <stdio.h>

#include "authority.h"
#include "trust/internal.h"

/* This program is linked with --wrap, to count the checks. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __real_crypto_sign_verify_detached(const uint8_t *signature, const uint8_t *message,
                                       unsigned long long size, const uint8_t *key);
int __wrap_crypto_sign_verify_detached(const uint8_t *signature, const uint8_t *message,
                                       unsigned long long size, const uint8_t *key);

static uint64_t checks;

int __wrap_crypto_sign_verify_detached(const uint8_t *signature, const uint8_t *message,
                                       unsigned long long size, const uint8_t *key)
{
	checks++;
	return __real_crypto_sign_verify_detached(signature, message, size, key);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

struct waiting {
	bool done;
	size_t count;
	struct pending first;
};

static void take_pending(void *arg, const struct pending *found, size_t count, bool complete)
{
	assert_true(complete);
	*(struct waiting *)arg = (struct waiting){ .done = true, .count = count };
	if (count > 0)
		((struct waiting *)arg)->first = *found;
}

static struct waiting pending_at(size_t node)
{
	struct waiting waiting = { 0 };

	pending_survey(core_at(node), take_pending, &waiting);
	while (!waiting.done)
		run(10 * MILLISECOND);
	return waiting;
}

static void start_unadmitted(struct topology topology)
{
	mesh_build(topology);
	give_identities();
	for (size_t i = 0; i < world_size(world); i++)
		put_under_authority(i, false);
	start(everyone());
}

static void expect_shut_out(size_t node)
{
	expect(node, request_for(REQUEST_GET, "t/k0"), OUTCOME_NOT_PERMITTED);
	expect(node, write_of(REQUEST_PUT, "t/k0", "x"), OUTCOME_NOT_PERMITTED);
	assert_int_equal(route_get_status(core_at(node)->route).members, 1);
}

static void a_newcomer_waits_until_it_is_admitted(UNUSED void **state)
{
	for (enum routing routing = ROUTING_HOP; routing <= ROUTING_CORD; routing++) {
		mesh_routing = routing;
		start_unadmitted(topology_line(5));
		appoint(0, everyone() & ~ONLY(4), ROLE_MEMBER);
		await_mesh_of(everyone() & ~ONLY(4));
		put(0, "t/k0", "v");
		expect_shut_out(4);
		run(40 * SECOND);

		struct waiting waiting = pending_at(0);
		struct identity newcomer = identity_of(4);

		assert_int_equal(waiting.count, 1);
		assert_string_equal(waiting.first.newcomer.name, status_of(4).name);
		assert_memory_equal(&waiting.first.newcomer.identity, &newcomer, sizeof(newcomer));
		appoint(0, ONLY(4), ROLE_MEMBER);
		run(SECOND);
		expect_get(ONLY(4), "t/k0", "v");
		await_mesh_of(everyone());
		assert_int_equal(pending_at(0).count, 0);
	}
	mesh_routing = ROUTING_HOP;
}

static void nodes_that_each_admitted_themselves_come_together(UNUSED void **state)
{
	start_unadmitted(dense_grid(3, 3));
	for (size_t i = 0; i < world_size(world); i++)
		appoint(i, ONLY(i), ROLE_MEMBER);
	await_mesh_of(everyone());
	fill("t", 5);
	expect_filled(everyone(), "t", 5);
}

static bool has_key_of(size_t node, size_t other)
{
	const struct trust *trust = core_at(node)->trust;

	return memcmp(trust->best.key, core_at(other)->trust->best.key, MESH_KEY_SIZE) == 0;
}

static uint64_t frames_unopened(nodes_t nodes)
{
	uint64_t sum = 0;

	while (nodes)
		sum += route_get_status(core_at(take_first(&nodes))->route).frames_unopened;
	return sum;
}

static void a_revocation_changes_the_key_and_loses_no_frame(UNUSED void **state)
{
	form_under_authority(dense_grid(4, 3));
	fill("t", 20);

	nodes_t rest = everyone() & ~ONLY(0);
	nodes_t far = ONLY(2) | ONLY(3) | ONLY(7) | ONLY(10) | ONLY(11);
	uint64_t before = frames_unopened(far);

	appoint(11, ONLY(0), ROLE_REVOKED);
	for (unsigned i = 0; i < 100; i++) {
		put(any_of(rest), "t/busy", text("%u", i));
		run(100 * MILLISECOND);
	}
	await_mesh_of(rest);
	assert_true(air_is_routed(air) || frames_unopened(far) == before);
	assert_false(has_key_of(0, 1));
	expect_shut_out(0);
	expect_filled(rest, "t", 20);

	halt(ONLY(0), HALT_POWER_CUT);
	start(ONLY(0));
	run(MINUTE);
	expect_shut_out(0);
	appoint(5, ONLY(0), ROLE_MEMBER);
	await_mesh_of(everyone());
}

static void revoke_strangers(size_t at, unsigned first, unsigned count)
{
	for (unsigned i = first; i < first + count; i++) {
		struct list_entry entry = entry_for(at, identity_of(i), ROLE_MEMBER);

		hand_in(at, &entry);
		entry = entry_for(at, identity_of(i), ROLE_REVOKED);
		assert_int_equal(hand_in(at, &entry), OUTCOME_OK);
	}
}

static void a_router_that_was_off_comes_back_over_a_lossy_link(UNUSED void **state)
{
	form_under_authority(topology_line(4));
	halt(ONLY(3), HALT_POWER_CUT);
	revoke_strangers(0, 100, 30);
	await_mesh_of(everyone() & ~ONLY(3));
	put(0, "t/k", "meanwhile");
	air_path(air, 2, 3)->loss = air_path(air, 3, 2)->loss = 0.2;
	start(ONLY(3));
	await_mesh_of(everyone());
	expect_get(ONLY(3), "t/k", "meanwhile");
}

static void all_keep_their_list_and_key_through_a_power_cut(UNUSED void **state)
{
	form_under_authority(topology_line(4));
	appoint(0, ONLY(3), ROLE_REVOKED);
	await_mesh_of(everyone() & ~ONLY(3));
	put(0, "t/k", "v");
	halt(everyone(), HALT_POWER_CUT);
	halt(ONLY(1), HALT_WIPE);
	start(everyone());
	await_mesh_of(everyone() & ~ONLY(3));
	expect_get(ONLY(1), "t/k", "v");
	expect_shut_out(3);
}

static void changes_on_both_sides_of_a_split_all_hold(UNUSED void **state)
{
	form_under_authority(topology_clique(6));
	split_off(ONLY(0) | ONLY(1) | ONLY(2));
	run(MINUTE);
	appoint(0, ONLY(5), ROLE_REVOKED);
	appoint(3, ONLY(2), ROLE_REVOKED);
	appoint(3, ONLY(5), ROLE_ADMIN);
	run(MINUTE);
	air_heal(air);
	await_mesh_of(ONLY(0) | ONLY(1) | ONLY(3) | ONLY(4));
	run(MINUTE);
	expect_shut_out(2);
	expect_shut_out(5);
	assert_false(has_key_of(2, 0) || has_key_of(5, 0));
}

/* Node 3 never hears of its revocation, and knocks at one that was off at the time. */
static void a_member_that_is_behind_gives_no_new_key_away(UNUSED void **state)
{
	form_under_authority(topology_line(4));
	halt(ONLY(2) | ONLY(3), HALT_STOP);

	struct identity revoked = identity_of(3);
	struct list_entry old = *trust_find(core_at(0), key_fingerprint(&revoked.key));

	appoint(0, ONLY(3), ROLE_REVOKED);
	await_mesh_of(ONLY(0) | ONLY(1));
	air_cut(air, 1, 2, true);
	start(ONLY(2) | ONLY(3));
	await_mesh_of(ONLY(2) | ONLY(3));
	assert_int_equal(hand_in(0, &old), OUTCOME_INVALID);
	air_heal(air);
	await_mesh_of(everyone() & ~ONLY(3));
	assert_false(has_key_of(3, 0));
	expect_shut_out(3);
}

static void a_reader_reads_and_holds_nothing(UNUSED void **state)
{
	form_under_authority(topology_clique(5));
	fill("t", 30);
	appoint(0, ONLY(4), ROLE_READER);
	run(2 * MINUTE);
	assert_int_equal(records_on(ONLY(4)), 0);
	expect_filled(ONLY(4), "t", 30);
	expect(4, write_of(REQUEST_PUT, "t/k0", "x"), OUTCOME_NOT_PERMITTED);
	expect(4, request_for(REQUEST_DEL, "t/k0"), OUTCOME_NOT_PERMITTED);
	expect(4, table_request(REQUEST_TABLE_DROP, "t", ""), OUTCOME_NOT_PERMITTED);
	appoint(0, ONLY(4), ROLE_MEMBER);
	run(MINUTE);
	put(4, "t/k0", "x");
	assert_true(records_on(ONLY(4)) > 0);
}

static void keep_busy(unsigned rounds)
{
	for (unsigned i = 0; i < rounds; i++) {
		put(any_of(everyone()), "t/busy", text("%u", i));
		expect_get(ONLY(any_of(everyone())), "t/busy", text("%u", i));
		run(200 * MILLISECOND);
		for (size_t node = 0; node < world_size(world); node++)
			assert_int_equal(core_at(node)->members, world_size(world));
	}
}

static void a_mesh_moves_from_a_shared_key_without_a_pause(UNUSED void **state)
{
	mesh_build(topology_line(5));
	give_identities();
	start(everyone());
	settle();
	fill("t", 20);
	for (size_t node = 0; node < 5; node++) {
		put_under_authority(node, true);
		keep_busy(5);
	}
	assert_int_equal(pending_at(2).count, 5);
	appoint(2, everyone(), ROLE_MEMBER);
	keep_busy(20);
	for (size_t node = 0; node < 5; node++) {
		put_under_authority(node * 2 % 5, false);
		keep_busy(50);
	}
	expect_filled(everyone(), "t", 20);

	halt(ONLY(4), HALT_STOP);
	world_settings(world, 4)->config.authority = NULL;
	start(ONLY(4));
	run(MINUTE);
	assert_int_equal(core_at(3)->members, 4);
}

static void replace_authority(size_t at, struct key_pair next)
{
	struct list_entry handover = entry_for(at, identity_of_key(&next.key), ROLE_SUCCESSOR);
	size_t count = core_at(at)->trust->member_count;
	struct list_entry *entries = scratch(count * sizeof(*entries));

	for (size_t i = 0; i < count; i++)
		entries[i] = *trust_entry_at(core_at(at), i);
	assert_int_equal(hand_in(at, &handover), OUTCOME_OK);
	authority = next;
	for (size_t i = 0; i < count; i++) {
		entries[i].version = handover.version;
		list_entry_sign(&entries[i], &authority);
		assert_int_equal(hand_in(at, &entries[i]), OUTCOME_OK);
	}
}

static void the_authority_is_replaced_without_a_pause(UNUSED void **state)
{
	form_under_authority(topology_line(5));

	struct key_pair first = authority;

	replace_authority(1, key_pair_of(1000));
	keep_busy(60);
	await_mesh_of(everyone());
	halt(ONLY(4), HALT_STOP);
	replace_authority(2, key_pair_of(1001));
	run(5 * MINUTE);
	halt(ONLY(0), HALT_POWER_CUT);
	start(ONLY(0) | ONLY(4));
	await_mesh_of(everyone());
	assert_true(key_equal(trust_get_status(core_at(4)).authority, &authority.key));

	struct list_entry entry = entry_for(4, identity_of(50), ROLE_ADMIN);

	list_entry_sign(&entry, &first);
	assert_int_equal(hand_in(4, &entry), OUTCOME_NOT_PERMITTED);
}

/* Knocks from ever new addresses, half with a new key and half with a forged entry. */
static void send_rubbish(size_t to)
{
	struct list_state state = state_of(core_at(to)->trust);
	struct list_entry entry = { .role = ROLE_ADMIN, .version = 1 };
	struct mac from = { { 2 } };
	struct buf frame = { 0 };

	rng_fill(&dice, from.octets + 1, MAC_SIZE - 1);
	rng_fill(&dice, &entry.identity, sizeof(entry.identity));
	buf_put(&frame, bytes_of((uint8_t[]){ WIRE_KNOCK_LEAD, 0, 0 }, 3));
	identity_write(&frame, &entry.identity);
	state_write(&frame, &state);
	buf_put_u32(&frame, 0);
	buf_put_u8(&frame, from.octets[1] & 1);
	if (from.octets[1] & 1)
		list_entry_write(&frame, &entry);
	while (frame.size < WIRE_KNOCK_SIZE)
		buf_put_u8(&frame, 0);
	node_input(world_node(world, to), 0, from, buf_bytes(&frame));
	buf_free(&frame);
}

static void strangers_cost_little_and_keep_nobody_out(UNUSED void **state)
{
	start_unadmitted(topology_line(3));
	appoint(0, ONLY(0) | ONLY(1), ROLE_MEMBER);
	await_mesh_of(ONLY(0) | ONLY(1));

	uint64_t sent = air_traffic(air).bytes_sent;

	checks = 0;
	for (unsigned i = 0; i < 20000; i++) {
		send_rubbish(1);
		run(MILLISECOND);
	}
	assert_in_range(checks, 1, 20 * 4 + LANES);
	assert_in_range(air_traffic(air).bytes_sent - sent, 0, 4 * KIB);
	assert_in_range(pending_at(0).count, 1, STRANGERS_MAX + 1); /* node 0 may hear node 2 */

	appoint(0, ONLY(2), ROLE_MEMBER);
	for (unsigned i = 0; core_at(2)->members < 3; i++) {
		CHECK(i < 30 * 60 * 200, "the newcomer is still out");
		send_rubbish(1);
		send_rubbish(2);
		run(5 * MILLISECOND);
	}
}

struct cost {
	uint64_t idle, work;
};

static struct cost measure_cost(void)
{
	struct cost cost;

	run(10 * MINUTE);

	uint64_t start = air_traffic(air).bytes_sent;

	run(30 * MINUTE);
	cost.idle = air_traffic(air).bytes_sent - start;
	start = air_traffic(air).bytes_sent;
	fill("t", 300);
	expect_filled(everyone(), "t", 300);
	cost.work = air_traffic(air).bytes_sent - start;
	return cost;
}

static void an_authority_adds_nothing_to_idleness_or_open_tables(UNUSED void **state)
{
	form_under_authority(topology_clique(3));

	struct cost with = measure_cost();

	mesh_form(topology_clique(3));

	struct cost without = measure_cost();

	printf("idle %" PRIu64 " against %" PRIu64 " bytes; work %" PRIu64 " against %" PRIu64 "\n",
	       with.idle, without.idle, with.work, without.work);
	assert_in_range(with.idle, 1, without.idle * 102 / 100);
	assert_in_range(with.work, 1, without.work * 105 / 100);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_newcomer_waits_until_it_is_admitted),
		MESH_TEST(nodes_that_each_admitted_themselves_come_together),
		MESH_TEST(a_revocation_changes_the_key_and_loses_no_frame),
		MESH_TEST(a_router_that_was_off_comes_back_over_a_lossy_link),
		MESH_TEST(all_keep_their_list_and_key_through_a_power_cut),
		MESH_TEST(changes_on_both_sides_of_a_split_all_hold),
		MESH_TEST(a_member_that_is_behind_gives_no_new_key_away),
		MESH_TEST(a_reader_reads_and_holds_nothing),
		MESH_TEST(a_mesh_moves_from_a_shared_key_without_a_pause),
		MESH_TEST(the_authority_is_replaced_without_a_pause),
		MESH_TEST(strangers_cost_little_and_keep_nobody_out),
		MESH_TEST(an_authority_adds_nothing_to_idleness_or_open_tables),
	};

	return RUN_MESH_TESTS(tests);
}
