/*
 * Starting a shard's next epoch at a client's request, from any node: it publishes the new view,
 * then probes the shard, which tells the new holders and, through them, the old.
 */
#include "base/memory.h"
#include "client/table_probe.h"
#include "meta/meta.h"
#include "placement/adaptive/plan.h"
#include "request/job.h"
#include "table/next_view.h"

/* Epochs may begin faster than records move, until this many of them have left strays behind. */
#define EPOCHS_IN_FLIGHT 3
#define BACKLOG_PAUSE    (250 * MILLISECOND)

struct swap {
	struct task task;
	struct table *table;
	uint64_t slot;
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
	task_end(swap->table->core, &swap->task);
	free(swap);
}

static void finish(void *arg, enum outcome outcome, const char *reason,
                   const struct shard_report *report)
{
	struct swap *swap = arg;

	swap->done(swap->arg, outcome, reason, report);
	free_swap(swap);
}

static void probe(struct swap *swap, probe_done *done)
{
	probe_start(swap->table->core, swap->table->name, swap->slot,
	            &(struct probe_options){ .report = done == finish }, swap->deadline, done,
	            swap);
}

static void take_published(void *arg, enum outcome outcome, const char *reason, bool superseded)
{
	struct swap *swap = arg;

	if (outcome != OUTCOME_OK) {
		finish(swap, outcome, reason, NULL);
		return;
	}
	if (superseded)
		table_refresh(swap->table, 0);
	table_learn_view(swap->table, swap->shard, buf_bytes(&swap->view.encoded));
	probe(swap, finish);
}

static bool draft_view(struct swap *swap, unsigned shard)
{
	swap->shard = shard;
	if (epoch_is_ending(swap->table, shard))
		return view_decode(&swap->view, next_view_of(swap->table, shard).view);

	struct plan_input input = { .table = swap->table,
		                    .shard = shard,
		                    .traffic = &(struct profile){ 0 },
		                    .sizes = &(struct shard_sizes){ 0 },
		                    .room_for = REPLICAS_MAX,
		                    .cause = CAUSE_ASKED };
	struct plan plan = plan_epoch(&input);
	bool drafted = view_decode(&swap->view, buf_bytes(&plan.view));

	buf_free(&plan.view);
	return drafted;
}

/* Its holders have now heard of this epoch, so the next one's will find the records by them. */
static void take_present(void *arg, enum outcome outcome, const char *reason,
                         const struct shard_report *report)
{
	struct swap *swap = arg;

	if (outcome != OUTCOME_OK) {
		finish(swap, outcome, reason, report);
		return;
	}
	if (report->strays >= MIN(EPOCHS_IN_FLIGHT * report->holder_count, REPLICAS_MAX) ||
	    !draft_view(swap, report->shard)) {
		if (core_now(swap->table->core) + 2 * BACKLOG_PAUSE < swap->deadline)
			timer_start(&swap->timer, BACKLOG_PAUSE);
		else
			finish(swap, OUTCOME_UNAVAILABLE,
			       "records are still moving from earlier epochs; try again later",
			       NULL);
		return;
	}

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

/* The shard keeps its count and mode. Reports its new holders. */
static void rotate_start(struct table *table, uint64_t slot, usec_t deadline, probe_done *done,
                         void *arg)
{
	struct swap *swap = mem_alloc(sizeof(*swap));

	*swap = (struct swap){ .table = table_hold(table),
		               .slot = slot,
		               .deadline = deadline,
		               .done = done,
		               .arg = arg };
	task_begin(table->core, &swap->task, free_swap, swap);
	timer_init(&swap->timer, table->core->timers, probe_present, swap);
	timer_start(&swap->timer, 0);
}

static const char *refuse(const struct table *table)
{
	return table->placement->has_views ? NULL : "only an adaptive table has epochs to rotate";
}

void rotate_table(struct job *job)
{
	static const struct table_probe_action rotating = { refuse, rotate_start };

	table_probe_act(job->core, job->name.table, &rotating, job->deadline, job_take_reports,
	                job);
}
