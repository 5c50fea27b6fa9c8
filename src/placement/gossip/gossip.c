/* A table's coming and going, and the rumours that arrive for it. */
#include "base/memory.h"
#include "placement/gossip/internal.h"
#include "store/placeholders.h"
#include "table/lookup.h"

#define REFRESH_GAP MINUTE

static void start(struct core *core)
{
	struct gossip_node *node_state = core_alloc(core, sizeof(*node_state));

	node_state->met_at = core_now(core);
	TAILQ_INIT(&node_state->searches);
	TAILQ_INIT(&node_state->told_by_age);
	core->placements[PLACEMENT_GOSSIP] = node_state;
	calls_register_plain(core, MESSAGE_FOUND, gossip_serve_found);
}

void gossip_close(struct gossip *gossip)
{
	rounds_stop(gossip);
	sender_stop(gossip);
	timer_stop(&gossip->trickle.timer);
	items_clear(gossip);
	gossip->table->placement_state[PLACEMENT_GOSSIP] = NULL;
	table_release(gossip->table);
	LIST_REMOVE(gossip, entry);
	free(gossip);
}

static void stop(struct core *core)
{
	struct gossip *gossip, *next;

	searches_free(core);
	gossip_unwatched(core);
	LIST_FOREACH_SAFE (gossip, &gossip_node_of(core)->tables, entry, next)
		gossip_close(gossip);
}

static struct gossip *open_gossip(struct table *table)
{
	if (gossip_of(table))
		return gossip_of(table);

	struct core *core = table->core;
	struct gossip *gossip = mem_alloc(sizeof(*gossip));

	gossip->core = core;
	gossip->table = table_hold(table);
	gossip->birth = table->definition.birth;
	gossip->started_at = core_now(core);
	gossip->refreshed_at = core_now(core) - REFRESH_GAP;
	gossip->items.cache.used = &gossip_node_of(core)->cache_bytes;
	sender_init(gossip);
	trickle_init(gossip);
	rounds_init(gossip);
	LIST_INSERT_HEAD(&gossip_node_of(core)->tables, gossip, entry);
	table->placement_state[PLACEMENT_GOSSIP] = gossip;
	return gossip;
}

/*
 * A gossip table has no holders to keep the meta table informed, so those at the seam of two meshes
 * do it. Nothing here waits for the answer.
 */
static void consult_meta(struct gossip *gossip)
{
	usec_t now = gossip_now(gossip);

	if (gossip->refreshed_at > now)
		return;
	gossip->refreshed_at = MAX(now + META_SETTLE_TIME, gossip->refreshed_at + REFRESH_GAP);
	table_refresh(gossip->table, gossip->refreshed_at - now);
}

static void speak_up(struct gossip *gossip)
{
	trickle_restart(gossip);
	sender_advertise(gossip);
}

static void table_changed(struct table *table, const struct table_change *change)
{
	if (!gossip_of(table) && !table_is_gossip(table))
		return;

	struct gossip *gossip = open_gossip(table);

	if (!table_is_gossip(table) || definition_voids(&table->definition, gossip->birth)) {
		rounds_stop(gossip);
		sender_stop(gossip);
		items_clear(gossip);
	}
	gossip->birth = table->definition.birth;
	digest_forget(gossip);
	speak_up(gossip);
	if (!table_is_gossip(table)) {
		watch_hooks(table->core)->reshaped(table->core, table->name);
		return;
	}
	if (change->before && change->before != &gossip_placement)
		items_adopt(gossip);
	if (items_values(gossip) > capacity_of(gossip))
		rounds_note_oversize(gossip);
	rounds_activate(gossip);
	if (gossip_now(gossip) - gossip_node_of(table->core)->met_at < NEW_NEIGHBOUR_TIME)
		consult_meta(gossip);
}

/* Its digest now differs from its neighbours', so they send what it has lost. */
static void damaged(struct table *table, UNUSED const struct id_range *range)
{
	if (!table_is_gossip(table))
		return;
	digest_forget(gossip_of(table));
	speak_up(gossip_of(table));
	watch_hooks(table->core)->missed(table->core, table->name);
}

static void meet(struct core *core)
{
	struct gossip *gossip;

	gossip_node_of(core)->met_at = core_now(core);
	LIST_FOREACH (gossip, &gossip_node_of(core)->tables, entry) {
		/* The newcomer may have told the store how long a power cut was. */
		digest_doubt_time(gossip);
		speak_up(gossip);
		rounds_hurry(gossip);
		consult_meta(gossip);
	}
}

static void hear_part(struct gossip *gossip, uint64_t from, const struct part *part,
                      bool comparable)
{
	switch (part->type) {
	case PART_RECORD:
		news_hear(gossip, &part->record);
		break;
	case PART_SPLIT:
	case PART_LIST:
	case PART_LIST_REPLY:
		if (comparable)
			reconcile_hear(gossip, part);
		break;
	case PART_QUESTION:
		search_hear_question(gossip, from, &part->question);
		break;
	case PART_UNKNOWN:
		break;
	}
}

