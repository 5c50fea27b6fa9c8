/* Guarded tables among honest nodes: what each may write, and that faults lose nothing. */
#include <inttypes.h>

#include "authority.h"

static const char *const engines[] = { "placement=adaptive", "placement=fixed", "placement=gossip",
	                               "consistency=strict" };

static void create_guarded(const char *writers, const char *engine)
{
	create_table(0, "t", text("writers=%s %s", writers, engine));
	run(5 * SECOND);
}

static void refuse(size_t node, struct request request)
{
	expect(node, request, OUTCOME_NOT_PERMITTED);
}

static void expect_writer(size_t node, const char *name, size_t writer)
{
	struct identity identity = identity_of(writer);
	const struct list_entry *shown = ask(node, request_for(REQUEST_GET, name))->items[0].writer;

	assert_true(shown && key_equal(&shown->identity.key, &identity.key));
}

static void only_admins_write_and_define(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(engines); i++) {
		form_under_authority(topology_line(5));
		refuse(1, table_request(REQUEST_TABLE_CREATE, "t",
		                        text("writers=admin %s", engines[i])));
		create_guarded("admin", engines[i]);
		put(0, "t/notice", "v1");
		run(2 * SECOND);
		for (size_t node = 1; node < 5; node++) {
			struct request expire = request_for(REQUEST_SET_TTL, "t/notice");

			expire.ttl = SECOND;
			refuse(node, write_of(REQUEST_PUT, "t/notice", "v2"));
			refuse(node, request_for(REQUEST_DEL, "t/notice"));
			refuse(node, table_request(REQUEST_TABLE_SET, "t", "ttl=1s"));
			refuse(node, table_request(REQUEST_TABLE_DROP, "t", ""));
			assert_int_not_equal(attempt(node, expire)->outcome, OUTCOME_OK);
			expect_writer(node, "t/notice", 0);
		}
		expect(0, table_request(REQUEST_TABLE_SET, "t", "writers=members"),
		       OUTCOME_INVALID);
		appoint(0, ONLY(4), ROLE_ADMIN);
		run(SECOND);
		put(4, "t/notice", "v2");
		run(2 * SECOND);
		expect_get(everyone(), "t/notice", "v2");
		ask(4, table_request(REQUEST_TABLE_DROP, "t", ""));
		run(2 * SECOND);
		expect_get(everyone(), "t/notice", NULL);
		put(2, "t/notice", "anyone's");
		expect_get(everyone(), "t/notice", "anyone's");
	}
}

static const char *own_name(size_t node, const char *rest)
{
	return text("t/%016" PRIx64 "%s", status_of(node).id, rest);
}

static void each_writes_under_its_own_id(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(engines); i++) {
		form_under_authority(topology_line(4));
		create_guarded("self", engines[i]);
		for (size_t node = 0; node < 4; node++) {
			put(node, own_name(node, ""), "bare");
			put(node, own_name(node, "/load"), "1");
			refuse(node, write_of(REQUEST_PUT, own_name((node + 1) % 4, "/load"), "2"));
			refuse(node, request_for(REQUEST_DEL, own_name((node + 1) % 4, "")));
			refuse(node, write_of(REQUEST_PUT, "t/plain", "2"));
		}

		const char *old = own_name(2, "/load");

		run(2 * SECOND);
		halt(ONLY(2), HALT_WIPE);
		start(ONLY(2));
		await_mesh_of(everyone());
		settle();
		del(2, old);
		run(2 * SECOND);
		expect_get(everyone(), old, NULL);
		assert_int_equal(all_pages(3, request_for(REQUEST_LIST, "t/"))->item_count, 7);
	}
}

static struct request mortal(const char *name, const char *value, usec_t ttl)
{
	struct request request = write_of(REQUEST_PUT, name, value);

	request.ttl = ttl;
	return request;
}

