#include "replica/tombstones.h"

#include "base/backoff.h"
#include "base/memory.h"
#include "replica/internal.h"
#include "replica/mover.h"

/* How long a node that was lost is expected back. */
#define ABSENCE_MAX (30 * DAY)

/* Beyond this many, the earliest loses its name. Beyond a quarter, they are asked. */
#define ABSENTEES_MAX 16

/* A write that reached the absentee may have been stamped by a clock that is this far ahead. */
#define CLOCK_LEAD (100 * MILLISECOND)

#define ASK_FIRST SECOND
#define ASK_LIMIT MINUTE

static struct absentee leaving_now(struct replica *replica, struct address address)
{
	struct core *core = replica_core(replica);

	return (struct absentee){ address, store_clock(core->store), core_now(core) + ABSENCE_MAX };
}

void absentees_init(struct replica *replica)
{
	struct absentees *list = &replica->absentees;

	list->start = leaving_now(replica, (struct address){ 0 });
	list->began_empty = replica->stored_stripes == 0;
	if (!store_has_had_peers(replica_core(replica)->store))
		list->start.until = 0;
}

void absentees_free(struct replica *replica)
{
	call_cancel(&replica->absentees.call);
	free(replica->absentees.each);
}

static struct absentee *find(struct absentees *list, uint64_t id)
{
	for (size_t i = 0; i < list->count; i++) {
		if (list->each[i].address.id == id)
			return &list->each[i];
	}
	return NULL;
}

static void strike_off(struct absentees *list, uint64_t id)
{
	struct absentee *absentee = find(list, id);

	if (absentee)
		*absentee = list->each[--list->count];
}

static void give_up_overdue(struct replica *replica)
{
	struct absentees *list = &replica->absentees;

	for (size_t i = list->count; i-- > 0;) {
		if (list->each[i].until <= core_now(replica_core(replica)))
			list->each[i] = list->each[--list->count];
	}
}

static void enter(struct absentees *list, struct absentee absentee)
{
	struct absentee *known = find(list, absentee.address.id);

	if (known) {
		known->left = MAX(known->left, absentee.left);
		known->until = MAX(known->until, absentee.until);
		return;
	}
	*APPEND(list->each, list->count) = absentee;
}

static void keep_short(struct absentees *list)
{
	while (list->count > ABSENTEES_MAX) {
		struct absentee earliest = { .left = UINT64_MAX };

		for (size_t i = 0; i < list->count; i++) {
			if (list->each[i].address.id != 0 && list->each[i].left <= earliest.left)
				earliest = list->each[i];
		}
		strike_off(list, earliest.address.id);
		earliest.address = (struct address){ 0 };
		enter(list, earliest);
	}
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct absentees *list = arg;

	if (end == CALL_ANSWERED && sync_answer_is_blank(reply))
		strike_off(list, list->call.to.id);
}

/* One that is a partner again says in a sync whether it has caught up. */
static void ask(struct replica *replica)
{
	struct core *core = replica_core(replica);
	struct absentees *list = &replica->absentees;

	if (core_now(core) < list->ask_at || call_running(&list->call))
		return;
	list->ask_backoff = backoff_next(list->ask_backoff, ASK_FIRST, ASK_LIMIT);
	list->ask_at = core_now(core) + list->ask_backoff;
	list->turn++;
	for (size_t i = 0; i < list->count; i++) {
		struct address address = list->each[(list->turn + i) % list->count].address;
		struct partner *partner = replica_find(replica, address.id);

		if (partner && partner->holder) {
			partner->sync_now = partner->engaged = true;
			mover_wake(replica);
		} else if (address.id != 0 && !call_running(&list->call) &&
		           route_reachable(core->route, address)) {
			sync_enquire(&list->call, replica, address, take_answer, list);
		}
	}
}

void absentees_add(struct partner *partner)
{
	struct replica *replica = partner->replica;
	struct absentee absentee = leaving_now(replica, partner->address);

	if (partner->heard && partner->their_token == 0)
		return;
	absentee.left += CLOCK_LEAD;

	if (!find(&replica->absentees, partner->address.id))
		replica->absentees.ask_backoff = replica->absentees.ask_at = 0;
	enter(&replica->absentees, absentee);
	keep_short(&replica->absentees);
}

static void write_absentee(struct buf *out, const struct absentee *absentee, usec_t now)
{
	buf_put_varint(out, absentee->left);
	buf_put_varint(out, (uint64_t)(MAX(absentee->until - now, 0) / HOUR));
}

static struct absentee read_absentee(struct cursor *in, struct address address, usec_t now)
{
	struct absentee absentee = { .address = address, .left = cursor_varint(in) };

