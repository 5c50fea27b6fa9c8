#include "place/write.h"

#include "base/hash.h"
#include "base/memory.h"
#include "place/canvass.h"
#include "place/cost.h"
#include "place/holder.h"
#include "place/overflow/lodge.h"
#include "place/response.h"

/* Connected nodes' version clocks differ by less than this, or they would say so at once. */
#define CLOCK_SKEW SECOND

struct write {
	struct canvass canvass;
	TAILQ_ENTRY(write) entry; /* in the order stamped */
	struct record record;
	uint8_t *key, *value;
	usec_t ttl, started_at;
	write_done *done;
	void *arg;

	uint64_t herald;      /* the holder that tells the watchers */
	struct version rival; /* the highest other version that a holder had */
	bool rival_was_value;
	size_t answers, echoes;      /* an echo is from a holder that had this very write already */
	bool follows, follows_value; /* a write of this name from this node was open as it began */
	bool restamped;
	bool led;        /* some holder had no higher version when it arrived, or began */
	bool led_surely; /* and that holder was current, so it had all that came before */
	bool overtaken;  /* a later write of this name from this node has succeeded */
	bool parked;     /* waiting to see whether one will */

	/* For the copies that full holders cannot take. */
	struct lodge_hint hint;
	struct lodge *lodge;
	bool lodged;
};

static void destroy(void *arg)
{
	struct write *write = arg;

	TAILQ_REMOVE(&write->canvass.place->writes, write, entry);
	lodge_cancel(write->lodge);
	canvass_end(&write->canvass);
	free(write->key);
	free(write->value);
	free(write);
}

static bool same_name(const struct write *a, const struct write *b)
{
	return a->canvass.table == b->canvass.table && a->record.kind != RECORD_EVENT &&
	       b->record.kind != RECORD_EVENT && id_compare(&a->record.id, &b->record.id) == 0;
}

static void finish(struct write *write, enum outcome outcome, const char *reason)
{
	bool stored = outcome == OUTCOME_OK || outcome == OUTCOME_NOT_FOUND;
	struct write *earlier = TAILQ_FIRST(&write->canvass.place->writes);

	for (; earlier != write; earlier = TAILQ_NEXT(earlier, entry)) {
		if (!same_name(earlier, write))
			continue;
		earlier->overtaken |= stored;
		if (earlier->parked)
			canvass_conclude_again(&earlier->canvass);
		earlier->parked = false;
	}
	write->done(write->arg, outcome, reason,
	            version_compare(write->rival, write->record.version) > 0);
	destroy(write);
}

static void fail(struct canvass *canvass, enum outcome outcome, const char *reason)
{
	finish((struct write *)canvass, outcome, reason);
}

/* Finding the cheapest takes the distances between all the holders, so the choice is remembered. */
static unsigned nearest_home(struct canvass *canvass, const struct address *holders,
                             const struct layout *layout)
{
	struct shard *shard = table_shard(canvass->table, canvass->shard);
	uint64_t hash = canvass->tag;

	for (size_t i = 0; i < layout->count; i++)
		hash = hash_add(hash_add(hash, holders[i].id),
		                place_distance(canvass->place, holders[i]));
	if (shard->home_chosen_for != hash)
		shard->home = cheapest_home(canvass->place, holders, layout);
	shard->home_chosen_for = hash;
	return shard->home;
}

/* The home is part of the event's id, so it stays as it was first chosen. */
static unsigned choose_home(struct canvass *canvass, const struct address *holders,
                            const struct layout *layout)
{
	struct record *record = &((struct write *)canvass)->record;

	if (record->kind != RECORD_EVENT)
		return HOME_COUNT;
	if (record->id.event.clock == 0) {
		record->version.node -= home_of(record->version);
		record->version.node += layout->spread ? nearest_home(canvass, holders, layout) : 0;
		record->id.event = record->version;
	}
	return home_of(record->version);
}

static const char *refuse(struct canvass *canvass)
{
	const struct record *record = &((struct write *)canvass)->record;

	if (canvass->table->placement->refuse)
		return canvass->table->placement->refuse(canvass->table, record);
	return record->key.size == 0 ? "the table is no longer a range table" : NULL;
}

static void begin(struct canvass *canvass)
{
	struct write *write = (struct write *)canvass;
	usec_t standard = (usec_t)table_option(canvass->table, OPTION_TTL) * MILLISECOND;

	write->herald = TAILQ_FIRST(&canvass->members)->address.id;
	write->lodged = false;
	write->hint = (struct lodge_hint){ 0 };
	canvass->flags = REQUEST_MAY_LODGE;
	if (write->ttl == 0)
		write->ttl = standard > 0 ? standard : NEVER;
}

static const struct record *aged_record(struct write *write)
{
	usec_t elapsed = place_now(write->canvass.place) - write->started_at;

	write->record.ttl = write->ttl == NEVER ? NEVER : write->ttl - elapsed;
	return &write->record;
}

