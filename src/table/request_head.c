#include "table/request_head.h"

static void write_knowledge(struct buf *out, struct table *table, unsigned shard)
{
	buf_put_blob(out, table ? buf_bytes(&table->definition.encoded) : NO_BYTES);
	buf_put_blob(out, table ? buf_bytes(&table_shard(table, shard)->view.encoded) : NO_BYTES);
}

/* The view comes first, so that replicas are never arranged for an epoch that is over. */
static void learn(struct table *table, unsigned shard, struct bytes definition, struct bytes view)
{
	table_learn_view(table, shard, view);
	table_learn(table, definition);
}

void scope_write(struct buf *out, struct table *table, unsigned shard, bool in_full)
{
	buf_put_blob(out, bytes_of_string(table->name));
	buf_put_varint(out, shard);
	buf_put_u32(out, table_tag(table, shard));
	write_knowledge(out, in_full ? table : NULL, shard);
}

struct scope scope_read(struct cursor *in)
{
	struct scope scope;

	cursor_string(in, scope.table, sizeof(scope.table));
	scope.shard = cursor_bounded(in, SHARDS_LIMIT - 1);
	scope.tag = cursor_u32(in);
	scope.definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	scope.view = cursor_blob(in, VIEW_SIZE_MAX);
	return scope;
}

enum answer answer_of_store(enum store_status status)
{
	return status == STORE_OK ? ANSWER_OK : status == STORE_FULL ? ANSWER_FULL : ANSWER_BROKEN;
}

struct table *scope_accept(struct place *place, const struct scope *scope, struct buf *answer)
{
	bool in_full = scope->definition.size > 0;
	struct table *table = (in_full ? catalog_open : catalog_find)(place, scope->table);

	if (table && in_full)
		learn(table, scope->shard, scope->definition, scope->view);
	if (!table && in_full) {
		buf_put_u8(answer, ANSWER_FULL);
	} else if (!table || table_tag(table, scope->shard) != scope->tag) {
		buf_put_u8(answer, ANSWER_DIFFERS);
		write_knowledge(answer, table, scope->shard);
	} else if (scope->shard >= table_shard_count(table)) {
		buf_put_u8(answer, ANSWER_BROKEN);
	} else {
		buf_put_u8(answer, ANSWER_OK);
		return table;
	}
	return NULL;
}

struct table *scope_accept_call(struct place *place, const struct scope *scope,
                                const struct caller *caller)
{
	struct buf refusal = { 0 };

	reply_begin(&refusal, caller);

	struct table *table = scope_accept(place, scope, &refusal);

	if (!table)
		reply_send(place, caller, &refusal);
	buf_free(&refusal);
	return table;
}

enum answer answer_read(struct cursor *in, struct table *table, unsigned shard)
{
	uint8_t answer = cursor_u8(in);

	if (answer == ANSWER_DIFFERS) {
		struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
		struct bytes view = cursor_blob(in, VIEW_SIZE_MAX);

		if (!in->failed)
			learn(table, shard, definition, view);
	}
	return in->failed || answer > ANSWER_LATER ? ANSWER_BROKEN : (enum answer)answer;
}
