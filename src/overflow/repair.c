#include "overflow/repair.h"

#include "base/backoff.h"
#include "base/memory.h"
#include "overflow/inventory.h"
#include "overflow/partner.h"
#include "replica/mover.h"
#include "store/scan.h"

#define START_DELAY   SECOND
#define BATCH_RECORDS 64 /* then it lets clients in */

/* After each one it rests in proportion to the lists that it went through. */
#define REST_LEAST      (5 * SECOND)
#define REST_PER_RECORD (20 * MILLISECOND)

/* The writer of a record this young may still be placing its copies. */
#define WRITE_TIME (3 * SECOND)

#define RETRY_FIRST (15 * SECOND)
#define RETRY_LIMIT (6 * HOUR)

struct repair {
	struct replica *replica;
	struct timer timer;
	usec_t not_before, retry;
	bool again; /* it was asked for while one was under way */

	/* While one is under way. */
	struct inventory inventory;
	uint64_t records;
	bool no_room;
	struct record_id series; /* of the last event, and how many of it there have been */
	uint64_t series_length;

	/* While a record is being offloaded. */
	struct record winner;
	size_t missing;
	usec_t fetched_at;
	struct buf fetched;
	struct offload *offload;
};

static void stop(struct repair *repair)
{
	offload_cancel(repair->offload);
	repair->offload = NULL;
	inventory_free(&repair->inventory);
	buf_free(&repair->fetched);
	timer_stop(&repair->timer);
}

void repair_free(struct replica *replica)
{
	if (replica->repair)
		stop(replica->repair);
	free(replica->repair);
}

static void schedule(struct repair *repair)
{
	usec_t rest = repair->not_before - core_now(replica_core(repair->replica));

	timer_start_within(&repair->timer, MAX(rest, START_DELAY));
}

static void finish(struct repair *repair)
{
	bool failed = repair->inventory.failed || repair->no_room;
	usec_t rest = REST_LEAST + (usec_t)repair->records * REST_PER_RECORD;

	stop(repair);
	repair->not_before = core_now(replica_core(repair->replica)) + MIN(rest, HOUR);
	repair->retry = failed ? backoff_next(repair->retry, RETRY_FIRST, RETRY_LIMIT) : 0;
	if (repair->again)
		schedule(repair);
	else if (failed)
		timer_start(&repair->timer, MAX(repair->retry, MIN(rest, HOUR)));
}

static bool has_winner(const struct repair *repair, const struct inventory_source *source)
{
	return source->has && version_compare(source->copy.version, repair->winner.version) == 0;
}

static bool should_keep(const struct repair *repair, const struct inventory_source *source)
{
	return source->stripes && record_within(&repair->winner, source->stripes);
}

/* The holders that a table's `copies` are meant to be on. */
static bool is_rightful(const struct repair *repair, const struct inventory_source *source)
{
	bool spread_event = repair->replica->spread && repair->winner.kind == RECORD_EVENT;

	return should_keep(repair, source) && (source->primary || spread_event);
}

/* Whether its copy can be relied on to stay. */
static bool counts(const struct repair *repair, const struct inventory_source *source)
{
	return has_winner(repair, source) && source->unwanted == 0;
}

/* A rightful holder that has room will pull the record by itself. */
static size_t copies_missing(const struct repair *repair)
{
	const struct inventory *inventory = &repair->inventory;
	size_t present = 0, copies = repair->replica->primary_count;

	for (const struct inventory_source *each = inventory->sources;
	     each < inventory->sources + inventory->count; each++)
		present += counts(repair, each) || (is_rightful(repair, each) && !each->full);
	return copies - MIN(present, copies);
}

/* `offloaded` copies of the record in hand, of this size, have just been added. */
static void release_spare_copies(struct repair *repair, size_t offloaded, uint64_t size)
{
	struct inventory *inventory = &repair->inventory;
	struct inventory_source *end = inventory->sources + inventory->count, *each;
	size_t kept = offloaded, copies = repair->replica->primary_count;

	for (each = inventory->sources; each < end; each++) {
		if (!counts(repair, each))
			continue;
		if (kept >= copies &&
		    (each->hosting || (each->stripes && !should_keep(repair, each))))
			record_write(&each->surplus, &each->copy);
		else
			kept++;
	}
	for (each = inventory->sources; each < end && kept >= copies; each++) {
		if (!each->has || counts(repair, each))
			continue;
		record_write(has_winner(repair, each) ? &each->surplus : &each->obsolete,
		             &each->copy);
		each->unwanted -= MIN(each->unwanted, size);
	}
}