static void compose(struct canvass *canvass, __attribute__((unused)) struct member *member,
                    struct buf *out)
{
	struct write *write = (struct write *)canvass;
	usec_t age = place_now(canvass->place) - write->started_at;

	buf_put_u64(out, write->herald);
	record_write(out, aged_record(write));
	/* The answers that showed it to have come before a rival may have been lost. */
	if (age >= MILLISECOND && write->record.kind != RECORD_EVENT)
		buf_put_varint(out, (uint64_t)(age / MILLISECOND));
}

static bool take(struct canvass *canvass, struct member *member, struct cursor *answer)
{
	struct write *write = (struct write *)canvass;
	uint8_t flags = cursor_u8(answer);
	struct version had = flags & WROTE_REPLACED ? version_read(answer) : (struct version){ 0 };

	member->noted = flags & WROTE_STORED;
	member->full = flags & WROTE_FULL;
	if (member->full) {
		struct lodge_hint hint = lodge_hint_read(answer);

		if (!answer->failed && hint.count >= write->hint.count)
			write->hint = hint;
	}
	member->waiting = flags & WROTE_WAITING && !(canvass->flags & REQUEST_LODGED);

	bool led =
		(member->noted || member->full) && version_compare(had, write->record.version) <= 0;

	write->led |= led || flags & WROTE_OVERTAKEN;
	write->led_surely |= (led && member->noted && member->current) || flags & WROTE_LED_BEFORE;
	write->answers++;
	if (version_compare(had, write->record.version) == 0) {
		write->echoes++;
	} else if (!answer->failed && version_compare(had, write->rival) > 0) {
		write->rival = had;
		write->rival_was_value = flags & WROTE_OVER_VALUE;
	}
	return false;
}

/* The skipped member cannot know that it is behind. One that has the write will keep telling it. */
static void send_nudge(struct canvass *canvass, const struct member *to,
                       const struct member *skipped)
{
	struct buf body = { 0 };

	scope_write(&body, canvass->table, canvass->shard, true);
	address_write(&body, skipped->address);
	call_once(canvass->place, to->address, MESSAGE_NUDGE, buf_bytes(&body));
	buf_free(&body);
}

static bool has_stored(const struct member *member)
{
	return member->state == MEMBER_ANSWERED && member->noted;
}

/* Returns how many of the core have stored it. */
static size_t report_skipped(struct canvass *canvass)
{
	const struct member *member, *other;
	size_t stored = 0;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (!has_stored(member) || !member->core || ++stored > 2)
			continue;
		TAILQ_FOREACH (other, &canvass->members, entry) {
			if (other->state == MEMBER_SILENT)
				send_nudge(canvass, member, other);
		}
	}
	return stored;
}

static bool has_successor(const struct write *write)
{
	const struct write *later = TAILQ_NEXT(write, entry);

	while (later && !same_name(write, later))
		later = TAILQ_NEXT(later, entry);
	return later != NULL;
}

/*
 * Only a rival that may have been acknowledged before this write began has to be outbid. One that
 * was stamped while this was under way must not be, for its client may have read this value first.
 * A rival within the clocks' skew counts as later if some holder took this write before it. So
 * does any rival if a current holder did, for a node that restarts makes all clocks leap.
 */
static bool beaten_by_earlier(const struct write *write)
{
	uint64_t lead = write->rival.clock - write->record.version.clock;
	usec_t elapsed = place_now(write->canvass.place) - write->started_at;

	if (version_compare(write->rival, write->record.version) <= 0 || write->led_surely)
		return false;
	return lead > (uint64_t)(elapsed + CLOCK_SKEW) || (lead <= CLOCK_SKEW && !write->led);
}

/* Stamping it again would put it after a later write from this node, so that one decides. */
static void outbid(struct write *write)
{
	struct store *store = write->canvass.place->store;

	write->parked = has_successor(write);
	if (write->parked)
		return;
	store_show(store, write->rival);
	write->record.version = store_stamp(store);
	write->restamped = true;
	canvass_restart(&write->canvass, 0);
}

/* A current holder tells the watchers only as herald, and no other is sure to know them all. */
static struct member *missing_herald(struct write *write)
{
	struct member *member, *current = NULL;

	TAILQ_FOREACH (member, &write->canvass.members, entry) {
		if (!has_stored(member) || !member->current)
			continue;
		if (member->address.id == write->herald)
			return NULL;
		current = current ? current : member;
	}
	return current;
}

/* If every first answer was lost, nobody can say any more. Most deletes are of something. */
static bool deleted_a_value(const struct write *write)
{
	if (write->follows)
		return write->follows_value;
	return write->rival_was_value || write->echoes == write->answers;
}

/* One beyond the core knows that it is behind, and is there only to save traffic. */
static bool core_refused(const struct canvass *canvass)
{
	const struct member *member;

	TAILQ_FOREACH (member, &canvass->members, entry) {
		if (member->core &&
		    (member->state == MEMBER_FULL || member->state == MEMBER_BROKEN))
			return true;
	}
	return false;
}

