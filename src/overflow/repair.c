#include "overflow/repair.h"

#include "base/backoff.h"
#include "base/memory.h"
#include "overflow/inventory.h"
#include "overflow/partner.h"
#include "replica/mover.h"

#define START_DELAY   SECOND
#define BATCH_RECORDS 64 /* then it lets clients in */

/* After each one it rests in proportion to the lists that it went through. */
#define REST_LEAST      (5 * SECOND)
#define REST_PER_RECORD (20 * MILLISECOND)

/* The writer of a record this young may still be placing its copies. */
#define WRITE_TIME (3 * SECOND)

/* How long a node that was lost is expected back, with values that have since been replaced. */
#define ABSENCE_MAX (30 * DAY)

#define RETRY_FIRST (15 * SECOND)
#define RETRY_LIMIT (6 * HOUR)

struct roundup {
	struct replica *replica;
	struct timer timer;
	usec_t not_before, retry;
	bool again; /* it was asked for while one was under way */

	/* While one is under way. */
	struct muster muster;
	uint64_t records;
	bool no_room;
	struct record_id series; /* of the last event, and how many of it there have been */
	uint64_t series_length;

	/* While a record is being lodged. */
	struct record winner;
	size_t missing;
	usec_t fetched_at;
	struct buf fetched;
	struct lodge *lodge;
};

static void stop(struct roundup *roundup)
{
	lodge_cancel(roundup->lodge);
	roundup->lodge = NULL;
	muster_free(&roundup->muster);
	buf_free(&roundup->fetched);
	timer_stop(&roundup->timer);
}

void roundup_free(struct replica *replica)
{
	if (replica->roundup)
		stop(replica->roundup);
	free(replica->roundup);
}

static void schedule(struct roundup *roundup)
{
	usec_t rest = roundup->not_before - place_now(replica_place(roundup->replica));

	timer_start_within(&roundup->timer, MAX(rest, START_DELAY));
}

static void finish(struct roundup *roundup)
{
	bool failed = roundup->muster.failed || roundup->no_room;
	usec_t rest = REST_LEAST + (usec_t)roundup->records * REST_PER_RECORD;

	stop(roundup);
	roundup->not_before = place_now(replica_place(roundup->replica)) + MIN(rest, HOUR);
	roundup->retry = failed ? backoff_next(roundup->retry, RETRY_FIRST, RETRY_LIMIT) : 0;
	if (roundup->again)
		schedule(roundup);
	else if (failed)
		timer_start(&roundup->timer, MAX(roundup->retry, MIN(rest, HOUR)));
}

static bool has_winner(const struct roundup *roundup, const struct witness *witness)
{
	return witness->has && version_compare(witness->copy.version, roundup->winner.version) == 0;
}

static bool should_keep(const struct roundup *roundup, const struct witness *witness)
{
	return witness->homes && record_within(&roundup->winner, witness->homes);
}

/* The holders that a table's `copies` are meant to be on. */
static bool is_rightful(const struct roundup *roundup, const struct witness *witness)
{
	bool spread_event = roundup->replica->spread && roundup->winner.kind == RECORD_EVENT;

	return should_keep(roundup, witness) && (witness->core || spread_event);
}

/* Whether its copy can be relied on to stay. */
static bool counts(const struct roundup *roundup, const struct witness *witness)
{
	return has_winner(roundup, witness) && witness->unwanted == 0;
}

/* A rightful holder that has room will pull the record by itself. */
static size_t copies_missing(const struct roundup *roundup)
{
	const struct muster *muster = &roundup->muster;
	size_t present = 0, copies = roundup->replica->core_count;

	for (const struct witness *each = muster->witnesses;
	     each < muster->witnesses + muster->count; each++)
		present += counts(roundup, each) || (is_rightful(roundup, each) && !each->full);
	return copies - MIN(present, copies);
}

