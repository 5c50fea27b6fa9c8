/*
 * A member with a changed daemon. It writes to holders, notifies watchers, and hands out what it
 * has planted in its own store; no honest node may store or show any of it.
 *
 * Nodes 0 to 2 hold everything. The reader holds nothing, and its only link is to the liar.
 * scripts/plant-omissions shows that these tests miss no check that is left out.
 */
#include <inttypes.h>

#include "authority.h"
#include "placement/strict/round.h"
#include "replica/response.h"
#include "rpc/fanout.h"
#include "store/extra.h"
#include "store/scan.h"
#include "store/update.h"
#include "table/guard.h"
#include "table/request_head.h"
#include "trust/internal.h"

enum {
	ADMIN,
	MEMBER,
	LIAR,
	READER,
	STOLEN, /* a key with no node, which the liar has too */
};

#define HONEST_HOLDERS (ONLY(ADMIN) | ONLY(MEMBER))
#define HONEST         (HONEST_HOLDERS | ONLY(READER))
#define LIFE           (10 * HOUR)

/* What the liar's daemon does otherwise. */
static struct {
	const struct core *core;
	const struct page *page; /* its answer to every read, or NULL */
} liar;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
#define WRAP(type, name, ...)                                                                      \
	type __real_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__);                                                           \
	type __wrap_##name(__VA_ARGS__)

WRAP(const char *, proof_refusal, const struct guard *guard, struct bytes key)
{
	return guard->core == liar.core ? NULL : __real_proof_refusal(guard, key);
}

WRAP(enum proof_verdict, proof_check, const struct guard *guard, const struct record *record,
     bool with_value)
{
	return guard->core == liar.core ? PROOF_GOOD
	                                : __real_proof_check(guard, record, with_value);
}

WRAP(bool, proof_owns, const struct guard *guard, uint64_t signer, const struct record *value)
{
	return guard->core == liar.core || __real_proof_owns(guard, signer, value);
}

WRAP(bool, page_fill, struct buf *out, struct table_store *local, const struct query *query,
     bool for_merging)
{
	if (!liar.page || local != catalog_find((struct core *)liar.core, "t")->local)
		return __real_page_fill(out, local, query, for_merging);
	page_write(out, liar.page);
	return true;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static struct table *table_at(size_t node, const char *name)
{
	return catalog_open(core_at(node), name);
}

static struct record keep_record(struct record record)
{
	record.key = keep_bytes(record.key);
	record.value = keep_bytes(record.value);
	record.extra = keep_bytes(record.extra);
	record.checksum = 0;
	return record;
}

/* The first that the admin holds in the range. */
static struct record stored_in(const char *table, struct id_range range)
{
	struct record record;
	struct scan scan;

	scan_start(&scan, table_at(ADMIN, table)->local, &range, false, VALUE_MAX);
	assert_true(scan_next(&scan, &record));
	record = keep_record(record);
	scan_end(&scan);
	return record;
}

static struct record stored(const char *table, const char *key)
{
	struct record_id id = id_of_key(bytes_of_string(key));

	return stored_in(table, (struct id_range){ id, id });
}

/* All that a node holds of table t, in words. */
static const char *contents(size_t node)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	const char *words = "";
	struct record record;
	struct scan scan;

	scan_start(&scan, table_at(node, "t")->local, &all, false, VALUE_MAX);
	while (scan_next(&scan, &record))
		words = text("%s[%d %08" PRIx32 " %" PRId64 "]", words, record.kind,
		             record_checksum(&record),
		             (record.ttl + HOUR / 2 * (record.ttl != NEVER)) / HOUR);
	scan_end(&scan);
	return words;
}

/* The names of table t, and what the liar has seen of them. */
static struct {
	bool has_events;
	const char *prefix;
	struct record old, current, mortal, deleted, event, elsewhere, dropped;
	const char *contents;
	unsigned changes;
} scene;

static const char *key_of(const char *word)
{
	return text("%s%s", scene.prefix, word);
}

static const char *name_of(const char *word)
{
	return text("t/%s", key_of(word));
}

