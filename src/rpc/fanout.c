#include "rpc/fanout.h"

#include "base/memory.h"
#include "rpc/internal.h"

#define FANOUTS_MAX 8192

SET_ITEM(struct fanout);

static int by_caller(const void *key, const void *item)
{
	const struct caller *x = key, *y = ((const struct fanout *)item)->caller;

	return x->id != y->id ? COMPARE(x->id, y->id) : COMPARE(x->address.id, y->address.id);
}

void fanout_serve(struct fanout *fanout, const struct caller *caller)
{
	fanout->caller = caller;
	set_add(&fanout->core->rpc->serving, &fanout->entry, caller, by_caller);
}

bool fanouts_serve(struct core *core, const struct caller *caller)
{
	return set_find(&core->rpc->serving, caller, by_caller) != NULL;
}

bool fanouts_exhausted(const struct core *core)
{
	return core->rpc->fanouts >= FANOUTS_MAX;
}

void fanout_cancel(struct fanout *fanout)
{
	struct branch *branch;

	while ((branch = SLIST_FIRST(&fanout->branches))) {
		SLIST_REMOVE_HEAD(&fanout->branches, entry);
		call_cancel(&branch->call);
		free(branch);
	}
	if (fanout->caller)
		set_remove(&fanout->core->rpc->serving, &fanout->entry);
	fanout->core->rpc->fanouts--;
	task_end(fanout->core, &fanout->task);
	fanout->kind->destroy(fanout);
}

static void abandon(void *fanout)
{
	fanout_cancel(fanout);
}

static void finish(void *arg)
{
	struct fanout *fanout = arg;

	if (fanout->kind->finish)
		fanout->kind->finish(fanout);
	fanout_cancel(fanout);
}

void fanout_start(struct fanout *fanout, const struct fanout_kind *kind, struct core *core,
                  enum message_type type)
{
	*fanout = (struct fanout){ .kind = kind, .core = core, .type = type };
	core->rpc->fanouts++;
	task_begin(core, &fanout->task, abandon, fanout);
	join_init(&fanout->join, finish, fanout);
	join_add(&fanout->join);
}

struct branch *fanout_branch(struct fanout *fanout)
{
	struct branch *branch = mem_alloc(MAX(fanout->kind->branch_size, sizeof(*branch)));

	branch->fanout = fanout;
	SLIST_INSERT_HEAD(&fanout->branches, branch, entry);
	call_begin(&branch->call, fanout->core, fanout->type);
	return branch;
}

static void take_reply(void *arg, enum call_end end, struct cursor *reply)
{
	struct branch *branch = arg;
	struct fanout *fanout = branch->fanout;

	if (!fanout->kind->take || fanout->kind->take(branch, end, reply))
		join_leave(&fanout->join);
	else
		finish(fanout);
}

void branch_send(struct branch *branch, struct address to, usec_t timeout)
{
	join_add(&branch->fanout->join);
	call_send(&branch->call, to, timeout, take_reply, branch);
}

void fanout_along(struct fanout *fanout, const struct multicast_tree *tree)
{
	for (size_t i = 0; i < tree->count; i++) {
		if (tree->branch[i] != i)
			continue;

		struct branch *branch = fanout_branch(fanout);
		size_t size = fanout->kind->compose(branch, tree, i, &branch->call.message);

		branch->call.behind = multicast_behind(tree, i);
		branch_send(
			branch, tree->nodes[i],
			multicast_timeout(fanout->core, tree->nodes[i], tree->size[i] - 1, size));
	}
}

void call_once(struct core *core, struct address to, enum message_type type, struct bytes body)
{
	static const struct fanout_kind once = { .destroy = free };
	struct fanout *fanout = mem_alloc(sizeof(*fanout));

	fanout_start(fanout, &once, core, type);

	struct branch *branch = fanout_branch(fanout);

	buf_put(&branch->call.message, body);
	branch_send(branch, to, BACKGROUND_TIMEOUT);
	join_leave(&fanout->join);
}
