/*
 * Creating, changing and dropping a table: find its holders, publish the new definition, and tell
 * them. Clients then learn of it from the holders.
 */
#include "base/memory.h"
#include "client/table_probe.h"
#include "meta/meta.h"
#include "request/job.h"
#include "rpc/fanout.h"
#include "table/conflict.h"
#include "table/guard.h"
#include "trust/trust.h"

/* A holder that misses it learns from its peers. */
#define DEFINITION_TIMEOUT (5 * SECOND)

/*
 * Of two tables that are created at once, the one that is published later may win. Where their
 * records could not be merged, each maker waits until the table is this old, and looks again.
 */
#define RIVAL_TIME (500 * MILLISECOND)

struct change {
	struct fanout fanout; /* to the holders, once the change is published */
	struct job *job;
	usec_t deadline;

	struct table *table;
	struct definition definition;
	struct buf placement_data; /* of a new table */
	struct timer pause;
	struct address *listeners;
	size_t listener_count;
	bool has_events, has_records;
	bool replaces; /* the table, which is empty, with one that it could not be changed into */
	uint64_t complete_at; /* for the definition, as the probes began */
	bool is_signed;
	bool partial; /* some of its records, or its very definition, may be out of reach */
};

static void free_change(void *arg)
{
	struct change *change = arg;

	if (change->table)
		table_release(change->table);

	buf_free(&change->definition.encoded);
	free(change->listeners);
	buf_free(&change->placement_data);
	timer_stop(&change->pause);
	free(change);
}

static void finish(struct change *change, enum outcome outcome, const char *reason)
{
	job_report_table(change->job, outcome, reason, NULL, 0);
	fanout_cancel(&change->fanout);
}

static void succeed(struct fanout *fanout)
{
	job_report_table(((struct change *)fanout)->job, OUTCOME_OK, NULL, NULL, 0);
}

static void tell_holders(struct change *change)
{
	usec_t timeout = MIN(DEFINITION_TIMEOUT, change->deadline - core_now(change->fanout.core));

	for (size_t i = 0; i < change->listener_count; i++) {
		struct branch *branch = fanout_branch(&change->fanout);

		table_write_definition(&branch->call.message, change->table);
		if (!change->is_signed && trust_get_status(change->fanout.core).authority)
			buf_put_blob(&branch->call.message,
			             bytes_of_string(change->fanout.core->name));
		branch_send(branch, change->listeners[i], timeout);
	}
	join_leave(&change->fanout.join);
}

static table_probe_done take_reports;

static void find_holders(void *arg)
{
	struct change *change = arg;
	/* Another placement may have no way to show the table's events, and only an empty table
	 * can be replaced. */
	bool count = change->job->request.options.given &
	             (1U << OPTION_PLACEMENT | 1U << OPTION_CONSISTENCY | 1U << OPTION_WRITERS);

	change->complete_at = table_complete_at(catalog_meta(change->fanout.core));
	table_probe_start(change->fanout.core, change->job->name.table,
	                  &(struct probe_options){ .report = count, .usage = count },
	                  change->deadline, take_reports, change);
}

static bool awaits_rivals(struct change *change)
{
	const struct core *core = change->fanout.core;
	usec_t left = change->table->known_since + RIVAL_TIME - core_now(core);

	if (change->job->request.kind != REQUEST_TABLE_CREATE || left <= 0 || core->members == 1 ||
	    !options_are_strict(&change->table->definition.options))
		return false;
	timer_start(&change->pause, left);
	return true;
}

static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct change *change = arg;

	/* It holds even if the meta table has an unsigned one that ranks higher. */
	if (outcome == OUTCOME_OK && change->is_signed) {
		table_learn(change->table, buf_bytes(&change->definition.encoded));
		superseded = version_compare(change->table->definition.version,
		                             change->definition.version) != 0;
	}
	if (outcome != OUTCOME_OK) {
		finish(change, outcome, reason);
	} else if (superseded) {
		/* Someone else was quicker: decide again, from what they made. */
		find_holders(change);
	} else {
		table_learn(change->table, buf_bytes(&change->definition.encoded));
		if (!change->is_signed)
			definition_log(change->table->name, &change->definition,
			               change->fanout.core->name);
		if (!awaits_rivals(change))
			tell_holders(change);
	}
}

