#include "core/traces.h"

#include "base/units.h"
#include "store/scan.h"
#include "store/update.h"

/* A trace is saved as a record whose key is its life. What is left of its own gives its age. */
#define STORE_NAME  "/traces"
#define RECORD_LIFE (1000 * DAY)

/* It is saved as if it were this much later, so that it need not be saved again before. */
#define SAVE_AHEAD (10 * MINUTE)

static struct table_store *open_store(struct core *core)
{
	struct table_store *local = table_store_open(core->store, STORE_NAME);

	table_store_mark_system(local);
	table_store_forget_expired(local, true);
	return local;
}

static struct record_id id_of(const struct traces *traces, const struct trace *trace)
{
	return (struct record_id){ .slot = traces->table_hash,
		                   .check = (uint64_t)(trace - traces->each) };
}

static void load(struct traces *traces, struct trace *trace)
{
	struct table_store *local = open_store(traces->core);
	struct record_id id = id_of(traces, trace);
	usec_t now = core_now(traces->core);
	uint8_t key[KEY_MAX];
	struct record record;

	if (table_store_is_empty(local) || !table_store_peek(local, &id, &record, key))
		return;

	struct cursor in = cursor_of(record.key);

	trace->exists = true;
	trace->life = trace->saved_life = (usec_t)cursor_varint(&in);
	trace->saved_at = now + record.ttl - RECORD_LIFE;
	trace->at = MIN(trace->saved_at, now);
}

static void save(struct traces *traces, struct trace *trace)
{
	struct buf key = { 0 };

	/* Rounded down, for the same reason. */
	for (trace->saved_life = MIN(trace->life, MILLISECOND);
	     trace->saved_life > 0 && trace->saved_life <= trace->life / 2;)
		trace->saved_life *= 2;
	trace->saved_at = trace->at + SAVE_AHEAD;
	buf_put_varint(&key, (uint64_t)trace->saved_life);

	struct record record = { .id = id_of(traces, trace),
		                 .version = store_stamp(traces->core->store),
		                 .ttl = RECORD_LIFE + trace->saved_at - core_now(traces->core),
		                 .key = buf_bytes(&key) };

	if (record.ttl > 0 && !traces->in_memory)
		table_store_merge(open_store(traces->core), &record, NULL);
	buf_free(&key);
}

static struct trace *trace_of(struct traces *traces, enum trace_kind kind)
{
	for (size_t i = 0; i < TRACE_KINDS && !traces->loaded; i++)
		load(traces, &traces->each[i]);
	traces->loaded = true;
	return &traces->each[kind];
}

void traces_merge(struct traces *traces, usec_t life, usec_t age)
{
	struct trace *trace = trace_of(traces, life > 0 ? TRACE_BRIEF : TRACE_RESTORED);
	usec_t at = core_now(traces->core) - age;
	bool is_new = !trace->exists;

	trace->exists = true;
	trace->life = is_new ? life : MIN(trace->life, life);
	trace->at = is_new ? at : MAX(trace->at, at);
	if (is_new || trace->life < trace->saved_life || trace->at > trace->saved_at)
		save(traces, trace);
}

bool trace_write(struct buf *out, struct traces *traces, enum trace_kind kind)
{
	const struct trace *trace = trace_of(traces, kind);

	if (trace->exists) {
		buf_put_varint(out, (uint64_t)(trace->life / MILLISECOND));
		buf_put_varint(out, (uint64_t)((core_now(traces->core) - trace->at) / MILLISECOND));
	}
	return trace->exists;
}

static usec_t read_span(struct cursor *in)
{
	uint64_t span = cursor_varint(in);

	return (usec_t)MIN(span, (uint64_t)(DURATION_MAX / MILLISECOND)) * MILLISECOND;
}

bool trace_read(struct cursor *in, usec_t *life, usec_t *age)
{
	*life = read_span(in);
	*age = read_span(in);
	return !in->failed;
}