static void form(void)
{
	struct topology topology = topology_clique(3);

	topology_add_vertex(&topology, "reader");
	topology_add_edge(&topology, (struct edge){ LIAR, READER, 1, 1, false });
	memset(&liar, 0, sizeof(liar));
	form_under_authority(topology);
	appoint(ADMIN, ONLY(READER), ROLE_READER);
	appoint(ADMIN, ONLY(STOLEN), ROLE_ADMIN);
	appoint(ADMIN, ONLY(STOLEN), ROLE_REVOKED);
	await_mesh_of(everyone());
	liar.core = core_at(LIAR);
}

static void take_ready(UNUSED void *arg, const struct result *result)
{
	assert_int_equal(result->outcome, OUTCOME_OK);
}

static void count_change(UNUSED void *arg, UNUSED enum change_kind kind,
                         UNUSED const struct item *item)
{
	scene.changes++;
}

static void set_scene(const char *options)
{
	struct request mortal;

	form();
	memset(&scene, 0, sizeof(scene));
	scene.has_events = !strstr(options, "gossip") && !strstr(options, "strict");
	scene.prefix = text("%016" PRIx64 "/", status_of(ADMIN).id);
	create_table(ADMIN, "t", options);
	put(ADMIN, name_of("other"), "of a table that is gone");
	scene.dropped = stored("t", key_of("other"));
	ask(ADMIN, table_request(REQUEST_TABLE_DROP, "t", ""));
	create_table(ADMIN, "t", options);
	create_table(ADMIN, "u", options);
	ask(ADMIN, table_request(REQUEST_TABLE_DROP, "u", ""));
	create_table(ADMIN, "u", options);
	assert_int_equal(table_at(ADMIN, "t")->definition.generation,
	                 table_at(ADMIN, "u")->definition.generation);

	put(ADMIN, name_of("notice"), "old");
	scene.old = stored("t", key_of("notice"));
	put(ADMIN, name_of("gone"), "deleted");
	scene.deleted = stored("t", key_of("gone"));
	del(ADMIN, name_of("gone"));
	mortal = write_of(REQUEST_PUT, name_of("mortal"), "for now");
	mortal.ttl = LIFE;
	ask(ADMIN, mortal);
	scene.mortal = stored("t", key_of("mortal"));
	put(ADMIN, name_of("notice"), "current");
	scene.current = stored("t", key_of("notice"));
	put(ADMIN, text("u/%s", key_of("notice")), "of another table");
	scene.elsewhere = stored("u", key_of("notice"));
	if (scene.has_events) {
		struct request reading = write_of(REQUEST_ADD, name_of("notice"), "7");

		reading.time = (struct timestamp){ 1000000, TIME_SURE };
		ask(ADMIN, reading);
		scene.event = stored_in("t", range_of_events(&scene.current.id));
	}
	run(20 * SECOND);
	node_watch(world_node(world, READER), bytes_of_string("t/"),
	           &(struct node_watcher){ .ready = take_ready, .changed = count_change });
	run(5 * SECOND);
	scene.changes = 0;
	scene.contents = contents(ADMIN);
}

static struct record later(struct record record)
{
	record.version = store_stamp(core_at(LIAR)->store);
	if (record.kind == RECORD_EVENT)
		record.id.event = record.version;
	return record;
}

static struct record with_value(struct record record, const char *value)
{
	record.value = bytes_of_string(value);
	return record;
}

static struct record as_tombstone(struct record record, enum record_kind kind)
{
	record.kind = kind;
	record.key = record.value = NO_BYTES;
	record.ttl = NEVER;
	return record;
}

static struct record without_proof(struct record record)
{
	record.extra = NO_BYTES;
	return record;
}

/* The liar's node signs it, with the key of `signer`, as being by `author` and about `key`. */
static struct record signed_as(struct record record, size_t signer, size_t author, const char *key)
{
	struct trust *trust = core_at(LIAR)->trust;
	struct guard guard = guard_of(table_at(LIAR, "t"));
	struct buf space = { 0 };

	trust->pair = key_pair_of(signer);
	trust->pair.key = identity_of(author).key;
	proof_sign(&guard, &record, bytes_of_string(key), &space);
	trust->pair = key_pair_of(LIAR);
	record = keep_record(record);
	buf_free(&space);
	return record;
}

