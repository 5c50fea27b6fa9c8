#include "replica/tombstones.h"

#include "base/backoff.h"
#include "base/hash.h"
#include "base/memory.h"
#include "replica/internal.h"
#include "replica/mover.h"
#include "store/notes.h"
#include "store/update.h"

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

	return (struct absentee){ address, store_clock(core->store) + (address.id ? CLOCK_LEAD : 0),
		                  core_now(core) + ABSENCE_MAX };
}

void absentees_free(struct replica *replica)
{
	call_cancel(&replica->absentees.call);
	free(replica->absentees.each);
	buf_free(&replica->absentees.expected);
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

	if (!absentee)
		return;
	memmove(list->struck + 1, list->struck, sizeof(list->struck) - sizeof(*list->struck));
	list->struck->id = id;
	list->struck->left = absentee->left;
	*absentee = list->each[--list->count];
}

static bool was_struck_off(const struct absentees *list, const struct absentee *absentee)
{
	for (size_t i = 0; i < COUNT_OF(list->struck); i++) {
		if (list->struck[i].id == absentee->address.id &&
		    absentee->left <= list->struck[i].left)
			return true;
	}
	return false;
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

static call_done take_answer;

/* Asks the next that is in reach, and no fellow holder, whether it still has records. */
static void enquire(struct replica *replica)
{
	struct absentees *list = &replica->absentees;

	list->turn++;
	for (size_t i = 0; i < list->count && !call_running(&list->call); i++) {
		struct address address = list->each[(list->turn + i) % list->count].address;
		const struct partner *partner = replica_find(replica, address.id);

		if (address.id != 0 && !(partner && partner->holder) &&
		    route_reachable(replica_core(replica)->route, address))
			sync_enquire(&list->call, replica, address, take_answer, replica);
	}
}

static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct replica *replica = arg;

	if (end != CALL_ANSWERED || !sync_answer_is_blank(reply))
		return;
	strike_off(&replica->absentees, replica->absentees.call.to.id);
	enquire(replica);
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
	for (size_t i = 0; i < list->count; i++) {
		struct partner *partner = replica_find(replica, list->each[i].address.id);

		if (partner && partner->holder) {
			partner->sync_now = partner->engaged = true;
			mover_wake(replica);
		}
	}
	enquire(replica);
}

/* Asks soon about one that is new, but seldom so, or the answers would start it again without end.
 */
static void take_in(struct replica *replica, struct absentee absentee)
{
	struct absentees *list = &replica->absentees;
	usec_t now = core_now(replica_core(replica));

	if (!find(list, absentee.address.id) && now >= list->may_hurry_at) {
		list->ask_backoff = list->ask_at = 0;
		list->may_hurry_at = now + ASK_FIRST;
	}
	enter(list, absentee);
	keep_short(list);
}

static bool may_have_records(const struct partner *partner)
{
	return !partner->heard || partner->their_token != 0;
}

void absentees_add(struct partner *partner)
{
	struct replica *replica = partner->replica;
	struct partner *other;

	if (!may_have_records(partner))
		return;
	take_in(replica, leaving_now(replica, partner->address));
	/* A holder that heard of the loss first has never met it, and must be told. */
	TAILQ_FOREACH (other, &replica->partners, entry)
		other->sync_later |= replica->absentees.has_records && other != partner &&
		                     other->engaged && other->their_stripes;
}

/* Those that are partners again become absentees if they are lost, like any other. */
static void review(struct replica *replica)
{
	struct buf *expected = &replica->absentees.expected;

	for (struct cursor in = cursor_of(buf_bytes(expected)); cursor_more(&in);) {
		struct address address = { .id = cursor_u64(&in) };

		if (!replica_find(replica, address.id) &&
		    !core_is_self(replica_core(replica), address))
			take_in(replica, leaving_now(replica, address));
	}
	buf_free(expected);
	give_up_overdue(replica);
}

/* On disk an end is a reading of the life clock, so that restarts do not put it off. */
static usec_t life_lead(const struct replica *replica)
{
	return store_life_clock(replica_core(replica)->store) - core_now(replica_core(replica));
}

static void save_absentee(struct buf *out, const struct absentee *absentee, usec_t lead)
{
	buf_put_u64(out, absentee->address.id);
	buf_put_varint(out, absentee->left);
	buf_put_varint(out,
	               absentee->until > 0 ? (uint64_t)MAX(absentee->until + lead, 0) / HOUR : 0);
}

static struct absentee load_absentee(struct cursor *in, usec_t lead)
{
	struct absentee absentee = { .address.id = cursor_u64(in) };

	absentee.left = cursor_varint(in);
	absentee.until = cursor_bounded(in, INT32_MAX) * HOUR - lead;
	return absentee;
}

