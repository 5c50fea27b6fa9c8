/* When to make a pass, what to report, and when to own up to a gap. */
#include "base/backoff.h"
#include "base/memory.h"
#include "watch/internal.h"

#define RETRY_FIRST (2 * SECOND)
#define RETRY_LIMIT (5 * MINUTE)

/* So that a large table in a restless mesh is not read all the time. */
#define REST_PER_PAGE (100 * MILLISECOND)

/* A lost notification has cast doubt on the lease, and a pass has begun, within this. */
#define DOUBT_DELAY (2 * MINUTE)

/* The holders count a life down by themselves, and may be a little behind. */
#define EXPIRY_GRACE (100 * MILLISECOND)

/* With more names due than this, one pass covers them all. */
#define EXPIRY_LOOKUPS_MAX 16
#define EXPIRY_RETRY       (10 * SECOND)

#define HELD_MAX MIB

#define REASON_MINORITY_HERE "most of the mesh is out of reach"
#define REASON_NO_LEASE      "some of the table's holders do not answer"
#define GAP_MEMORY           "the watch has too little memory to tell all that it missed"
#define GAP_EXPIRED          "events or rows may have expired before the watch could catch up"
#define GAP_RESTORED         "events or rows were restored from a backup, and may have been missed"

void follower_gap(struct follower *follower, const char *reason)
{
	if (follower->ready)
		follower->hooks->gap(follower->arg, reason);
}

/* Whether all that was written has been notified, as far as anyone can tell. */
static bool is_steady(const struct follower *follower)
{
	return follower->whole && follower->outlook.doubted_at == NEVER;
}

static void schedule(struct follower *follower)
{
	usec_t due = MIN(MAX(follower->pass_due, follower->rest_until),
	                 MIN(follower->tidy_due, follower->expiry_due));

	if (follower->suspended || follower->pass.running || due == NEVER)
		timer_stop(&follower->timer);
	else
		timer_start(&follower->timer, MAX(due - follower_now(follower), 0));
}

void follower_make_room(struct follower *follower)
{
	struct ledger *ledger = &follower->ledger;
	struct outlook *outlook = &follower->outlook;

	if (ledger_is_full(ledger) && ledger_has(ledger, LEDGER_READINGS)) {
		ledger_fold(ledger, NEVER);
		outlook->unsafe_until =
			is_steady(follower) ? follower_now(follower) + DOUBT_DELAY : NEVER;
	}
	if (ledger_is_full(ledger) && ledger_has(ledger, LEDGER_NAMES)) {
		ledger_clear(ledger, LEDGER_NAMES);
		outlook->names_lost = true;
		if (follower->options.expiry)
			follower_gap(follower, GAP_MEMORY);
	}
	if (ledger_is_full(ledger)) {
		ledger_clear(ledger, LEDGER_MARKS);
		outlook->marks_lost = true;
	}
}

static void note(struct follower *follower, enum ledger_set set, struct ledger_entry *entry)
{
	entry->noted_at = follower_now(follower);
	follower->tidy_due = MIN(follower->tidy_due, entry->noted_at + TIDY_INTERVAL);
	if (follower->note)
		follower->note(follower, set, entry);
}

void follower_accept_reading(struct follower *follower, const struct record *record)
{
	struct ledger_entry *reading =
		ledger_open(&follower->ledger, LEDGER_READINGS, writer_of(record->version),
	                    reading_hash(record), NO_BYTES);

	reading->version.clock = record->version.clock;
	note(follower, LEDGER_READINGS, reading);
	follower->hooks->changed(follower->arg,
	                         record->kind == RECORD_EVENT ? CHANGE_ADD : CHANGE_INSERT, record);
}

void follower_accept_name(struct follower *follower, const struct record *record, bool presumed)
{
	bool reported = follower->has_baseline || follower->options.present;

	if (!follower->outlook.names_lost) {
		struct ledger_entry *name =
			ledger_open(&follower->ledger, LEDGER_NAMES, record->id.slot,
		                    record->id.check, record->key);

		name->version = record->version;
		name->gone = kind_is_tombstone(record->kind);
		name->expires = record->ttl == NEVER ? NEVER : follower_now(follower) + record->ttl;
		name->unreported = !reported;
		name->presumed = presumed;
		name->life_unknown = false;
		name->listed_in = follower->page_number;
		if (follower->options.expiry && name->expires != NEVER)
			follower->expiry_due =
				MIN(follower->expiry_due, name->expires + EXPIRY_GRACE);
		note(follower, LEDGER_NAMES, name);
	}
	if (reported && (record->kind != RECORD_EXPIRED || follower->options.expiry))
		follower->hooks->changed(follower->arg,
		                         record->kind == RECORD_VALUE     ? CHANGE_PUT
		                         : record->kind == RECORD_DELETED ? CHANGE_DEL
		                                                          : CHANGE_EXPIRE,
		                         record);
}