static void a_name_is_its_first_writers_until_it_ends(UNUSED void **state)
{
	form_under_authority(topology_clique(4));
	expect(0, table_request(REQUEST_TABLE_CREATE, "t", "writers=first"), OUTCOME_INVALID);
	create_guarded("first", "consistency=strict");
	put(1, "t/host", "one");
	put(1, "t/host", "again");
	refuse(2, write_of(REQUEST_PUT, "t/host", "two"));
	refuse(0, request_for(REQUEST_DEL, "t/host"));
	del(1, "t/host");
	ask(2, mortal("t/host", "two", MINUTE));
	refuse(1, write_of(REQUEST_PUT, "t/host", "one"));
	run(2 * MINUTE);
	put(3, "t/host", "three");
	expect_writer(0, "t/host", 3);

	appoint(0, ONLY(3), ROLE_REVOKED);
	await_mesh_of(everyone() & ~ONLY(3));
	refuse(1, write_of(REQUEST_PUT, "t/host", "one"));
	del(0, "t/host");
	put(1, "t/host", "one");
}

static void a_guarded_counter_counts(UNUSED void **state)
{
	struct request increment = request_for(REQUEST_UPDATE, "t/n");

	form_under_authority(topology_clique(3));
	create_guarded("first", "consistency=strict");
	increment.update =
		(struct update){ .action = UPDATE_ADD_INTEGER, .increment = 1, .keeps_ttl = true };
	ask(1, increment);
	ask(1, increment);
	expect_get(everyone(), "t/n", "2");
	ask(1, mortal("t/n", "7", MINUTE));
	ask(1, increment);
	expect_get(everyone(), "t/n", "8");
	run(61 * SECOND);
	expect_get(everyone(), "t/n", NULL);
}

static void a_guarded_lock_can_be_renewed_for_as_long_again(UNUSED void **state)
{
	struct request renewal = request_for(REQUEST_SET_TTL, "t/lock");

	form_under_authority(topology_clique(3));
	create_guarded("first", "consistency=strict");
	ask(1, mortal("t/lock", "mine", MINUTE));
	renewal.ttl = MINUTE;
	for (int i = 0; i < 3; i++) {
		run(40 * SECOND);
		ask(1, renewal);
	}
}

static void a_holder_that_missed_a_change_of_owner_catches_up(UNUSED void **state)
{
	form_under_authority(topology_clique(3));
	create_guarded("first", "consistency=strict");
	for (unsigned i = 0; i < 50; i++)
		put(0, text("t/k%u", i), "first");
	split_off(ONLY(2));
	for (unsigned i = 0; i < 50; i++) {
		del(0, text("t/k%u", i));
		put(1, text("t/k%u", i), "second");
	}
	run(MINUTE);
	air_heal(air);
	await_mesh_of(everyone());
	halt(ONLY(0), HALT_CRASH);
	for (unsigned i = 0; i < 50; i++)
		expect_get(ONLY(2), text("t/k%u", i), "second");
}

static void an_absent_holder_brings_back_nothing_that_ended(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(engines); i++) {
		form_under_authority(topology_clique(3));
		create_guarded("admin", engines[i]);
		put(0, "t/expires", "old");
		put(0, "t/deleted", "old");
		run(SECOND);
		halt(ONLY(2), HALT_STOP);
		ask(0, mortal("t/expires", "new", MINUTE));
		del(0, "t/deleted");
		run(2 * HOUR);
		start(ONLY(2));
		await_mesh_of(everyone());
		settle();
		expect_get(everyone(), "t/expires", NULL);
		expect_get(everyone(), "t/deleted", NULL);
	}
}

static void records_follow_new_holders_and_keep_their_writer(UNUSED void **state)
{
	form_under_authority(dense_grid(3, 3));
	create_guarded("admin", "shards=2");
	for (unsigned i = 0; i < 100; i++) {
		put(0, text("t/k%u", i), "v");
		add(0, "t/series", text("{\"n\": %u}", i));
	}
	appoint(1, ONLY(1), ROLE_ADMIN);
	appoint(1, ONLY(0), ROLE_REVOKED);
	await_mesh_of(everyone() & ~ONLY(0));
	halt(ONLY(0), HALT_STOP);
	rotate(1, "t");
	settle();
	rotate(1, "t");
	settle();

	struct request sum = request_for(REQUEST_SUMMARY, "t/series");

	strcpy(sum.clauses.field, "n");
	for (size_t node = 1; node < 9; node++) {
		assert_int_equal(all_pages(node, request_for(REQUEST_LIST, "t/"))->item_count, 100);
		assert_int_equal(
			all_pages(node, request_for(REQUEST_EVENTS, "t/series"))->item_count, 100);
		assert_true(ask(node, sum)->summary.sum == 4950);
		expect_writer(node, "t/k7", 0);
	}
	refuse(2, request_for(REQUEST_DEL_EVENTS, "t/series"));
	ask(1, request_for(REQUEST_DEL_EVENTS, "t/series"));
	assert_int_equal(all_pages(5, request_for(REQUEST_EVENTS, "t/series"))->item_count, 0);
}

