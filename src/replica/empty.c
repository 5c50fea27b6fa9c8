#include "replica/empty.h"

#include "replica/internal.h"
#include "table/watchers.h"

/* About a megabyte. One that is opened again costs a lookup, and a sync with each other holder. */
#define EMPTY_MAX 512

#define EVICT_DELAY (20 * MILLISECOND)
#define RETRY_DELAY (10 * SECOND)

/* Whether nobody waits for it, and it knows nothing that a new one would not find out. */
static bool is_idle(struct replica *replica)
{
	const struct partner *partner;

	if (!replica_is_current(replica) || replica->repair || watchers_any(replica->table) ||
	    table_shard(replica->table, replica->shard)->pending ||
	    core_now(replica_core(replica)) < replica->shed_until)
		return false;
	TAILQ_FOREACH (partner, &replica->partners, entry) {
		if (!partner->holder || partner->sync_now || partner->sync_later ||
		    partner->kept_waiting || call_running(&partner->sync_call))
			return false;
	}
	return true;
}

static void evict(void *arg)
{
	struct replicas *replicas = arg;
	struct replica *replica, *next;

	TAILQ_FOREACH_SAFE (replica, &replicas->empty, empty_entry, next) {
		struct table *table = replica->table;

		if (replicas->empty_count <= EMPTY_MAX)
			return;
		if (!is_idle(replica))
			continue;
		if (replica_has_rows(replica)) {
			empty_remove(replica);
		} else {
			replica_free(replica);
			shards_clear_cached(table);
		}
	}
	if (replicas->empty_count > EMPTY_MAX)
		timer_start(&replicas->evict_timer, RETRY_DELAY);
}

void empty_init(struct core *core)
{
	TAILQ_INIT(&core->replicas->empty);
	timer_init(&core->replicas->evict_timer, core->timers, evict, core->replicas);
}

void empty_add(struct replica *replica)
{
	struct replicas *replicas = replica_core(replica)->replicas;

	TAILQ_INSERT_TAIL(&replicas->empty, replica, empty_entry);
	replica->listed_empty = true;
	if (++replicas->empty_count > EMPTY_MAX)
		timer_start_within(&replicas->evict_timer, EVICT_DELAY);
}

void empty_touch(struct replica *replica)
{
	struct replicas *replicas = replica_core(replica)->replicas;

	if (!replica->listed_empty)
		return;
	TAILQ_REMOVE(&replicas->empty, replica, empty_entry);
	TAILQ_INSERT_TAIL(&replicas->empty, replica, empty_entry);
}

void empty_remove(struct replica *replica)
{
	struct replicas *replicas = replica_core(replica)->replicas;

	if (!replica->listed_empty)
		return;
	TAILQ_REMOVE(&replicas->empty, replica, empty_entry);
	replica->listed_empty = false;
	if (--replicas->empty_count <= EMPTY_MAX)
		timer_stop(&replicas->evict_timer);
}