/* A reading below its writer's mark is news too: it may be from a backup. */
static void take_notified(struct follower *follower, const struct record *record)
{
	struct ledger *ledger = &follower->ledger;

	follower_make_room(follower);
	if (record_is_reading(record)) {
		if (ledger_has_reading(ledger, record))
			return;
		follower->outlook.shortest_life = MIN(follower->outlook.shortest_life, record->ttl);
		follower_accept_reading(follower, record);
		return;
	}

	const struct ledger_entry *name =
		ledger_find(ledger, LEDGER_NAMES, record->id.slot, record->id.check);
	int order = name ? version_compare(record->version, name->version) : 1;

	if (order > 0 || (order == 0 && (name->unreported || name->presumed)))
		follower_accept_name(follower, record, false);
}

static void release_held(struct follower *follower)
{
	for (struct cursor in = cursor_of(buf_bytes(&follower->held)); cursor_more(&in);) {
		struct record record = record_read(&in);

		take_notified(follower, &record);
	}
	follower->ledger.budget->held -= follower->held.size;
	buf_free(&follower->held);
}

void follower_take_notification(struct follower *follower, const struct record *record)
{
	struct ledger_budget *budget = follower->ledger.budget;
	size_t held = follower->held.size;

	if (follower->options.exact && !bytes_equal(record->key, follower->options.prefix))
		return;
	if (!follower->has_baseline || (follower->holding && record_is_reading(record)))
		record_write(&follower->held, record);
	else
		take_notified(follower, record);
	budget->held += follower->held.size - held;
	if (budget->held > HELD_MAX)
		release_held(follower);
	schedule(follower);
}

/* Forgets what no notification or pass can bring up again. */
static void tidy(struct follower *follower)
{
	struct ledger *ledger = &follower->ledger;
	struct ledger_entry *name = ledger_seek(ledger, LEDGER_NAMES, 0, 0), *next;
	usec_t before = follower_now(follower) - READING_MEMORY;
	bool more = false;

	follower->tidy_due = NEVER;
	if (!is_steady(follower))
		return;
	if (follower->in_step_at < follower->repaired_at)
		before = MIN(before, follower->in_step_at - REPAIR_TIME);
	ledger_fold(ledger, before);
	for (; name; name = next) {
		usec_t ended = name->gone ? name->noted_at : name->expires;

		next = ledger_next(name);
		if (ended < before && (name->gone || !follower->options.expiry))
			ledger_remove(ledger, LEDGER_NAMES, name);
		else
			more |= ended != NEVER;
	}
	if (more || ledger_has(ledger, LEDGER_READINGS))
		follower->tidy_due = follower_now(follower) + TIDY_INTERVAL;
}

/* The name may have been put again meanwhile, so the holders are asked. */
static void check_expiry(struct follower *follower)
{
	struct ledger_entry *name = ledger_seek(&follower->ledger, LEDGER_NAMES, 0, 0);
	struct id_range range = { 0 };
	size_t due = 0;

	follower->expiry_due = NEVER;
	for (; name; name = ledger_next(name)) {
		if (name->gone || name->expires == NEVER)
			continue;
		follower->expiry_due = MIN(follower->expiry_due, name->expires + EXPIRY_GRACE);
		if (name->expires > follower_now(follower))
			continue;
		range.last = (struct record_id){ .slot = name->major, .check = name->minor };
		if (due++ == 0)
			range.first = range.last;
	}
	/* One name that cannot be read must not hold the others up. */
	if (due <= EXPIRY_LOOKUPS_MAX && follower->pass.shortfall.size == 0)
		range.last = range.first;
	if (due > 0)
		pass_start(follower, &range, false);
}

static void start_full_pass(struct follower *follower)
{
	struct id_range range = range_of_slots(0, UINT64_MAX);

	if (follower->options.exact) {
		range.first = id_of_key(follower->options.prefix);
		range.last = range_of_events(&range.first).last;
	}
	if (follower->has_doubted &&
	    (follower->outlook.names_lost || follower->outlook.marks_lost ||
	     follower_now(follower) < follower->outlook.unsafe_until))
		follower_gap(follower, GAP_MEMORY);
	follower->outlook.unsafe_until = 0;
	follower->pass_due = NEVER;
	pass_start(follower, &range, true);
}