static bool is_full_core(const struct member *member)
{
	return member->state == MEMBER_ANSWERED && member->full && member->core;
}

static size_t count_full(const struct canvass *canvass)
{
	const struct member *member;
	size_t count = 0;

	TAILQ_FOREACH (member, &canvass->members, entry)
		count += is_full_core(member);
	return count;
}

/* Any other node that has stored it stands in for a full holder. */
static size_t copies_to_lodge(const struct write *write)
{
	size_t missing = write->lodged ? 0 : count_full(&write->canvass);
	const struct member *member;

	TAILQ_FOREACH (member, &write->canvass.members, entry)
		missing -= missing > 0 && !member->core && has_stored(member);
	return missing;
}

static void take_lodged(void *arg, enum lodge_end end)
{
	struct write *write = arg;

	write->lodge = NULL;
	write->lodged = end == LODGE_DONE;
	if (end == LODGE_DONE)
		canvass_conclude_again(&write->canvass);
	else if (end == LODGE_OUTDATED)
		canvass_restart(&write->canvass, 0);
	else
		finish(write, OUTCOME_NO_ROOM, REASON_NO_ROOM);
}

static void lodge_copies(struct write *write)
{
	const struct member *member;

	write->lodge = lodge_start(write->canvass.table, aged_record(write), copies_to_lodge(write),
	                           &write->hint, take_lodged, write);
	TAILQ_FOREACH (member, &write->canvass.members, entry) {
		if (member->holder || has_stored(member))
			lodge_avoid(write->lodge, member->address);
	}
}

/*
 * Until a node with no room knows that the record is safe elsewhere, it keeps its older version and
 * tells no watcher. Returns whether there were any such.
 */
static bool tell_of_lodging(struct write *write)
{
	struct member *member;
	bool any = false;

	TAILQ_FOREACH (member, &write->canvass.members, entry) {
		if (member->state != MEMBER_ANSWERED || !member->waiting)
			continue;
		member->waiting = false;
		write->lodged = any = true;
		write->canvass.flags |= REQUEST_LODGED;
		canvass_ask_again(&write->canvass, member);
	}
	return any;
}

static void conclude(struct canvass *canvass)
{
	struct write *write = (struct write *)canvass;
	bool enough = report_skipped(canvass) + count_full(canvass) >= MIN(canvass->core_count, 2);
	bool stamped = !table_is_meta(canvass->table);
	struct member *herald = stamped ? missing_herald(write) : NULL;

	if (core_refused(canvass) || !enough) {
		if (!canvass_fail_if_short(canvass))
			fail(canvass, OUTCOME_UNAVAILABLE, REASON_TIMEOUT);
	} else if (stamped && beaten_by_earlier(write) && !write->restamped && !write->overtaken) {
		outbid(write);
	} else if (copies_to_lodge(write) > 0) {
		lodge_copies(write);
	} else if (tell_of_lodging(write)) {
		return;
	} else if (herald) {
		write->herald = herald->address.id;
		canvass_ask_again(canvass, herald);
	} else if (write->record.kind == RECORD_DELETED && !deleted_a_value(write)) {
		finish(write, OUTCOME_NOT_FOUND, "there was no such value");
	} else {
		finish(write, OUTCOME_OK, NULL);
	}
}

static const struct canvass_kind writing = {
	.type = MESSAGE_WRITE,
	.along_tree = true,
	.choose_home = choose_home,
	.refuse = refuse,
	.begin = begin,
	.compose = compose,
	.take = take,
	.conclude = conclude,
	.fail = fail,
	.destroy = destroy,
};

/* A delete may overtake the put before it, and would then seem to have found nothing. */
static void note_predecessor(struct write *write)
{
	const struct write *earlier = TAILQ_FIRST(&write->canvass.place->writes);

	for (; earlier != write; earlier = TAILQ_NEXT(earlier, entry)) {
		if (same_name(earlier, write)) {
			write->follows = true;
			write->follows_value = earlier->record.kind == RECORD_VALUE;
		}
	}
}

void write_start(struct place *place, const char *table, const struct record *record,
                 usec_t deadline, write_done *done, void *arg)
{
	struct write *write = mem_alloc(sizeof(*write));

	write->record = *record;
	write->record.key.data = write->key = mem_copy(record->key.data, record->key.size);
	write->record.value.data = write->value = mem_copy(record->value.data, record->value.size);
	write->ttl = record->ttl;
	write->started_at = place_now(place);
	write->done = done;
	write->arg = arg;
	if (strcmp(table, META_TABLE) != 0 && record->id.event.clock == 0)
		write->record.version = store_stamp(place->store);
	TAILQ_INSERT_TAIL(&place->writes, write, entry);
	canvass_start(&write->canvass, &writing, place, table, record->id.slot, deadline);
	write->canvass.creates = record->key.size > 0; /* a row has no key */
	/* A holder that has the tombstone never pulls the value, so it cannot say there was one. */
	write->canvass.patient = record->kind != RECORD_DELETED;
	if (record->kind == RECORD_DELETED)
		note_predecessor(write);
}
