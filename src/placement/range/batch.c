#include "placement/range/batch.h"

#include "base/memory.h"
#include "client/write.h"
#include "placement/range/range.h"

#define WRITES_AT_ONCE 64

struct batch {
	struct operation operation;
	struct buf rows;
	usec_t ttl;
	struct timestamp now;
	bool restores;
	batch_done *done;
	void *arg;

	struct record *records;
	struct buf extras; /* of those that are inserted, one after another */
	size_t count, started, open;
	uint64_t written;
	enum outcome outcome;
	struct buf reason;
};

static void destroy(void *arg)
{
	struct batch *batch = arg;

	operation_end(&batch->operation);
	buf_free(&batch->rows);
	buf_free(&batch->reason);
	buf_free(&batch->extras);
	free(batch->records);
	free(batch);
}

static void finish(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct batch *batch = (struct batch *)operation;

	batch->done(batch->arg, outcome, reason, batch->written);
	destroy(batch);
}

static void conclude(struct operation *operation)
{
	struct batch *batch = (struct batch *)operation;

	finish(operation, batch->outcome, (const char *)batch->reason.data);
}

static write_done take_written;

static void write_more(struct batch *batch)
{
	struct core *core = batch->operation.core;

	for (; batch->outcome == OUTCOME_OK && batch->started < batch->count &&
	       batch->open < WRITES_AT_ONCE;
	     batch->open++)
		(batch->restores ? write_restore : write_start)(
			core, batch->operation.table->name, &batch->records[batch->started++],
			core_now(core) + BACKGROUND_TIMEOUT, take_written, batch);
	if (batch->open > 0)
		return;
	/* If the table turned out to have been made anew, this starts over. */
	if (batch->outcome == OUTCOME_INVALID && batch->written == 0)
		operation_schedule(&batch->operation, conclude, 0);
	else
		conclude(&batch->operation);
}

static void begin_writing(struct operation *operation)
{
	struct batch *batch = (struct batch *)operation;

	batch->started = batch->reason.size = 0;
	batch->outcome = OUTCOME_OK;
	write_more(batch);
}

static void take_written(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct batch *batch = arg;
	bool gone_already = outcome == OUTCOME_NOT_FOUND && table_exists(batch->operation.table);

	batch->open--;
	batch->written += outcome == OUTCOME_OK && !(batch->restores && superseded);
	if (outcome != OUTCOME_OK && !gone_already && batch->outcome == OUTCOME_OK) {
		batch->outcome = outcome;
		buf_printf(&batch->reason, "%s", reason);
	}
	write_more(batch);
}

/* So that a dimension is one column in whatever is made of the rows. */
static void spell_as_declared(struct batch *batch, struct bytes tuple)
{
	for (struct cursor in = cursor_of(tuple); cursor_more(&in);) {
		struct bytes name = column_read(&in).name;
		const struct dimension *dimension =
			space_find(&range_table_of(batch->operation.table)->space, name);

		if (dimension)
			memcpy(batch->rows.data + (name.data - batch->rows.data),
			       dimension->name.data, name.size);
	}
}

/* Returns the size of the extra. */
static size_t add_extra(struct batch *batch, struct cursor *in)
{
	struct timestamp time = { .kind = (enum time_kind)cursor_bounded(in, TIME_NOW) };
	size_t start = batch->extras.size;

	if (time.kind == TIME_NOW)
		time = batch->now;
	else
		time.ms = (msec_t)cursor_u64(in);
	extra_put_time(&batch->extras, time);
	return batch->extras.size - start;
}

/* Only once the buffer has ceased to grow. */
static void point_at_extras(struct batch *batch)
{
	struct cursor in = cursor_of(buf_bytes(&batch->extras));

	for (size_t i = 0; i < batch->count; i++)
		batch->records[i].extra = cursor_take(&in, batch->records[i].extra.size);
}

