/* Items that outlive their pages, so that they can be sorted. */
#ifndef CTL_COLLECTION_H
#define CTL_COLLECTION_H

#include "row/order.h"
#include "socket/pager.h"

struct kept {
	struct reply item;
	struct sort_key key; /* for the caller to set */
	size_t place;
};

struct collection {
	struct kept *each;
	size_t count;
};

struct collection collect(struct pager *pager);

/* By their keys. Equal ones stay in their order. */
void collection_sort(struct collection *all);

/* Keeps only the first ones, unless `limit` is 0. */
void collection_limit(struct collection *all, uint64_t limit);

void collection_free(struct collection *all);

#endif
