#include <sodium.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "store/internal.h"
#include "store/scan.h"
#include "store/summary.h"
#include "store/update.h"
#include "unit.h"

#define WITNESS 7

static struct {
	char path[64];
	struct store_config config;
	struct timers timers;
	struct store *store;
	struct table_store *local;
} fixture;

static struct store *try_open(struct buf *error)
{
	struct rng rng;

	rng_init(&rng, (const uint8_t[RNG_SEED_SIZE]){ 1 });
	return store_open(&fixture.config, &fixture.timers, &rng, error);
}

static void open_store(void)
{
	struct buf error = { 0 };

	fixture.store = try_open(&error);
	assert_non_null(fixture.store);
	fixture.local = table_store_open(fixture.store, "t");
}

static void pass(usec_t span)
{
	timers_advance(&fixture.timers, fixture.timers.now + span);
	timers_run(&fixture.timers);
}

static void crash(usec_t outage)
{
	store_close(fixture.store);
	fixture.timers.now += outage;
	open_store();
}

static void cut_power(void)
{
	store_close(fixture.store);
	fixture.config.boot_id++;
	fixture.timers.now = 0;
	open_store();
}

static int set_up(__attribute__((unused)) void **state)
{
	snprintf(fixture.path, sizeof(fixture.path), "store-test-XXXXXX");
	close(mkstemp(fixture.path));
	fixture.config =
		(struct store_config){ .database = fixture.path, .quota = 1000, .boot_id = 1 };
	fixture.timers = (struct timers){ .now = DAY };
	open_store();
	return 0;
}

static int tear_down(__attribute__((unused)) void **state)
{
	store_close(fixture.store);
	return unlink(fixture.path);
}

static enum store_status put(enum record_kind kind, const char *key, const char *value,
                             uint64_t clock, usec_t ttl)
{
	struct record record = { .id = id_of_key(bytes_of_string(key)),
		                 .version = { clock, 1 },
		                 .kind = kind,
		                 .ttl = ttl };

	if (kind == RECORD_EVENT)
		record.id.event = record.version;
	if (!kind_is_tombstone(kind)) {
		record.key = bytes_of_string(key);
		record.value = bytes_of_string(value);
	}
	return table_store_merge(fixture.local, &record, NULL);
}

static struct record peek(const char *key)
{
	static uint8_t copy[KEY_MAX];
	struct record_id id = id_of_key(bytes_of_string(key));
	struct record record = { .version = { 0, 0 } };

	table_store_peek(fixture.local, &id, &record, copy);
	return record;
}

static struct digest digest_all(void)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);

	return table_store_digest(fixture.local, &all, ALL_STRIPES, 100);
}

static int cached_bytes(void)
{
	int bytes, most;

	sqlite3_db_status(fixture.store->disk.db.sqlite, SQLITE_DBSTATUS_CACHE_USED, &bytes, &most,
	                  0);
	return bytes;
}

static void hear_peer_clock(usec_t run_clock)
{
	store_take_time(fixture.store, WITNESS, (struct peer_time){ 0, run_clock });
}

TEST(dropping_the_cache_frees_memory_and_loses_no_change)
{
	put(RECORD_VALUE, "committed", "v", 5, NEVER);
	assert_int_equal(store_commit(fixture.store), STORE_OK);
	put(RECORD_VALUE, "pending", "v", 6, NEVER);
	store_drop_cache(fixture.store);
	assert_int_equal(store_commit(fixture.store), STORE_OK);

	int before = cached_bytes();

	store_drop_cache(fixture.store);
	assert_true(cached_bytes() < before);
	assert_int_equal(peek("committed").version.clock, 5);
	assert_int_equal(peek("pending").version.clock, 6);
}

TEST(the_higher_version_wins_in_any_order)
{
	put(RECORD_VALUE, "k", "new", 5, NEVER);
	put(RECORD_VALUE, "k", "old", 4, NEVER);
	assert_int_equal(peek("k").version.clock, 5);
	put(RECORD_DELETED, "k", NULL, 6, NEVER);
	put(RECORD_VALUE, "k", "new", 5, NEVER);
	assert_int_equal(peek("k").kind, RECORD_DELETED);

	struct usage usage = store_usage(fixture.store, false);

	assert_true(usage.records == 0 && usage.tombstones == 1 && usage.bytes == 32);
}

