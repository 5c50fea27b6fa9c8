/* The client of a mesh test, which waits for its answers. */
#include <stdio.h>

#include "base/log.h"
#include "base/units.h"
#include "mesh.h"

#define REPLY_LIMIT (NODE_TIMEOUT + SECOND)
#define PAGES_MAX   2000

struct request request_for(enum request_kind kind, const char *name)
{
	return (struct request){ .kind = kind, .name = bytes_of_string(name) };
}

struct request write_of(enum request_kind kind, const char *name, const char *value)
{
	struct request request = request_for(kind, name);

	request.value = bytes_of_string(value);
	return request;
}

struct request table_request(enum request_kind kind, const char *table, const char *options)
{
	struct request request = request_for(kind, table);
	struct buf error = { 0 };
	char name[32];
	char value[32];

	for (int used; sscanf(options, " %31[^=]=%31s%n", name, value, &used) == 2; options += used)
		CHECK(options_parse(&request.options, name, value, &error), "%s",
		      (char *)error.data);
	assert_string_equal(options, "");
	return request;
}

void take_reply(void *reply, const struct result *result)
{
	struct reply *taken = reply;
	struct item *items = keep(result->items, result->item_count * sizeof(*items));
	struct shard_report *shards = keep(result->shards, result->shard_count * sizeof(*shards));

	CHECK(!taken->done, "%s was answered twice", taken->what);
	for (struct item *item = items; item < items + result->item_count; item++) {
		item->key = keep_bytes(item->key);
		item->value = keep_bytes(item->value);
	}
	for (struct shard_report *shard = shards; shard < shards + result->shard_count; shard++)
		shard->holders =
			keep(shard->holders, shard->holder_count * sizeof(*shard->holders));
	taken->done = true;
	taken->result = *result;
	taken->result.reason = text("%s", result->reason ? result->reason : "");
	taken->result.items = items;
	if (result->written) {
		struct item written = *result->written;

		written.value = keep_bytes(written.value);
		taken->result.written = keep(&written, sizeof(written));
	}
	taken->result.shards = shards;
	taken->result.columns =
		keep(result->columns, result->column_count * sizeof(*result->columns));
	taken->result.tables = keep(result->tables, result->table_count * sizeof(*result->tables));
}

struct reply *submit(size_t node, struct request request)
{
	static const char *const verbs[] = {
		[REQUEST_PUT] = "put",
		[REQUEST_DEL] = "del",
		[REQUEST_ADD] = "add",
		[REQUEST_GET] = "get",
		[REQUEST_SET_TTL] = "set the ttl of",
		[REQUEST_UPDATE] = "update",
		[REQUEST_RECOVER] = "table recover",
		[REQUEST_LIST] = "list",
		[REQUEST_LIST_SERIES] = "list series",
		[REQUEST_EVENTS] = "events",
		[REQUEST_SUMMARY] = "summary",
		[REQUEST_DEL_EVENTS] = "del --events",
		[REQUEST_WHERE] = "where",
		[REQUEST_TABLE_CREATE] = "table create",
		[REQUEST_TABLE_SET] = "table set",
		[REQUEST_TABLE_DROP] = "table drop",
		[REQUEST_TABLE_SHOW] = "table show",
		[REQUEST_TABLE_LIST] = "table list",
		[REQUEST_ROTATE] = "rotate",
		[REQUEST_INSERT] = "insert into",
		[REQUEST_QUERY] = "query",
		[REQUEST_COUNT_ROWS] = "count rows of",
		[REQUEST_SUMMARIZE_ROWS] = "summarize rows of",
		[REQUEST_DELETE_ROWS] = "delete rows of",
		[REQUEST_REBALANCE] = "rebalance",
	};
	struct reply *reply = scratch(sizeof(*reply));

	reply->what = text("%s \"%s\" at n%zu", verbs[request.kind],
	                   (const char *)keep_bytes(request.name).data, node);
	log_debug("%s", reply->what);
	node_submit(world_node(world, node), &request, take_reply, reply);
	CHECK(!reply->done, "%s was answered before node_submit() returned", reply->what);
	return reply;
}

static bool is_done(void *reply)
{
	return ((struct reply *)reply)->done;
}

const struct result *await(struct reply *reply)
{
	CHECK(world_run_until(world, is_done, reply, REPLY_LIMIT), "%s never ended", reply->what);
	CHECK(reply->result.outcome == OUTCOME_OK || *reply->result.reason, "%s gave no reason",
	      reply->what);
	return &reply->result;
}

