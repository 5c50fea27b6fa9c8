/*
 * Lists who lives in a cell. The call goes down only those branches whose echo has somebody there,
 * and each node answers for its subtree.
 */
#include "base/memory.h"
#include "route/spine/spine.h"

#define MUSTERS_MAX (4 * SLOTS) /* on behalf of others */
#define PATIENCE    (2 * SECOND)

struct muster {
	LIST_ENTRY(muster) entry;
	struct spine *spine;
	struct cell cell;
	uint32_t ticket;
	size_t awaited;
	struct timer timer;

	struct resident *residents;
	size_t count;

	muster_done *done; /* or else: */
	uint64_t caller;
	uint32_t their_ticket;
};

struct resident *residents_read(struct cursor *in, size_t *count)
{
	struct buf list = { 0 };

	for (*count = 0; cursor_more(in); ++*count) {
		struct resident resident = resident_read(in);

		buf_put(&list, bytes_of(&resident, sizeof(resident)));
		if (*count == MUSTER_MAX)
			cursor_fail(in);
	}
	return (struct resident *)(void *)list.data;
}

static void detach(struct muster *muster)
{
	LIST_REMOVE(muster, entry);
	muster->spine->muster_count--;
	timer_stop(&muster->timer);
}

static void free_muster(struct muster *muster)
{
	free(muster->residents);
	free(muster);
}

static void answer(const struct muster *muster)
{
	struct tie *caller = tie_find(muster->spine, muster->caller);
	struct buf body = { 0 };

	if (!caller)
		return;
	buf_put_u32(&body, muster->their_ticket);
	for (size_t i = 0; i < muster->count; i++)
		resident_write(&body, &muster->residents[i]);
	tie_send(muster->spine, caller, SPINE_MUSTERED, &body);
}

static void finish(void *arg)
{
	struct muster *muster = arg;
	bool whole = muster->awaited == 0;

	detach(muster);
	if (muster->done)
		muster->done(muster->spine, muster->cell, whole ? muster->residents : NULL,
		             whole ? muster->count : 0);
	else if (whole)
		answer(muster);
	free_muster(muster);
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE(((const struct resident *)a)->address.id,
	               ((const struct resident *)b)->address.id);
}

static void add_residents(struct muster *muster, const struct resident *residents, size_t count)
{
	if (count == 0)
		return;
	muster->residents =
		mem_resize(muster->residents, muster->count + count, sizeof(*residents));
	memcpy(muster->residents + muster->count, residents, count * sizeof(*residents));
	muster->count += count;
	if (muster->count > MUSTER_MAX) {
		qsort(muster->residents, muster->count, sizeof(*residents), compare_ids);
		muster->count = MUSTER_MAX;
	}
}

static void add_listed(struct muster *muster, struct bytes listed)
{
	const struct spine *spine = muster->spine;

	for (struct cursor in = cursor_of(listed); cursor_more(&in);) {
		struct resident resident = resident_read(&in);
		struct cell cell =
			chart_cell_of(&spine->chart, spine->scheme->axis, resident.address);

		add_residents(muster, &resident, !in.failed && cell_within(cell, muster->cell));
	}
}

static void call_child(struct muster *muster, struct tie *child)
{
	struct buf call = { 0 };

	buf_put_u32(&call, muster->ticket);
	cell_write(&call, muster->cell);
	tie_send(muster->spine, child, SPINE_MUSTER, &call);
	muster->awaited++;
}

static struct muster *open_muster(struct spine *spine, struct cell cell)
{
	struct muster *muster = mem_alloc(sizeof(*muster));
	struct resident self = spine_self(spine);
	struct tie *tie;

	muster->spine = spine;
	muster->cell = cell;
	muster->ticket = (uint32_t)rng_u64(spine->host->rng);
	add_residents(muster, &self, cell_within(spine_cell(spine), cell));
	RB_FOREACH (tie, tie_tree, &spine->ties) {
		if (!echo_counts(spine, tie) || headcount_within(&tie->echo->headcount, cell) == 0)
			continue;
		if (tie->echo->residents.size > 0)
			add_listed(muster, buf_bytes(&tie->echo->residents));
		else
			call_child(muster, tie);
	}
	LIST_INSERT_HEAD(&spine->musters, muster, entry);
	spine->muster_count++;
	timer_init(&muster->timer, spine->host->timers, finish, muster);
	timer_start(&muster->timer,
	            muster->awaited ? PATIENCE + spine_round_trip(spine) + spine_slack(spine) : 0);
	return muster;
}

void muster_start(struct spine *spine, struct cell cell, muster_done *done)
{
	open_muster(spine, cell)->done = done;
}

static void cancel(struct spine *spine, muster_done *done, bool all)
{
	struct muster *muster, *next;

	LIST_FOREACH_SAFE (muster, &spine->musters, entry, next) {
		if (all || muster->done == done) {
			detach(muster);
			free_muster(muster);
		}
	}
}

void musters_cancel(struct spine *spine, muster_done *done)
{
	cancel(spine, done, false);
}

void musters_free(struct spine *spine)
{
	cancel(spine, NULL, true);
}

void muster_take_call(struct spine *spine, struct tie *from, struct cursor *in)
{
	uint32_t ticket = cursor_u32(in);
	struct cell cell = cell_read(in);

	if (in->failed || from != spine->election.parent || spine->muster_count >= MUSTERS_MAX)
		return;

	struct muster *muster = open_muster(spine, cell);

	muster->caller = from->id;
	muster->their_ticket = ticket;
}

void muster_take_answer(struct spine *spine, __attribute__((unused)) struct tie *from,
                        struct cursor *in)
{
	uint32_t ticket = cursor_u32(in);
	size_t count;
	struct resident *residents = residents_read(in, &count);
	struct muster *muster;

	LIST_FOREACH (muster, &spine->musters, entry) {
		if (in->failed || muster->ticket != ticket || muster->awaited == 0)
			continue;
		add_residents(muster, residents, count);
		if (--muster->awaited == 0)
			timer_start(&muster->timer, 0);
	}
	free(residents);
}
