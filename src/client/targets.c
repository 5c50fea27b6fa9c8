#include "client/targets.h"

#include "base/memory.h"
#include "client/internal.h"
#include "replica/replica.h"
#include "replica/reply_head.h"
#include "replica/response.h"
#include "rpc/multicast.h"

/* Longer than routing takes to notice a death, so a silent member is rare. */
#define MEMBER_PATIENCE (12 * SECOND)

/* A read asks the next replica after this share of a call's timeout. */
#define HEDGE_DIVISOR 4

/* With fewer holders, seats save too little to be worth a relay that may not know them. */
#define SEATED_MIN   5
#define UNSEATED_FOR (5 * MINUTE)

void members_forget(struct canvass *canvass)
{
	struct member *member, *next;

	hooks_of(canvass)->reset(canvass);

	TAILQ_FOREACH_SAFE (member, &canvass->members, entry, next) {
		call_cancel(&member->call);
		free(member);
	}
	TAILQ_INIT(&canvass->members);
	canvass->member_count = 0;
}

static bool is_member(const struct canvass *canvass, uint64_t id)
{
	const struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->address.id == id)
			return true;
	}
	return false;
}

void members_add(struct canvass *canvass, struct address address, bool holder, bool core)
{
	if (canvass->member_count == CIRCLE_MAX || is_member(canvass, address.id))
		return;

	struct member *member = mem_alloc(sizeof(*member) + hooks_of(canvass)->member_size),
		      *farther;

	member->canvass = canvass;
	member->overflow = member + 1;
	member->address = address;
	member->holder = holder;
	member->core = core;
	member->distance = place_distance(canvass->base.place, address);
	canvass->member_count++;
	TAILQ_FOREACH (farther, &canvass->members, entry) {
		if (holder && farther->distance > member->distance) {
			TAILQ_INSERT_BEFORE(farther, member, entry);
			return;
		}
	}
	TAILQ_INSERT_TAIL(&canvass->members, member, entry);
}

size_t canvass_count(const struct canvass *canvass, enum member_state state)
{
	const struct member *member;
	size_t count = 0;

	TAILQ_FOREACH (member, &canvass->members, entry)
		count += member->state == state;
	return count;
}

void members_enlist(struct canvass *canvass, const struct address *holders,
                    const struct layout *layout)
{
	const struct canvass_kind *kind = canvass->kind;
	unsigned home =
		kind->choose_home ? kind->choose_home(canvass, holders, layout) : HOME_COUNT;
	holders_t chosen = first_holders(layout->count), core = first_holders(layout->copies);

	canvass->spread = layout->spread;
	canvass->home = home;
	if (layout->spread && home < HOME_COUNT)
		chosen = core = layout_keepers(layout, home);
	while (chosen) {
		unsigned number = take_lowest(&chosen);

		members_add(canvass, holders[number], true, core >> number & 1);
	}
	canvass->holder_count = canvass->member_count;
	canvass->core_count = layout->copies;
}

static uint8_t request_flags(struct member *member)
{
	struct canvass *canvass = member->canvass;
	bool first = member == TAILQ_FIRST(&canvass->members) && !canvass->tallied;

	return (uint8_t)((member->holder ? REQUEST_AS_HOLDER : 0) | (first ? REQUEST_FIRST : 0) |
	                 (table_shard(canvass->base.table, canvass->shard)->pending
	                          ? REQUEST_FOREWARNED
	                          : 0) |
	                 (canvass->home < HOME_COUNT ? REQUEST_ONE_HOME : 0) |
	                 (member->behind ? REQUEST_SEATED : 0) | canvass->flags);
}

/* Up to the list of nodes that the member is to pass the request on to. */
static struct buf *begin_request(struct member *member)
{
	struct canvass *canvass = member->canvass;
	struct buf *out = call_begin(&member->call, canvass->base.place, canvass->kind->type);
	const struct member *each;
	uint32_t asked = 0;

	TAILQ_FOREACH (each, &canvass->members, entry)
		asked += circle_hash(each->address);
	member->state = MEMBER_ASKED;
	member->sent_full =
		member->needs_full ||
		(!table_shard(canvass->base.table, canvass->shard)->shared &&
	         canvass->base.table->definition.encoded.size <= DEFINITION_OFFERED_MAX);
	scope_write(out, canvass->base.table, canvass->shard, member->sent_full);
	buf_put_u8(out, request_flags(member));
	if (canvass->home < HOME_COUNT)
		buf_put_varint(out, canvass->home);
	buf_put_u32(out, asked);
	return out;
}

