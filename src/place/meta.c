#include "place/meta.h"

#include "base/hash.h"
#include "base/memory.h"
#include "place/read.h"

#define RETRY_DELAY   (5 * SECOND)
#define IMMOBILE_REST (30 * SECOND)

/* In the hash of the service's holders: routing has yet to say whether they have changed. */
#define HOLDERS_PENDING UINT64_C(1)

struct lookup {
	struct task task;
	struct table *table;
	TAILQ_HEAD(, meta_wait) waits;
	struct timer timer;
	bool again; /* another round is due, though nobody waits for it */

	/* One round: read every record of the table, then publish what was missing. */
	usec_t deadline;
	enum rigour rigour;
	struct query query;
	struct version published[SHARDS_MAX + 1]; /* by the `check` word */
	size_t writes_open;
	struct definition proposal;
	bool superseded;
	enum outcome outcome;
	const char *reason;
};

struct definition meta_definition(void)
{
	struct table_options options = options_default();

	options.value[OPTION_SHARDS] = 1;
	return definition_new(NULL, TABLE_DECLARED, &options, 0);
}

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

	write_start(table->place, META_TABLE, &record, deadline, done, arg);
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

void meta_cancel(struct meta_wait *wait)
{
	if (wait->table)
		TAILQ_REMOVE(&wait->table->lookup->waits, wait, entry);
	wait->table = NULL;
}

static void free_lookup(void *arg)
{
	struct lookup *lookup = arg;
	struct meta_wait *wait;

	while ((wait = TAILQ_FIRST(&lookup->waits)))
		meta_cancel(wait);
	timer_stop(&lookup->timer);
	buf_free(&lookup->proposal.encoded);
	lookup->table->lookup = NULL;
	table_release(lookup->table);
	task_end(lookup->table->place, &lookup->task);
	free(lookup);
}

static void end_round(struct lookup *lookup, enum outcome outcome, const char *reason)
{
	struct meta_wait *wait;

	if (outcome != OUTCOME_OK && table_has_replicas(lookup->table))
		meta_doubt(lookup->table, RETRY_DELAY);
	if (outcome == OUTCOME_OK && !table_exists(lookup->table)) {
		outcome = OUTCOME_NOT_FOUND;
		reason = REASON_NO_TABLE;
	}
	while ((wait = TAILQ_FIRST(&lookup->waits)) && wait->in_round) {
		meta_cancel(wait);
		wait->done(wait->arg, outcome, reason);
	}
	if (wait || lookup->again)
		timer_start(&lookup->timer, 0);
	else
		free_lookup(lookup);
}

static void start_reading(struct lookup *lookup, enum rigour rigour);

static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct lookup *lookup = arg;

	lookup->superseded |= superseded;
	if (outcome != OUTCOME_OK) {
		lookup->outcome = outcome;
		lookup->reason = reason;
	}
	if (--lookup->writes_open > 0)
		return;
	if (lookup->outcome == OUTCOME_OK && lookup->superseded) {
		start_reading(lookup, RIGOUR_THOROUGH);
		return;
	}
	if (lookup->outcome == OUTCOME_OK)
		table_learn(lookup->table, buf_bytes(&lookup->proposal.encoded));
	end_round(lookup, lookup->outcome, lookup->reason);
}

static bool creation_wanted(const struct lookup *lookup)
{
	const struct meta_wait *wait;

	TAILQ_FOREACH (wait, &lookup->waits, entry) {
		if (wait->in_round && wait->create)
			return !table_exists(lookup->table);
	}
	return false;
}

static void publish_missing(struct lookup *lookup)
{
	struct table *table = lookup->table;
	const struct definition *definition = &table->definition;
	const struct shard *shard;

	if (creation_wanted(lookup)) {
		struct table_options options = options_default();

		lookup->proposal = definition_new(definition, TABLE_IMPLICIT, &options,
		                                  rng_u64(table->place->rng));
		definition = &lookup->proposal;
	}
	lookup->writes_open = 1;
	if (version_compare(definition->version, lookup->published[META_DEFINITION]) > 0) {
		lookup->writes_open++;
		meta_publish(table, definition, lookup->deadline, take_published, lookup);
	}
	SHARD_FOREACH (shard, table) {
		const struct view *view = &shard->view;

		if (view->encoded.size > 0 &&
		    version_compare(view->version, lookup->published[shard->number + 1]) > 0) {
			lookup->writes_open++;
			meta_publish_view(table, shard->number, view, lookup->deadline,
			                  take_published, lookup);
		}
	}
	take_published(lookup, OUTCOME_OK, NULL, false);
}

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page)
{
	struct lookup *lookup = arg;
	struct table *table = lookup->table;

	if (outcome != OUTCOME_OK) {
		end_round(lookup, outcome, reason);
		return;
	}
	/* Pages run backwards, so the views are in place when the definition is learnt. */
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);) {
		struct record record = record_read(&in);

		if (record.id.check > SHARDS_MAX)
			continue;
		lookup->published[record.id.check] = record.version;
		if (record.id.check == META_DEFINITION)
			table_learn(table, record.value);
		else
			table_learn_view(table, (unsigned)record.id.check - 1, record.value);
	}
	if (page->more && range_pass(&lookup->query.range, &page->until, true))
		read_start(table->place, META_TABLE, &lookup->query, lookup->rigour,
		           lookup->deadline, take_page, lookup);
	else if (lookup->rigour != RIGOUR_THOROUGH && page->count > 0 &&
	         lookup->published[META_DEFINITION].clock == 0)
		start_reading(lookup, RIGOUR_THOROUGH); /* views alone do not confirm its absence */
	else
		publish_missing(lookup);
}

