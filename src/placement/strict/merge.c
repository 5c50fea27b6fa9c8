#include "placement/strict/merge.h"

#include "base/memory.h"
#include "placement/strict/survey.h"

#define SETTLING_MAX 16
#define SEARCH_PAUSE (250 * MILLISECOND)

struct copy {
	struct entry entry;
	size_t callee;
};

void merge_end(struct merge *merge)
{
	if (!merge->table)
		return;
	for (size_t i = 0; i < merge->count; i++) {
		if (merge->lines[i].proposal)
			proposal_end(merge->lines[i].proposal);
		free(merge->lines[i].proposal);
	}
	free(merge->lines);
	round_end(&merge->round);
	timer_stop(&merge->timer);
	*merge = (struct merge){ 0 };
}

static void fail(struct merge *merge, enum outcome outcome, const char *reason)
{
	outcome_done *done = merge->done;
	void *arg = merge->arg;

	merge_end(merge);
	done(arg, outcome, reason);
}

/* A list leaves an expired value out as it is. A sweep must not, or it would never be forgotten. */
static bool is_in_dispute(const struct merge *merge, const struct tally *tally)
{
	return !round_is_majority(&merge->round, tally->having) ||
	       (merge->for_sweep && tally->entry.record.kind == RECORD_EXPIRED);
}

static outcome_done take_settled;

static void settle_more(struct merge *merge)
{
	struct strict_shard *shard = strict_shard(merge->table, merge->birth, merge->shard);

	if (!shard) {
		fail(merge, OUTCOME_UNAVAILABLE, REASON_CHANGED);
		return;
	}
	while (merge->next_line < merge->count && merge->settling < SETTLING_MAX) {
		struct line *line = &merge->lines[merge->next_line++];

		if (!is_in_dispute(merge, &line->tally))
			continue;
		line->proposal = mem_alloc(sizeof(*line->proposal));
		line->proposal->id = line->tally.entry.record.id;
		line->proposal->rewrites = merge->for_sweep;
		line->proposal->done = take_settled;
		line->proposal->arg = line;
		proposal_start(line->proposal, shard, NODE_TIMEOUT);
		merge->settling++;
	}
	if (merge->settling == 0)
		merge->done(merge->arg, OUTCOME_OK, NULL);
}

static void take_settled(void *arg, enum outcome outcome, const char *reason)
{
	struct line *line = arg;

	if (outcome != OUTCOME_OK) {
		fail(line->merge, outcome, reason);
		return;
	}
	line->tally.entry.record = line->proposal->before;
	line->merge->settling--;
	settle_more(line->merge);
}

static void end_at(struct merge *merge, const struct record_id *id)
{
	if (!merge->more || id_compare(id, &merge->until) < 0)
		merge->until = *id;
	merge->more = true;
}

/* Returns how many, after noting how far all pages reach. A page that is unfit counts as none. */
static size_t read_pages(struct merge *merge, struct copy **copies)
{
	size_t count = 0;

	merge->more = false;
	for (size_t i = 0; i < merge->round.count; i++) {
		struct callee *callee = &merge->round.callees[i];
		struct cursor in = cursor_of(buf_bytes(&callee->answer));
		struct cursor entries = cursor_of(cursor_blob(&in, SIZE_MAX));
		bool more = cursor_more(&in);
		struct record_id until = more ? id_read(&in) : merge->range.last;
		size_t start = count;

		if (callee->verdict != VERDICT_OK)
			continue;
		while (cursor_more(&entries)) {
			struct copy copy = { entry_read(&entries), i };

			if (range_has(&merge->range, &copy.entry.record.id) &&
			    guarding_is_sound(merge->table, &copy.entry, merge->with_values))
				*APPEND(*copies, count) = copy;
		}
		if (in.failed || entries.failed || !range_has(&merge->range, &until)) {
			callee->verdict = VERDICT_BROKEN;
			count = start;
		} else if (more) {
			end_at(merge, &until);
		}
	}
	return count;
}