void absentees_save(struct replica *replica)
{
	struct absentees *list = &replica->absentees;
	const struct partner *partner;
	struct buf note = { 0 };

	if (!list->has_records || replica->erasing)
		return;
	buf_put_u8(&note, list->began_empty);
	save_absentee(&note, &list->start, life_lead(replica));
	buf_put_varint(&note, list->count);
	for (size_t i = 0; i < list->count; i++)
		save_absentee(&note, &list->each[i], life_lead(replica));
	buf_put(&note, buf_bytes(&list->expected));
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (list->expected.size == 0 && (partner->holder || may_have_records(partner)))
			buf_put_u64(&note, partner->address.id);
	}

	struct table_store *local = replica->table->local;
	uint64_t hash = hash_add(hash_bytes(buf_bytes(&note)), notes_generation(local));

	if (hash != list->saved && notes_put(local, &replica->range, buf_bytes(&note)))
		list->saved = hash;
	buf_free(&note);
}

void absentees_note_record(struct replica *replica)
{
	if (replica->absentees.has_records)
		return;
	replica->absentees.has_records = true;
	absentees_save(replica);
}

void absentees_erase(struct replica *replica)
{
	if (replica->absentees.has_records)
		notes_remove(replica->table->local, &replica->range);
	replica->absentees.saved = 0;
}

/* After a change of shards there are several, and the list is only as good as the worst. */
static void load_note(struct replica *replica, struct cursor in, bool first)
{
	struct absentees *list = &replica->absentees;
	bool began_empty = cursor_u8(&in) & 1;
	struct absentee start = load_absentee(&in, life_lead(replica));

	list->began_empty = began_empty && (first || list->began_empty);
	list->start.left = first ? start.left : MAX(list->start.left, start.left);
	list->start.until = first ? start.until : MAX(list->start.until, start.until);
	for (uint32_t count = cursor_bounded(&in, ABSENTEES_MAX); count > 0; count--)
		take_in(replica, load_absentee(&in, life_lead(replica)));
	buf_put(&list->expected, in.rest);
}

void absentees_init(struct replica *replica)
{
	struct store *store = replica_core(replica)->store;
	struct absentees *list = &replica->absentees;
	struct buf notes = { 0 };

	list->start = leaving_now(replica, (struct address){ 0 });
	list->has_records = replica->stored_stripes != 0;
	list->began_empty = !list->has_records;
	if (list->has_records)
		notes_get(replica->table->local, &replica->range, &notes);
	for (struct cursor in = cursor_of(buf_bytes(&notes)); cursor_more(&in);) {
		bool first = in.rest.size == notes.size;

		load_note(replica, cursor_of(cursor_blob(&in, SIZE_MAX)), first);
	}
	/* Release 0.1.0 saved no list, but whoever may be missing is among those that it had met.
	 */
	if (list->has_records && notes.size == 0 && store_former_peers(store, &list->expected))
		list->start = (struct absentee){ 0 };
	if (!store_has_had_peers(store))
		list->start.until = 0;
	buf_free(&notes);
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

static bool is_listed(struct bytes list, const struct absentee *absentee)
{
	struct cursor in = cursor_of(list);

	cursor_u8(&in);
	read_absentee(&in, (struct address){ 0 }, 0);
	for (uint32_t count = cursor_bounded(&in, ABSENTEES_MAX); count > 0; count--) {
		struct absentee listed = read_absentee(&in, address_read(&in), 0);

		if (listed.address.id == absentee->address.id && listed.left >= absentee->left)
			return !in.failed;
	}
	return false;
}

void absentees_write(struct buf *out, struct replica *replica, struct bytes theirs)
{
	struct absentees *list = &replica->absentees;
	usec_t now = core_now(replica_core(replica));
	size_t count = 0;

	review(replica);
	buf_put_u8(out, list->began_empty);
	write_absentee(out, &list->start, now);
	for (size_t i = 0; i < list->count; i++)
		count += !is_listed(theirs, &list->each[i]);
	buf_put_varint(out, count);
	for (size_t i = 0; i < list->count; i++) {
		if (is_listed(theirs, &list->each[i]))
			continue;
		/* They are seldom asked, and can be found without a locator. */
		address_write(out, (struct address){ .id = list->each[i].address.id });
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

		if (!in->failed && !core_is_self(core, address) && !was_struck_off(list, &absentee))
			take_in(replica, absentee);
	}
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
	review(replica);
	for (size_t i = 0; i < list->count; i++) {
		if (tombstone->born <= list->each[i].left) {
			ask(replica);
			return true;
		}
	}
	return core_now(replica_core(replica)) < list->start.until &&
	       (tombstone->born > BORN_PENDING ? tombstone->born < list->start.left
	                                       : !list->began_empty);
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
	return replica && replica_knows_name(replica, &tombstone->id) &&
	       table_shard_settling(table, replica->shard) == 0 &&
	       (tombstone->kind == RECORD_EXPIRED ||
	        route_level(table->core->route) >= LEVEL_0_2) &&
	       !tombstone_is_pinned(replica, tombstone);
}
