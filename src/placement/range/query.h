/*
 * The client's side of a question. It goes through the zones that the box touches, a window at a
 * time. A window is first asked in one go (split.h). A zone that this leaves unanswered is moving,
 * or has lost a holder, and is read the careful way (read.h), from all who may have its rows.
 */
#ifndef PLACEMENT_RANGE_QUERY_H
#define PLACEMENT_RANGE_QUERY_H

#include "core/core.h"
#include "core/outcome.h"
#include "placement/range/aggregate.h"
#include "table/page.h"

/*
 * A paged question gets a page, in order of id, and any other the findings of the whole table. Both
 * are valid during the call. With UNAVAILABLE they have what could be read, and the page leads past
 * what could not.
 */
typedef void sweep_done(void *arg, enum outcome outcome, const char *reason,
                        const struct page *page, struct findings *findings);

/* The question's box must stay valid until the callback. */
void sweep_start(struct place *place, const char *table, const struct question *question,
                 struct record_id from, sweep_done *done, void *arg);

#endif