	absentee.until = now + (usec_t)cursor_bounded(in, ABSENCE_MAX / HOUR) * HOUR;
	return absentee;
}

void absentees_write(struct buf *out, struct replica *replica)
{
	struct absentees *list = &replica->absentees;
	usec_t now = core_now(replica_core(replica));

	give_up_overdue(replica);
	buf_put_u8(out, list->began_empty);
	write_absentee(out, &list->start, now);
	buf_put_varint(out, list->count);
	for (size_t i = 0; i < list->count; i++) {
		address_write(out, list->each[i].address);
		write_absentee(out, &list->each[i], now);
	}
}

static void merge_list(struct replica *replica, struct cursor *in)
{
	struct core *core = replica_core(replica);
	struct absentees *list = &replica->absentees;
	bool began_empty = cursor_u8(in) & 1;
	struct absentee start = read_absentee(in, (struct address){ 0 }, core_now(core));

	for (uint32_t count = cursor_bounded(in, ABSENTEES_MAX); count > 0; count--) {
		struct address address = address_read(in);
		struct absentee absentee = read_absentee(in, address, core_now(core));

		if (in->failed || core_is_self(core, address))
			continue;
		/* Seldom, or the answers to asking would start it again without end. */
		if (!find(list, address.id) && core_now(core) >= list->may_hurry_at) {
			list->ask_backoff = list->ask_at = 0;
			list->may_hurry_at = core_now(core) + ASK_FIRST;
		}
		enter(list, absentee);
	}
	keep_short(list);
	if (!in->failed && start.left < list->start.left) {
		list->start = start;
		list->began_empty = began_empty;
	}
}

void absentees_read(struct partner *from, struct cursor *in)
{
	struct replica *replica = from->replica;
	struct absentees *list = &replica->absentees;

	if (cursor_more(in))
		merge_list(replica, in);
	else if (from->their_stored)
		list->began_empty = false; /* release 0.1.0 keeps no list */
	/* A repair sees to what a host has. */
	if (from->confirmed || from->their_token == 0 || partner_is_host(from))
		strike_off(list, from->address.id);
	if (list->count > ABSENTEES_MAX / 4 && replica->holder)
		ask(replica);
}

/* It may have taken the place of holders that all went at once, and that it never met. */
static bool is_in_doubt(struct replica *replica)
{
	return !replica->coverage.values && table_in_doubt(replica->table);
}

/* Whether this node has whatever record of the name the shard has. */
static bool knows_name(struct replica *replica, const struct record *record)
{
	return replica_is_settled(replica) && !is_in_doubt(replica) &&
	       !replica_hosts_may_have(replica, name_hash_of(&record->id, false));
}

uint64_t tombstones_birth(struct replica *replica, const struct record *record)
{
	replica->absentees.began_empty &= !is_in_doubt(replica);
	if (record->kind == RECORD_EVENT || record_ends_series(record))
		return 0;
	return knows_name(replica, record) ? record->version.clock : 0;
}

/* Any other copy of such a value runs out by itself. */
static bool replaced_nothing(const struct record *tombstone)
{
	return tombstone->kind == RECORD_EXPIRED && tombstone->born == tombstone->version.clock;
}

bool tombstone_is_pinned(struct replica *replica, const struct record *tombstone)
{
	struct absentees *list = &replica->absentees;

	if (replaced_nothing(tombstone))
		return false;
	give_up_overdue(replica);
	for (size_t i = 0; i < list->count; i++) {
		if (tombstone->born <= list->each[i].left) {
			ask(replica);
			return true;
		}
	}
	return core_now(replica_core(replica)) < list->start.until &&
	       (tombstone->born > 0 ? tombstone->born < list->start.left : !list->began_empty);
}

bool tombstone_was_forgotten(struct replica *replica, const struct record *record)
{
	/* That of a series has the version of an event, so it may be new and look old. */
	return kind_is_tombstone(record->kind) && !record_ends_series(record) &&
	       replica->established &&
	       record->version.clock <= table_store_horizon(replica->table->local) &&
	       !tombstone_is_pinned(replica, record);
}

/* Nodes of release 0.1.0 would hand a delete's tombstone back, and could name no absentee. */
bool tombstone_may_go(struct table *table, const struct record *tombstone)
{
	struct replica *replica =
		table_shard(table, table->placement->shard_of(table, tombstone->id.slot))->replica;

	if (replaced_nothing(tombstone))
		return true;
	return replica && knows_name(replica, tombstone) &&
	       table_shard_settling(table, replica->shard) == 0 &&
	       (tombstone->kind == RECORD_EXPIRED ||
	        route_level(table->core->route) >= LEVEL_0_2) &&
	       !tombstone_is_pinned(replica, tombstone);
}