TEST(a_crash_keeps_what_was_committed_and_the_identity)
{
	uint64_t id = store_node_id(fixture.store);

	table_store_describe(fixture.local, bytes_of_string("layout"));
	put(RECORD_VALUE, "kept", "v", 1, NEVER);
	assert_int_equal(store_commit(fixture.store), STORE_OK);
	put(RECORD_VALUE, "lost", "v", 2, NEVER);
	crash(0);
	assert_int_equal(store_node_id(fixture.store), id);
	assert_int_equal(peek("kept").version.clock, 1);
	assert_int_equal(peek("lost").version.clock, 0);
	assert_true(bytes_equal(table_store_description(fixture.local), bytes_of_string("layout")));
}

static void count_commit(void *arg, enum store_status status)
{
	*(int *)arg += status == STORE_OK;
}

TEST(writes_wait_for_the_commit_that_they_share)
{
	struct commit_wait waits[2];
	int committed = 0;

	put(RECORD_VALUE, "a", "v", 1, NEVER);
	store_await(fixture.store, &waits[0], count_commit, &committed);
	put(RECORD_VALUE, "b", "v", 2, NEVER);
	store_await(fixture.store, &waits[1], count_commit, &committed);
	assert_int_equal(committed, 0);
	pass(0);
	assert_int_equal(committed, 2);
	cut_power();
	assert_int_equal(store_usage(fixture.store, false).records, 2);
}

TEST(stamps_rise_across_a_power_cut)
{
	store_show(fixture.store, (struct version){ 1000 * DAY, 9 });
	pass(30 * MINUTE);

	struct version before = store_stamp(fixture.store);

	assert_true(before.clock > 1000 * DAY);
	cut_power();
	assert_true(store_stamp(fixture.store).clock > before.clock);
}

TEST(expiry_leaves_a_tombstone_and_the_same_digest)
{
	put(RECORD_VALUE, "k", "v", 1, MINUTE);

	uint64_t before = digest_all().hash;

	pass(MINUTE);
	assert_int_equal(peek("k").kind, RECORD_EXPIRED);
	assert_int_equal(store_usage(fixture.store, false).records, 0);
	pass(HOUR);
	assert_int_equal(store_usage(fixture.store, false).bytes, 32);
	assert_int_equal(digest_all().hash, before);
}

TEST(a_digest_follows_each_change_and_expiry_at_once)
{
	assert_int_equal(digest_all().count, 0);
	put(RECORD_EVENT, "k", "v", 1, SECOND);
	assert_int_equal(digest_all().count, 1);
	pass(SECOND - 1);
	assert_int_equal(digest_all().count, 1);
	pass(1);
	assert_int_equal(digest_all().count, 0);
}

TEST(time_to_live_runs_while_the_daemon_is_down)
{
	put(RECORD_VALUE, "k", "v", 1, HOUR);
	pass(10 * MINUTE);
	crash(20 * MINUTE);
	assert_int_equal(peek("k").ttl, 30 * MINUTE);
}

TEST(a_peers_clock_charges_a_power_cut_to_older_records_only)
{
	hear_peer_clock(5 * DAY);
	put(RECORD_VALUE, "old", "v", 1, DAY);
	pass(0);
	cut_power();
	put(RECORD_VALUE, "new", "v", 2, DAY);
	hear_peer_clock(5 * DAY + 10 * HOUR);
	assert_int_equal(peek("old").ttl, 14 * HOUR);
	assert_int_equal(peek("new").ttl, DAY);
	hear_peer_clock(9 * DAY);
	assert_int_equal(peek("old").ttl, 14 * HOUR);
}

TEST(a_message_that_was_held_up_adds_nothing_to_the_next_power_cut)
{
	struct peer_time sent = { store_clock(fixture.store), 5 * DAY };

	pass(20 * SECOND);
	store_take_time(fixture.store, WITNESS, sent);
	put(RECORD_VALUE, "k", "v", 1, DAY);
	pass(0);
	cut_power();
	hear_peer_clock(5 * DAY + 20 * SECOND + HOUR);
	assert_int_equal(peek("k").ttl, 23 * HOUR);
}

