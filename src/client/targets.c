#include "client/targets.h"

#include "base/memory.h"
#include "client/internal.h"
#include "replica/replica.h"
#include "replica/reply_head.h"
#include "replica/response.h"
#include "table/holders.h"

/* Longer than routing takes to notice a death, so a silent target is rare. */
#define TARGET_TIMEOUT (12 * SECOND)

/* A read asks the next replica after this share of a call's timeout. */
#define HEDGE_DIVISOR 6

void targets_forget(struct shard_op *op)
{
	struct target *target, *next;

	hooks_of(op)->reset(op);

	TAILQ_FOREACH_SAFE (target, &op->targets, entry, next) {
		call_cancel(&target->call);
		free(target);
	}
	TAILQ_INIT(&op->targets);
	op->target_count = 0;
}

static bool is_target(const struct shard_op *op, uint64_t id)
{
	const struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->address.id == id)
			return true;
	}
	return false;
}

void targets_add(struct shard_op *op, struct address address, bool holder, bool primary)
{
	if (op->target_count == ASK_SET_MAX || is_target(op, address.id))
		return;

	struct target *target = mem_alloc(sizeof(*target) + hooks_of(op)->target_size), *farther;

	target->op = op;
	target->overflow = target + 1;
	target->address = address;
	target->holder = holder;
	target->primary = primary;
	target->distance = core_distance(op->base.core, address);
	op->target_count++;
	TAILQ_FOREACH (farther, &op->targets, entry) {
		if (holder && farther->distance > target->distance) {
			TAILQ_INSERT_BEFORE(farther, target, entry);
			return;
		}
	}
	TAILQ_INSERT_TAIL(&op->targets, target, entry);
}

size_t shard_op_count(const struct shard_op *op, enum target_state state)
{
	const struct target *target;
	size_t count = 0;

	TAILQ_FOREACH (target, &op->targets, entry)
		count += target->state == state;
	return count;
}

void targets_init(struct shard_op *op, const struct address *holders, const struct layout *layout)
{
	const struct shard_op_kind *kind = op->kind;
	unsigned stripe =
		kind->choose_stripe ? kind->choose_stripe(op, holders, layout) : STRIPE_COUNT;
	holders_t chosen = first_holders(layout->count), primary = first_holders(layout->copies);

	op->spread = layout->spread;
	op->stripe = stripe;
	if (layout->spread && stripe < STRIPE_COUNT)
		chosen = primary = layout_keepers(layout, stripe);
	while (chosen) {
		unsigned number = take_lowest(&chosen);

		targets_add(op, holders[number], true, primary >> number & 1);
	}
	op->holder_count = op->target_count;
	op->primary_count = layout->copies;
}

static uint8_t request_flags(struct target *target)
{
	struct shard_op *op = target->op;
	bool first = target == TAILQ_FIRST(&op->targets) && !op->counted;

	return (uint8_t)((target->holder ? REQUEST_AS_HOLDER : 0) | (first ? REQUEST_FIRST : 0) |
	                 (table_shard(op->base.table, op->shard)->pending ? REQUEST_KNOWS_NEXT_VIEW
	                                                                  : 0) |
	                 (op->stripe < STRIPE_COUNT ? REQUEST_ONE_STRIPE : 0) |
	                 (target->numbered ? REQUEST_NUMBERED : 0) | op->flags);
}

/* Up to the list of nodes that the target is to pass the request on to. */
static struct buf *begin_request(struct target *target)
{
	struct shard_op *op = target->op;
	struct buf *out = call_begin(&target->call, op->base.core, op->kind->type);
	const struct target *each;
	uint32_t asked = 0;

	TAILQ_FOREACH (each, &op->targets, entry)
		asked += ask_set_hash(each->address);
	target->state = TARGET_ASKED;
	target->sent_full = target->needs_full ||
	                    (!table_shard(op->base.table, op->shard)->shared &&
	                     op->base.table->definition.encoded.size <= DEFINITION_OFFERED_MAX);
	request_head_write(out, op->base.table, op->shard, target->sent_full);
	buf_put_u8(out, request_flags(target));
	if (op->stripe < STRIPE_COUNT)
		buf_put_varint(out, op->stripe);
	buf_put_u32(out, asked);
	return out;
}

