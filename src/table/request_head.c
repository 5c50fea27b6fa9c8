#include "table/request_head.h"

static void write_definition_and_view(struct buf *out, struct table *table, unsigned shard)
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

void request_head_write(struct buf *out, struct table *table, unsigned shard, bool in_full)
{
	buf_put_blob(out, bytes_of_string(table->name));
	buf_put_varint(out, shard);
	buf_put_u32(out, table_tag(table, shard));
	write_definition_and_view(out, in_full ? table : NULL, shard);
}

struct request_head request_head_read(struct cursor *in)
{
	struct request_head head;

	cursor_string(in, head.table, sizeof(head.table));
	head.shard = cursor_bounded(in, SHARDS_LIMIT - 1);
	head.tag = cursor_u32(in);
	head.definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	head.view = cursor_blob(in, VIEW_SIZE_MAX);
	return head;
}

enum answer answer_of_store(enum store_status status)
{
	return status == STORE_OK ? ANSWER_OK : status == STORE_FULL ? ANSWER_FULL : ANSWER_BROKEN;
}

struct table *request_head_accept(struct core *core, const struct request_head *head,
                                  struct buf *answer)
{
	bool in_full = head->definition.size > 0;
	struct table *table = (in_full ? catalog_open : catalog_find)(core, head->table);

	if (table && in_full)
		learn(table, head->shard, head->definition, head->view);
	if (!table && in_full) {
		buf_put_u8(answer, ANSWER_FULL);
	} else if (!table || table_tag(table, head->shard) != head->tag) {
		buf_put_u8(answer, ANSWER_DIFFERS);
		write_definition_and_view(answer, table, head->shard);
	} else if (head->shard >= table_shard_count(table)) {
		buf_put_u8(answer, ANSWER_BROKEN);
	} else {
		buf_put_u8(answer, ANSWER_OK);
		return table;
	}
	return NULL;
}

struct table *request_head_accept_call(struct core *core, const struct request_head *head,
                                       const struct caller *caller)
{
	struct buf refusal = { 0 };

	reply_begin(&refusal, caller);

	struct table *table = request_head_accept(core, head, &refusal);

	if (!table)
		reply_send(core, caller, &refusal);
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