/* `lodged` copies of the record in hand, of this size, have just been added. */
static void release_spare_copies(struct roundup *roundup, size_t lodged, uint64_t size)
{
	struct muster *muster = &roundup->muster;
	struct witness *end = muster->witnesses + muster->count, *each;
	size_t kept = lodged, copies = roundup->replica->core_count;

	for (each = muster->witnesses; each < end; each++) {
		if (!counts(roundup, each))
			continue;
		if (kept >= copies &&
		    (each->hosting || (each->homes && !should_keep(roundup, each))))
			record_write(&each->surplus, &each->copy);
		else
			kept++;
	}
	for (each = muster->witnesses; each < end && kept >= copies; each++) {
		if (!each->has || counts(roundup, each))
			continue;
		record_write(has_winner(roundup, each) ? &each->surplus : &each->obsolete,
		             &each->copy);
		each->unwanted -= MIN(each->unwanted, size);
	}
}

/* The tombstone of an expired value is needed only to hide older ones, so those go first. */
static void release_expired(struct roundup *roundup)
{
	struct witness *end = roundup->muster.witnesses + roundup->muster.count, *each;
	const struct place *place = replica_place(roundup->replica);
	usec_t lost_at = place->orphans_until;
	bool hides = lost_at != 0 && place_now(place) - lost_at < ABSENCE_MAX;

	for (each = roundup->muster.witnesses; each < end; each++) {
		if (each->has && !has_winner(roundup, each)) {
			record_write(&each->obsolete, &each->copy);
			hides = roundup->again = true;
		}
	}
	for (each = roundup->muster.witnesses; each < end && !hides; each++) {
		if (each->has && each->hosting)
			record_write(&each->surplus, &each->copy);
	}
}

/* Each node keeps the newest of its own events, so together they may have more than `keep`. */
static bool release_if_too_old(struct roundup *roundup)
{
	uint64_t keep = table_option(roundup->replica->table, OPTION_KEEP);
	struct id_range series = range_of_events(&roundup->series);
	struct muster *muster = &roundup->muster;

	if (keep == 0 || roundup->winner.kind != RECORD_EVENT)
		return false;
	if (!range_has(&series, &roundup->winner.id))
		roundup->series_length = 0;
	roundup->series = roundup->winner.id;
	if (++roundup->series_length <= keep)
		return false;
	for (struct witness *each = muster->witnesses; each < muster->witnesses + muster->count;
	     each++) {
		if (each->has)
			record_write(&each->obsolete, &each->copy);
	}
	return true;
}

static void go_on(void *arg);

static void take_lodged(void *arg, enum lodge_end end)
{
	struct roundup *roundup = arg;

	roundup->lodge = NULL;
	if (end == LODGE_DONE)
		release_spare_copies(roundup, roundup->missing, record_size(&roundup->winner));
	else
		roundup->no_room = true;
	go_on(roundup);
}

static void take_fetched(void *arg, enum call_end end, struct cursor *reply)
{
	struct roundup *roundup = arg;
	struct replica *replica = roundup->replica;
	const struct muster *muster = &roundup->muster;
	bool served = end == CALL_ANSWERED && cursor_u8(reply) == ANSWER_OK;
	struct lodge_hint hint;

	roundup->fetched.size = 0;
	buf_put(&roundup->fetched, page_read(reply).records);

	struct cursor in = cursor_of(buf_bytes(&roundup->fetched));
	struct record record = record_read(&in);

	roundup->muster.failed |= !served || reply->failed;
	/* If it has been replaced meanwhile, its writer has seen to the copies. */
	if (muster->failed || in.failed ||
	    version_compare(record.version, roundup->winner.version) != 0 ||
	    !record_age(&record, place_now(replica_place(replica)) - roundup->fetched_at) ||
	    !spill_suggest(replica, &hint)) {
		go_on(roundup);
		return;
	}
	roundup->winner = record;
	roundup->lodge =
		lodge_start(replica->table, &record, roundup->missing, &hint, take_lodged, roundup);
	for (const struct witness *each = muster->witnesses;
	     each < muster->witnesses + muster->count; each++) {
		if (has_winner(roundup, each) || should_keep(roundup, each) || each->unwanted > 0)
			lodge_avoid(roundup->lodge, each->address);
	}
}