/* A tombstone is needed only to hide older values, so those go first. */
static void release_tombstone(struct repair *repair)
{
	struct inventory_source *end = repair->inventory.sources + repair->inventory.count, *each;
	bool hides = tombstone_is_pinned(repair->replica, &repair->winner);

	for (each = repair->inventory.sources; each < end; each++) {
		if (each->has && !has_winner(repair, each)) {
			record_write(&each->obsolete, &each->copy);
			hides = repair->again = true;
		}
	}
	for (each = repair->inventory.sources; each < end && !hides; each++) {
		if (each->has && each->hosting)
			record_write(&each->surplus, &each->copy);
	}
}

static void release_all_copies(struct repair *repair)
{
	struct inventory *inventory = &repair->inventory;

	for (struct inventory_source *each = inventory->sources;
	     each < inventory->sources + inventory->count; each++) {
		if (each->has)
			record_write(&each->obsolete, &each->copy);
	}
}

/* Each node keeps the newest of its own events, so together they may have more than `keep`. */
static bool release_if_too_old(struct repair *repair)
{
	uint64_t keep = table_option(repair->replica->table, OPTION_KEEP);
	struct id_range series = range_of_events(&repair->series);

	if (keep == 0 || repair->winner.kind != RECORD_EVENT)
		return false;
	if (!range_has(&series, &repair->winner.id))
		repair->series_length = 0;
	repair->series = repair->winner.id;
	if (++repair->series_length <= keep)
		return false;
	release_all_copies(repair);
	return true;
}

/* A host that was away has missed the delete of the series. */
static bool release_if_deleted(struct repair *repair)
{
	const struct record *event = &repair->winner;

	if (event->kind != RECORD_EVENT ||
	    version_compare(event->version,
	                    table_store_series_end(repair->replica->table->local, &event->id)) > 0)
		return false;
	release_all_copies(repair);
	return true;
}

static void go_on(void *arg);

static void take_offloaded(void *arg, enum offload_end end, size_t placed)
{
	struct repair *repair = arg;

	repair->offload = NULL;
	if (end == OFFLOAD_DONE)
		release_spare_copies(repair, placed, record_size(&repair->winner));
	else
		repair->no_room = true;
	go_on(repair);
}

static void take_fetched(void *arg, enum call_end end, struct cursor *reply)
{
	struct repair *repair = arg;
	struct replica *replica = repair->replica;
	const struct inventory *inventory = &repair->inventory;
	bool served = end == CALL_ANSWERED && cursor_u8(reply) == ANSWER_OK;
	struct offload_hint hint;

	repair->fetched.size = 0;
	buf_put(&repair->fetched, page_read(reply).records);

	struct cursor in = cursor_of(buf_bytes(&repair->fetched));
	struct record record = record_read(&in);

	repair->inventory.failed |= !served || reply->failed;
	/* If it has been replaced meanwhile, its writer has seen to the copies. */
	if (inventory->failed || in.failed ||
	    version_compare(record.version, repair->winner.version) != 0 ||
	    !record_age(&record, core_now(replica_core(replica)) - repair->fetched_at) ||
	    !overflow_suggest(replica, &hint)) {
		go_on(repair);
		return;
	}
	repair->winner = record;
	repair->offload = offload_start(replica->table, &record, repair->missing, &hint,
	                                take_offloaded, repair);
	for (const struct inventory_source *each = inventory->sources;
	     each < inventory->sources + inventory->count; each++) {
		if (has_winner(repair, each) || should_keep(repair, each) || each->unwanted > 0)
			offload_avoid(repair->offload, each->address);
	}
}

/* Holders with room keep such a tombstone as long as they like, but it is owed no copies. */
static bool is_spent_delete(const struct repair *repair)
{
	struct core *core = replica_core(repair->replica);

	return repair->winner.kind == RECORD_DELETED && route_level(core->route) >= LEVEL_0_2 &&
	       store_clock(core->store) - repair->winner.version.clock > WRITE_TIME &&
	       !tombstone_is_pinned(repair->replica, &repair->winner);
}

