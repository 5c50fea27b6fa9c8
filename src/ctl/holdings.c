/* How much of one table each node holds, added up from its shards. */
#include "base/memory.h"
#include "ctl/action.h"

struct holding *holdings_find(const struct holdings *holdings, struct bytes id)
{
	for (size_t i = 0; i < holdings->count; i++) {
		if (bytes_equal(holdings->each[i].id, id))
			return &holdings->each[i];
	}
	return NULL;
}

static void add(struct holdings *holdings, struct reply holder)
{
	struct bytes id = reply_field(holder, "id").bytes;
	struct holding *holding = holdings_find(holdings, id);

	if (!holding) {
		holding = APPEND(holdings->each, holdings->count);
		*holding = (struct holding){ .id = id };
	}
	/* A holder that did not answer for one shard has no name there. */
	if (holding->name.size == 0)
		holding->name = reply_field(holder, "name").bytes;
	holding->shards++;
	holding->records += (uint64_t)reply_field(holder, "records").integer;
	holding->bytes += (uint64_t)reply_field(holder, "bytes").integer;
}

static int compare_holdings(const void *left, const void *right)
{
	const struct holding *a = left, *b = right;

	return a->records != b->records ? COMPARE(b->records, a->records)
	                                : COMPARE(b->shards, a->shards);
}

struct holdings holdings_of(struct reply table)
{
	struct reply shards = reply_field(table, "shard_details"), shard, holder;
	struct holdings holdings = { 0 };

	while (reply_next(&shards, &shard)) {
		for (struct reply holders = reply_field(shard, "holder_details");
		     reply_next(&holders, &holder);)
			add(&holdings, holder);
	}
	if (holdings.count > 0)
		qsort(holdings.each, holdings.count, sizeof(*holdings.each), compare_holdings);
	return holdings;
}
