#include "placement/adaptive/candidates.h"

#include <stdlib.h>

#include "placement/adaptive/cuts.h"

#define DISK_COPIES   2
#define HASHED_COPIES 2

static struct candidate *admit(struct candidates *pool, struct core *core,
                               const struct inquiry *inquiry, struct address address)
{
	uint8_t traits = inquiry_traits(inquiry, address.id);

	for (size_t i = 0; i < pool->count; i++) {
		if (pool->each[i].address.id == address.id)
			return &pool->each[i];
	}
	if (pool->count >= pool->present) {
		pool->refused |= traits & TRAITS_UNFIT;
		if (traits & TRAITS_UNFIT || pool->count == pool->present + NEWCOMERS_MAX ||
		    route_availability(core->route, address) == NODE_UNAVAILABLE)
			return NULL;
	}
	pool->each[pool->count] = (struct candidate){ .address = address, .traits = traits };
	return &pool->each[pool->count++];
}

static int compare_flows(const void *a, const void *b)
{
	const struct site *x = a, *y = b;

	return x->flow != y->flow ? COMPARE(y->flow, x->flow) : COMPARE(x->id, y->id);
}

/* The busy clients and the junctions between them. */
static void admit_from_map(struct candidates *pool, struct core *core,
                           const struct inquiry *inquiry, struct cuts *cuts)
{
	qsort(cuts->sites, cuts->count, sizeof(*cuts->sites), compare_flows);
	for (const struct site *site = cuts->sites; site < cuts->sites + cuts->count; site++) {
		struct candidate *candidate =
			admit(pool, core, inquiry, (struct address){ .id = site->id });

		if (candidate) {
			candidate->district = site->district;
			candidate->side = site->side;
		}
	}
}

/*
 * Without a map there are only the clients to choose from, and all may be behind one cut. So the
 * first holders, which began at hashed places, each count as a side that is due a copy.
 */
static void admit_clients(struct candidates *pool, const struct plan_input *input,
                          const struct inquiry *inquiry)
{
	const struct profile *traffic = input->traffic;
	struct core *core = input->table->core;

	for (size_t i = 0; i < MIN(pool->present, HASHED_COPIES) && pool->copies > 1; i++)
		pool->sides |= pool->each[i].side = 1U << i;
	for (size_t i = 0; i < PROFILE_SAMPLE_MAX; i++) {
		for (enum demand demand = 0; demand < DEMANDS; demand++) {
			if (i < traffic->counts[demand])
				admit(pool, core, inquiry, traffic->loads[demand][i].client);
		}
	}
}

void candidates_find(struct candidates *pool, const struct plan_input *input,
                     const struct inquiry *inquiry, const struct address *holders, size_t count)
{
	struct core *core = input->table->core;
	bool listed = table_shard(input->table, input->shard)->view.basis.chosen;
	struct cuts cuts = cuts_find(core, input->traffic, holders, listed ? count : 0);

	pool->count = pool->refused = 0;
	pool->present = count;
	pool->copies = (size_t)table_option(input->table, OPTION_COPIES);
	pool->mapped = cuts.count > 0;
	pool->sides = pool->copies > 1 ? cuts.sides : 0;
	for (size_t i = 0; i < count; i++)
		admit(pool, core, inquiry, holders[i]);
	if (pool->mapped)
		admit_from_map(pool, core, inquiry, &cuts);
	else
		admit_clients(pool, input, inquiry);
	free(cuts.sites);
}

unsigned risk_of_keepers(const struct candidates *pool, const struct subset *keepers)
{
	size_t disks_due = MIN(pool->copies, DISK_COPIES);
	bool together = pool->copies > 1 && pool->mapped;

	for (size_t i = 0; i < keepers->count; i++) {
		const struct candidate *keeper = &pool->each[keepers->each[i]];

		together &= keeper->district == pool->each[keepers->each[0]].district;
		disks_due -= disks_due > 0 && !(keeper->traits & TRAIT_IN_RAM);
	}
	return (together ? RISK_CUT : 0) + (unsigned)disks_due * RISK_IN_RAM;
}

unsigned risk_of_holders(const struct candidates *pool, const struct subset *holders)
{
	unsigned risk = risk_of_keepers(pool, holders);
	uint32_t unserved = pool->sides;

	for (size_t i = 0; i < holders->count; i++) {
		const struct candidate *holder = &pool->each[holders->each[i]];

		unserved &= ~holder->side;
		risk += holder->traits & TRAIT_CROWDED ? RISK_CROWDED : 0;
	}
	return risk + (unsigned)__builtin_popcount(unserved) * RISK_UNSERVED;
}