/* Again for each repeat, because a record's time to live has run on meanwhile. */
static void compose(void *arg)
{
	struct target *target = arg;
	struct buf *out = &target->call.message;

	out->size = target->body_start;
	target->op->kind->compose(target->op, target, out);
}

/* `tree` is NULL unless the target is that child in it, and has others behind it. */
static void ask(struct target *target, const struct multicast_tree *tree, size_t child)
{
	const struct view *view = &table_shard(target->op->base.table, target->op->shard)->view;

	target->numbered = tree && holders_can_be_listed(target->op->base.core);
	for (size_t i = 0; target->numbered && i < tree->count; i++)
		target->numbered = tree->branch[i] != child || view_lists(view, tree->nodes[i].id);

	struct buf *out = begin_request(target);

	if (target->numbered)
		view_write_onward(out, view, tree, child);
	else if (tree)
		multicast_write_onward(out, tree, child);
	else
		buf_put_blob(out, NO_BYTES);
	target->body_start = out->size;
	target->call.freshen = compose;
	target->call.behind = tree ? multicast_behind(tree, child) : 0;
	compose(target);
	call_send(&target->call, target->address,
	          tree ? multicast_timeout(target->op->base.core, target->address,
	                                   tree->size[child] - 1, out->size)
	               : TARGET_TIMEOUT,
	          shard_op_take_reply, target);
}

/* Holders and others get different requests, so each have a tree of their own. */
static void ask_along_tree(struct shard_op *op, bool holders)
{
	struct target *targets[REPLICAS_MAX], *target;
	struct multicast_tree tree;

	tree.count = 0;
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_UNASKED && target->holder == holders &&
		    !target->direct && tree.count < REPLICAS_MAX) {
			targets[tree.count] = target;
			tree.nodes[tree.count++] = target->address;
		}
	}

	multicast_plan(op->base.core, &tree);
	/* Backwards, so that frames leave before this node, which is first, turns to its disk. */
	for (size_t i = tree.count; i-- > 0;) {
		target = targets[i];

		if (tree.branch[i] == i) {
			ask(target, tree.size[i] > 1 ? &tree : NULL, i);
		} else {
			target->state = TARGET_ASKED;
			target->via = targets[tree.branch[i]];
		}
	}
}

bool targets_release_branch(struct target *child)
{
	struct target *target;
	bool any = false;

	TAILQ_FOREACH (target, &child->op->targets, entry) {
		if (target->via == child) {
			target->via = NULL;
			target->state = TARGET_UNASKED;
			target->direct = any = true;
		}
	}

	return any;
}

bool targets_ask_primaries(struct shard_op *op)
{
	struct target *target;
	bool waiting = false;

	timer_stop(&op->base.timer);
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->primary && target->state == TARGET_UNASKED)
			ask(target, NULL, 0);
		waiting |= target->primary && target->state == TARGET_ASKED;
	}
	return waiting;
}

void targets_ask_all(struct shard_op *op)
{
	struct target *target;

	timer_stop(&op->base.timer);
	if (op->kind->along_tree)
		ask_along_tree(op, true);
	if (op->kind->along_tree && !op->overflowed)
		ask_along_tree(op, false);
	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_UNASKED)
			ask(target, NULL, 0);
	}
}

void targets_ask_nearest(struct shard_op *op)
{
	struct target *target;

	TAILQ_FOREACH (target, &op->targets, entry) {
		if (target->state == TARGET_ASKED && target->call.reply_coming)
			break;
		if (target->state == TARGET_UNASKED) {
			ask(target, NULL, 0);
			break;
		}
	}
	if (target)
		shard_op_schedule(op, targets_ask_nearest,
		                  call_rto(op->base.core, target->address, 0) / HEDGE_DIVISOR +
		                          calls_queueing(op->base.core));
}

size_t targets_count_full(const struct shard_op *op)
{
	const struct target *target;
	size_t count = 0;

	TAILQ_FOREACH (target, &op->targets, entry)
		count += target->state == TARGET_ANSWERED && target->full && target->primary;
	return count;
}
