#include "meta/meta.h"

#include "base/hash.h"
#include "base/join.h"
#include "base/memory.h"
#include "client/read.h"

#define IMMOBILE_REST (30 * SECOND)

/* In the hash of the service's holders: routing has yet to say whether they have changed. */
#define HOLDERS_PENDING UINT64_C(1)

struct meta {
	uint64_t holders; /* a hash of who they were at the last change */
};

/* One round of a lookup: read every record of the table, then publish what was missing. */
struct round {
	struct task task;
	struct table *table; /* held by the lookup */
	usec_t deadline;
	enum read_mode mode;
	struct query query;
	struct version published[SHARDS_MAX + 1]; /* by the `check` word */
	struct join writes;
	struct definition proposal;
	bool superseded, partial;
	enum outcome outcome;
	const char *reason;
};

static uint64_t slot_of(const struct table *table)
{
	return id_of_key(bytes_of_string(table->name)).slot;
}

static void publish(struct table *table, uint64_t check, struct version version,
                    const struct buf *encoded, usec_t deadline, write_done *done, void *arg)
{
	struct record record = {
		.id = { .slot = slot_of(table), .check = check },
		.version = version,
		.ttl = NEVER,
		.key = bytes_of_string(table->name),
		.value = buf_bytes(encoded),
	};

	write_start(table->core, META_TABLE, &record, deadline, done, arg);
}

void meta_publish(struct table *table, const struct definition *definition, usec_t deadline,
                  write_done *done, void *arg)
{
	publish(table, META_DEFINITION, definition->version, &definition->encoded, deadline, done,
	        arg);
}

void meta_publish_view(struct table *table, unsigned shard, const struct view *view,
                       usec_t deadline, write_done *done, void *arg)
{
	publish(table, shard + 1, view->version, &view->encoded, deadline, done, arg);
}

static void free_round(void *arg)
{
	struct round *round = arg;

	buf_free(&round->proposal.encoded);
	task_end(round->table->core, &round->task);
	free(round);
}

static void end_round(struct round *round, enum outcome outcome, const char *reason)
{
	struct table *table = round->table;

	if (outcome == OUTCOME_OK)
		table->last_lookup = round->partial ? LOOKUP_PARTIAL : LOOKUP_COMPLETE;
	free_round(round);
	lookup_end_round(table, outcome, reason);
}

static void start_reading(struct round *round, enum read_mode mode);

static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct round *round = arg;

	round->superseded |= superseded;
	if (outcome != OUTCOME_OK) {
		round->outcome = outcome;
		round->reason = reason;
	}
	join_leave(&round->writes);
}

static void end_publishing(void *arg)
{
	struct round *round = arg;

	if (round->outcome == OUTCOME_OK && round->superseded) {
		start_reading(round, READ_THOROUGH);
		return;
	}
	if (round->outcome == OUTCOME_OK)
		table_learn(round->table, buf_bytes(&round->proposal.encoded));
	end_round(round, round->outcome, round->reason);
}

static void publish_missing(struct round *round)
{
	struct table *table = round->table;
	const struct definition *definition = &table->definition;
	const struct shard *shard;

	if (lookup_creates(table)) {
		struct table_options options = options_default();

		round->proposal = definition_new(definition, TABLE_IMPLICIT, &options,
		                                 rng_u64(table->core->rng));
		round->proposal.complete_at = round->partial ? 0 : table_complete_at(table);
		round->proposal.for_watch = lookup_creates(table) == CREATE_TO_WATCH;
		definition_seal(&round->proposal);
		definition = &round->proposal;
	}
	join_init(&round->writes, end_publishing, round);
	join_add(&round->writes);
	if (version_compare(definition->version, round->published[META_DEFINITION]) > 0) {
		join_add(&round->writes);
		meta_publish(table, definition, round->deadline, take_published, round);
	}
	SHARD_FOREACH (shard, table) {
		const struct view *view = &shard->view;

		if (view->encoded.size > 0 &&
		    version_compare(view->version, round->published[shard->number + 1]) > 0) {
			join_add(&round->writes);
			meta_publish_view(table, shard->number, view, round->deadline,
			                  take_published, round);
		}
	}
	join_leave(&round->writes);
}

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct round *round = arg;
	struct table *table = round->table;

	if (outcome != OUTCOME_OK) {
		end_round(round, outcome, reason);
		return;
	}
	round->partial |= page->partial;
	/* Pages run backwards, so the views are in place when the definition is learnt. */
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		if (record.id.check > SHARDS_MAX)
			continue;
		round->published[record.id.check] = record.version;
		if (record.id.check == META_DEFINITION)
			table_learn(table, record.value);
		else
			table_learn_view(table, (unsigned)record.id.check - 1, record.value);
	}
	if (page->more && range_pass(&round->query.range, &page->until, true))
		read_start(table->core, META_TABLE, &round->query, round->mode, round->deadline,
		           take_page, round);
	else if (round->mode != READ_THOROUGH && page->count > 0 &&
	         round->published[META_DEFINITION].clock == 0)
		start_reading(round, READ_THOROUGH); /* views alone do not confirm its absence */
	else
		publish_missing(round);
}