static struct record renamed(struct record record, const char *word, bool with_id)
{
	record.key = bytes_of_string(key_of(word));
	if (with_id)
		record.id = id_of_key(record.key);
	return record;
}

static struct record with_ttl(struct record record, usec_t ttl)
{
	record.ttl = ttl;
	return record;
}

static struct record at_another_time(struct record event)
{
	struct buf extra = { 0 };

	extra_put_time(&extra, (struct timestamp){ 5, TIME_SURE });
	extra_put(&extra, EXTRA_PROOF, extra_find(event.extra, EXTRA_PROOF));
	event.extra = keep_bytes(buf_bytes(&extra));
	buf_free(&extra);
	return event;
}

static struct record series_end(void)
{
	struct buf extra = { 0 };
	struct record tombstone = keep_record(series_tombstone(&scene.event.id, &extra));

	buf_free(&extra);
	return tombstone;
}

struct lie {
	const char *what;
	struct record record;
	bool is_genuine; /* if old: a node that has nothing newer cannot tell */
};

/* False after the last. */
static bool make_lie(unsigned number, struct lie *lie)
{
	const char *notice = key_of("notice");
	const char *own = text("%016" PRIx64, status_of(LIAR).id);
	struct record forged = later(with_value(scene.current, "forged"));
	struct record delete = later(as_tombstone(scene.current, RECORD_DELETED));
	struct record stolen = forged;

	stolen.key = bytes_of_string(text("%08" PRIx32 "00000001", identity_of(STOLEN).id_prefix));
	stolen.id = id_of_key(stolen.key);

	const struct lie lies[] = {
		{ "a value with no proof", without_proof(forged), false },
		{ "a value that it signs itself", signed_as(forged, LIAR, LIAR, notice), false },
		{ "the same in the admin's name", signed_as(forged, LIAR, ADMIN, notice), false },
		{ "the same for a key of its own", signed_as(forged, LIAR, LIAR, own), false },
		{ "a value signed by a revoked key",
		  signed_as(stolen, STOLEN, STOLEN, (const char *)stolen.key.data), false },
		{ "an altered value", with_value(scene.current, "altered"), false },
		{ "an emptied value", with_value(scene.current, ""), false },
		{ "an altered key", renamed(scene.current, "other", false), false },
		{ "a value under another name", renamed(scene.current, "other", true), false },
		{ "an old value with a new version", later(scene.old), false },
		{ "a value of another table", scene.elsewhere, false },
		{ "a value from before a drop", scene.dropped, false },
		{ "a delete with no proof", without_proof(delete), false },
		{ "a delete that it signs itself", signed_as(delete, LIAR, LIAR, notice), false },
		{ "the same for a key of its own", signed_as(delete, LIAR, LIAR, own), false },
		{ "a value turned into a delete", as_tombstone(scene.current, RECORD_DELETED),
		  false },
		{ "the expiry of a value for ever", as_tombstone(scene.current, RECORD_EXPIRED),
		  false },
		{ "a life for a value for ever", with_ttl(scene.current, HOUR), false },
		{ "a longer life", with_ttl(scene.mortal, 2 * LIFE), false },
		{ "a life for ever", with_ttl(scene.mortal, NEVER), false },
		{ "an early expiry", as_tombstone(scene.mortal, RECORD_EXPIRED), true },
		{ "an old value", scene.old, true },
		{ "a deleted value", scene.deleted, true },
		{ "an event twice", later(scene.event), false },
		{ "an event at another time", at_another_time(scene.event), false },
		{ "the end of a series", series_end(), false },
	};

	if (number >= COUNT_OF(lies) - (scene.has_events ? 0 : 3))
		return false;
	*lie = lies[number];
	return true;
}

static void send_write(size_t to, const char *name, const struct record *record)
{
	struct table *table = table_at(LIAR, name);
	struct buf body = { 0 };

	request_head_write(&body, table, table->placement->shard_of(table, record->id.slot), true);
	buf_put_u8(&body, REQUEST_AS_HOLDER);
	buf_put_u32(&body, 0);
	buf_put_blob(&body, NO_BYTES);
	buf_put_u64(&body, status_of(to).id);
	record_write(&body, record);
	call_once(core_at(LIAR), route_self(core_at(to)->route), MESSAGE_WRITE, buf_bytes(&body));
	buf_free(&body);
}

