#include "table/next_view.h"

#include "base/memory.h"
#include "table/lookup.h"

#define DELAY_MAX HOUR

struct pending_view {
	struct task task;
	struct table *table;
	unsigned shard;
	struct view view;
	struct timer timer;
	bool ours;
};

void next_view_write(struct buf *out, const struct next_view *next_view)
{
	buf_put_blob(out, next_view->view);
	buf_put_varint(out, (uint64_t)(next_view->delay / MILLISECOND));
}

struct next_view next_view_read(struct cursor *in)
{
	struct next_view next_view = { .view = cursor_blob(in, VIEW_SIZE_MAX) };

	next_view.delay = cursor_bounded(in, DELAY_MAX / MILLISECOND) * MILLISECOND;
	return next_view;
}

struct next_view next_view_of(struct table *table, unsigned shard)
{
	const struct pending_view *pending = table_shard(table, shard)->pending;

	if (!pending)
		return (struct next_view){ NO_BYTES, NEVER };
	return (struct next_view){ buf_bytes(&pending->view.encoded),
		                   MAX(pending->timer.due - core_now(table->core), 0) };
}

static void free_pending(void *arg)
{
	struct pending_view *pending = arg;

	table_shard(pending->table, pending->shard)->pending = NULL;
	timer_stop(&pending->timer);
	buf_free(&pending->view.encoded);
	table_release(pending->table);
	task_end(pending->table->core, &pending->task);
	free(pending);
}

void next_view_forget_past(struct table *table, unsigned shard)
{
	struct pending_view *pending = table_shard(table, shard)->pending;

	if (!pending ||
	    version_compare(pending->view.version, table_shard(table, shard)->view.version) > 0)
		return;
	/* A lookup publishes whatever the meta table lacks. */
	if (pending->ours)
		table_refresh(table, 0);
	free_pending(pending);
}

static void begin_view(void *arg)
{
	struct pending_view *pending = arg;

	table_learn_view(pending->table, pending->shard, buf_bytes(&pending->view.encoded));
}

/* NULL if it knows better. */
static struct pending_view *expect(struct table *table, unsigned index,
                                   const struct next_view *next_view)
{
	struct shard *shard = table_shard(table, index);
	struct pending_view *pending = shard->pending;
	struct view view;

	if (!view_decode(&view, next_view->view))
		return NULL;
	if (version_compare(view.version, pending ? pending->view.version : shard->view.version) <=
	    0) {
		buf_free(&view.encoded);
		return NULL;
	}
	if (pending)
		free_pending(pending);
	shard->pending = pending = mem_alloc(sizeof(*pending));
	*pending =
		(struct pending_view){ .table = table_hold(table), .shard = index, .view = view };
	task_begin(table->core, &pending->task, free_pending, pending);
	timer_init(&pending->timer, table->core->timers, begin_view, pending);
	timer_start(&pending->timer, next_view->delay);
	return pending;
}

void next_view_expect(struct table *table, unsigned shard, const struct next_view *next_view)
{
	expect(table, shard, next_view);
}

bool next_view_propose(struct table *table, unsigned shard, const struct next_view *next_view)
{
	struct pending_view *pending = expect(table, shard, next_view);

	if (pending)
		pending->ours = true;
	return pending != NULL;
}

bool epoch_is_ending(struct table *table, unsigned shard)
{
	const struct pending_view *pending = table_shard(table, shard)->pending;

	return pending && pending->view.seed > table_shard(table, shard)->view.seed;
}

void next_view_begin_now(struct table *table, unsigned shard)
{
	timer_start_within(&table_shard(table, shard)->pending->timer, 0);
}