TEST(a_full_store_refuses_growth_but_takes_deletes)
{
	char value[935] = { 0 };

	memset(value, 'x', sizeof(value) - 1);
	assert_int_equal(put(RECORD_VALUE, "a", value, 1, NEVER), STORE_OK);
	assert_int_equal(put(RECORD_VALUE, "b", "", 2, SECOND), STORE_OK);
	assert_int_equal(put(RECORD_VALUE, "c", "", 3, NEVER), STORE_FULL);
	assert_int_equal(put(RECORD_VALUE, "a", value, 4, NEVER), STORE_OK);
	pass(SECOND);
	assert_int_equal(put(RECORD_VALUE, "c", "", 5, NEVER), STORE_OK);
	assert_int_equal(put(RECORD_DELETED, "d", NULL, 6, NEVER), STORE_OK);
	assert_int_equal(peek("a").version.clock, 4);
}

TEST(trimming_keeps_the_newest_events_and_the_value)
{
	struct record_id id = id_of_key(bytes_of_string("s"));
	struct id_range events = range_of_events(&id);
	struct record record;
	struct scan scan;

	put(RECORD_VALUE, "s", "v", 1, NEVER);
	for (uint64_t clock = 260; clock > 250; clock--)
		put(RECORD_EVENT, "s", "e", clock, NEVER);
	table_store_keep_events(fixture.local, 3);
	pass(0);
	put(RECORD_EVENT, "s", "late", 255, NEVER);
	put(RECORD_EVENT, "s", "new", 261, NEVER);
	scan_start(&scan, fixture.local, &events, false, VALUE_MAX);
	for (uint64_t clock = 259; clock <= 261; clock++)
		assert_true(scan_next(&scan, &record) && record.version.clock == clock);
	assert_false(scan_next(&scan, &record));
	assert_true(scan_end(&scan));
	assert_int_equal(peek("s").version.clock, 1);
}

TEST(a_table_store_moves_between_disk_and_memory)
{
	put(RECORD_VALUE, "k", "v", 1, HOUR);
	table_store_keep_in(fixture.local, true);
	assert_int_equal(store_usage(fixture.store, true).records, 1);
	assert_int_equal(store_usage(fixture.store, false).bytes, 0);
	table_store_keep_in(fixture.local, false);
	crash(0);
	assert_int_equal(peek("k").ttl, HOUR);
	table_store_keep_in(fixture.local, true);
	pass(0);
	crash(0);
	assert_true(table_store_is_empty(fixture.local));
}

TEST(cleared_records_stay_gone_after_a_crash)
{
	put(RECORD_VALUE, "old", "v", 1, NEVER);
	pass(0);
	table_store_clear(fixture.local);
	put(RECORD_VALUE, "new", "v", 2, NEVER);
	assert_int_equal(store_commit(fixture.store), STORE_OK);
	crash(0);
	assert_int_equal(peek("old").version.clock, 0);
	assert_int_equal(peek("new").version.clock, 2);
	assert_int_equal(store_usage(fixture.store, false).bytes, 36);
}

static off_t file_size(void)
{
	struct stat file;

	assert_int_equal(stat(fixture.path, &file), 0);
	return file.st_size;
}

/* Stores values of 2,000 bytes and clears them. Returns by how much the file then shrank. */
static off_t shrinkage_after(unsigned values)
{
	char key[16], value[2001] = { 0 };

	memset(value, 'v', sizeof(value) - 1);
	fixture.config.quota = MIB;
	crash(0);
	for (unsigned i = 0; i < values; i++) {
		snprintf(key, sizeof(key), "k%u", i);
		assert_int_equal(put(RECORD_VALUE, key, value, 1, NEVER), STORE_OK);
	}
	pass(0);
	crash(0);

	off_t full = file_size();

	table_store_clear(fixture.local);
	for (int turn = 0; turn < 4; turn++)
		pass(SECOND);
	return full - file_size();
}

TEST(the_file_shrinks_only_when_that_is_worth_the_writes)
{
	assert_int_equal(shrinkage_after(4), 0);
	assert_in_range(shrinkage_after(200), 200 * 2000, MIB);
}

