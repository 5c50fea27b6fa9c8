/*
 * The client's side of a query. It goes through the zones that the box touches, a window at a time.
 * A window is first asked in one go (split.h). A zone that this leaves unanswered is moving, or has
 * lost a holder, and is read by client/read.h, from all who may have its rows.
 */
#ifndef PLACEMENT_RANGE_WALK_H
#define PLACEMENT_RANGE_WALK_H

#include "core/core.h"
#include "core/outcome.h"
#include "placement/range/aggregate.h"
#include "table/page.h"

/*
 * A paged query gets a page, in order of id, and any other the aggregate of the whole table, with a
 * sorted one's rows as its page. Both are valid during the call. With UNAVAILABLE they have what
 * could be read, and the page leads past what could not.
 */
typedef void zone_walk_done(void *arg, enum outcome outcome, const char *reason,
                            const struct page *page, struct aggregate *aggregate);

/* The query's box must stay valid until the callback. */
void zone_walk_start(struct core *core, const char *table, const struct row_query *query,
                     struct record_id from, zone_walk_done *done, void *arg);

#endif