static int compare_copies(const void *a, const void *b)
{
	return id_compare(&((const struct copy *)a)->entry.record.id,
	                  &((const struct copy *)b)->entry.record.id);
}

static uint32_t limit_of(const struct merge *merge)
{
	return merge->limit > 0 ? MIN(merge->limit, PAGE_RECORDS) : PAGE_RECORDS;
}

static void make_lines(struct merge *merge, struct copy *copies, size_t count)
{
	struct line *line = NULL;
	uint64_t bytes = 0;

	if (count > 1)
		qsort(copies, count, sizeof(*copies), compare_copies);
	for (size_t i = 0; i < count; i++) {
		const struct record *record = &copies[i].entry.record;

		if (merge->more && id_compare(&record->id, &merge->until) > 0)
			break;
		if (!line || id_compare(&record->id, &line->tally.entry.record.id) != 0) {
			bytes += line ? record_size(&line->tally.entry.record) : 0;
			if (line && (merge->count >= limit_of(merge) || bytes >= PAGE_BYTES)) {
				end_at(merge, &line->tally.entry.record.id);
				break;
			}
			line = APPEND(merge->lines, merge->count);
			*line = (struct line){ .merge = merge };
		}
		tally_add(&line->tally, &copies[i].entry, copies[i].callee);
	}
}

static void take_pages(void *arg)
{
	struct merge *merge = arg;
	const struct round *round = &merge->round;
	struct strict_shard *shard = strict_shard(merge->table, merge->birth, merge->shard);
	struct copy *copies = NULL;
	size_t count = read_pages(merge, &copies);

	if (!shard || round->outdated) {
		timer_start(&merge->timer, 0);
	} else if (round_is_quorum(round, round_with(round, VERDICT_OK))) {
		make_lines(merge, copies, count);
		settle_more(merge);
	} else if ((!quorum_is_in_sight(shard, round) && merge->searching) ||
	           core_now(merge->table->core) >= merge->deadline) {
		fail(merge, OUTCOME_UNAVAILABLE, REASON_NO_MAJORITY);
	} else {
		timer_start(&merge->timer, merge->searching ? SEARCH_PAUSE : 0);
		merge->searching = true;
	}
	free(copies);
}

static void compose(void *arg, UNUSED size_t callee, struct buf *out)
{
	const struct merge *merge = arg;

	buf_put_u8(out, (merge->with_values ? PAGE_WITH_VALUES : 0) |
	                        (merge->for_sweep ? PAGE_FOR_SWEEP : 0));
	range_write(out, &merge->range);
	buf_put_blob(out, merge->prefix);
	buf_put_varint(out, limit_of(merge));
}

static void ask(void *arg)
{
	static const struct round_kind listing = { MESSAGE_PAGE, AWAIT_NONE, compose, take_pages };
	static const struct round_kind sweeping = { MESSAGE_PAGE, AWAIT_ALL, compose, take_pages };
	struct merge *merge = arg;
	struct strict_shard *shard = strict_shard(merge->table, merge->birth, merge->shard);

	if (!shard) {
		fail(merge, OUTCOME_UNAVAILABLE, REASON_CHANGED);
		return;
	}
	round_begin(&merge->round, merge->for_sweep ? &sweeping : &listing, shard, merge);
	if (merge->searching)
		round_add_candidates(&merge->round, shard);
	round_send(&merge->round, merge->searching ? ALL_CALLEES : ~merge->skipped);
}

void merge_start(struct merge *merge, struct strict_shard *shard)
{
	struct core *core = shard->table->core;

	merge->table = shard->table;
	merge->birth = shard->table->definition.birth;
	merge->shard = shard->number;
	merge->deadline = core_now(core) + NODE_TIMEOUT / 2;
	merge->round.holders_only = merge->for_sweep;
	timer_init(&merge->timer, core->timers, ask, merge);
	timer_start(&merge->timer, 0);
}