static void start_reading(struct round *round, enum read_mode mode)
{
	uint64_t slot = slot_of(round->table);

	buf_free(&round->proposal.encoded);
	memset(round->published, 0, sizeof(round->published));
	round->outcome = OUTCOME_OK;
	round->reason = NULL;
	round->superseded = false;
	round->mode = mode;
	round->query = (struct query){ .range = range_of_slots(slot, slot),
		                       .reverse = true,
		                       .with_values = true };
	read_start(round->table->core, META_TABLE, &round->query, mode, round->deadline, take_page,
	           round);
}

static void resolve(struct table *table)
{
	struct round *round = mem_alloc(sizeof(*round));

	round->table = table;
	round->deadline = core_now(table->core) + BACKGROUND_TIMEOUT;
	task_begin(table->core, &round->task, free_round, round);
	start_reading(round, READ_LOOKUP);
}

/* A newcomer seldom brings news of an immobile table, so in a restless mesh those are put off. */
static void refresh_after_arrival(struct table *table)
{
	usec_t rested = core_now(table->core) - table->refresh_until;

	if (!table->placement->immobile || rested >= IMMOBILE_REST)
		table_refresh(table, META_SETTLE_TIME);
	else if (!table->refresh_due)
		table_refresh(table, MAX(IMMOBILE_REST - rested, META_SETTLE_TIME));
}

void meta_route_changed(struct core *core, unsigned changes)
{
	struct address holders[REPLICAS_MAX];
	uint64_t hash = core->meta->holders & ~HOLDERS_PENDING;

	if (changes == ROUTE_MOVED && !(core->meta->holders & HOLDERS_PENDING))
		return;

	size_t count = table_layout(catalog_meta(core), 0, holders).count;
	uint64_t present = count > 0 ? 0 : hash;

	for (size_t i = 0; i < count; i++)
		present += hash_mix(holders[i].id) & ~HOLDERS_PENDING;
	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		if (present != hash && table_has_replicas(table))
			table_refresh(table, META_SETTLE_TIME);
		else if (changes & ROUTE_GAINED && table_has_replicas(table))
			refresh_after_arrival(table);
	}
	core->meta->holders = count > 0 ? present : hash | HOLDERS_PENDING;
}

/* Two nodes may have had every copy of a table that this one has not heard of. */
static bool absence_matters(struct core *core)
{
	size_t count = absence_count(&core->absence, core_now(core));
	struct table *table = count == 1 ? catalog_first(core) : NULL;

	while (table && !table_in_doubt(table))
		table = catalog_next(table);
	return count > 1 || table;
}

void meta_write_notice(struct core *core, struct buf *out)
{
	store_write_time(core->store, out);
	buf_put_blob(out, buf_bytes(&table_shard(catalog_meta(core), 0)->view.encoded));

	struct buf time = { 0 };
	size_t before = out->size;

	absence_write(&core->absence, absence_matters(core), out, core_now(core));
	wall_write(&core->wall, &time, core_now(core));
	if (time.size > 0 && out->size + sizeof(uint16_t) + time.size <= ROUTE_NOTICE_MAX) {
		if (out->size == before)
			buf_put_u16(out, 0); /* nobody is absent */
		buf_put(out, buf_bytes(&time));
	}
	buf_free(&time);
}

void meta_read_notice(struct core *core, uint64_t from, struct bytes notice)
{
	struct cursor in = cursor_of(notice);
	struct peer_time time = store_read_time(&in);
	struct bytes view = cursor_blob(&in, VIEW_SIZE_MAX);

	if (in.failed)
		return;
	core_take_time(core, from, time);
	table_learn_view(catalog_meta(core), 0, view);
	absence_read(&core->absence, &in, core_now(core));
	if (wall_read(&core->wall, &in, core_now(core)))
		route_announce(core->route);
}

void meta_init(struct core *core)
{
	core->meta = core_alloc(core, sizeof(*core->meta));
	lookups_init(core, resolve);
}
