/*
 * A write that fails may have been stored by some holders and not by its notifier. Only its client
 * can know, so that has a holder warn the table's watchers.
 */
#include "base/memory.h"
#include "client/internal.h"
#include "replica/holder.h"

#define WARNING_TIMEOUT (10 * MINUTE)
#define RETRY_PAUSE     (10 * SECOND)

/* A watcher that has been warned compares again later, which covers failures for this long. */
#define WARNING_REST (30 * SECOND)

static void destroy(void *op)
{
	shard_op_end(op);
	free(op);
}

static void finish(struct shard_op *op)
{
	op->base.table->warned_until = core_now(op->base.core) + WARNING_REST;
	destroy(op);
}

static void fail(struct shard_op *op, enum outcome outcome, UNUSED const char *reason)
{
	if (outcome == OUTCOME_UNAVAILABLE && core_now(op->base.core) < op->base.due)
		shard_op_restart(op, RETRY_PAUSE);
	else
		finish(op);
}

static void begin(UNUSED struct shard_op *op)
{
}

static void compose(UNUSED struct shard_op *op, UNUSED struct target *target, struct buf *out)
{
	buf_put_u8(out, PROBE_WARN);
}

/* A current holder knows every watcher. */
static bool take(UNUSED struct shard_op *op, struct target *target, UNUSED struct cursor *answer)
{
	return target->current;
}

static void conclude(struct shard_op *op)
{
	if (!shard_op_fail_if_short(op))
		finish(op);
}

void warning_start(struct table *table, uint64_t slot)
{
	static const struct shard_op_kind warning = {
		.type = MESSAGE_PROBE,
		.nearest_first = true,
		.begin = begin,
		.compose = compose,
		.take = take,
		.conclude = conclude,
		.fail = fail,
		.destroy = destroy,
	};
	usec_t now = core_now(table->core);

	if (now < table->warned_until)
		return;
	table->warned_until = NEVER;
	shard_op_start(mem_alloc(sizeof(struct shard_op)), &warning, table->core, table->name, slot,
	               now + WARNING_TIMEOUT);
}
