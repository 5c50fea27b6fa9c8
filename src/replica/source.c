/* The source's side of a pull. It keeps no state. */
#include "replica/pull.h"
#include "replica/replica.h"
#include "store/scan.h"
#include "table/page.h"

#define DIGEST_RECORDS_MAX 4096

/*
 * A token vouches for what this node had when it gave it. If the node has let go of records since,
 * on the word of other holders, the pull must fail rather than seem to find nothing.
 */
static void check_token(const struct shard_request *request, struct cursor *in)
{
	struct replica *replica = table_shard(request->table, request->shard)->replica;
	const struct partner *puller = replica ? replica_find(replica, request->from.id) : NULL;
	uint32_t token = cursor_u32(in);

	if (puller ? !partner_token_holds(puller, token)
	           : !core_is_self(request->table->core, request->from))
		cursor_fail(in);
}

enum answer pull_serve_digest(struct shard_request *request, struct cursor *in, struct buf *answer)
{
	check_token(request, in);

	struct id_range range = range_read(in);
	stripes_t stripes = stripes_read(in);
	uint32_t count = cursor_bounded(in, DIGEST_RECORDS_MAX);
	uint64_t hash = cursor_u64(in);

	if (in->failed)
		return ANSWER_BROKEN;

	struct digest mine = table_store_digest(request->table->local, &range, stripes, count);

	buf_put_u8(answer, mine.complete && (mine.hash == hash || mine.count == 0));
	return ANSWER_OK;
}

enum answer pull_serve_scan(struct shard_request *request, struct cursor *in, struct buf *answer)
{
	check_token(request, in);

	struct query query = query_read(in);

	/* A repair removes other copies on the strength of the list. */
	if (in->failed || store_commit(request->table->core->store) != STORE_OK ||
	    !page_fill(answer, request->table->local, &query, true))
		return ANSWER_BROKEN;
	return ANSWER_OK;
}

enum answer pull_serve_fetch(struct shard_request *request, struct cursor *in, struct buf *answer)
{
	check_token(request, in);

	struct cursor ids = cursor_of(cursor_blob(in, SIZE_MAX));
	size_t start = answer->size;
	size_t served = 0;

	for (; cursor_more(&ids) && served < PAGE_RECORDS && answer->size < PAGE_BYTES; served++) {
		struct record_id id = id_read(&ids);
		struct record record;
		struct scan scan;

		scan_start(&scan, request->table->local, &(struct id_range){ id, id }, false,
		           VALUE_MAX);
		if (scan_next(&scan, &record))
			record_write(answer, &record);
		if (!scan_end(&scan))
			return ANSWER_BROKEN;
	}
	buf_wrap_blob(answer, start);
	buf_put_varint(answer, served);
	return in->failed || ids.failed ? ANSWER_BROKEN : ANSWER_OK;
}