const char *outcome_word(enum outcome outcome)
{
	static const char *const words[] = { "ok",      "not found",     "invalid", "unavailable",
		                             "no room", "not permitted", "unmet" };

	return words[outcome];
}

const struct result *await_outcome(struct reply *reply, enum outcome outcome)
{
	const struct result *result = await(reply);

	CHECK(result->outcome == outcome, "%s: expected %s, got %s (%s)", reply->what,
	      outcome_word(outcome), outcome_word(result->outcome), result->reason);
	return result;
}

const struct result *attempt(size_t node, struct request request)
{
	return await(submit(node, request));
}

const struct result *expect(size_t node, struct request request, enum outcome outcome)
{
	return await_outcome(submit(node, request), outcome);
}

const struct result *ask(size_t node, struct request request)
{
	return expect(node, request, OUTCOME_OK);
}

void put(size_t node, const char *name, const char *value)
{
	ask(node, write_of(REQUEST_PUT, name, value));
}

void add(size_t node, const char *name, const char *value)
{
	ask(node, write_of(REQUEST_ADD, name, value));
}

void del(size_t node, const char *name)
{
	struct reply *reply = submit(node, request_for(REQUEST_DEL, name));

	if (await(reply)->outcome != OUTCOME_NOT_FOUND)
		await_outcome(reply, OUTCOME_OK);
}

void create_table(size_t node, const char *table, const char *options)
{
	ask(node, table_request(REQUEST_TABLE_CREATE, table, options));
}

uint64_t rotate(size_t node, const char *table)
{
	const struct result *result = ask(node, request_for(REQUEST_ROTATE, table));

	assert_true(result->shard_count > 0);
	return result->shards[0].epoch;
}

void expect_get(nodes_t nodes, const char *name, const char *value)
{
	while (nodes) {
		struct reply *reply = submit(take_first(&nodes), request_for(REQUEST_GET, name));
		const struct result *result =
			await_outcome(reply, value ? OUTCOME_OK : OUTCOME_NOT_FOUND);

		if (!value)
			continue;
		assert_int_equal(result->item_count, 1);
		CHECK(bytes_equal(result->items[0].value, bytes_of_string(value)),
		      "%s: expected \"%s\", got \"%s\"", reply->what, value,
		      (const char *)result->items[0].value.data);
	}
}

void fill(const char *table, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		put(any_of(alive()), text("%s/k%u", table, i), text("value %u", i));
}

void expect_filled(nodes_t nodes, const char *table, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		expect_get(ONLY(any_of(nodes)), text("%s/k%u", table, i), text("value %u", i));
}

const struct result *all_pages(size_t node, struct request request)
{
	struct result *whole = scratch(sizeof(*whole));
	struct buf items = { 0 };
	const struct result *page;
	unsigned pages = 0;

	do {
		page = ask(node, request);
		CHECK(++pages <= PAGES_MAX, "the pages never end");
		CHECK(!request.limit || page->item_count <= request.limit,
		      "a page is over its limit");
		buf_put(&items, bytes_of(page->items, page->item_count * sizeof(*page->items)));
		request.from = page->next;
	} while (page->more);
	whole->items = keep(items.data, items.size);
	whole->item_count = items.size / sizeof(*whole->items);
	buf_free(&items);
	return whole;
}

const struct shard_report *where(size_t node, const char *name)
{
	const struct result *result = ask(node, request_for(REQUEST_WHERE, name));

	assert_int_equal(result->shard_count, 1);
	return result->shards;
}

nodes_t holders_in(const struct shard_report *shard)
{
	nodes_t nodes = 0;

	for (size_t i = 0; i < shard->holder_count; i++) {
		const char *name = shard->holders[i].name;
		uint64_t node;

		CHECK(name[0] == 'n' && parse_count(name + 1, &node), "a holder is named \"%s\"",
		      name);
		nodes |= ONLY(node);
	}
	return nodes;
}

nodes_t holders_of(const char *name)
{
	return holders_in(where(any_of(alive()), name));
}

nodes_t meta_holders(void)
{
	const struct result *result =
		ask(any_of(alive()), request_for(REQUEST_TABLE_SHOW, META_TABLE));
	nodes_t nodes = 0;

	for (size_t i = 0; i < result->shard_count; i++)
		nodes |= holders_in(&result->shards[i]);
	return nodes;
}
