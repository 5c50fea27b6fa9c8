#include "replica/births.h"

#include "base/memory.h"
#include "replica/replica.h"
#include "store/update.h"

/* For one shard. The births of further names stay unknown. */
#define PENDING_MAX 256

/* It may have taken the place of holders that all went at once, and that it never met. */
static bool is_in_doubt(struct replica *replica)
{
	return !replica->coverage.values && table_in_doubt(replica->table);
}

bool replica_knows_name(struct replica *replica, const struct record_id *id)
{
	return replica_is_settled(replica) && !is_in_doubt(replica) &&
	       !replica_hosts_may_have(replica, name_hash_of(id, false));
}

static struct pending_birth *find(const struct births *births, const struct id_range *range)
{
	for (size_t i = 0; i < births->count; i++) {
		if (range_has(range, &births->pending[i].id))
			return &births->pending[i];
	}
	return NULL;
}

uint64_t births_decide(struct replica *replica, const struct record *record, bool had)
{
	struct births *births = &replica->births;

	replica->absentees.began_empty &= !is_in_doubt(replica);
	if (record->kind == RECORD_EVENT || record_ends_series(record))
		return 0;
	if (replica_knows_name(replica, &record->id))
		return record->version.clock;
	if (had || !replica->holder || replica_is_settled(replica) || births->count == PENDING_MAX)
		return 0;
	if (!births_are_pending(replica, &(struct id_range){ record->id, record->id }))
		*APPEND(births->pending, births->count) =
			(struct pending_birth){ record->id, record->version.clock };
	return BORN_PENDING;
}

bool births_are_pending(const struct replica *replica, const struct id_range *range)
{
	return find(&replica->births, range) != NULL;
}

void births_compare(struct replica *replica, const struct record *theirs)
{
	struct pending_birth *birth =
		find(&replica->births, &(struct id_range){ theirs->id, theirs->id });

	/* A partner that is working it out too had no earlier record. */
	if (birth)
		birth->born = MIN(birth->born, theirs->born == BORN_PENDING ? theirs->version.clock
		                                                            : theirs->born);
}

void births_review(struct replica *replica)
{
	const struct births *births = &replica->births;

	if (births->count == 0 || (replica->holder && !replica_is_settled(replica)))
		return;
	for (size_t i = 0; i < births->count; i++) {
		const struct pending_birth *birth = &births->pending[i];
		bool known =
			replica->pull.full_backoff == 0 && replica_knows_name(replica, &birth->id);

		table_store_set_birth(replica->table->local, &birth->id, known ? birth->born : 0);
	}
	births_free(replica);
}

void births_free(struct replica *replica)
{
	free(replica->births.pending);
	replica->births = (struct births){ 0 };
}