static void add_listener(struct change *change, const struct holder_report *holder)
{
	if (!address_among(holder->id, change->listeners, change->listener_count))
		*APPEND(change->listeners, change->listener_count) =
			(struct address){ holder->id, holder->locator };
}

static bool moves_shards(const struct table_options *a, const struct table_options *b)
{
	return a->value[OPTION_SHARDS] != b->value[OPTION_SHARDS] ||
	       a->value[OPTION_PLACEMENT] != b->value[OPTION_PLACEMENT];
}

/* For a change that names no count. One that suited another placement does not carry over. */
static uint64_t choose_shards(const struct change *change, const struct table_options *options)
{
	const struct placement *placement = placement_of(options);
	bool same = placement == change->table->placement;

	if (!placement || !placement->shards_for)
		return (same ? *options : options_default()).value[OPTION_SHARDS];
	if (same)
		return table_option(change->table, OPTION_SHARDS);
	return placement->shards_for(options, route_mesh_size(change->fanout.core->route));
}

static bool changes_writers(const struct definition *old, const struct table_options *options)
{
	return options->value[OPTION_WRITERS] != old->options.value[OPTION_WRITERS];
}

/* A table that came into being by use is declared, and keeps its records. */
static struct definition revise(struct change *change, const struct table_options *options)
{
	const struct definition *old = &change->table->definition;
	const struct core *core = change->fanout.core;
	size_t copies = table_least_copies(change->table);
	struct definition definition = *old;

	if (change->replaces && changes_writers(old, options)) {
		struct definition tombstone = definition_drop(old);

		buf_free(&tombstone.encoded);
		definition =
			definition_new(&tombstone, TABLE_DECLARED, options, rng_u64(core->rng));
	} else if (table_exists(change->table) && !change->replaces) {
		definition.for_watch &= change->job->request.kind == REQUEST_TABLE_SET;
		definition.state = definition.for_watch ? TABLE_IMPLICIT : TABLE_DECLARED;
		definition.revision++;
		definition.options = *options;
		definition.least_copies =
			options->value[OPTION_COPIES] > copies ? (uint8_t)copies : 0;
		if (moves_shards(options, &old->options))
			definition.resharded = store_clock(core->store);
	} else {
		definition = definition_new(old, TABLE_DECLARED, options, rng_u64(core->rng));
	}
	if (table_is_sharded(change->table) && !placement_of(options)->shard_count &&
	    !change->has_events)
		definition.resharded = 0;
	definition.backers = MAX(definition.backers, (uint32_t)core->members);
	definition.upheld = false;
	if (!table_exists(change->table))
		change->complete_at = table_complete_at(change->table);
	definition.complete_at = change->partial ? 0 : change->complete_at;
	return definition;
}

/* False if that cannot be done now, in which case it finishes or tries again. */
static bool complete(struct change *change)
{
	struct definition *definition = &change->definition;
	const struct placement *placement = placements[definition->options.value[OPTION_PLACEMENT]];
	struct core *core = change->fanout.core;

	definition->encoded = (struct buf){ 0 };
	change->placement_data.size = 0;
	if (route_level(core->route) < placement->level && placement != change->table->placement) {
		finish(change, OUTCOME_INVALID,
		       "a node of release 0.1.0 is in the mesh, and could not serve such a table; "
		       "upgrade every node first");
		return false;
	}
	if (placement->define && (change->replaces || !table_exists(change->table))) {
		if (!placement->define(change->table, definition, &change->placement_data)) {
			timer_await(&change->pause, &core->routing, SECOND);
			return false;
		}
		definition->placement_data = buf_bytes(&change->placement_data);
	}
	definition_seal(definition);
	return true;
}

/* Whether this node may define a table that is guarded, or is to be. If not, it finishes. */
static bool may_sign(struct change *change)
{
	struct core *core = change->fanout.core;
	struct trust_status trust = trust_get_status(core);

	if (!trust.authority && !table_is_guarded(change->table))
		finish(change, OUTCOME_INVALID,
		       "writers can be limited only in a mesh with an 'authority'; see "
		       "dcsd-trust(7)");
	else if (!trust.own || trust.own->role != ROLE_ADMIN)
		finish(change, OUTCOME_NOT_PERMITTED,
		       "only an admin may define, change or drop a guarded table");
	else if (route_level(core->route) < LEVEL_0_2)
		finish(change, OUTCOME_INVALID, REASON_UPGRADE);
	else if (!trust_has_room_for(core, change->table->name))
		finish(change, OUTCOME_NO_ROOM,
		       "256 names have been used for guarded tables; drop one, and use its name");
	else
		return true;
	return false;
}

