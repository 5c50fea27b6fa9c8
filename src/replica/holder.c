#include "replica/holder.h"

#include "base/hash.h"
#include "replica/internal.h"
#include "store/scan.h"
#include "store/update.h"
#include "table/guard.h"
#include "table/next_view.h"
#include "table/page.h"
#include "table/watchers.h"

static enum answer serve_read(struct holder_request *request, struct cursor *in, struct buf *answer)
{
	size_t request_size = in->rest.size, start = answer->size;
	struct query query = query_read(in);
	bool alone = request->current && !table_is_guarded(request->table) &&
	             !(query_reads_events(&query) && request->replica->spread);

	if (in->failed || !page_fill(answer, request->table->local, &query, !alone))
		return ANSWER_BROKEN;
	request->service.bytes = request_size;
	service_add_page(&request->service, &query,
	                 bytes_of(answer->data + start, answer->size - start), 1);

	return ANSWER_OK;
}

name_hash_t holder_name_in(enum message_type type, struct cursor body)
{
	if (type == MESSAGE_READ) {
		struct query query = query_read(&body);

		return name_hash_of_range(&query.range);
	}
	if (type != MESSAGE_WRITE)
		return ANY_NAME;
	cursor_u64(&body); /* the notifier */

	struct record record = record_read(&body);
	struct record_id series = id_of_counterpart(&record.id);

	if (record_ends_series(&record))
		return name_hash_of(&series, true);
	return name_hash_of(&record.id, record.kind == RECORD_EVENT);
}

/* Sets `wrote` if it has stored it. `had` says that it had a version of that value. */
static enum store_status store_write(struct holder_request *request, struct replica *replica,
                                     struct record record, bool had)
{
	struct table *table = request->table;

	/* A delete travels with its key only for the sake of watchers. */
	if (kind_is_tombstone(record.kind))
		record.key = record.value = NO_BYTES;
	record.born = births_decide(replica, &record, had);
	if (!request->as_holder && !replica_keeps(replica, &record)) {
		if (replica->host && (had || record_ends_series(&record))) {
			request->wrote =
				hooks_of(replica)->store_guest(replica, &record) == STORE_OK;
			hooks_of(replica)->wrote(replica, &record, request->wrote, had);
		}
		return STORE_OK;
	}

	enum store_status status = table_store_merge(table->local, &record, NULL);

	request->wrote = status == STORE_OK;
	if (request->wrote)
		replica_note_write(replica, &record);
	else
		replica_fall_behind(replica, status, record_size(&record));
	hooks_of(replica)->wrote(replica, &record, request->wrote, had);
	if (request->wrote && table->placement->wrote)
		table->placement->wrote(table);
	return status;
}

/* One current holder is enough. Any other may be the only one that knows of a watcher. */
static bool tells_watchers(const struct holder_request *request, uint64_t notifier, bool full)
{
	if (full)
		return request->offloaded || request->partly_offloaded;
	return !request->current || notifier == store_node_id(request->table->core->store);
}

/* An answer may be lost, so a repeat of the write gets the flag again. Returns it, or 0. */
static unsigned remember(struct core *core, struct version write, unsigned flag, bool earned)
{
	uint64_t hash = hash_add(hash_add(write.clock, write.node), flag);
	struct replicas *replicas = core->replicas;

	if (earned) {
		replicas->leaders[replicas->leader_count++ % COUNT_OF(replicas->leaders)] = hash;
		return flag;
	}
	for (size_t i = 0; i < COUNT_OF(replicas->leaders); i++) {
		if (replicas->leaders[i] == hash)
			return flag;
	}
	return 0;
}

/* What shows that a write came before a higher version, if an earlier answer to it was lost. */
static unsigned precedence(struct core *core, struct version own, struct version higher,
                           uint64_t age_ms)
{
	/* Storing a version raises the clock to it, so it has been here for no longer than this. */
	uint64_t held_ms = store_clock_since(core->store, higher.clock) / MILLISECOND;

	if (remember(core, own, WROTE_LED_BEFORE, false))
		return WROTE_LED_BEFORE;
	return held_ms < age_ms ? WROTE_OVERTAKEN : 0;
}

static enum answer serve_write(struct holder_request *request, struct cursor *in,
                               struct buf *answer)
{
	struct table *table = request->table;
	size_t request_size = in->rest.size;
	uint64_t notifier = cursor_u64(in);
	struct record record = record_read(in), old = { 0 };
	bool has_age = cursor_more(in);
	uint64_t age_ms = has_age ? cursor_varint(in) : 0;
	uint8_t key[KEY_MAX];
	struct buf hint = { 0 };

	if (in->failed || table->placement->shard_of(table, record.id.slot) != request->shard)
		return ANSWER_BROKEN;

	enum proof_verdict verdict = guard_check(table, &record);