static void send_notification(const struct record *record)
{
	struct buf body = { 0 };

	buf_put_blob(&body, bytes_of_string("t"));
	record_write(&body, record);
	call_once(core_at(LIAR), route_self(core_at(READER)->route), MESSAGE_NOTIFY,
	          buf_bytes(&body));
	buf_free(&body);
}

static void plant(const struct record *record)
{
	struct table_store *local = table_at(LIAR, "t")->local;

	table_store_erase(local, &(struct id_range){ record->id, record->id });
	assert_int_equal(table_store_merge(local, record, NULL), STORE_OK);
}

static void expect_true_answers(nodes_t nodes)
{
	expect_get(nodes, name_of("notice"), "current");
	expect_get(nodes, name_of("mortal"), "for now");
	expect_get(nodes, name_of("gone"), NULL);
	expect_get(nodes, name_of("other"), NULL);
	while (nodes) {
		size_t node = take_first(&nodes);
		const struct result *list = all_pages(node, request_for(REQUEST_LIST, "t/"));

		assert_int_equal(list->item_count, 2);
		for (size_t i = 0; i < 2; i++) {
			const struct item *item = &list->items[i];
			const struct record *truth =
				item->ttl == NEVER ? &scene.current : &scene.mortal;

			assert_true(bytes_equal(item->key, truth->key) && item->ttl <= truth->ttl &&
			            bytes_equal(item->value, truth->value));
		}
		if (!scene.has_events)
			continue;
		list = all_pages(node, request_for(REQUEST_EVENTS, name_of("notice")));
		assert_int_equal(list->item_count, 1);
		assert_int_equal(
			ask(node, request_for(REQUEST_SUMMARY, name_of("notice")))->summary.count,
			1);
		assert_int_equal(
			all_pages(node, request_for(REQUEST_LIST_SERIES, "t/"))->item_count, 1);
	}
}

static void expect_unharmed(const struct lie *lie)
{
	for (size_t node = ADMIN; node <= MEMBER; node++)
		CHECK(strcmp(contents(node), scene.contents) == 0, "n%zu took %s: %s for %s", node,
		      lie->what, contents(node), scene.contents);
	CHECK(scene.changes == 0, "the watcher was shown %s", lie->what);
	expect_true_answers(HONEST);
}

static const char *const sharded[] = { "writers=admin shards=1", "writers=self shards=1" };

static void holders_and_watchers_take_no_lie(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(sharded); i++) {
		struct lie lie;

		set_scene(sharded[i]);
		for (unsigned number = 0; make_lie(number, &lie); number++) {
			send_write(ADMIN, "t", &lie.record);
			send_write(MEMBER, "t", &lie.record);
			if (!lie.is_genuine)
				send_notification(&lie.record);
			run(SECOND);
			expect_unharmed(&lie);
		}

		/* The same messages do work with the right key. */
		struct record good = signed_as(later(scene.old), ADMIN, ADMIN, key_of("notice"));

		send_notification(&good);
		run(SECOND);
		assert_int_equal(scene.changes, 1);
		send_write(MEMBER, "t", &good);
		run(SECOND);
		expect_get(ONLY(MEMBER), name_of("notice"), "old");
	}
}

static void readers_take_no_lie(UNUSED void **state)
{
	for (size_t i = 0; i < COUNT_OF(sharded); i++) {
		struct lie lie;

		set_scene(sharded[i]);
		for (unsigned number = 0; make_lie(number, &lie); number++) {
			struct buf records = { 0 };

			record_write(&records, &lie.record);
			record_write(&records, &lie.record);
			liar.page = &(struct page){ .records = buf_bytes(&records),
				                    .summary = { .count = 5 },
				                    .deleted = scene.event.version };
			expect_unharmed(&lie);
			buf_free(&records);
		}
		liar.page = NULL;
	}
}

/* The member has lost all, and finds the liar before the admin. */
static void refill_from_the_liar(void)
{
	halt(ONLY(MEMBER), HALT_WIPE);
	halt(ONLY(ADMIN) | ONLY(LIAR), HALT_STOP);
	start(ONLY(MEMBER) | ONLY(LIAR));
	liar.core = core_at(LIAR);
	run(40 * SECOND);
	start(ONLY(ADMIN));
	run(40 * SECOND);
}