/* Again for each repeat, because a record's time to live has run on meanwhile. */
static void compose(void *arg)
{
	struct member *member = arg;
	struct buf *out = &member->call.message;

	out->size = member->body_start;
	member->canvass->kind->compose(member->canvass, member, out);
	if (member->behind)
		buf_put_u64(out, member->behind);
}

/* `tree` is NULL unless the member is that child in it, and has others behind it. */
static void ask_branch(struct member *member, const struct tree_plan *tree, size_t child)
{
	struct buf *out = begin_request(member);

	if (tree && !member->behind)
		tree_write_onward(out, tree, child);
	else
		buf_put_blob(out, NO_BYTES);
	member->body_start = out->size;
	member->call.freshen = compose;
	compose(member);
	call_send(&member->call, member->address,
	          tree ? tree_patience(member->canvass->base.place, member->address,
	                               tree->size[child] - 1, out->size)
	               : MEMBER_PATIENCE,
	          canvass_take_reply, member);
}

static void ask(struct member *member)
{
	member->behind = 0;
	ask_branch(member, NULL, 0);
}

/* Only when it asks every holder and nobody else can a relay tell that they mean the same nodes. */
static bool may_seat(const struct canvass *canvass, size_t asking)
{
	return asking >= SEATED_MIN && asking == canvass->member_count &&
	       !(canvass->spread && canvass->home < HOME_COUNT) &&
	       place_now(canvass->base.place) >= canvass->base.place->client->unseated_until;
}

static void ask_along_tree(struct canvass *canvass)
{
	struct member *members[REPLICAS_MAX], *member;
	struct tree_plan tree;

	tree.count = 0;
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_UNASKED && member->holder && !member->direct) {
			members[tree.count] = member;
			tree.nodes[tree.count++] = member->address;
		}
	}

	bool seated = may_seat(canvass, tree.count);

	tree_plan_seated(canvass->base.place, ALL_SEATS, &tree);
	/* Backwards, so that frames leave before this node, which is first, turns to its disk. */
	for (size_t i = tree.count; i-- > 0;) {
		member = members[i];
		member->seat = tree.seats[i];
		member->behind = seated ? tree_seats_behind(&tree, i) : 0;
		if (tree.branch[i] == i) {
			ask_branch(member, tree.size[i] > 1 ? &tree : NULL, i);
		} else {
			member->state = MEMBER_ASKED;
			member->via = members[tree.branch[i]];
		}
	}
}

/* A relay may see other holders for long, unless they are only now learning of each other. */
static void doubt_seats(struct canvass *canvass)
{
	usec_t now = place_now(canvass->base.place);

	if (now >= table_shard(canvass->base.table, canvass->shard)->view_taken_at + SETTLE_TIME)
		canvass->base.place->client->unseated_until = now + UNSEATED_FOR;
}

bool members_release_branch(struct member *child)
{
	struct member *member;
	bool any = false;

	TAILQ_FOREACH (member, &child->canvass->members, entry) {
		if (member->via == child) {
			member->via = NULL;
			member->state = MEMBER_UNASKED;
			member->direct = any = true;
		}
	}
	if (any && child->behind && child->state == MEMBER_ANSWERED)
		doubt_seats(child->canvass);
	return any;
}

bool members_ask_core(struct canvass *canvass)
{
	struct member *member;
	bool waiting = false;

	timer_stop(&canvass->base.timer);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->core && member->state == MEMBER_UNASKED)
			ask(member);
		waiting |= member->core && member->state == MEMBER_ASKED;
	}
	return waiting;
}

void members_ask_all(struct canvass *canvass)
{
	struct member *member;

	timer_stop(&canvass->base.timer);
	if (canvass->kind->along_tree)
		ask_along_tree(canvass);
	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_UNASKED)
			ask(member);
	}
}

void members_ask_nearest(struct canvass *canvass)
{
	struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->state == MEMBER_ASKED && member->call.reply_coming)
			break;
		if (member->state == MEMBER_UNASKED) {
			ask(member);
			break;
		}
	}
	if (member)
		canvass_schedule(canvass, members_ask_nearest,
		                 call_timeout(canvass->base.place, member->address, 0) /
		                         HEDGE_DIVISOR);
}

size_t members_count_full(const struct canvass *canvass)
{
	const struct member *member;
	size_t count = 0;

	TAILQ_FOREACH (member, &canvass->members, entry)
		count += member->state == MEMBER_ANSWERED && member->full && member->core;
	return count;
}
