/*
 * The nodes that a shard operation has to ask, and the asking. shard_op.c makes sense of the
 * answers.
 */
#ifndef CLIENT_TARGETS_H
#define CLIENT_TARGETS_H

#include "client/shard_op.h"

/* Starts with the holders that the operation concerns. */
void targets_init(struct shard_op *op, const struct address *holders, const struct layout *layout);

/* Does nothing if it is a target already. */
void targets_add(struct shard_op *op, struct address address, bool holder, bool primary);

void targets_forget(struct shard_op *op);

/* These ask those that are unasked. The nearest is followed by the next whenever it is slow. */
void targets_ask_nearest(struct shard_op *op);
void targets_ask_all(struct shard_op *op);

/* Those that did not answer through this child are to be asked directly. False if none. */
bool targets_release_branch(struct target *child);

/* Returns whether any of the primaries has yet to answer. */
bool targets_ask_primaries(struct shard_op *op);

/* What they need of shard_op.c. */
call_done shard_op_take_reply;
void shard_op_schedule(struct shard_op *op, void (*next)(struct shard_op *), usec_t delay);

/* Of a write. */
static inline bool has_stored(const struct target *target)
{
	return target->state == TARGET_ANSWERED && target->noted;
}

/* How many of the primaries have answered a write that they have no room. */
size_t targets_count_full(const struct shard_op *op);

#endif