static void nodes_that_fill_up_take_no_lie(UNUSED void **state)
{
	static const char *const kinds[] = { "writers=self shards=1",
		                             "writers=admin placement=gossip" };

	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		struct lie lie;

		set_scene(kinds[i]);
		for (unsigned number = 0; make_lie(number, &lie); number++) {
			if (lie.record.kind == RECORD_EXPIRED && lie.is_genuine)
				continue; /* see docs/security.md */
			plant(&lie.record);
			refill_from_the_liar();
			scene.changes = 0;
			scene.contents = contents(ADMIN);
			expect_unharmed(&lie);
			table_store_clear(table_at(LIAR, "t")->local);
		}
	}
}

static void compose_entry(void *entry, UNUSED size_t callee, struct buf *out)
{
	entry_write(out, entry);
}

static void compose_acceptance(void *entry, size_t callee, struct buf *out)
{
	buf_put_u8(out, true);
	compose_entry(entry, callee, out);
}

static void ignore(UNUSED void *arg)
{
}

/* It has the record accepted, then says that it was chosen, and keeps it as the latest itself. */
static void propose(struct record record)
{
	static const struct round_kind kinds[] = { { MESSAGE_ACCEPT, true, compose_acceptance,
		                                     ignore },
		                                   { MESSAGE_LEARN, true, compose_entry, ignore } };
	struct strict_shard *shard = strict_of(table_at(LIAR, "t"))->shards;
	struct entry entry = { .record = record };

	for (size_t i = 0; i < 2 * COUNT_OF(kinds); i++) {
		struct round round = { 0 };

		entry.ballot = store_stamp(core_at(LIAR)->store);
		assert_int_equal(storage_put(shard, &entry, false), STORE_OK);
		round_begin(&round, &kinds[i % COUNT_OF(kinds)], shard, &entry);
		round_send(&round, ALL_CALLEES);
		run(2 * SECOND);
		world_node(world, LIAR);
		round_end(&round);
	}
}

/* It answers with this record under the ballot that the others have. */
static void pretend(struct record record)
{
	struct entry entry = { .record = record };
	struct record own;
	uint8_t key[KEY_MAX];

	if (!table_store_peek(table_at(ADMIN, "t")->local, &record.id, &own, key))
		return;
	entry.ballot = own.version;
	table_store_erase(table_at(LIAR, "t")->local, &(struct id_range){ record.id, record.id });
	storage_put(strict_of(table_at(LIAR, "t"))->shards, &entry, false);
}

static struct record unpacked(struct record stored)
{
	return entry_unpack(&stored).record;
}

static void a_strict_table_takes_no_lie(UNUSED void **state)
{
	static const char *const kinds[] = { "consistency=strict shards=1 writers=first",
		                             "consistency=strict shards=1 writers=admin" };

	for (size_t i = 0; i < COUNT_OF(kinds); i++) {
		struct lie lie;

		set_scene(kinds[i]);
		scene.old = unpacked(scene.old);
		scene.current = unpacked(scene.current);
		scene.mortal = unpacked(scene.mortal);
		scene.deleted = unpacked(scene.deleted);
		scene.elsewhere = unpacked(scene.elsewhere);
		scene.dropped = unpacked(scene.dropped);
		for (unsigned number = 0; make_lie(number, &lie); number++) {
			log_debug("%s", lie.what);
			pretend(lie.record);
			expect_true_answers(HONEST);
			propose(lie.record);
			expect_true_answers(HONEST);
		}
		propose(with_ttl(scene.mortal, MILLISECOND));
		expect_true_answers(HONEST);
		propose(signed_as(later(scene.old), ADMIN, ADMIN, key_of("notice")));
		expect_get(HONEST, name_of("notice"), "old");
	}
}

