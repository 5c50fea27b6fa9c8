/*
 * Reading the events of a spread shard in one round (STARR-DCS 4.1, case 2). Each of a few holders
 * answers for some stripes. They are asked along a tree whose nodes merge the pages as they pass.
 * If the answers do not cover every stripe exactly once, it gives up, and the caller falls back on
 * read.h.
 */
#ifndef CLIENT_GATHER_H
#define CLIENT_GATHER_H

#include "table/page.h"
#include "table/serve.h"

/* `page` is NULL if it gave up. A summary with `more` is void, and says how far to ask instead. */
typedef void gather_done(void *arg, const struct page *page);

/* The query selects all records of a range, in a shard whose layout is spread. */
void gather_start(struct table *table, unsigned shard, const struct query *query, gather_done *done,
                  void *arg);

call_handler gather_serve;

#endif
