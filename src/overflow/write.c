/* The copies of a write that full holders cannot take. */
#include "base/memory.h"
#include "overflow/client.h"
#include "replica/holder.h"
#include "replica/response.h"

/* A broken link can cut a few nodes off for this long, until both its ends have noticed. */
#define RETURN_TIME (10 * SECOND)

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

/*
 * Until a node with no room knows that the record is elsewhere it tells no watcher, and until that
 * is safe it keeps its older version. Returns whether there were any such.
 */
static bool tell_of_offloading(struct shard_op *op, uint8_t flag)
{
	struct target *target;
	bool any = false;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state != TARGET_ANSWERED || !overflow_target(target)->waiting)
			continue;
		overflow_target(target)->waiting = false;
		overflow_op(op)->offloaded = any = true;
		op->flags |= flag;
		shard_op_ask_again(op, target);
	}
	return any;
}

static void fail(struct shard_op *op)
{
	if (overflow_op(op)->end == OFFLOAD_UNANSWERED)
		op->kind->fail(op, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	else
		op->kind->fail(op, OUTCOME_NO_ROOM, REASON_NO_ROOM);
}

/* A node that has become a holder meanwhile refuses to be a host, though it has room. */
static bool mesh_has_changed(const struct shard_op *op)
{
	const struct core *core = op->base.core;

	return MAX(MAX(core->gained_at, core->drained_at), core->loss_settles_at - SETTLE_TIME) >
	       op->attempted_at;
}

/* It may lack room only because few nodes are left, and those that have just gone may be back. */
static bool awaits_return(const struct shard_op *op)
{
	const struct core *core = op->base.core;
	usec_t now = core_now(core);

	return core->members <= 2 * op->primary_count && now < op->started_at + RETURN_TIME &&
	       absence_age(&core->absence, now) < RETURN_TIME;
}

static void take_offloaded(void *arg, enum offload_end end, size_t placed)
{
	struct shard_op *op = arg;

	overflow_op(op)->offload = NULL;
	overflow_op(op)->offloaded = end == OFFLOAD_DONE;
	overflow_op(op)->end = end;
	if (end == OFFLOAD_DONE)
		shard_op_conclude_again(op);
	else if (end == OFFLOAD_OUTDATED || mesh_has_changed(op))
		shard_op_restart(op, 0);
	else if (end == OFFLOAD_NO_ROOM && awaits_return(op))
		shard_op_restart(op, SECOND);
	else if (placed == 0 || !tell_of_offloading(op, REQUEST_PARTLY_OFFLOADED))
		fail(op);
}

bool overflow_offload_copies(struct shard_op *op, const struct record *record)
{
	size_t copies = copies_to_offload(op);
	const struct target *target;

	if (op->flags & REQUEST_PARTLY_OFFLOADED) {
		fail(op);
		return true;
	}
	if (copies == 0)
		return tell_of_offloading(op, REQUEST_OFFLOADED);

	struct overflow_op *state = overflow_op(op);

	state->offload =
		offload_start(op->base.table, record, copies, &state->hint, take_offloaded, op);
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->holder || has_stored(target))
			offload_avoid(state->offload, target->address);
	}
	return true;
}