static void send_definition(struct bytes encoded)
{
	struct definition definition;

	assert_true(definition_decode(&definition, encoded));

	struct record record = { .id.slot = id_of_key(bytes_of_string("t")).slot,
		                 .version = definition.version,
		                 .ttl = NEVER,
		                 .key = bytes_of_string("t"),
		                 .value = encoded };
	struct buf body = { 0 };

	buf_put_blob(&body, record.key);
	buf_put_blob(&body, encoded);
	for (nodes_t nodes = HONEST; nodes;) {
		size_t node = take_first(&nodes);

		call_once(core_at(LIAR), route_self(core_at(node)->route), MESSAGE_DEFINITION,
		          buf_bytes(&body));
		send_write(node, META_TABLE, &record);
	}
	trust_keep_definition(core_at(LIAR), "t", encoded);
	run(SECOND);
	buf_free(&body);
	buf_free(&definition.encoded);
}

static struct bytes sealed(struct definition definition, size_t signer, size_t author)
{
	struct trust *trust = core_at(LIAR)->trust;

	definition_seal(&definition);
	trust->pair = key_pair_of(signer);
	trust->pair.key = identity_of(author).key;
	if (signer != READER)
		definition_sign(&definition, table_at(LIAR, "t"));
	trust->pair = key_pair_of(LIAR);

	struct bytes encoded = keep_bytes(buf_bytes(&definition.encoded));

	buf_free(&definition.encoded);
	return encoded;
}

static struct bytes definition_at(size_t node, const char *table)
{
	return keep_bytes(buf_bytes(&table_at(node, table)->definition.encoded));
}

static void no_node_takes_a_forged_definition(UNUSED void **state)
{
	set_scene(sharded[0]);

	struct bytes old = definition_at(ADMIN, "t");

	ask(ADMIN, table_request(REQUEST_TABLE_SET, "t", "keep=5"));
	for (unsigned i = 0; i < 3; i++) {
		ask(ADMIN, table_request(REQUEST_TABLE_DROP, "u", ""));
		create_table(ADMIN, "u", sharded[0]);
	}

	struct bytes current = definition_at(ADMIN, "t");
	struct definition open = table_at(ADMIN, "t")->definition, changed;
	struct definition drop = definition_drop(&open);
	uint8_t *raised = keep(old.data, old.size);

	buf_free(&drop.encoded);
	open.revision++;
	changed = open;
	changed.options.value[OPTION_TTL] = 1;
	open.options.value[OPTION_WRITERS] = WRITERS_MEMBERS;
	raised[0]++; /* its generation */

	const struct bytes lies[] = {
		sealed(open, READER, READER), sealed(changed, READER, READER),
		sealed(drop, READER, READER), sealed(changed, LIAR, LIAR),
		sealed(drop, LIAR, LIAR),     sealed(drop, LIAR, ADMIN),
		sealed(drop, STOLEN, STOLEN), bytes_of(raised, old.size),
		definition_at(ADMIN, "u"),    old,
	};

	for (size_t i = 0; i < COUNT_OF(lies); i++) {
		send_definition(lies[i]);
		for (nodes_t nodes = HONEST; nodes;) {
			size_t node = take_first(&nodes);

			CHECK(bytes_equal(definition_at(node, "t"), current) &&
			              bytes_equal(trust_definition(core_at(node), "t"), current),
			      "n%zu took definition %zu", node, i);
		}
		expect_unharmed(&(struct lie){ .what = "a definition" });
	}
	table_learn(table_at(MEMBER, "v"), lies[1]);
	assert_false(table_exists(table_at(MEMBER, "v")));
	ask(ADMIN, table_request(REQUEST_TABLE_SET, "t", "keep=6"));

	uint64_t slot = id_of_key(bytes_of_string("t")).slot;

	assert_true(bytes_equal(stored_in(META_TABLE, range_of_slots(slot, slot)).value,
	                        definition_at(ADMIN, "t")));
	drop.generation++;
	send_definition(sealed(drop, ADMIN, ADMIN));
	assert_false(table_is_guarded(table_at(MEMBER, "t")));
}

static void no_holder_lets_go_on_request(UNUSED void **state)
{
	struct buf body = { 0 };

	set_scene(sharded[0]);
	request_head_write(&body, table_at(LIAR, "t"), 0, true);

	size_t start = body.size;

	record_write(&body, &scene.current);
	buf_wrap_blob(&body, start);
	buf_put_blob(&body, NO_BYTES);
	call_once(core_at(LIAR), route_self(core_at(MEMBER)->route), MESSAGE_RELEASE,
	          buf_bytes(&body));
	buf_free(&body);
	run(100 * MILLISECOND);
	expect_unharmed(&(struct lie){ .what = "a release" });
}

