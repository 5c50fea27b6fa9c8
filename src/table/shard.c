#include "table/shard.h"

#include "base/memory.h"
#include "table/catalog.h"

/* No table with views has more, so none of those ever loses an entry. */
#define SHARDS_CACHED SHARDS_MAX

SET_ITEM(struct shard);

static int by_number(const void *key, const void *item)
{
	return COMPARE(*(const unsigned *)key, ((const struct shard *)item)->number);
}

void shard_forget_rival(struct shard *shard)
{
	if (shard->rival)
		buf_free(&shard->rival->encoded);
	free(shard->rival);
	shard->rival = NULL;
}

static void remove_shard(struct shards *shards, struct shard *shard)
{
	set_remove(&shards->tree, &shard->entry);
	shard_forget_rival(shard);
	buf_free(&shard->view.encoded);
	free(shard);
}

void shards_clear_cached(struct table *table)
{
	struct shards *shards = &table->shards;
	struct shard *shard, *next;

	SET_FOREACH_SAFE (shard, &shards->tree, next) {
		if (!shard->replica && !shard->pending && shard->view.encoded.size == 0)
			remove_shard(shards, shard);
	}
	shards->added = 0;
}

struct shard *table_next_shard(struct table *table, unsigned from)
{
	return set_seek(&table->shards.tree, &from, by_number);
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
	set_add(&table->shards.tree, &shard->entry, &number, by_number);
	return shard;
}

void shards_free(struct table *table)
{
	struct shard *shard, *next;

	SET_FOREACH_SAFE (shard, &table->shards.tree, next)
		remove_shard(&table->shards, shard);
}