static void edit_file(const char *sql)
{
	sqlite3 *db;

	assert_int_equal(sqlite3_open(fixture.path, &db), SQLITE_OK);
	assert_int_equal(sqlite3_exec(db, sql, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(db);
}

static struct record_id nth_id(unsigned number)
{
	return (struct record_id){ .slot = number };
}

static void put_numbered(unsigned first, unsigned last, uint64_t clock)
{
	for (unsigned number = first; number <= last; number++) {
		struct record record = { .id = nth_id(number),
			                 .version = { clock, 1 },
			                 .ttl = HOUR,
			                 .value = bytes_of_string("v") };

		assert_int_equal(table_store_merge(fixture.local, &record, NULL), STORE_OK);
	}
}

TEST(erased_records_stay_gone_and_later_ones_stay_whatever_happens_before_the_sweep)
{
	struct id_range erased = range_of_slots(0, 49);

	store_set_quotas(fixture.store, fixture.config.quota = 0, 0);
	put_numbered(0, 89, 5);
	assert_false(table_store_erase(fixture.local, &erased));
	put_numbered(10, 19, 4);
	pass(0);

	uint64_t digest = digest_all().hash;

	store_close(fixture.store);
	edit_file("DELETE FROM ids WHERE row % 2");
	open_store();
	assert_int_equal(store_damage_found(fixture.store), 1);
	assert_int_equal(digest_all().hash, digest);
	assert_int_equal(store_usage(fixture.store, false).records, 50);

	erased = range_of_slots(50, 89);
	assert_false(table_store_erase(fixture.local, &erased));
	put_numbered(60, 64, 3);
	pass(0);
	crash(0);
	for (int turn = 0; turn < 4; turn++)
		pass(SECOND);
	crash(HOUR);
	assert_int_equal(store_damage_found(fixture.store), 0);
	assert_int_equal(store_usage(fixture.store, false).tombstones, 15);
}

TEST(nonsense_in_the_index_costs_no_record)
{
	put_numbered(0, 9, 5);
	pass(0);
	store_close(fixture.store);
	edit_file("INSERT INTO ids (id, row) VALUES (x'81883e609a05d85c180000000000000000', 20),"
	          " (x'', 21), ('text', 22), (x'01', 'text')");
	open_store();
	assert_int_equal(store_damage_found(fixture.store), 1);
	assert_int_equal(digest_all().count, 10);
}

TEST(a_sweep_leaves_the_few_records_that_stay)
{
	struct id_range erased = range_of_slots(5, 994);

	store_set_quotas(fixture.store, fixture.config.quota = 0, 0);
	put_numbered(0, 999, 5);
	assert_false(table_store_erase(fixture.local, &erased));

	uint64_t digest = digest_all().hash;

	for (int turn = 0; turn < 4; turn++)
		pass(SECOND);
	crash(0);
	assert_int_equal(store_damage_found(fixture.store), 0);
	assert_int_equal(digest_all().hash, digest);
	assert_int_equal(store_usage(fixture.store, false).records, 10);
	assert_in_range(file_size(), 1, 48 * KIB);
}

TEST(a_record_that_fails_its_checksum_is_refused_and_one_without_a_key_still_passes)
{
	struct record record = { .id = nth_id(1),
		                 .version = { 1, 1 },
		                 .ttl = NEVER,
		                 .key = bytes_of_string("key"),
		                 .value = bytes_of_string("value") };
	struct buf out = { 0 };

	record.checksum = record_checksum(&record);
	record_write(&out, &record);
	for (size_t bit = 0; bit < 8 * strlen("key.value"); bit++) {
		uint8_t *byte = (uint8_t *)memmem(out.data, out.size, "key", 3) + bit / 8;
		struct cursor in = cursor_of(buf_bytes(&out));

		*byte ^= (uint8_t)(1 << bit % 8);

		struct record damaged = record_read(&in);

		/* Byte 3 is the value's length. */
		if (bit / 8 != 3)
			assert_int_equal(table_store_merge(fixture.local, &damaged, NULL),
			                 STORE_BROKEN);
		*byte ^= (uint8_t)(1 << bit % 8);
	}
	buf_free(&out);
	record_drop_key(&record);
	assert_true(record_is_intact(&record));
	record.id.check++;
	assert_false(record_is_intact(&record));
}

/* As release 0.1.0 lays it out: 3,000 values that live for a day, an event and a tombstone. */
static const char first_version[] =
	"PRAGMA page_size = 1024; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;"
	"PRAGMA application_id = 0x64637364; PRAGMA user_version = 1;"
	"CREATE TABLE node (state BLOB NOT NULL);"
	"CREATE TABLE tables (tab INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,"
	" description BLOB NOT NULL);"
	"CREATE TABLE records (row INTEGER PRIMARY KEY, tab INTEGER NOT NULL, id BLOB NOT NULL,"
	" version BLOB NOT NULL, kind INTEGER NOT NULL, expires INTEGER, size INTEGER NOT NULL,"
	" key BLOB, value BLOB);"
	"CREATE UNIQUE INDEX records_by_id ON records (tab, id);"
	"CREATE INDEX records_by_expiry ON records (expires) WHERE expires NOT NULL;"
	"CREATE INDEX records_evictable ON records (kind) WHERE kind = 3;"
	"INSERT INTO node VALUES (x'0000000000000063');"
	"INSERT INTO tables VALUES (200, 't', x'6f6c64');"
	"WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 3000)"
	" INSERT INTO records SELECT i, 200, CAST(printf('%016d', i) AS BLOB),"
	" x'00000000000000050000000000000007', 0, 86400000000, 133, x'6b', zeroblob(100) FROM n;"
	"INSERT INTO records VALUES (3001, 200, x'00000000000000010000000000000002"
	"00000000000000060000000000000007', x'00000000000000060000000000000007', 1, NULL, 34,"
	" x'73', x'65'), (3002, 200, x'00000000000000010000000000000002',"
	" x'00000000000000080000000000000007', 2, NULL, 32, NULL, NULL)";

static uint64_t little_space(__attribute__((unused)) const char *database)
{
	return MIB;
}

TEST(a_database_of_the_first_version_opens_whole_even_if_that_is_cut_short)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	struct buf error = { 0 };
	struct record record;
	struct scan scan;
	unsigned values = 0;

	store_close(fixture.store);
	assert_int_equal(truncate(fixture.path, 0), 0);
	edit_file(first_version);
	edit_file("CREATE TRIGGER cut BEFORE DELETE ON records WHEN old.row = 1500"
	          " BEGIN SELECT raise(ABORT, 'cut'); END");
	fixture.config.free_space = little_space;
	assert_null(try_open(&error));
	buf_free(&error);
	edit_file("DROP TRIGGER cut");
	open_store();

	assert_int_equal(store_node_id(fixture.store), 0x63);
	assert_true(bytes_equal(table_store_description(fixture.local), bytes_of_string("old")));
	assert_int_equal(store_usage(fixture.store, false).bytes, 3000 * 133 + 34 + 32);
	scan_start(&scan, fixture.local, &all, false, VALUE_MAX);
	assert_true(scan_next(&scan, &record) && record.kind == RECORD_DELETED);
	assert_true(scan_next(&scan, &record) && record.id.event.clock == 6);
	while (scan_next(&scan, &record))
		values += record.version.clock == 5 && record.version.node == 7 &&
		          record.ttl == DAY && record.value.size == 100 && record.checksum != 0;
	assert_true(scan_end(&scan));
	assert_int_equal(values, 3000);
}

static void assert_refused(const char *cause)
{
	struct buf error = { 0 };

	assert_null(try_open(&error));
	assert_non_null(strstr((const char *)error.data, cause));
	buf_free(&error);
}

TEST(a_file_that_is_not_ours_to_write_is_refused)
{
	put(RECORD_VALUE, "k", "v", 1, NEVER);
	pass(0);
	assert_refused("in use");
	store_close(fixture.store);
	edit_file("PRAGMA user_version = 3");
	assert_refused("newer release");
	edit_file("PRAGMA user_version = 2; PRAGMA application_id = 1");
	assert_refused("another program");
	edit_file("PRAGMA application_id = 0x64637364");
	open_store();
	assert_int_equal(peek("k").version.clock, 1);
}

TEST(ranges_step_across_word_boundaries)
{
	struct id_range range = range_of_slots(0, 5), first = range_of_slots(0, 0);
	struct buf out = { 0 };

	assert_true(range_pass(&range, &first.last, false));
	assert_int_equal(id_compare(&range.first, &(struct record_id){ .slot = 1 }), 0);
	assert_false(range_pass(&range, &range.last, false));
	range_write(&out, &range);
	assert_int_equal(out.size, 19);

	struct cursor in = cursor_of(buf_bytes(&out));
	struct id_range back = range_read(&in);

	assert_memory_equal(&back, &range, sizeof(range));
	buf_free(&out);
}

/* Record n was read n minutes after 1970 began. */
static void put_timed(unsigned number, usec_t ttl)
{
	struct buf extra = { 0 };

	extra_put_time(&extra, (struct timestamp){ number * INT64_C(60000), TIME_SURE });

	struct record record = { .id = nth_id(number),
		                 .version = { 5, 1 },
		                 .ttl = ttl,
		                 .value = bytes_of_string("v"),
		                 .extra = buf_bytes(&extra) };

	assert_int_equal(table_store_merge(fixture.local, &record, NULL), STORE_OK);
	buf_free(&extra);
}

static void expect_seek_to_find(unsigned number)
{
	struct time_span span = { true, number * INT64_C(60000), number * INT64_C(60000) + 1 };
	struct id_range range = range_of_slots(0, UINT64_MAX);
	struct record_id id = nth_id(number);
	size_t effort = 0;

	assert_true(table_store_seek_time(fixture.local, &range, false, &span, &effort));
	assert_int_equal(id_compare(&range.first, &id), 0);
}

TEST(a_damaged_minute_in_the_index_hides_nothing)
{
	for (unsigned number = 0; number < 10; number++)
		put_timed(number, NEVER);
	pass(0);
	store_close(fixture.store);
	edit_file("UPDATE ids SET minute = 99 WHERE minute = 7");
	open_store();
	assert_int_equal(store_damage_found(fixture.store), 1);
	expect_seek_to_find(7);
}

TEST(a_timed_record_expires_without_seeming_damaged)
{
	put_timed(3, SECOND);
	pass(0);
	pass(2 * HOUR);
	pass(0);
	crash(0);
	assert_int_equal(store_usage(fixture.store, false).tombstones, 1);
	assert_int_equal(store_damage_found(fixture.store), 0);
}

TEST(a_copy_with_a_time_replaces_one_without)
{
	put_numbered(4, 4, 5);

	uint64_t untimed = digest_all().hash;

	put_timed(4, HOUR);
	put_numbered(4, 4, 5);
	expect_seek_to_find(4);
	assert_int_not_equal(digest_all().hash, untimed);
	store_omit_times_from_digests(fixture.store, true);
	assert_int_equal(digest_all().hash, untimed);
}

TEST(a_summary_counts_all_and_sums_decimal_numbers)
{
	static const char *const events[] = { "1.5", " -2\n", "1e1", "",
		                              "nan", "0x10",  "3 C", "1e999" };
	struct summary summary = { 0 };

	for (size_t i = 0; i < COUNT_OF(events); i++)
		summary_add(&summary, bytes_of_string(events[i]));
	assert_true(summary.count == 8 && summary.numbers == 3);
	assert_true(summary.min == -2 && summary.max == 10 && summary.sum == 9.5);
}

#define ON_A_STORE(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_A_STORE(dropping_the_cache_frees_memory_and_loses_no_change),
		ON_A_STORE(the_higher_version_wins_in_any_order),
		ON_A_STORE(a_crash_keeps_what_was_committed_and_the_identity),
		ON_A_STORE(writes_wait_for_the_commit_that_they_share),
		ON_A_STORE(a_damaged_minute_in_the_index_hides_nothing),
		ON_A_STORE(a_timed_record_expires_without_seeming_damaged),
		ON_A_STORE(a_copy_with_a_time_replaces_one_without),
		ON_A_STORE(stamps_rise_across_a_power_cut),
		ON_A_STORE(expiry_leaves_a_tombstone_and_the_same_digest),
		ON_A_STORE(a_digest_follows_each_change_and_expiry_at_once),
		ON_A_STORE(time_to_live_runs_while_the_daemon_is_down),
		ON_A_STORE(a_peers_clock_charges_a_power_cut_to_older_records_only),
		ON_A_STORE(a_message_that_was_held_up_adds_nothing_to_the_next_power_cut),
		ON_A_STORE(a_full_store_refuses_growth_but_takes_deletes),
		ON_A_STORE(trimming_keeps_the_newest_events_and_the_value),
		ON_A_STORE(a_table_store_moves_between_disk_and_memory),
		ON_A_STORE(cleared_records_stay_gone_after_a_crash),
		ON_A_STORE(the_file_shrinks_only_when_that_is_worth_the_writes),
		ON_A_STORE(a_file_that_is_not_ours_to_write_is_refused),
		ON_A_STORE(
			erased_records_stay_gone_and_later_ones_stay_whatever_happens_before_the_sweep),
		ON_A_STORE(
			a_record_that_fails_its_checksum_is_refused_and_one_without_a_key_still_passes),
		ON_A_STORE(a_database_of_the_first_version_opens_whole_even_if_that_is_cut_short),
		ON_A_STORE(a_sweep_leaves_the_few_records_that_stay),
		ON_A_STORE(nonsense_in_the_index_costs_no_record),
		cmocka_unit_test(ranges_step_across_word_boundaries),
		cmocka_unit_test(a_summary_counts_all_and_sums_decimal_numbers),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
