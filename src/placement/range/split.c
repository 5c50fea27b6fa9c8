#include "placement/range/split.h"

#include "base/memory.h"
#include "rpc/fanout.h"
#include "table/page.h"
#include "table/request_head.h"

enum {
	PART_LEADS = 1,
	PART_RESUMES = 2, /* an id follows, for it does not start with its zone */
};

/* One child, and the parts that are reached through it. */
struct leg {
	struct branch branch;
	uint64_t parts; /* a bit for each */
	size_t behind;
	bool taught;
};

struct split {
	struct fanout fanout;
	struct table *table;
	uint32_t tag;
	struct row_query query;
	struct part *parts;
	size_t count;
	const uint64_t *parts_behind; /* each child, while they are being asked */
	bool teach;
	struct aggregate aggregate;

	/* The client has a callback; a relay has a caller. */
	split_done *done;
	void *arg;
	struct caller caller;
};

static void free_split(void *arg)
{
	struct split *split = arg;

	table_release(split->table);
	aggregate_free(&split->aggregate);
	free((void *)split->query.box.data);
	free(split->parts);

	free(split);
}

static void answer_caller(struct split *split)
{
	struct buf reply = { 0 };

	reply_begin(&reply, &split->caller);
	buf_put_u8(&reply, ANSWER_OK);
	for (const struct part *part = split->parts; part < split->parts + split->count; part++) {
		buf_put_varint(&reply, part->state);
		if (part->state == PART_BEGUN)
			id_write(&reply, &part->rest.first);
	}
	aggregate_sort(&split->aggregate, &split->query);
	aggregate_write(&reply, &split->aggregate);
	reply_send(split->table->core, &split->caller, &reply);
}

static void finish(struct fanout *fanout)
{
	struct split *split = (struct split *)fanout;

	if (split->done)
		split->done(split->arg, split->parts, split->count, &split->aggregate);
	else
		answer_caller(split);
}

static void take_aggregate(const struct leg *leg, struct cursor *in)
{
	struct split *split = (struct split *)leg->branch.fanout;
	struct part answered[PARTS_MAX];

	memcpy(answered, split->parts, split->count * sizeof(*answered));
	for (uint64_t parts = leg->parts; parts;) {
		struct part *part = &answered[take_lowest(&parts)];

		part->state = (enum part_state)cursor_bounded(in, PART_DONE);

		struct record_id next = part->state == PART_BEGUN ? id_read(in) : part->rest.first;

		if (!range_has(&part->rest, &next))
			cursor_fail(in);
		part->rest.first = next;
	}

	struct aggregate aggregate = aggregate_read(in);

	if (!in->failed) {
		memcpy(split->parts, answered, split->count * sizeof(*answered));
		aggregate_merge(&split->aggregate, &aggregate);
	}
	aggregate_free(&aggregate);
}

static void write_part(struct buf *out, const struct zone_map *map, const struct part *part)
{
	struct id_range zone = zone_range(map, part->zone);
	bool resumes = id_compare(&part->rest.first, &zone.first) != 0;

	address_write(out, part->holder);
	buf_put_varint(out, part->zone);
	buf_put_u8(out, (uint8_t)((part->leads ? PART_LEADS : 0) | (resumes ? PART_RESUMES : 0)));
	if (resumes)
		id_write(out, &part->rest.first);
}

static struct part read_part(struct cursor *in, const struct zone_map *map)
{
	struct part part = { .holder = address_read(in) };

	part.zone = cursor_bounded(in, (uint32_t)map->count - 1);

	uint8_t flags = cursor_u8(in);
	struct id_range zone = zone_range(map, part.zone);

	part.leads = flags & PART_LEADS;
	part.rest = (struct id_range){ flags & PART_RESUMES ? id_read(in) : zone.first, zone.last };
	if (!range_has(&zone, &part.rest.first))
		cursor_fail(in);
	return part;
}

/* Returns the bytes to allow time for. */
static size_t write_leg(struct leg *leg)
{
	const struct split *split = (struct split *)leg->branch.fanout;
	struct buf *out = &leg->branch.call.message;
	size_t reply_size =
		row_query_is_paged(&split->query) || split->query.clauses.shape ? PAGE_BYTES : 0;

	request_head_write(out, split->table, 0, leg->taught);
	row_query_write(out, &split->query);
	buf_put_varint(out, (uint64_t)__builtin_popcountll(leg->parts));
	for (uint64_t parts = leg->parts; parts;)
		write_part(out, &range_table_of(split->table)->map,
		           &split->parts[take_lowest(&parts)]);
	return out->size + reply_size;
}