static bool in_same_mode(const struct gossip *gossip, const struct rumour *rumour)
{
	return is_sampled(gossip) == ((rumour->flags & RUMOUR_SAMPLED) != 0);
}

static void hear_parts(struct gossip *gossip, uint64_t from, const struct rumour *rumour)
{
	for (struct cursor in = cursor_of(rumour->parts); cursor_more(&in);) {
		struct part part = part_read(&in);

		hear_part(gossip, from, &part, in_same_mode(gossip, rumour));
	}
}

static void compare_digests(struct gossip *gossip, uint64_t from, const struct rumour *rumour)
{
	bool comparable = in_same_mode(gossip, rumour);
	struct id_range everything = span_range((struct span){ 0 });

	if (comparable && rumour->digest == digest_total(gossip).hash) {
		gossip->in_step = true;
		gossip->short_of_room = gossip->commit_failed = false;
		/* What is still missing has expired, or never was: no copy will come. */
		placeholders_remove(gossip->table->local, &everything, true);
		trickle_agree(gossip, from);
	} else if (rumour->flags & RUMOUR_ADVERT && trickle_disagree(gossip, from)) {
		(comparable ? reconcile_begin : rounds_hurry)(gossip);
	}
}

static bool defines_gossip(const struct definition *definition)
{
	return definition->state != TABLE_DROPPED && !definition->too_new &&
	       definition->options.value[OPTION_PLACEMENT] == PLACEMENT_GOSSIP;
}

static void hear(struct table *table, uint64_t from, const struct rumour *rumour,
                 const struct definition *theirs)
{
	bool outdated = version_compare(theirs->version, table->definition.version) < 0;

	/* Its records still count, unless they are of a table that has been dropped. */
	if (table_is_gossip(table) && defines_gossip(theirs) &&
	    !definition_voids(&table->definition, theirs->birth)) {
		if (!outdated)
			rounds_hear(gossip_of(table), rumour);
		hear_parts(gossip_of(table), from, rumour);
		if (!outdated)
			compare_digests(gossip_of(table), from, rumour);
	}
	if (outdated && (gossip_of(table) || defines_gossip(theirs)) &&
	    trickle_disagree(open_gossip(table), from))
		sender_advertise(gossip_of(table));
}

static void overhear(struct core *core, uint64_t from, struct bytes message)
{
	struct definition theirs;
	struct rumour rumour;

	if (!rumour_read(&rumour, message) || !definition_decode(&theirs, rumour.definition))
		return;

	struct table *table =
		(defines_gossip(&theirs) ? catalog_open : catalog_find)(core, rumour.table);

	if (table && !table_is_meta(table)) {
		table_learn(table, rumour.definition);
		hear(table, from, &rumour, &theirs);
	}
	buf_free(&theirs.encoded);
}

static void watched(struct table *table)
{
	rounds_activate(gossip_of(table));
}

static const struct engine gossip_engine = {
	.starters = gossip_starters,
	.start = start,
	.stop = stop,
	.table_changed = table_changed,
	.damaged = damaged,
	.hear = overhear,
	.met = meet,
	.watched = watched,
	.unwatched = gossip_unwatched,
};

const struct placement gossip_placement = { .engine = &gossip_engine };

struct gossip_status gossip_get_status(struct table *table)
{
	if (!table_is_gossip(table))
		return (struct gossip_status){ 0 };

	struct gossip *gossip = gossip_of(table);
	const struct rounds *rounds = &gossip->rounds;
	const struct cache *cache = &gossip->items.cache;
	struct id_range everything = span_range((struct span){ 0 });
	struct gossip_status status = {
		.sampled = is_sampled(gossip),
		.items = items_values(gossip),
		.bytes = table_store_usage(table->local, &everything).bytes,
		.rounds = rounds->count,
		.rounds_sent = rounds->count_sent,
		.rounds_heard = rounds->count_heard,
		.skip_percent = rounds->skip_chance * 100 / OVERLOAD_FULL,
	};

	for (size_t i = 0; i < cache->count; i++)
		status.bytes += record_size(&cache->entries[i]->record);
	return status;
}

struct visitor {
	const struct gossip *gossip;
	void (*visit)(void *arg, struct bytes key);
	void *arg;
};

static bool visit_if_foreign(void *arg, const struct record *record)
{
	const struct visitor *visitor = arg;

	if (record->kind == RECORD_VALUE && !is_own(visitor->gossip, record))
		visitor->visit(visitor->arg, record->key);
	return true;
}

void gossip_each_cached(struct table *table, void (*visit)(void *arg, struct bytes key), void *arg)
{
	if (!table_is_gossip(table))
		return;

	struct visitor visitor = { gossip_of(table), visit, arg };
	const struct cache *cache = &gossip_of(table)->items.cache;

	if (!is_sampled(gossip_of(table))) {
		digest_each(gossip_of(table), (struct span){ 0 }, visit_if_foreign, &visitor);
		return;
	}
	for (size_t i = 0; i < cache->count; i++) {
		struct record record = entry_record(cache->entries[i], core_now(table->core));

		visit_if_foreign(&visitor, &record);
	}
}
