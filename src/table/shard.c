#include "table/shard.h"

#include "base/memory.h"
#include "table/catalog.h"

/* No table with views has more, so none of those ever loses an entry. */
#define SHARDS_CACHED SHARDS_MAX

static int compare_shards(const struct shard *a, const struct shard *b)
{
	return COMPARE(a->number, b->number);
}

RB_GENERATE_LOCAL(shard_tree, shard, entry, compare_shards)

void shard_forget_rival(struct shard *shard)
{
	if (shard->rival)
		buf_free(&shard->rival->encoded);
	free(shard->rival);
	shard->rival = NULL;
}

static void remove_shard(struct shards *shards, struct shard *shard)
{
	RB_REMOVE(shard_tree, &shards->tree, shard);
	shard_forget_rival(shard);
	buf_free(&shard->view.encoded);
	free(shard);
}

void shards_clear_cached(struct table *table)
{
	struct shards *shards = &table->shards;
	struct shard *shard, *next;

	RB_FOREACH_SAFE (shard, shard_tree, &shards->tree, next) {
		if (!shard->replica && !shard->pending && shard->view.encoded.size == 0)
			remove_shard(shards, shard);
	}
	shards->added = 0;
}

struct shard *table_next_shard(struct table *table, unsigned from)
{
	struct shard *found = NULL;

	for (struct shard *shard = RB_ROOT(&table->shards.tree); shard;) {
		if (shard->number >= from)
			found = shard;
		shard = shard->number >= from ? RB_LEFT(shard, entry) : RB_RIGHT(shard, entry);
	}
	return found;
}

struct shard *table_shard(struct table *table, unsigned number)
{
	struct shard *shard = table_next_shard(table, number);

	if (shard && shard->number == number)
		return shard;
	if (table->shards.added == SHARDS_CACHED)
		shards_clear_cached(table);
	table->shards.added++;
	shard = mem_alloc(sizeof(*shard));
	shard->number = number;
	RB_INSERT(shard_tree, &table->shards.tree, shard);
	return shard;
}

void shards_free(struct table *table)
{
	struct shard *shard, *next;

	RB_FOREACH_SAFE (shard, shard_tree, &table->shards.tree, next)
		remove_shard(&table->shards, shard);
}
