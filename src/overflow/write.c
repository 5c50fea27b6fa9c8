/* The copies of a write that full holders cannot take. */
#include "base/memory.h"
#include "overflow/client.h"
#include "replica/holder.h"
#include "replica/response.h"

struct overflow_op *overflow_op(struct shard_op *op)
{
	if (!op->overflow)
		op->overflow = mem_alloc(sizeof(struct overflow_op));
	return op->overflow;
}

void overflow_reset(struct shard_op *op)
{
	if (op->overflow)
		offload_cancel(overflow_op(op)->offload);
	free(op->overflow);
	op->overflow = NULL;
}

void overflow_take_written(struct target *target, unsigned flags, struct cursor *answer)
{
	struct shard_op *op = target->op;

	if (target->full) {
		struct offload_hint hint = offload_hint_read(answer);

		if (!answer->failed && hint.count >= overflow_op(op)->hint.count)
			overflow_op(op)->hint = hint;
	}
	overflow_target(target)->waiting =
		flags & WROTE_WAITING && !(op->flags & REQUEST_OFFLOADED);
}

/* Any other node that has stored it stands in for a full holder. */
static size_t copies_to_offload(struct shard_op *op)
{
	size_t missing = targets_count_full(op);
	const struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry)
		missing -= missing > 0 && !target->primary && has_stored(target);
	return missing > 0 && !overflow_op(op)->offloaded ? missing : 0;
}

static void take_offloaded(void *arg, enum offload_end end)
{
	struct shard_op *op = arg;

	overflow_op(op)->offload = NULL;
	overflow_op(op)->offloaded = end == OFFLOAD_DONE;
	if (end == OFFLOAD_DONE)
		shard_op_conclude_again(op);
	else if (end == OFFLOAD_OUTDATED)
		shard_op_restart(op, 0);
	else if (end == OFFLOAD_UNANSWERED)
		op->kind->fail(op, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	else
		op->kind->fail(op, OUTCOME_NO_ROOM, REASON_NO_ROOM);
}

/*
 * Until a node with no room knows that the record is safe elsewhere, it keeps its older version and
 * tells no watcher. Returns whether there were any such.
 */
static bool tell_of_offloading(struct shard_op *op)
{
	struct target *target;
	bool any = false;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state != TARGET_ANSWERED || !overflow_target(target)->waiting)
			continue;
		overflow_target(target)->waiting = false;
		overflow_op(op)->offloaded = any = true;
		op->flags |= REQUEST_OFFLOADED;
		shard_op_ask_again(op, target);
	}
	return any;
}

bool overflow_offload_copies(struct shard_op *op, const struct record *record)
{
	size_t copies = copies_to_offload(op);
	const struct target *target;

	if (copies == 0)
		return tell_of_offloading(op);

	struct overflow_op *state = overflow_op(op);

	state->offload =
		offload_start(op->base.table, record, copies, &state->hint, take_offloaded, op);
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->holder || has_stored(target))
			offload_avoid(state->offload, target->address);
	}
	return true;
}