/* Sets the definition to publish, or finishes and returns false. */
static bool decide(struct change *change)
{
	const struct request *request = &change->job->request;
	const struct definition *old = &change->table->definition;
	struct table_options options =
		request->kind == REQUEST_TABLE_SET ? old->options : options_default();
	struct buf error = { 0 };

	buf_free(&change->definition.encoded);
	change->is_signed = table_is_guarded(change->table);
	if (request->kind == REQUEST_TABLE_DROP) {
		change->definition = definition_drop(old);
		return !change->is_signed || may_sign(change);
	}
	options_apply(&options, &request->options);
	change->is_signed |= options.value[OPTION_WRITERS] != WRITERS_MEMBERS;
	change->replaces =
		table_exists(change->table) && !change->has_records &&
		(changes_writers(old, &options) ||
	         (old->for_watch && (options.dimensions[0] || options_are_strict(&options))));
	if (!(request->options.given & 1U << OPTION_SHARDS))
		options.value[OPTION_SHARDS] = choose_shards(change, &options);

	bool unchanged = definition_is_declared(old) && options_equal(&options, &old->options) &&
	                 !(request->kind == REQUEST_TABLE_SET && conflict_is_open(change->table));

	if (change->is_signed && !unchanged && !may_sign(change))
		return false;
	if (!options_check(&options, &error) ||
	    !options_check_keep(&request->options, &options, &error) ||
	    (table_exists(change->table) && !change->replaces &&
	     !options_check_change(&old->options, &options, &error))) {
		finish(change, OUTCOME_INVALID, (const char *)error.data);
		buf_free(&error);
	} else if (unchanged) {
		if (!awaits_rivals(change))
			finish(change, OUTCOME_OK, NULL);
	} else if (definition_is_declared(old) && request->kind == REQUEST_TABLE_CREATE) {
		finish(change, OUTCOME_INVALID,
		       "the table exists with other options; use `table set` to change them");
	} else {
		change->definition = revise(change, &options);
		return complete(change);
	}
	return false;
}

static void take_reports(void *arg, enum outcome outcome, const char *reason, struct table *table,
                         const struct shard_report *reports, size_t count)
{
	struct change *change = arg;
	struct id_range all = range_of_slots(0, UINT64_MAX);

	change->partial = outcome == OUTCOME_UNAVAILABLE && strcmp(reason, REASON_ABSENT) == 0;

	bool unknown = outcome == OUTCOME_NOT_FOUND || change->partial;

	if (outcome != OUTCOME_OK &&
	    (!unknown || change->job->request.kind != REQUEST_TABLE_CREATE)) {
		finish(change, outcome, reason);
		return;
	}
	if (!change->table)
		change->table = table_hold(table);
	if (count > TABLE_PROBE_WIDTH)
		change->deadline = core_now(change->fanout.core) + BACKGROUND_TIMEOUT;
	for (size_t i = 0; i < count; i++) {
		change->partial |= reports[i].partial;
		/* Those of strays and hosts are not counted. */
		change->has_events |= reports[i].strays + reports[i].hosts > 0;
		for (size_t j = 0; j < reports[i].holder_count; j++) {
			add_listener(change, &reports[i].holders[j]);
			change->has_events |= reports[i].holders[j].events > 0;
			change->has_records |= reports[i].holders[j].records > 0;
		}
	}
	change->has_events |= change->partial;
	change->has_records |= change->has_events ||
	                       (count == 0 && table_store_usage(table->local, &all).records > 0);
	if (!decide(change))
		return;
	if (change->is_signed)
		definition_sign(&change->definition, table);
	meta_publish(table, &change->definition, change->deadline, take_published, change);
}

void admin_change_table(struct job *job)
{
	static const struct fanout_kind telling = { .finish = succeed, .destroy = free_change };
	struct change *change = mem_alloc(sizeof(*change));

	change->job = job;
	change->deadline = job->deadline;
	timer_init(&change->pause, job->core->timers, find_holders, change);
	fanout_start(&change->fanout, &telling, job->core, MESSAGE_DEFINITION);
	find_holders(change);
}
