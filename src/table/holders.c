#include "table/holders.h"

/* A view's numbers, and the longest address. */
#define VIEW_HEAD_MAX    96
#define ADDRESS_SIZE_MAX 18

static bool list_is_in_force(const struct table *table, const struct view *view)
{
	return view->basis.chosen && holders_can_be_listed(table->core);
}

unsigned view_number_of(const struct view *view, uint64_t id)
{
	unsigned number = 0;

	for (struct cursor in = cursor_of(view->chosen); cursor_more(&in); number++) {
		if (address_read(&in).id == id)
			return number;
	}
	return REPLICAS_MAX;
}

struct address view_holder(const struct view *view, unsigned number)
{
	struct cursor in = cursor_of(view->chosen);

	while (number-- > 0)
		address_read(&in);
	return address_read(&in);
}

void view_write_onward(struct buf *out, const struct view *view, const struct multicast_tree *tree,
                       size_t child)
{
	size_t start = out->size;

	for (size_t i = 0; i < tree->count; i++) {
		if (i != child && tree->branch[i] == child)
			buf_put_u8(out, (uint8_t)view_number_of(view, tree->nodes[i].id));
	}
	buf_wrap_blob(out, start);
}

/* The others keep their numbers, and so their stripes. */
static size_t fill_gaps(struct table *table, unsigned shard, const struct view *view, size_t count,
                        struct address *out)
{
	struct address hashed[REPLICAS_MAX];
	size_t found = table_holders_at(table, shard, view->seed, count, hashed);

	/* With too few nodes the points decide, which put any that drain behind the primaries. */
	if (found < count ||
	    route_availability(table->core->route, hashed[count - 1]) == NODE_UNAVAILABLE) {
		memcpy(out, hashed, found * sizeof(*out));
		return found;
	}
	for (size_t gap = 0, next = 0; gap < count; gap++) {
		for (; out[gap].id == 0; next++) {
			if (!address_among(hashed[next].id, out, count))
				out[gap] = hashed[next];
		}
	}
	return count;
}

size_t table_holders_in(struct table *table, unsigned shard, const struct view *view, size_t count,
                        struct address *out)
{
	struct cursor list = cursor_of(view->chosen);
	bool undecided = false, whole = true;

	if (!list_is_in_force(table, view))
		return table_holders_at(table, shard, view->seed, count, out);
	/* It goes on past a node that routing must ask about, so that it asks about all at once. */
	for (size_t i = 0; i < count; i++) {
		out[i] = address_read(&list);

		enum availability state = out[i].id ? route_availability(table->core->route, out[i])
		                                    : NODE_UNAVAILABLE;

		undecided |= state == NODE_UNDECIDED;
		if (state != NODE_AVAILABLE) {
			out[i].id = 0;
			whole = false;
		}
	}
	if (undecided)
		return 0;
	return whole ? count : fill_gaps(table, shard, view, count, out);
}

void table_draft_view(struct table *table, unsigned shard, struct view view, struct buf *out)
{
	const struct view *present = &table_shard(table, shard)->view;
	bool listed = list_is_in_force(table, present);
	size_t used = VIEW_HEAD_MAX + view.spares.size + view.chosen.size + ADDRESS_SIZE_MAX;
	struct address holders[REPLICAS_MAX];
	size_t count = listed ? table_layout(table, shard, holders).count : 0;
	struct buf former = { 0 };

	/* If not all fit, the primaries will name the rest. */
	for (size_t i = 0; i < count && used + former.size <= VIEW_SIZE_MAX; i++) {
		if (!view_lists(&view, holders[i].id))
			address_write(&former, holders[i]);
	}
	view.previous_replicas = listed ? 0 : (unsigned)table_replicas(table, shard);
	view.former = buf_bytes(&former);
	view.follows = view_hash(present);
	view_write(out, &view);
	buf_free(&former);
}

bool table_each_rival(struct table *table, unsigned shard,
                      void (*visit)(void *arg, struct address holder), void *arg)
{
	const struct view *rival = table_shard(table, shard)->rival;
	struct address primaries[COPIES_MAX];

	if (!rival)
		return true;

	size_t count = table_holders_in(table, shard, rival,
	                                (size_t)table_option(table, OPTION_COPIES), primaries);

	for (size_t i = 0; i < count; i++)
		visit(arg, primaries[i]);
	if (count > 0)
		shard_forget_rival(table_shard(table, shard));
	return count > 0;
}
