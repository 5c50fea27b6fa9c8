/* Asks a shard's holders how they stand, gives them a watch's lease, or replaces those that died.
 */
#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "placement/strict/proposal.h"
#include "placement/strict/survey.h"
#include "table/watchers.h"

#define RETRY_PAUSE (500 * MILLISECOND)

/* Two operators who recover a shard at once should not choose the same epoch. */
#define FORCED_EPOCH_CHOICES 1024

struct strict_probe {
	struct task task;
	struct table *table;
	unsigned shard;
	struct probe_options options;
	usec_t deadline;
	probe_done *done;
	void *arg;

	struct round round;
	struct timer timer;
	bool searching;
};

static void destroy(void *arg)
{
	struct strict_probe *probe = arg;

	round_end(&probe->round);
	timer_stop(&probe->timer);
	task_end(probe->table->core, &probe->task);
	table_release(probe->table);
	free(probe);
}

static void fail(struct strict_probe *probe, const char *reason)
{
	probe->done(probe->arg, OUTCOME_UNAVAILABLE, reason, NULL);
	destroy(probe);
}

static int compare_distances(const void *a, const void *b)
{
	return COMPARE(((const struct holder_report *)a)->distance,
	               ((const struct holder_report *)b)->distance);
}

static void report(struct strict_probe *probe, bool has_quorum)
{
	const struct round *round = &probe->round;
	const struct holders *set = &round->configuration.holders;
	struct holder_report holders[STRICT_COPIES_MAX];
	struct shard_report shard = { .shard = probe->shard,
		                      .epoch = round->configuration.epoch,
		                      .partial = !has_quorum,
		                      .changes_in = NEVER,
		                      .holders = holders,
		                      .holder_count = set->count };

	for (size_t i = 0; i < set->count; i++) {
		const struct callee *callee = &round->callees[i];
		struct survey survey = survey_of(callee);

		holders[i] = (struct holder_report){
			.id = callee->address.id,
			.locator = callee->address.locator,
			.distance = core_distance(probe->table->core, callee->address),
			.current = callee->verdict == VERDICT_OK &&
			           callee->incarnation == set->each[i].incarnation,
			.records = survey.values,
			.bytes = survey.bytes,
		};
		memcpy(holders[i].name, survey.name, sizeof(survey.name));
		if (callee->verdict != VERDICT_OK)
			snprintf(holders[i].name, sizeof(survey.name), "%016" PRIx64,
			         callee->address.id);
		shard.records = MAX(shard.records, survey.values);
		shard.bytes = MAX(shard.bytes, survey.bytes);
	}
	qsort(holders, set->count, sizeof(*holders), compare_distances);
	probe->done(probe->arg, OUTCOME_OK, NULL, &shard);
	destroy(probe);
}

/*
 * The holders that are left become the only ones, or this node if none is. They are listed under
 * wrong incarnations, so that until the next review only all of them together are a quorum.
 */
static void force(struct strict_probe *probe, struct strict_shard *shard)
{
	const struct round *round = &probe->round;
	struct core *core = probe->table->core;
	struct configuration forced = { .floor = MAX(shard->known.floor, store_clock(core->store)),
		                        .horizon = shard->known.horizon,
		                        .oldest = shard->known.oldest };

	for (size_t i = 0; i < round->count; i++) {
		const struct callee *callee = &round->callees[i];

		if (callee->verdict == VERDICT_OK &&
		    configuration_has(&shard->known, callee->address.id))
			holders_add(&forced.holders,
			            (struct holder){ callee->address, callee->incarnation + 1 });
	}
	if (forced.holders.count == 0)
		holders_add(&forced.holders, (struct holder){ route_self(core->route),
		                                              store_incarnation(core->store) + 1 });
	forced.epoch = (shard->known.epoch / FORCED_EPOCH_STEP +
	                (uint64_t)rng_between(core->rng, 1, FORCED_EPOCH_CHOICES)) *
	               FORCED_EPOCH_STEP;
	log_warning("table %s shard %u is recovered from the %zu holders that are left",
	            probe->table->name, probe->shard, forced.holders.count);
	probe->options.recover = false;
	shard_learn(shard, &forced);
}

static void take_surveys(void *arg)
{
	struct strict_probe *probe = arg;
	const struct round *round = &probe->round;
	struct strict_shard *shard = strict_shard(probe->table, round->birth, probe->shard);
	bool needs_quorum = probe->options.watch_lease || probe->options.recover;
	bool in_time = core_now(probe->table->core) < probe->deadline - NODE_TIMEOUT / 2;

	if (!shard || round->outdated) {
		timer_start(&probe->timer, 0);
	} else if (round_is_quorum(round, round_with(round, VERDICT_OK))) {
		report(probe, true);
	} else if (!probe->searching) {
		probe->searching = true;
		timer_start(&probe->timer, 0);
	} else if (!needs_quorum) {
		report(probe, false);
	} else if (in_time && quorum_is_in_sight(shard, round)) {
		timer_start(&probe->timer, RETRY_PAUSE);
	} else if (probe->options.recover) {
		force(probe, shard);
		timer_start(&probe->timer, 0);
	} else {
		fail(probe, REASON_NO_MAJORITY);
	}
}

static void compose(void *arg, UNUSED size_t callee, struct buf *out)
{
	const struct strict_probe *probe = arg;
	const struct probe_options *options = &probe->options;

	buf_put_u8(out, options->usage ? SURVEY_COUNT : 0);

	size_t start = out->size;

	if (options->watch_lease)
		watch_lease_write(
			out, &(struct watch_lease){ route_self(probe->table->core->route),
		                                    bytes_of(options->prefix, options->prefix_size),
		                                    options->watch_lease });
	buf_wrap_blob(out, start);
}

static void ask(void *arg)
{
	static const struct round_kind probing = { MESSAGE_SURVEY, AWAIT_PROMPT, compose,
		                                   take_surveys };
	struct strict_probe *probe = arg;
	struct strict_shard *shard =
		strict_shard(probe->table, probe->table->definition.birth, probe->shard);

	if (!shard) {
		fail(probe, REASON_CHANGED);
		return;
	}
	round_begin(&probe->round, &probing, shard, probe);
	if (probe->searching)
		round_add_candidates(&probe->round, shard);
	round_send(&probe->round, ALL_CALLEES);
}

void strict_probe(struct table *table, unsigned shard, const struct probe_options *options,
                  usec_t deadline, probe_done *done, void *arg)
{
	struct strict_probe *probe = mem_alloc(sizeof(*probe));

	*probe = (struct strict_probe){ .table = table_hold(table),
		                        .shard = shard,
		                        .options = *options,
		                        .deadline = deadline,
		                        .done = done,
		                        .arg = arg,
		                        .round.holders_only = true };
	task_begin(table->core, &probe->task, destroy, probe);
	timer_init(&probe->timer, table->core->timers, ask, probe);
	timer_start(&probe->timer, 0);
}