static size_t compose(struct branch *branch, const struct multicast_tree *tree, size_t child,
                      UNUSED struct buf *out)
{
	const struct split *split = (struct split *)branch->fanout;
	struct leg *leg = (struct leg *)branch;

	leg->parts = split->parts_behind[child];
	leg->behind = tree->size[child] - 1;
	leg->taught = split->teach;
	return write_leg(leg);
}

static void ask_with_definition(const struct leg *first)
{
	struct fanout *fanout = first->branch.fanout;
	struct leg *leg = (struct leg *)fanout_branch(fanout);
	struct address child = first->branch.call.to;

	leg->parts = first->parts;
	leg->taught = true;
	branch_send(&leg->branch, child,
	            multicast_timeout(fanout->core, child, first->behind, write_leg(leg)));
}

static bool take_answer(struct branch *branch, enum call_end end, struct cursor *reply)
{
	const struct leg *leg = (struct leg *)branch;
	struct split *split = (struct split *)leg->branch.fanout;
	enum answer answer =
		end == CALL_ANSWERED ? answer_read(reply, split->table, 0) : ANSWER_BROKEN;

	if (answer == ANSWER_DIFFERS && !leg->taught && table_tag(split->table, 0) == split->tag)
		ask_with_definition(leg);
	else if (answer == ANSWER_OK)
		take_aggregate(leg, reply);
	return true;
}

static struct split *new_split(struct table *table, const struct row_query *query,
                               const struct part *parts, size_t count)
{
	static const struct fanout_kind splitting = { sizeof(struct leg), compose, take_answer,
		                                      finish, free_split };
	struct split *split = mem_alloc(sizeof(*split));

	*split = (struct split){ .table = table_hold(table),
		                 .tag = table_tag(table, 0),
		                 .query = *query,
		                 .parts = mem_copy(parts, count * sizeof(*parts)),
		                 .count = count };
	split->query.box.data = mem_copy(query->box.data, query->box.size);
	for (size_t i = 0; i < count; i++)
		split->parts[i].state = PART_UNANSWERED;
	fanout_start(&split->fanout, &splitting, table->core, MESSAGE_SPLIT);
	return split;
}

/* Lists the distinct holders in `tree`, and each one's parts in `parts`. */
static void list_holders(const struct split *split, struct multicast_tree *tree, uint64_t *parts)
{
	tree->count = 0;
	for (size_t i = 0; i < split->count; i++) {
		struct address holder = split->parts[i].holder;
		size_t node = 0;

		/* A client asks itself like any other, so that it is called back later. */
		if (!split->done && core_is_self(split->table->core, holder))
			continue;
		while (node < tree->count && tree->nodes[node].id != holder.id)
			node++;
		if (node == tree->count)
			tree->nodes[tree->count++] = holder;
		parts[node] |= UINT64_C(1) << i;
	}
}

static void ask_branches(struct split *split, bool teach)
{
	uint64_t parts[PARTS_MAX] = { 0 };
	struct multicast_tree tree;

	list_holders(split, &tree, parts);
	multicast_plan(split->table->core, &tree);

	for (size_t i = 0; i < tree.count; i++)
		parts[tree.branch[i]] |= parts[i];
	split->parts_behind = parts;
	split->teach = teach;
	fanout_along(&split->fanout, &tree);
}

void split_start(struct table *table, const struct row_query *query, const struct part *parts,
                 size_t count, bool teach, split_done *done, void *arg)
{
	struct split *split = new_split(table, query, parts, count);

	split->done = done;
	split->arg = arg;
	ask_branches(split, teach);
	join_leave(&split->fanout.join);
}

static void serve_parts(struct table *table, const struct caller *caller, bool teach,
                        struct cursor *in)
{
	struct row_query query = row_query_read(in);
	struct part parts[PARTS_MAX];
	size_t count = cursor_bounded(in, PARTS_MAX);

	for (size_t i = 0; i < count; i++)
		parts[i] = read_part(in, &range_table_of(table)->map);
	if (in->failed)
		return;

	struct split *split = new_split(table, &query, parts, count);

	split->caller = *caller;

	ask_branches(split, teach);
	resolve_parts(table, &split->query, split->parts, count, &split->aggregate);
	join_leave(&split->fanout.join);
}

void split_serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	struct request_head head = request_head_read(in);

	if (in->failed || fanouts_exhausted(core))
		return;

	struct table *table = request_head_accept_call(core, &head, caller);

	if (table && range_table_of(table))
		serve_parts(table, caller, head.definition.size > 0, in);
}
