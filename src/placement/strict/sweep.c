#include "placement/strict/sweep.h"

/* Other nodes wait for a sweep only while they hear from it. */
#define REST_MAX SECOND

void sweep_stop(struct sweep *sweep)
{
	if (!sweep->shard)
		return;
	merge_end(&sweep->merge);
	round_end(&sweep->round);
	timer_stop(&sweep->timer);
	sweep->shard = NULL;
}

static void finish(struct sweep *sweep, enum sweep_end end)
{
	sweep_stop(sweep);
	sweep->done(sweep->arg, end);
}

static const struct holders *recipients(const struct round *round)
{
	const struct configuration *configuration = &round->configuration;

	return configuration_is_joint(configuration) ? &configuration->next
	                                             : &configuration->holders;
}

static bool lacks(const struct line *line, size_t callee)
{
	return !line->proposal && !(line->tally.having & CALLEE(callee));
}

/* Both rounds are under one configuration, so they number their callees alike. */
static void compose(void *arg, size_t callee, struct buf *out)
{
	const struct merge *merge = &((struct sweep *)arg)->merge;

	for (size_t i = 0; i < merge->count; i++) {
		if (lacks(&merge->lines[i], callee))
			entry_write(out, &merge->lines[i].tally.entry);
	}
}

static void take_receipts(void *arg)
{
	struct sweep *sweep = arg;
	const struct round *pages = &sweep->merge.round;
	callees_t all = round_among(pages, recipients(pages));
	callees_t complete = all & round_with(pages, VERDICT_OK) &
	                     (round_with(&sweep->round, VERDICT_OK) |
	                      round_with(&sweep->round, VERDICT_UNASKED));
	usec_t taken = core_now(pages->table->core) - sweep->page_began;

	sweep->silent |= round_with(pages, VERDICT_SILENT);
	if (complete != all)
		sweep->end = SWEEP_MOST;
	if (!round_covers(pages, complete, recipients(pages)))
		finish(sweep, SWEEP_FAILED);
	else if (sweep->merge.more && range_pass(&sweep->rest, &sweep->merge.until, false))
		timer_start(&sweep->timer, MIN(taken, REST_MAX));
	else
		finish(sweep, sweep->end);
}

static void take_page(void *arg, enum outcome outcome, UNUSED const char *reason)
{
	static const struct round_kind teaching = { MESSAGE_LEARN, AWAIT_ALL, compose,
		                                    take_receipts };
	struct sweep *sweep = arg;
	const struct merge *merge = &sweep->merge;
	callees_t lacking = 0;

	if (outcome != OUTCOME_OK || sweep->shard->known.epoch != sweep->epoch) {
		finish(sweep, SWEEP_FAILED);
		return;
	}
	for (size_t callee = 0; callee < merge->round.count; callee++) {
		sweep->clock = MAX(sweep->clock, merge->round.callees[callee].clock);
		for (size_t i = 0; i < merge->count; i++)
			lacking |= lacks(&merge->lines[i], callee) ? CALLEE(callee) : 0;
	}
	round_begin(&sweep->round, &teaching, sweep->shard, sweep);
	round_send(&sweep->round, lacking & round_with(&merge->round, VERDICT_OK) &
	                                  round_among(&merge->round, recipients(&merge->round)));
}

static void read_page(void *arg)
{
	struct sweep *sweep = arg;

	merge_end(&sweep->merge);
	sweep->merge = (struct merge){ .range = sweep->rest,
		                       .with_values = true,
		                       .for_sweep = true,
		                       .skipped = sweep->silent,
		                       .done = take_page,
		                       .arg = sweep };
	sweep->page_began = core_now(sweep->shard->table->core);
	merge_start(&sweep->merge, sweep->shard);
}

void sweep_start(struct sweep *sweep, struct strict_shard *shard,
                 void (*done)(void *arg, enum sweep_end end), void *arg)
{
	*sweep = (struct sweep){ .shard = shard,
		                 .done = done,
		                 .arg = arg,
		                 .epoch = shard->known.epoch,
		                 .rest = even_range(shard->table, shard->number),
		                 .end = SWEEP_ALL };
	timer_init(&sweep->timer, shard->table->core->timers, read_page, sweep);
	read_page(sweep);
}