static void start_reading(struct lookup *lookup, enum rigour rigour)
{
	uint64_t slot = slot_of(lookup->table);

	buf_free(&lookup->proposal.encoded);
	memset(lookup->published, 0, sizeof(lookup->published));
	lookup->outcome = OUTCOME_OK;
	lookup->reason = NULL;
	lookup->superseded = false;
	lookup->rigour = rigour;
	lookup->query = (struct query){ .range = range_of_slots(slot, slot),
		                        .reverse = true,
		                        .with_values = true };
	read_start(lookup->table->place, META_TABLE, &lookup->query, rigour, lookup->deadline,
	           take_page, lookup);
}

static void start_round(void *arg)
{
	struct lookup *lookup = arg;
	struct meta_wait *wait;

	TAILQ_FOREACH (wait, &lookup->waits, entry)
		wait->in_round = true;
	lookup->again = false;
	lookup->deadline = place_now(lookup->table->place) + BACKGROUND_PATIENCE;
	if (table_is_meta(lookup->table))
		end_round(lookup, OUTCOME_OK, NULL);
	else
		start_reading(lookup, RIGOUR_LOOKUP);
}

static struct lookup *open_lookup(struct table *table)
{
	if (table->lookup)
		return table->lookup;

	struct lookup *lookup = mem_alloc(sizeof(*lookup));

	lookup->table = table_hold(table);
	TAILQ_INIT(&lookup->waits);
	task_begin(table->place, &lookup->task, free_lookup, lookup);
	timer_init(&lookup->timer, table->place->timers, start_round, lookup);
	timer_start(&lookup->timer, 0);
	table->lookup = lookup;
	return lookup;
}

void meta_lookup(struct meta_wait *wait, struct table *table, bool create, outcome_done *done,
                 void *arg)
{
	struct lookup *lookup = open_lookup(table);

	*wait = (struct meta_wait){ .table = table, .create = create, .done = done, .arg = arg };
	TAILQ_INSERT_TAIL(&lookup->waits, wait, entry);
}

void meta_doubt(struct table *table, usec_t delay)
{
	usec_t now = place_now(table->place);

	if (table_is_meta(table))
		return;
	table->doubted_until = MAX(table->doubted_until, now + delay);
	table->doubted = true;
	timer_start_within(&table->place->refresh_timer, delay);
}

/* A table is looked up at its first doubt's time and at its last, however many lie between. */
static void refresh_doubted(void *arg)
{
	struct place *place = arg;

	for (struct table *table = catalog_first(place); table; table = catalog_next(table)) {
		if (!table->doubted)
			continue;
		open_lookup(table)->again = true;
		table->doubted = table->doubted_until > place_now(place);
		if (table->doubted)
			timer_start_within(&place->refresh_timer,
			                   table->doubted_until - place_now(place));
	}
}

/* A newcomer seldom brings news of an immobile table, so in a restless mesh those are put off. */
static void doubt_after_arrival(struct table *table)
{
	usec_t rested = place_now(table->place) - table->doubted_until;

	if (!table->placement->immobile || rested >= IMMOBILE_REST)
		meta_doubt(table, META_SETTLE_TIME);
	else if (!table->doubted)
		meta_doubt(table, MAX(IMMOBILE_REST - rested, META_SETTLE_TIME));
}

void meta_route_changed(struct place *place, unsigned changes)
{
	struct address holders[REPLICAS_MAX];
	uint64_t hash = place->meta_holders & ~HOLDERS_PENDING;

	if (changes == ROUTE_MOVED && !(place->meta_holders & HOLDERS_PENDING))
		return;

	size_t count = table_layout(place->meta, 0, holders).count;
	uint64_t present = count > 0 ? 0 : hash;

	for (size_t i = 0; i < count; i++)
		present += hash_mix(holders[i].id) & ~HOLDERS_PENDING;
	for (struct table *table = catalog_first(place); table; table = catalog_next(table)) {
		if (present != hash && table_has_replicas(table))
			meta_doubt(table, META_SETTLE_TIME);
		else if (changes & ROUTE_GAINED && table_has_replicas(table))
			doubt_after_arrival(table);
	}
	place->meta_holders = count > 0 ? present : hash | HOLDERS_PENDING;
}

void meta_init(struct place *place)
{
	timer_init(&place->refresh_timer, place->timers, refresh_doubted, place);
}