static void what_a_node_wrote_after_its_revocation_is_void(UNUSED void **state)
{
	for (size_t i = 0; i < 3; i++) {
		form_under_authority(topology_clique(4));
		create_guarded("self", engines[i]);

		const char *before = own_name(3, "/before"), *after = own_name(3, "/after");

		put(3, before, "stays");
		run(SECOND);
		split_off(ONLY(2) | ONLY(3));
		appoint(0, ONLY(3), ROLE_REVOKED);
		run(MINUTE);
		put(3, after, "goes");
		run(SECOND);
		air_heal(air);
		await_mesh_of(everyone() & ~ONLY(3));
		halt(ONLY(3), HALT_STOP);
		settle();
		expect_get(everyone() & ~ONLY(3), before, "stays");
		expect_get(everyone() & ~ONLY(3), after, NULL);
	}
}

static void a_table_made_by_use_elsewhere_gives_way(UNUSED void **state)
{
	form_under_authority(topology_clique(4));
	split_off(ONLY(2) | ONLY(3));
	run(MINUTE);
	create_guarded("admin", engines[0]);
	put(0, "t/notice", "signed");
	put(3, "t/notice", "unsigned");
	ask(3, table_request(REQUEST_TABLE_SET, "t", "copies=2"));
	air_heal(air);
	await_mesh_of(everyone());
	settle();
	expect_get(everyone(), "t/notice", "signed");
	assert_int_equal(
		ask(3, request_for(REQUEST_TABLE_LIST, ""))->tables[0].options.value[OPTION_COPIES],
		3);
	ask(0, table_request(REQUEST_TABLE_DROP, "t", ""));
}

static void the_writers_of_an_empty_table_can_change(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(engines); i++) {
		form_under_authority(topology_line(4));
		put(1, "t/k", "v");
		expect(0,
		       table_request(REQUEST_TABLE_CREATE, "t",
		                     text("writers=admin %s", engines[i])),
		       OUTCOME_INVALID);
		del(1, "t/k");
		create_guarded("admin", engines[i]);
		refuse(1, write_of(REQUEST_PUT, "t/k", "v"));
		refuse(1, table_request(REQUEST_TABLE_SET, "t", "writers=members"));
		ask(0, table_request(REQUEST_TABLE_SET, "t", "writers=members"));
		run(5 * SECOND);
		put(1, "t/k", "again");
		run(2 * SECOND);
		expect_get(everyone(), "t/k", "again");
	}
}

static void a_shared_key_mesh_has_no_guarded_tables(UNUSED void **state)
{
	mesh_form(topology_line(2));
	expect(0, table_request(REQUEST_TABLE_CREATE, "t", "writers=self"), OUTCOME_INVALID);
	create_table(0, "t", "writers=members");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(only_admins_write_and_define),
		MESH_TEST(each_writes_under_its_own_id),
		MESH_TEST(a_name_is_its_first_writers_until_it_ends),
		MESH_TEST(a_guarded_counter_counts),
		MESH_TEST(a_guarded_lock_can_be_renewed_for_as_long_again),
		MESH_TEST(a_holder_that_missed_a_change_of_owner_catches_up),
		MESH_TEST(an_absent_holder_brings_back_nothing_that_ended),
		MESH_TEST(records_follow_new_holders_and_keep_their_writer),
		MESH_TEST(what_a_node_wrote_after_its_revocation_is_void),
		MESH_TEST(a_table_made_by_use_elsewhere_gives_way),
		MESH_TEST(the_writers_of_an_empty_table_can_change),
		MESH_TEST(a_shared_key_mesh_has_no_guarded_tables),
	};

	return RUN_MESH_TESTS(tests);
}