static void attend(void *arg)
{
	struct follower *follower = arg;
	usec_t now = follower_now(follower);

	if (now >= follower->tidy_due)
		tidy(follower);
	if (now >= MAX(follower->pass_due, follower->rest_until))
		start_full_pass(follower);
	else if (now >= follower->expiry_due)
		check_expiry(follower);
	schedule(follower);
}

static void set_behind(struct follower *follower, const char *reason)
{
	if (follower->behind != (reason != NULL) && follower->hooks->behind)
		follower->hooks->behind(follower->arg, reason);
	follower->behind = reason != NULL;
}

/* The holders' traces may come after the pass, so this is done again for each. */
static void judge_traces(struct follower *follower)
{
	usec_t since = follower->outage.since, span = follower->outage.until - since;
	bool expired = follower->brief_written_at >= since && span > follower->briefest_life;
	bool restored =
		follower->restored_at >= since && ledger_has(&follower->ledger, LEDGER_MARKS);

	if (since == NEVER || follower_now(follower) > follower->outage.until + DOUBT_DELAY ||
	    !(expired || restored))
		return;
	follower->outage.since = NEVER;
	follower_gap(follower, expired ? GAP_EXPIRED : GAP_RESTORED);
}

/* A reading that came and went while the watcher could not hear of it leaves no trace. */
static void judge_outage(struct follower *follower, const struct change_page *page)
{
	const struct outlook *outlook = &follower->outlook;
	const struct ledger *ledger = &follower->ledger;
	usec_t life = outlook->shortest_life, since = outlook->doubted_at;
	bool only_values = ledger_has(ledger, LEDGER_NAMES) && !ledger_has(ledger, LEDGER_MARKS) &&
	                   !ledger_has(ledger, LEDGER_READINGS);

	if (page->ttl_ms > 0 && !only_values)
		life = MIN(life, (usec_t)page->ttl_ms * MILLISECOND);
	if (follower->pass.longest_life > 0 && life == NEVER)
		life = follower->pass.longest_life;
	/* Those that are back may have taken writes all the while. */
	if (page->members > outlook->members)
		since = MIN(since, outlook->shrunk_at);
	if (since == NEVER)
		return;
	if (follower_now(follower) - since > life) {
		follower_gap(follower, GAP_EXPIRED);
		since = NEVER;
	}
	follower->outage.since = since;
	follower->outage.until = follower_now(follower);
	judge_traces(follower);
}

static void follow_members(struct follower *follower, const struct change_page *page)
{
	struct outlook *outlook = &follower->outlook;

	if (page->members < outlook->members)
		outlook->shrunk_at =
			MIN(outlook->shrunk_at, MIN(outlook->doubted_at, follower_now(follower)));
	else if (page->members > outlook->members && page->members >= outlook->most_members)
		outlook->shrunk_at = NEVER;
	outlook->members = page->members;

	/* A node that comes back with a new id is counted twice for a moment. */
	bool replaced = page->members + 1 == outlook->most_members &&
	                follower_now(follower) < follower->grown_until;

	if (replaced)
		follower->grown_until = 0;
	else if (page->members > outlook->most_members && outlook->most_members > 0)
		follower->grown_until = follower_now(follower) + UNNOTICED;
	if (follower->whole || replaced || page->members > outlook->most_members)
		outlook->most_members = page->members;
}

static void end_full_pass(struct follower *follower, const struct change_page *page)
{
	const struct pass *pass = &follower->pass;
	struct outlook *outlook = &follower->outlook;
	usec_t now = follower_now(follower);
	/* If another is due already, this one may have begun before the outage ended. */
	bool outdated = follower->pass_due != NEVER || follower->lease == LEASE_IN_DOUBT;
	const char *trouble = pass->shortfall.size > 0          ? (const char *)pass->shortfall.data
	                      : follower->lease == LEASE_FAILED ? REASON_NO_LEASE
	                      : !is_majority(follower, page)    ? REASON_MINORITY_HERE
	                                                        : NULL;

	follower->rest_until = now + pass->pages * REST_PER_PAGE;
	follower->holding &= outdated && !trouble;
	follower->whole =
		!trouble && !outdated && page->absent == 0 && is_accounted_for(follower, page);
	if (trouble || !outdated)
		set_behind(follower, trouble);
	if (!trouble && outdated)
		return;
	if (!trouble)
		judge_outage(follower, page);
	if (page->members > 0 && (!trouble || page->members < outlook->members))
		follow_members(follower, page);
	if (trouble)
		return;
	outlook->doubted_at = NEVER;
	follower->in_step_at = pass->started_at;
	follower->retry_delay = 0;
	follower->tidy_due = now;
	if (!follower->whole)
		follower->pass_due = ABSENCE_TIMEOUT + (outlook->short_since > now - ABSENCE_TIMEOUT
		                                                ? MIN(outlook->short_since, now)
		                                                : now);
	else if (outlook->unsafe_until == NEVER)
		outlook->unsafe_until = now + DOUBT_DELAY;
	if (follower->in_step_at < follower->repaired_at)
		follower->pass_due = MIN(follower->pass_due, follower->repaired_at);
}