/* A new row that names none is more likely meant for another table than a reading. */
static bool names_a_dimension(const struct space *space, struct bytes tuple, struct buf *error)
{
	struct bytes text;

	for (size_t i = 0; i < space->count; i++) {
		if (tuple_find(tuple, space->dimensions[i].name, &text))
			return true;
	}
	buf_printf(error, "column '%.*s' is missing; every row needs one of ",
	           QUOTED_COLUMN(space->dimensions[0].name));
	space_describe(space, error);
	return failure(error, ", even if it is empty");
}

static bool add_row(struct batch *batch, struct cursor *in, struct buf *error)
{
	const struct space *space = &range_table_of(batch->operation.table)->space;
	struct record *record = APPEND(batch->records, batch->count);
	struct bytes identity = cursor_blob(in, SIZE_MAX);
	uint64_t hash = cursor_varint(in);
	bool from_file = identity.size > 0 || hash != 0;

	*record = (struct record){ .kind = RECORD_VALUE,
		                   .ttl = batch->ttl,
		                   .value = cursor_blob(in, SIZE_MAX) };
	if (batch->restores)
		record->version = (struct version){ RESTORED_CLOCK, 1 };
	record->extra.size = add_extra(batch, in);
	spell_as_declared(batch, record->value);
	if (hash == 0)
		hash = identity.size > 0 ? tuple_hash(record->value, identity)
		                         : rng_u64(batch->operation.core->rng);

	return tuple_check(record->value, error) &&
	       (from_file || names_a_dimension(space, record->value, error)) &&
	       space_locate(space, record->value, hash, &record->id, error);
}

static void refuse_row(struct batch *batch, bool among_others, const char *problem)
{
	struct buf reason = { 0 };

	if (among_others)
		buf_printf(&reason, "row %zu: ", batch->count);
	buf_printf(&reason, "%s", problem);
	operation_refuse(&batch->operation, (const char *)reason.data);
	buf_free(&reason);
}

static void begin_inserting(struct operation *operation)
{
	struct batch *batch = (struct batch *)operation;
	struct cursor in = cursor_of(buf_bytes(&batch->rows));
	struct buf error = { 0 };
	bool good = true;

	batch->count = batch->extras.size = 0;
	while (good && cursor_more(&in))
		good = add_row(batch, &in, &error);
	point_at_extras(batch);
	if (good)
		begin_writing(operation);
	else
		refuse_row(batch, batch->count > 1 || cursor_more(&in), (const char *)error.data);
	buf_free(&error);
}

void batch_insert(struct core *core, const char *table, struct bytes batch, usec_t ttl,
                  struct timestamp now, bool restores, batch_done *done, void *arg)
{
	static const struct operation_kind inserting = { range_table_refuse, begin_inserting,
		                                         finish, destroy, true };
	struct batch *insertion = mem_alloc(sizeof(*insertion));

	*insertion = (struct batch){
		.ttl = ttl, .now = now, .restores = restores, .done = done, .arg = arg
	};
	buf_put(&insertion->rows, batch);
	operation_start(&insertion->operation, &inserting, core, table, NEVER);
}

static struct batch *start_writing(struct core *core, const char *table, batch_done *done,
                                   void *arg)
{
	static const struct operation_kind writing = { range_table_refuse, begin_writing, finish,
		                                       destroy, true };
	struct batch *batch = mem_alloc(sizeof(*batch));

	*batch = (struct batch){ .done = done, .arg = arg };
	operation_start(&batch->operation, &writing, core, table, NEVER);
	return batch;
}

void batch_write(struct core *core, const char *table, struct bytes records, batch_done *done,
                 void *arg)
{
	struct batch *batch = start_writing(core, table, done, arg);

	for (struct cursor in = cursor_of(records); cursor_more(&in);)
		*APPEND(batch->records, batch->count) = record_read(&in);
}

void batch_delete(struct core *core, const char *table, struct bytes records, batch_done *done,
                  void *arg)
{
	struct batch *batch = start_writing(core, table, done, arg);

	for (struct cursor in = cursor_of(records); cursor_more(&in);)
		*APPEND(batch->records, batch->count) = (struct record){ .id = record_read(&in).id,
			                                                 .kind = RECORD_DELETED,
			                                                 .ttl = NEVER };
}
