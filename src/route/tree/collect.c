/*
 * Lists a cell's members. The request goes down only those branches whose report has somebody
 * there, and each node answers for its subtree.
 */
#include "base/memory.h"
#include "route/tree/internal.h"

#define COLLECTIONS_MAX (4 * SLOTS) /* on behalf of others */
#define PATIENCE        (2 * SECOND)

struct collection {
	LIST_ENTRY(collection) entry;
	struct tree *tree;
	struct cell cell;
	uint32_t request_id;
	size_t awaited;
	struct timer timer;

	struct member *members;
	size_t count;

	collect_done *done; /* or else: */
	uint64_t asker;
	uint32_t asker_request_id;
};

struct member *members_read(struct cursor *in, size_t *count)
{
	struct buf list = { 0 };

	for (*count = 0; cursor_more(in); ++*count) {
		struct member member = member_read(in);

		buf_put(&list, bytes_of(&member, sizeof(member)));
		if (*count == COLLECT_MAX)
			cursor_fail(in);
	}
	return (struct member *)(void *)list.data;
}

static void detach(struct collection *collection)
{
	LIST_REMOVE(collection, entry);
	collection->tree->collection_count--;
	timer_stop(&collection->timer);
}

static void free_collection(struct collection *collection)
{
	free(collection->members);
	free(collection);
}

static void answer(const struct collection *collection)
{
	struct adjacency *asker = adjacency_find(collection->tree, collection->asker);
	struct buf body = { 0 };

	if (!asker)
		return;
	buf_put_u32(&body, collection->asker_request_id);
	for (size_t i = 0; i < collection->count; i++)
		member_write(&body, &collection->members[i]);
	adjacency_send(collection->tree, asker, TREE_COLLECTED, &body);
}

static void finish(void *arg)
{
	struct collection *collection = arg;
	bool whole = collection->awaited == 0;

	detach(collection);
	if (collection->done)
		collection->done(collection->tree, collection->cell,
		                 whole ? collection->members : NULL, whole ? collection->count : 0);
	else if (whole)
		answer(collection);
	free_collection(collection);
}

static int compare_ids(const void *a, const void *b)
{
	return COMPARE(((const struct member *)a)->address.id,
	               ((const struct member *)b)->address.id);
}

static void add_members(struct collection *collection, const struct member *members, size_t count)
{
	if (count == 0)
		return;
	collection->members =
		mem_resize(collection->members, collection->count + count, sizeof(*members));
	memcpy(collection->members + collection->count, members, count * sizeof(*members));
	collection->count += count;
	if (collection->count > COLLECT_MAX) {
		qsort(collection->members, collection->count, sizeof(*members), compare_ids);
		collection->count = COLLECT_MAX;
	}
}

static void add_listed(struct collection *collection, struct bytes listed)
{
	const struct tree *tree = collection->tree;

	for (struct cursor in = cursor_of(listed); cursor_more(&in);) {
		struct member member = member_read(&in);
		struct cell cell = map_cell_of(&tree->map, tree->scheme->axis, member.address);

		add_members(collection, &member, !in.failed && cell_within(cell, collection->cell));
	}
}

static void ask_child(struct collection *collection, struct adjacency *child)
{
	struct buf request = { 0 };

	buf_put_u32(&request, collection->request_id);
	cell_write(&request, collection->cell);
	adjacency_send(collection->tree, child, TREE_COLLECT, &request);
	collection->awaited++;
}

static struct collection *open_collection(struct tree *tree, struct cell cell)
{
	struct collection *collection = mem_alloc(sizeof(*collection));
	struct member self = tree_self(tree);
	struct adjacency *adj;

	collection->tree = tree;
	collection->cell = cell;
	collection->request_id = (uint32_t)rng_u64(tree->host->rng);
	add_members(collection, &self,
	            !tree->reporter.uncounted && cell_within(tree_cell(tree), cell));
	ADJACENCY_FOREACH (adj, tree) {
		if (!report_counts(tree, adj) || counts_within(&adj->report->counts, cell) == 0)
			continue;
		if (adj->report->members.size > 0)
			add_listed(collection, buf_bytes(&adj->report->members));
		else
			ask_child(collection, adj);
	}
	LIST_INSERT_HEAD(&tree->collections, collection, entry);
	tree->collection_count++;
	timer_init(&collection->timer, tree->host->timers, finish, collection);
	timer_start(&collection->timer,
	            collection->awaited ? PATIENCE + tree_round_trip(tree) + tree_slack(tree) : 0);
	return collection;
}

void collect_start(struct tree *tree, struct cell cell, collect_done *done)
{
	open_collection(tree, cell)->done = done;
}

void collect_cancel(struct tree *tree, collect_done *done)
{
	struct collection *collection, *next;

	LIST_FOREACH_SAFE (collection, &tree->collections, entry, next) {
		if (!done || collection->done == done) {
			detach(collection);
			free_collection(collection);
		}
	}
}

void collect_take_request(struct tree *tree, struct adjacency *from, struct cursor *in)
{
	uint32_t request_id = cursor_u32(in);
	struct cell cell = cell_read(in);

	if (in->failed || from != tree->election.parent ||
	    tree->collection_count >= COLLECTIONS_MAX)
		return;

	struct collection *collection = open_collection(tree, cell);

	collection->asker = from->id;
	collection->asker_request_id = request_id;
}

void collect_take_answer(struct tree *tree, UNUSED struct adjacency *from, struct cursor *in)
{
	uint32_t request_id = cursor_u32(in);
	size_t count;
	struct member *members = members_read(in, &count);
	struct collection *collection;

	LIST_FOREACH (collection, &tree->collections, entry) {
		if (in->failed || collection->request_id != request_id || collection->awaited == 0)
			continue;
		add_members(collection, members, count);
		if (--collection->awaited == 0)
			timer_start(&collection->timer, 0);
	}
	free(members);
}
