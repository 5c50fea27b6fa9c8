#include "place/range/split.h"

#include "base/memory.h"
#include "place/page.h"
#include "place/range/resolve.h"
#include "place/response.h"
#include "place/tree.h"

enum {
	PART_LEADS = 1,
	PART_RESUMES = 2, /* an id follows, for it does not start with its zone */
};

/* One child, and the parts that are reached through it. */
struct leg {
	struct split *split;
	struct call call;
	struct address child;
	uint64_t parts; /* a bit for each */
	size_t behind;
	bool taught;
};

struct split {
	struct task task;
	struct table *table;
	uint32_t tag;
	struct question question;
	struct part *parts;
	size_t count;
	struct leg *legs;
	size_t leg_count, pending;
	struct findings findings;

	/* The client has a callback; a relay has a caller. */
	split_done *done;
	void *arg;
	struct caller caller;
};

static void free_split(void *arg)
{
	struct split *split = arg;

	for (size_t i = 0; i < split->leg_count; i++)
		call_cancel(&split->legs[i].call);
	split->table->place->responses_open--;
	task_end(split->table->place, &split->task);
	table_release(split->table);
	findings_free(&split->findings);
	free((void *)split->question.box.data);
	free(split->parts);
	free(split->legs);
	free(split);
}

static struct split *new_split(struct table *table, const struct question *question,
                               const struct part *parts, size_t count)
{
	struct split *split = mem_alloc(sizeof(*split));

	*split = (struct split){ .table = table_hold(table),
		                 .tag = table_tag(table, 0),
		                 .question = *question,
		                 .parts = mem_copy(parts, count * sizeof(*parts)),
		                 .count = count };
	split->question.box.data = mem_copy(question->box.data, question->box.size);
	for (size_t i = 0; i < count; i++)
		split->parts[i].state = PART_UNANSWERED;
	table->place->responses_open++;
	task_begin(table->place, &split->task, free_split, split);
	return split;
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
	findings_write(&reply, &split->findings);
	reply_send(split->table->place, &split->caller, &reply);
}

static void end_leg(struct split *split)
{
	if (--split->pending > 0)
		return;
	if (split->done)
		split->done(split->arg, split->parts, split->count, &split->findings);
	else
		answer_caller(split);
	free_split(split);
}

static void take_findings(const struct leg *leg, struct cursor *in)
{
	struct split *split = leg->split;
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

	struct findings findings = findings_read(in);

	if (!in->failed) {
		memcpy(split->parts, answered, split->count * sizeof(*answered));
		findings_merge(&split->findings, &findings);
	}
	findings_free(&findings);
}

static void send_leg(struct leg *leg);

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct leg *leg = arg;
	struct split *split = leg->split;
	enum answer answer =
		end == CALL_ANSWERED ? answer_read(reply, split->table, 0) : ANSWER_BROKEN;

	if (answer == ANSWER_DIFFERS && !leg->taught && table_tag(split->table, 0) == split->tag) {
		leg->taught = true;
		send_leg(leg);
		return;
	}
	if (answer == ANSWER_OK)
		take_findings(leg, reply);
	end_leg(split);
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

static void send_leg(struct leg *leg)
{
	struct split *split = leg->split;
	struct place *place = split->table->place;
	struct buf *out = call_begin(&leg->call, place, MESSAGE_SPLIT);
	size_t reply_size = question_is_paged(&split->question) ? PAGE_BYTES : 0;

	scope_write(out, split->table, 0, leg->taught);
	question_write(out, &split->question);
	buf_put_varint(out, (uint64_t)__builtin_popcountll(leg->parts));
	for (uint64_t parts = leg->parts; parts;)
		write_part(out, &split->table->zoning->map, &split->parts[take_lowest(&parts)]);
	call_send(&leg->call, leg->child,
	          tree_patience(place, leg->child, leg->behind, out->size + reply_size),
	          take_answer, leg);
}

/* Lists the distinct holders in `tree`, and each one's parts in `parts`. */
static void list_holders(const struct split *split, struct tree_plan *tree, uint64_t *parts)
{
	tree->count = 0;
	for (size_t i = 0; i < split->count; i++) {
		struct address holder = split->parts[i].holder;
		size_t node = 0;

		/* A client asks itself like any other, so that it is called back later. */
		if (!split->done && place_is_self(split->table->place, holder))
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
	struct tree_plan tree;

	list_holders(split, &tree, parts);
	tree_plan(split->table->place, &tree);
	split->legs = mem_alloc(tree.count * sizeof(*split->legs));
	for (size_t i = 0; i < tree.count; i++)
		parts[tree.branch[i]] |= parts[i];
	for (size_t i = 0; i < tree.count; i++) {
		if (tree.branch[i] != i)
			continue;

		struct leg *leg = &split->legs[split->leg_count++];

		*leg = (struct leg){ .split = split,
			             .child = tree.nodes[i],
			             .parts = parts[i],
			             .behind = tree.size[i] - 1,
			             .taught = teach };
		split->pending++;
		send_leg(leg);
	}
}

void split_start(struct table *table, const struct question *question, const struct part *parts,
                 size_t count, bool teach, split_done *done, void *arg)
{
	struct split *split = new_split(table, question, parts, count);

	split->done = done;
	split->arg = arg;
	ask_branches(split, teach);
}

static void serve_parts(struct table *table, const struct caller *caller, bool teach,
                        struct cursor *in)
{
	struct question question = question_read(in);
	struct part parts[PARTS_MAX];
	size_t count = cursor_bounded(in, PARTS_MAX);

	for (size_t i = 0; i < count; i++)
		parts[i] = read_part(in, &table->zoning->map);
	if (in->failed)
		return;

	struct split *split = new_split(table, &question, parts, count);

	split->caller = *caller;
	split->pending = 1;
	ask_branches(split, teach);
	resolve_parts(table, &split->question, split->parts, count, &split->findings);
	end_leg(split);
}

void split_serve(struct place *place, const struct caller *caller, struct cursor *in)
{
	struct scope scope = scope_read(in);

	if (in->failed || place->responses_open >= RESPONSES_MAX)
		return;

	struct table *table = scope_accept_call(place, &scope, caller);

	if (table && table->zoning)
		serve_parts(table, caller, scope.definition.size > 0, in);
}
