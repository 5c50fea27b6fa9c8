#include "ctl/readings/collection.h"

#include "base/memory.h"

struct collection collect(struct pager *pager)
{
	struct collection all = { 0 };
	struct reply item;

	while (pager_next(pager, &item)) {
		item.bytes.data = mem_copy(item.bytes.data, item.bytes.size);
		*APPEND(all.each, all.count) = (struct kept){ .item = item };
	}
	return all;
}

static int compare_keys(const void *left, const void *right)
{
	const struct kept *a = left, *b = right;
	int order = sort_key_compare(&a->key, &b->key);

	return order != 0 ? order : COMPARE(a->place, b->place);
}

void collection_sort(struct collection *all)
{
	for (size_t i = 0; i < all->count; i++)
		all->each[i].place = i;
	if (all->count > 1)
		qsort(all->each, all->count, sizeof(*all->each), compare_keys);
}

static void shorten(struct collection *all, uint64_t count)
{
	while (all->count > count)
		free((void *)all->each[--all->count].item.bytes.data);
}

void collection_limit(struct collection *all, uint64_t limit)
{
	if (limit > 0)
		shorten(all, limit);
}

void collection_free(struct collection *all)
{
	shorten(all, 0);
	free(all->each);
	all->each = NULL;
}