static void become_ready(struct follower *follower)
{
	if (follower->ready)
		return;
	follower->ready = follower->has_baseline = true;
	follower->hooks->ready(follower->arg);
	if (follower->outlook.names_lost && follower->options.expiry)
		follower_gap(follower, GAP_MEMORY);
}

void follower_end_pass(struct follower *follower, const struct change_page *page)
{
	struct pass *pass = &follower->pass;

	pass->running = false;
	if (pass->full)
		end_full_pass(follower, page);
	if (pass->full && pass->shortfall.size > 0) {
		follower->retry_delay =
			backoff_next(follower->retry_delay, RETRY_FIRST, RETRY_LIMIT);
		pass->again_at =
			MIN(pass->again_at, follower_now(follower) + follower->retry_delay);
	}
	follower->pass_due = MIN(follower->pass_due, pass->again_at);
	if (follower->options.expiry)
		follower->expiry_due = follower_now(follower) +
		                       (!pass->full && pass->shortfall.size > 0 ? EXPIRY_RETRY : 0);
	become_ready(follower);
	if (!follower->holding)
		release_held(follower);
	schedule(follower);
}

void follower_take_lease(struct follower *follower, enum lease_state state)
{
	usec_t now = follower_now(follower);

	follower->lease = state;
	follower->holding |= follower->has_baseline && (follower->behind || follower->pass.running);
	if (follower->has_baseline || follower->pass.running) {
		follower->outlook.doubted_at = outage_start(follower);
		follower->has_doubted = true;
	}
	/* Also for the first lease: a late notification may be of a name deleted before it. */
	follower->repaired_at = now + REPAIR_TIME;
	if (state != LEASE_IN_DOUBT) {
		follower->suspended = false;
		follower->pass_due = now;
		if (follower->has_baseline)
			become_ready(follower);
	}
	schedule(follower);
}

void follower_take_brief(struct follower *follower, usec_t life, usec_t age)
{
	usec_t written_at = follower_now(follower) - age;

	if (life == 0) {
		follower->restored_at = MAX(follower->restored_at, written_at);
	} else {
		follower->brief_written_at = MAX(follower->brief_written_at, written_at);
		follower->briefest_life = MIN(follower->briefest_life, life);
	}
	judge_traces(follower);
}

void follower_suspend(struct follower *follower)
{
	follower->pass.running = false;
	follower->suspended = true;
	follower->holding = follower->has_baseline;
	follower_take_lease(follower, LEASE_IN_DOUBT);
}

struct follower *follower_create(const struct follower_options *options, struct timers *timers,
                                 struct ledger_budget *budget, const struct follower_hooks *hooks,
                                 void *arg)
{
	struct follower *follower = mem_alloc(sizeof(*follower));
	struct outlook *outlook = &follower->outlook;

	follower->options = *options;
	follower->hooks = hooks;
	follower->arg = arg;
	follower->timers = timers;
	follower->ledger.budget = budget;
	follower->suspended = true;
	follower->in_step_at = follower->repaired_at = timers->now;
	follower->briefest_life = follower->outage.since = NEVER;
	follower->brief_written_at = follower->restored_at = -NEVER;
	follower->pass_due = follower->expiry_due = follower->tidy_due = NEVER;
	outlook->shortest_life = outlook->doubted_at = outlook->shrunk_at = outlook->short_since =
		NEVER;
	timer_init(&follower->timer, timers, attend, follower);
	return follower;
}

void follower_destroy(struct follower *follower)
{
	for (enum ledger_set set = 0; set < LEDGER_SETS; set++)
		ledger_clear(&follower->ledger, set);
	timer_stop(&follower->timer);
	buf_free(&follower->pass.marks);
	buf_free(&follower->pass.shortfall);
	follower->ledger.budget->held -= follower->held.size;
	buf_free(&follower->held);
	free(follower);
}
