/* Reads a list, a series or a query one page after another. */
#ifndef SOCKET_PAGER_H
#define SOCKET_PAGER_H

#include "output/console.h"
#include "socket/connection.h"

/* Start with `connection` set, and give it the request's words. If that is `tolerant`, an error
 * ends the pages and makes the answer partial. */
struct pager {
	struct connection *connection;
	uint64_t wanted; /* items; 0 for all */
	uint64_t taken;
	struct buf words; /* as blobs */
	bool ended;
	struct buf next;
	struct buf partial; /* why the first page that failed did */
	struct buf page;
	struct reply items;
};

void pager_word(struct pager *pager, const char *word);
void pager_bytes(struct pager *pager, struct bytes word);

/* Both are valid until the next call of either, whatever else the connection is used for. */
bool pager_next_page(struct pager *pager, struct reply *page);
bool pager_next(struct pager *pager, struct reply *item);

static inline bool pager_complete(const struct pager *pager)
{
	return !pager->partial.data;
}

/* Whether there is surely no item. Frees it. */
bool pager_is_empty(struct pager *pager);

/* Frees it. If a page was partial, says why. */
enum exit_status pager_end(struct pager *pager);

#endif