/* No holder can forget it while a host has it, so a repair must follow when it is spent. */
static bool is_young_delete_on_host(const struct repair *repair)
{
	const struct inventory *inventory = &repair->inventory;
	bool hosted = false;

	for (size_t i = 0; i < inventory->count; i++)
		hosted |= inventory->sources[i].has && inventory->sources[i].hosting;
	return hosted && repair->winner.kind == RECORD_DELETED &&
	       store_clock(replica_core(repair->replica)->store) - repair->winner.version.clock <=
	               WRITE_TIME &&
	       !tombstone_is_pinned(repair->replica, &repair->winner);
}

/* False if it has to wait for copies to be made. */
static bool judge(struct repair *repair)
{
	struct inventory *inventory = &repair->inventory;
	struct inventory_source *best = NULL;
	uint64_t born = UINT64_MAX;

	for (struct inventory_source *each = inventory->sources;
	     each < inventory->sources + inventory->count; each++) {
		if (each->has && each->copy.born > 0)
			born = MIN(born, each->copy.born);
		if (each->has && (!best || record_compare(&each->copy, &best->copy) > 0))
			best = each;
	}
	if (!best)
		return true;
	repair->records++;
	repair->winner = best->copy;
	repair->winner.born = MIN(born, best->copy.born);
	repair->missing = copies_missing(repair);
	repair->again |= is_young_delete_on_host(repair);
	if (release_if_deleted(repair) || release_if_too_old(repair))
		return true;
	if (repair->winner.kind == RECORD_EXPIRED || is_spent_delete(repair)) {
		release_tombstone(repair);
	} else if (repair->missing == 0) {
		release_spare_copies(repair, 0, 0);
	} else if (store_clock(replica_core(repair->replica)->store) - best->copy.version.clock <
	           WRITE_TIME) {
		repair->again = true;
	} else if (route_mesh_size(replica_core(repair->replica)->route) <=
	           repair->replica->primary_count) {
		repair->no_room = true; /* every node is a holder, so fetching it would be wasted */
	} else if (!repair->no_room) {
		repair->fetched_at = core_now(replica_core(repair->replica));
		inventory_fetch(best, take_fetched, repair);
		return false;
	}
	return true;
}

static void go_on(void *arg)
{
	struct repair *repair = arg;

	for (int batch = 0; batch < BATCH_RECORDS; batch++) {
		enum inventory_step step = inventory_next(&repair->inventory);

		if (step == INVENTORY_END)
			finish(repair);
		if (step != INVENTORY_RECORD || !judge(repair))
			return;
	}
	timer_start(&repair->timer, 1);
}

/* While nodes are still turning up, or records still coming back, its counts would be wrong. */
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

static void start(struct repair *repair)
{
	struct replica *replica = repair->replica;

	if (!is_in_charge(replica) || !overflow_is_active(replica)) {
		repair_request(replica); /* the same holders may be in another order */
		return;
	}
	if (!is_calm(replica)) {
		timer_start(&repair->timer, REST_LEAST);
		return;
	}
	repair->again = repair->no_room = false;
	repair->records = repair->series_length = 0;
	inventory_init(&repair->inventory, replica, go_on, repair);
	go_on(repair);
}

static void wake(void *arg)
{
	struct repair *repair = arg;

	if (repair->inventory.replica)
		go_on(repair);
	else
		start(repair);
}

static void ask_first_holder(struct replica *replica)
{
	struct partner *first = replica_find(replica, replica->first_holder.id);

	if (!first)
		return;
	first->overflow->needs_repair = first->engaged = true;
	mover_wake(replica);
}

void repair_request(struct replica *replica)
{
	if (!overflow_is_active(replica))
		return;
	if (!is_in_charge(replica)) {
		ask_first_holder(replica);
		return;
	}
	if (!replica->repair) {
		replica->repair = mem_alloc(sizeof(*replica->repair));
		replica->repair->replica = replica;
		timer_init(&replica->repair->timer, replica_core(replica)->timers, wake,
		           replica->repair);
	}
	replica->repair->again = true;
	if (!replica->repair->inventory.replica)
		schedule(replica->repair);
}

bool repair_is_due(const struct replica *replica)
{
	const struct repair *repair = replica->repair;

	return repair &&
	       (repair->inventory.replica || (repair->again && timer_running(&repair->timer)));
}

void repair_restart(struct replica *replica)
{
	if (replica->repair) {
		stop(replica->repair);
		replica->repair->not_before = 0; /* copies may have been lost */
	}
	if (is_in_charge(replica))
		repair_request(replica);
}
