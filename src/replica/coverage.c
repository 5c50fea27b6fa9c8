#include "replica/coverage.h"

#include "replica/internal.h"
#include "replica/mover.h"

/* It has no room for some records, which are on hosts. */
static bool leans_on_hosts(const struct replica *replica)
{
	const struct partner *partner;

	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (partner_is_host(partner) && partner_has_news(partner))
			return true;
	}
	return replica->pull.full_backoff > 0;
}

static bool may_lack_records(const struct replica *replica)
{
	return leans_on_hosts(replica) || hooks_of(replica)->is_overflowed(replica);
}

static bool covers_own_part(const struct replica *replica)
{
	return replica->coverage.values && !(replica->stripes & ~replica->coverage.stripes);
}

static void extend(struct replica *replica, struct coverage more)
{
	struct coverage *own = &replica->coverage;
	stripes_t stripes = more.stripes & replica->stripes;
	struct partner *partner;

	if (!replica->holder || (own->values >= more.values && !(stripes & ~own->stripes)))
		return;
	own->values |= more.values;
	own->stripes |= stripes;
	if (!table_in_doubt(replica->table))
		return;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		const struct coverage *theirs = &partner->their_coverage;

		partner->sync_now |=
			partner->holder && partner->heard && (!theirs->values || !theirs->stripes);
	}
	mover_wake(replica);
}

/* Just after the shards have changed, it is current before their former holders have spoken up. */
static void cover_own_part(struct replica *replica)
{
	uint64_t resharded = replica->table->definition.resharded;

	if (!replica_is_settled(replica) ||
	    (resharded > 0 && store_clock(replica_core(replica)->store) < resharded + SETTLE_TIME))
		return;
	replica->doubt_until = NEVER;
	extend(replica, (struct coverage){ true, ALL_STRIPES });
}

/* The table was made, or last changed, with none of its records out of reach. */
static bool is_complete_since_loss(const struct table *table)
{
	const struct core *core = table->core;
	uint64_t at = table->definition.complete_at, clock = store_clock(core->store);

	return at > 0 &&
	       (usec_t)(clock - MIN(at, clock)) < absence_age(&core->absence, core_now(core));
}

/* A shard that nobody has used had no replica to cover it. This node would have been a holder. */
static bool was_never_used(const struct replica *replica)
{
	struct table *table = replica->table;
	struct core *core = table->core;
	size_t count = table_least_copies(table);
	point_t points[REPLICAS_MAX];

	if (!replica->began_empty || table->definition.revision > 0 ||
	    table_shard(table, replica->shard)->view.encoded.size > 0 ||
	    (table->last_lookup != LOOKUP_COMPLETE && !table_is_meta(table)))
		return false;
	table->placement->points(table, replica->shard, 0, count, points);
	return route_would_hold(core->route, points, count,
	                        absence_count(&core->absence, core_now(core)));
}

void coverage_review(struct replica *replica)
{
	usec_t now = core_now(replica_core(replica));

	if (!replica->holder || covers_own_part(replica)) {
		replica->doubt_until = NEVER;
	} else {
		/* Where other nodes keep coming and going, the absence alone would never end. */
		replica->doubt_until = MIN(replica->doubt_until, now + ABSENCE_TIMEOUT);
		replica->bearable_losses = 0;
		if (!table_in_doubt(replica->table) || now >= replica->doubt_until ||
		    is_complete_since_loss(replica->table) || was_never_used(replica))
			cover_own_part(replica);
	}
	/* Whatever it lacks from now on has all its copies on nodes that are here now. */
	if (replica->holder && covers_own_part(replica) && replica_is_current(replica) &&
	    !may_lack_records(replica))
		replica->bearable_losses = table_least_copies(replica->table) - 1;
}

/* What it no longer holds may have been written to since, and its hosts may be gone. */
static struct coverage after_loss(const struct replica *replica, size_t lost)
{
	if (!replica->holder || (lost > replica->bearable_losses && may_lack_records(replica)))
		return (struct coverage){ 0 };
	return (struct coverage){ replica->coverage.values,
		                  replica->coverage.stripes & replica->stripes };
}

void coverage_take_loss(struct replica *replica)
{
	const struct core *core = replica_core(replica);
	size_t lost = absence_count(&core->absence, core_now(core)) - core->absence.before;

	if (core->absence.before < table_least_copies(replica->table))
		cover_own_part(replica);
	replica->began_empty = false;
	replica->coverage = after_loss(replica, lost);
	replica->bearable_losses -= MIN(lost, replica->bearable_losses);
}

struct coverage coverage_pass_on(struct replica *replica)
{
	coverage_review(replica);
	return table_in_doubt(replica->table) ? replica->coverage : after_loss(replica, SIZE_MAX);
}

void coverage_inherit(struct replica *replica, struct coverage theirs)
{
	if (!leans_on_hosts(replica))
		extend(replica, theirs);
}

void coverage_write(struct buf *out, struct table *table, struct replica *replica)
{
	if (!table_in_doubt(table))
		return;
	if (replica)
		coverage_review(replica);

	struct coverage coverage = replica ? replica->coverage : (struct coverage){ 0 };

	buf_put_u8(out, coverage.values);
	stripes_write(out, coverage.stripes);
}

struct coverage coverage_read(struct cursor *in)
{
	struct coverage coverage = { .values = cursor_u8(in) & 1 };

	coverage.stripes = stripes_read(in);
	return coverage;
}