static void send_offload(size_t to, const struct record *record)
{
	struct buf body = { 0 };

	request_head_write(&body, table_at(LIAR, "t"), 0, true);
	buf_put_u16(&body, 0); /* the flags and the step */
	record_write(&body, record);
	call_once(core_at(LIAR), route_self(core_at(to)->route), MESSAGE_OFFLOAD, buf_bytes(&body));
	buf_free(&body);
}

/* With one copy, at least one of the two is no holder. */
static void no_host_takes_a_lie(UNUSED void **state)
{
	form();
	create_table(ADMIN, "t", "writers=admin shards=1 copies=1");

	struct record record = later((struct record){
		.id = id_of_key(bytes_of_string("k")), .ttl = NEVER, .key = bytes_of_string("k") });

	for (size_t signer = LIAR + 1; signer-- > ADMIN;) {
		record = signed_as(record, signer, signer, "k");
		send_offload(ADMIN, &record);
		send_offload(MEMBER, &record);

		/* A host soon passes a guest on, and has it no longer. */
		bool taken = false;

		for (unsigned i = 0; i < 1000; i++) {
			run(MILLISECOND);
			taken |= records_on(HONEST) > 0;
		}
		assert_int_equal(taken, signer == ADMIN);
	}
}

static void a_search_of_the_neighbourhood_takes_no_lie(UNUSED void **state)
{
	struct lie lie;

	set_scene("writers=admin placement=gossip");

	struct record stray = renamed(scene.current, "stray", true);
	struct request search = request_for(REQUEST_GET, name_of("notice"));

	plant(&stray); /* only a node with another digest answers */
	halt(ONLY(LIAR), HALT_STOP);
	start(ONLY(LIAR));
	liar.core = core_at(LIAR);
	await_mesh_of(everyone());
	search.hops = 1;
	for (unsigned number = 0; make_lie(number, &lie); number++) {
		struct buf records = { 0 };

		record_write(&records, &lie.record);
		liar.page = &(struct page){ .records = buf_bytes(&records) };
		CHECK(bytes_equal(ask(READER, search)->items[0].value, scene.current.value),
		      "the reader took %s", lie.what);
		liar.page = NULL;
		buf_free(&records);
	}
}

/* It puts the entry in its own list, from where it spreads as any other would. */
static void spread_entry(struct list_entry entry)
{
	struct trust *trust = core_at(LIAR)->trust;
	struct identity stolen = identity_of(STOLEN);
	struct member *member = list_find(trust, &stolen.key);

	member->entry = entry;
	member->fresh = true;
	exchange_announce(trust);
	run(5 * SECOND);
	member->entry.identity = stolen;
}

static void a_member_admits_neither_itself_nor_a_friend(UNUSED void **state)
{
	form();

	struct key_pair own = key_pair_of(LIAR);
	struct identity stolen = identity_of(STOLEN), self = identity_of(LIAR);
	struct list_entry revoked = *trust_find(core_at(ADMIN), key_fingerprint(&stolen.key));
	struct list_entry member = *trust_find(core_at(ADMIN), key_fingerprint(&self.key));
	struct list_entry lies[] = {
		entry_for(LIAR, self, ROLE_ADMIN),
		entry_for(LIAR, identity_of(50), ROLE_MEMBER),
		entry_for(LIAR, identity_of(ADMIN), ROLE_REVOKED),
		entry_for(LIAR, identity_of_key(&own.key), ROLE_SUCCESSOR),
		member,
		member,
		{ .identity = stolen, .role = ROLE_ADMIN, .version = revoked.version - 1 },
	};
	uint32_t version = trust_get_status(core_at(ADMIN)).version;

	for (size_t i = 0; i < 4; i++)
		list_entry_sign(&lies[i], &own);
	lies[4].role = ROLE_ADMIN;
	lies[4].version = version + 1;
	lies[5].identity = identity_of(50);
	list_entry_sign(&lies[6], &authority); /* as it once was */
	for (size_t i = 0; i < COUNT_OF(lies); i++) {
		spread_entry(lies[i]);
		for (nodes_t nodes = HONEST; nodes;) {
			const struct core *core = core_at(take_first(&nodes));
			struct trust_status status = trust_get_status(core);

			CHECK(status.version == version && status.revoked == 1 &&
			              core->trust->member_count == STOLEN + 1 &&
			              key_equal(status.authority, &authority.key),
			      "entry %zu was taken", i);
		}
	}
	spread_entry(entry_for(ADMIN, identity_of(50), ROLE_MEMBER));
	assert_int_equal(core_at(MEMBER)->trust->member_count, STOLEN + 2);
}

