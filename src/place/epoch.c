#include "place/epoch.h"

#include "base/memory.h"
#include "place/replica.h"

/* Unless the table sets a threshold: at least this many messages, carrying ten times a swap. */
#define EPOCH_MESSAGES 10000
#define SWAP_PAYBACK   10
#define SWAP_OVERHEAD  (16 * KIB) /* greetings and lookups, for each holder */

/* Epochs may begin faster than records move, until this many of them have left strays behind. */
#define EPOCHS_IN_FLIGHT 3
#define BACKLOG_PAUSE    (250 * MILLISECOND)

#define ANY_EPOCH UINT64_MAX

struct swap {
	struct task task;
	struct table *table;
	uint64_t slot;
	uint64_t from; /* it does nothing if this epoch is over already */
	unsigned shard;
	struct view view;
	usec_t deadline;
	struct timer timer;
	probe_done *done;
	void *arg;
};

static void free_swap(void *arg)
{
	struct swap *swap = arg;

	timer_stop(&swap->timer);
	buf_free(&swap->view.encoded);
	table_release(swap->table);
	task_end(swap->table->place, &swap->task);
	free(swap);
}

static void finish(void *arg, enum outcome outcome, const char *reason,
                   const struct shard_report *report)
{
	struct swap *swap = arg;

	if (swap->done)
		swap->done(swap->arg, outcome, reason, report);
	free_swap(swap);
}

static void probe(struct swap *swap, probe_done *done)
{
	probe_start(swap->table->place, swap->table->name, swap->slot, &(struct probe_wish){ 0 },
	            swap->deadline, done, swap);
}

static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct swap *swap = arg;

	if (outcome != OUTCOME_OK) {
		finish(swap, outcome, reason, NULL);
		return;
	}
	if (superseded)
		meta_doubt(swap->table, 0);
	table_learn_view(swap->table, swap->shard, buf_bytes(&swap->view.encoded));
	probe(swap, finish);
}

/* Its holders have now heard of this epoch, so the next one's will find the records through them.
 */
static void take_present(void *arg, enum outcome outcome, const char *reason,
                         const struct shard_report *report)
{
	struct swap *swap = arg;

	if (outcome != OUTCOME_OK || (swap->from != ANY_EPOCH && swap->from != report->epoch)) {
		finish(swap, outcome, reason, report);
		return;
	}
	if (report->strays >= EPOCHS_IN_FLIGHT * report->holder_count) {
		if (place_now(swap->table->place) + 2 * BACKLOG_PAUSE < swap->deadline)
			timer_start(&swap->timer, BACKLOG_PAUSE);
		else
			finish(swap, OUTCOME_UNAVAILABLE,
			       "records are still moving from earlier epochs; try again later",
			       NULL);
		return;
	}

	point_t points[REPLICAS_MAX];

	swap->shard = report->shard;
	swap->view.epoch = report->epoch + 1;
	swap->view.previous_replicas = (unsigned)swap->table->placement->points(
		swap->table, swap->shard, THIS_EPOCH, points);
	view_seal(&swap->view);
	if (table_is_meta(swap->table))
		take_published(swap, OUTCOME_OK, NULL, false);
	else
		meta_publish_view(swap->table, swap->shard, &swap->view, swap->deadline,
		                  take_published, swap);
}

static void probe_present(void *arg)
{
	probe(arg, take_present);
}

static struct swap *start_swap(struct table *table, uint64_t slot, uint64_t from, usec_t deadline)
{
	struct swap *swap = mem_alloc(sizeof(*swap));

	*swap = (struct swap){
		.table = table_hold(table), .slot = slot, .from = from, .deadline = deadline
	};
	task_begin(table->place, &swap->task, free_swap, swap);
	timer_init(&swap->timer, table->place->timers, probe_present, swap);
	timer_start(&swap->timer, 0);
	return swap;
}

void epoch_advance(struct table *table, uint64_t slot, usec_t deadline, probe_done *done, void *arg)
{
	struct swap *swap = start_swap(table, slot, ANY_EPOCH, deadline);

	swap->done = done;
	swap->arg = arg;
}

static bool pays_for_itself(struct replica *replica)
{
	struct route_status mesh;

	route_get_status(replica_place(replica)->route, &mesh);
	if (mesh.members != 0 && mesh.members <= replica->holder_count)
		return false; /* there is nowhere else to go */
	return replica->traffic / SWAP_PAYBACK >=
	       SWAP_OVERHEAD + shelf_usage(replica->table->shelf, &replica->range).bytes;
}

void epoch_count(struct replica *replica, size_t bytes)
{
	struct table *table = replica->table;
	uint64_t threshold = table_option(table, OPTION_EPOCH_MESSAGES);
	usec_t now = place_now(table->place);

	replica->messages++;
	replica->traffic += bytes;
	if (replica->messages < (threshold ? threshold : EPOCH_MESSAGES) ||
	    now < replica->next_review || !replica_is_current(replica))
		return;
	/* Long enough for the swap to fail, and it spaces out the counting of records. */
	replica->next_review = now + BACKGROUND_PATIENCE;
	if (threshold || pays_for_itself(replica))
		start_swap(table, replica->range.first.slot,
		           table_shard(table, replica->shard)->view.epoch, replica->next_review);
}