/* False if it has to wait for copies to be made. */
static bool judge(struct roundup *roundup)
{
	struct muster *muster = &roundup->muster;
	struct witness *best = NULL;

	for (struct witness *each = muster->witnesses; each < muster->witnesses + muster->count;
	     each++) {
		if (each->has && (!best || record_beats(&each->copy, &best->copy)))
			best = each;
	}
	if (!best)
		return true;
	roundup->records++;
	roundup->winner = best->copy;
	roundup->missing = copies_missing(roundup);
	if (release_if_too_old(roundup))
		return true;
	if (roundup->winner.kind == RECORD_EXPIRED) {
		release_expired(roundup);
	} else if (roundup->missing == 0) {
		release_spare_copies(roundup, 0, 0);
	} else if (store_clock(replica_place(roundup->replica)->store) - best->copy.version.clock <
	           WRITE_TIME) {
		roundup->again = true;
	} else if (route_mesh_size(replica_place(roundup->replica)->route) <=
	           roundup->replica->core_count) {
		roundup->no_room =
			true; /* every node is a holder, so fetching it would be wasted */
	} else if (!roundup->no_room) {
		roundup->fetched_at = place_now(replica_place(roundup->replica));
		muster_fetch(best, take_fetched, roundup);
		return false;
	}
	return true;
}

static void go_on(void *arg)
{
	struct roundup *roundup = arg;

	for (int batch = 0; batch < BATCH_RECORDS; batch++) {
		enum muster_turn turn = muster_next(&roundup->muster);

		if (turn == MUSTER_END)
			finish(roundup);
		if (turn != MUSTER_RECORD || !judge(roundup))
			return;
	}
	timer_start(&roundup->timer, 1);
}

/* While nodes are still turning up, or records still coming home, its counts would be wrong. */
static bool is_calm(const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner->engaged && !partner->heard)
			return false;
	}
	return replica->holder_count > 0 && !replica->pull.source &&
	       table_settling(replica->table) == 0;
}

static bool is_in_charge(const struct replica *replica)
{
	return replica->holder && replica->number == 0;
}

static void start(struct roundup *roundup)
{
	struct replica *replica = roundup->replica;

	if (!is_in_charge(replica) || !spill_is_afoot(replica))
		return;
	if (!is_calm(replica)) {
		timer_start(&roundup->timer, REST_LEAST);
		return;
	}
	roundup->again = roundup->no_room = false;
	roundup->records = roundup->series_length = 0;
	muster_init(&roundup->muster, replica, go_on, roundup);
	go_on(roundup);
}

static void wake(void *arg)
{
	struct roundup *roundup = arg;

	if (roundup->muster.replica)
		go_on(roundup);
	else
		start(roundup);
}

static void ask_first_holder(struct replica *replica)
{
	struct partner *first = replica_find(replica, replica->first_holder.id);

	if (!first)
		return;
	first->spill->untidy = first->engaged = true;
	mover_wake(replica);
}

void roundup_request(struct replica *replica)
{
	if (!spill_is_afoot(replica))
		return;
	if (!is_in_charge(replica)) {
		ask_first_holder(replica);
		return;
	}
	if (!replica->roundup) {
		replica->roundup = mem_alloc(sizeof(*replica->roundup));
		replica->roundup->replica = replica;
		timer_init(&replica->roundup->timer, replica_place(replica)->timers, wake,
		           replica->roundup);
	}
	replica->roundup->again = true;
	if (!replica->roundup->muster.replica)
		schedule(replica->roundup);
}

bool roundup_is_due(const struct replica *replica)
{
	const struct roundup *roundup = replica->roundup;

	return roundup &&
	       (roundup->muster.replica || (roundup->again && timer_running(&roundup->timer)));
}

void roundup_restart(struct replica *replica)
{
	if (replica->roundup) {
		stop(replica->roundup);
		replica->roundup->not_before = 0; /* copies may have been lost */
	}
	if (is_in_charge(replica))
		roundup_request(replica);
}