	if (verdict != PROOF_GOOD)
		return verdict == PROOF_EARLY ? ANSWER_LATER : ANSWER_BROKEN;

	struct replica *replica = replica_open(table, request->shard, request->as_holder);
	bool had = record.kind != RECORD_EVENT &&
	           table_store_peek(table->local, &record.id, &old, key);

	if (record.kind == RECORD_EVENT)
		old = (struct record){ .version = table_store_series_end(table->local, &record.id),
			               .kind = RECORD_DELETED };

	bool outdated = (had || record.kind == RECORD_EVENT) &&
	                version_compare(old.version, record.version) > 0;
	bool report = outdated || (had && record.kind == RECORD_DELETED);

	/* First, because it may commit, and nobody yet waits to hear if that undoes the write. */
	if (!outdated)
		watchers_note(table, &record, has_age && record.kind == RECORD_EVENT);

	enum store_status status = replica ? store_write(request, replica, record, had) : STORE_OK;
	bool stored = request->wrote;
	unsigned first =
		outdated ? precedence(table->core, record.version, old.version, age_ms) : 0;
	bool full = status == STORE_FULL && request->may_offload && !core_check_disk(table->core) &&
	            hooks_of(replica)->suggest(replica, &hint);

	if (stored && !outdated && request->current)
		remember(table->core, record.version, WROTE_LED_BEFORE, true);
	/* This write is still open, so it cannot have been acknowledged before that one began. */
	if (had && stored && version_compare(old.version, record.version) < 0)
		remember(table->core, old.version, WROTE_LED_BEFORE, true);
	if (record.kind == RECORD_DELETED)
		first |= remember(table->core, record.version, WROTE_REMOVED,
		                  had && !outdated && old.kind == RECORD_VALUE && request->current);
	request->service.demand = record.kind == RECORD_EVENT ? DEMAND_ADD : DEMAND_PUT;
	request->service.bytes = request_size;
	if (status != STORE_OK && !full)
		return answer_of_store(status);

	/* After a restart it would be believed, until the host with the new one had been heard. */
	bool stale = had && !outdated && !stored && replica && (full || replica->host);

	if (stale && request->offloaded) {
		table_store_remove(table->local, &record.id, old.version);
		replica->shed_until = core_now(table->core) + SHED_MEMORY;
		request->wrote = true;
	}
	if (!outdated && replica && !replica->host && !record_ends_series(&record) &&
	    tells_watchers(request, notifier, full))
		watchers_notify(table, &record, NEVER);
	buf_put_u8(answer, (uint8_t)((stored ? WROTE_STORED : 0) | (report ? WROTE_REPLACED : 0) |
	                             (report && old.kind == RECORD_VALUE ? WROTE_OVER_VALUE : 0) |
	                             (full ? WROTE_FULL : 0) | first |
	                             (stale || (full && watchers_any(table)) ? WROTE_WAITING : 0)));
	if (report)
		version_write(answer, old.version);
	buf_put(answer, buf_bytes(&hint));
	buf_free(&hint);
	return ANSWER_OK;
}

static enum answer serve_probe(struct holder_request *request, struct cursor *in,
                               struct buf *answer)
{
	const struct replica *replica = request->replica;
	uint8_t flags = cursor_u8(in);
	struct watch_lease lease = { 0 };
	struct next_view next_view = { 0 };
	struct usage usage = { 0 };
	struct rates seen = replica ? stats_seen(replica) : (struct rates){ 0 };

	if (flags & PROBE_WATCH)
		lease = watch_lease_read(in);
	if (flags & PROBE_NEXT_VIEW)
		next_view = next_view_read(in);
	if (in->failed)
		return ANSWER_BROKEN;
	next_view_expect(request->table, request->shard, &next_view);
	if (flags & PROBE_WATCH && replica && !watchers_add(request->table, &lease))
		return ANSWER_FULL;
	if (flags & PROBE_WARN)
		watchers_warn(request->table);
	if (flags & PROBE_USAGE && replica)
		usage = table_store_usage(request->table->local, &replica->range);
	if (!(flags & PROBE_REPORT))
		return ANSWER_OK;
	buf_put_blob(answer, bytes_of_string(request->table->core->name));
	buf_put_varint(answer, usage.records);
	buf_put_varint(answer, usage.bytes);
	buf_put_varint(answer, usage.events);
	buf_put_varint(answer, usage.event_bytes);
	buf_put_varint(answer, replica ? replica->stats.messages : 0);
	rates_write(answer, &seen);
	return ANSWER_OK;
}

enum answer holder_serve(enum message_type type, struct holder_request *request, struct cursor *in,
                         struct buf *answer)
{
	if (type == MESSAGE_WRITE)
		return serve_write(request, in, answer);

	enum answer result = (type == MESSAGE_READ ? serve_read : serve_probe)(request, in, answer);

	coverage_write(answer, request->table, request->replica);
	return result;
}