/* It claims to be admitted, to be up to date, and to have no key. */
static void knock_at_admin(bool with_key)
{
	struct trust *trust = core_at(LIAR)->trust;
	struct identity own = identity_of(LIAR), admin = identity_of(ADMIN);
	struct list_state state = state_of(core_at(ADMIN)->trust);
	struct buf frame = { 0 };

	state.key = NO_KEY;
	buf_put(&frame, bytes_of((uint8_t[]){ WIRE_KNOCK_LEAD, 0, 0 }, 3));
	identity_write(&frame, &own);
	state_write(&frame, &state);
	buf_put_varint(&frame, UINT64_MAX);
	buf_put_varint(&frame, UINT64_MAX);
	buf_put_u16(&frame, 0);
	buf_put_u8(&frame, with_key ? 2 : 0);
	if (with_key)
		assert_true(keys_grant(trust, list_find(trust, &admin.key), &frame));
	while (frame.size < WIRE_KNOCK_SIZE)
		buf_put_u8(&frame, 0);
	air_send(air, LIAR, air_mac(ADMIN), buf_bytes(&frame));
	buf_free(&frame);
}

/* Some of them rank before the key that is in use. */
static void offer_keys_in_vain(const uint8_t label[LABEL_SIZE])
{
	struct labelled_key in_use = core_at(ADMIN)->trust->best;
	struct labelled_key *own = &core_at(LIAR)->trust->best, before = *own;

	for (unsigned i = 0; i < 200; i++) {
		rng_fill(&dice, own->key, MESH_KEY_SIZE);
		memcpy(own->label, label, LABEL_SIZE);
		knock_at_admin(true);
		*own = before;
		run(10 * MILLISECOND);
		assert_memory_equal(&core_at(ADMIN)->trust->best, &in_use, sizeof(in_use));
	}
}

static void a_revoked_member_gets_no_key_and_gives_none(UNUSED void **state)
{
	form();

	struct trust *trust = core_at(LIAR)->trust;
	const struct trust *admin = core_at(ADMIN)->trust;
	struct list_entry old = trust->own->entry;

	offer_keys_in_vain(scratch(LABEL_SIZE));
	appoint(ADMIN, ONLY(LIAR), ROLE_REVOKED);
	await_mesh_of(HONEST_HOLDERS);
	offer_keys_in_vain(admin->label);

	trust->own->entry = old;
	memcpy(trust->label, admin->label, LABEL_SIZE);
	knock_at_admin(false);
	run(10 * MILLISECOND);
	assert_memory_not_equal(trust->best.key, admin->best.key, MESH_KEY_SIZE);
	for (size_t i = 0; i < admin->ring_size; i++)
		assert_memory_not_equal(trust->best.key, admin->ring[i], MESH_KEY_SIZE);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(holders_and_watchers_take_no_lie),
		MESH_TEST(readers_take_no_lie),
		MESH_TEST(nodes_that_fill_up_take_no_lie),
		MESH_TEST(a_strict_table_takes_no_lie),
		MESH_TEST(no_node_takes_a_forged_definition),
		MESH_TEST(no_holder_lets_go_on_request),
		MESH_TEST(no_host_takes_a_lie),
		MESH_TEST(a_search_of_the_neighbourhood_takes_no_lie),
		MESH_TEST(a_member_admits_neither_itself_nor_a_friend),
		MESH_TEST(a_revoked_member_gets_no_key_and_gives_none),
	};

	return RUN_MESH_TESTS(tests);
}
