/* This folder's part of a node. */
#ifndef TABLE_INTERNAL_H
#define TABLE_INTERNAL_H

#include "row/groups.h"
#include "table/engine.h"
#include "table/lookup.h"
#include "table/page.h"
#include "table/serve.h"
#include "table/watchers.h"

struct catalog {
	struct set tables;
	size_t table_count;
	struct table *meta;
	const struct engine *engines[PLACEMENTS_MAX + 1];

	table_resolver *resolve;
	struct timer refresh_timer;

	serve_handler *handlers[MESSAGE_TYPES];

	const struct watch_hooks *watch_hooks;
	size_t watcher_count;
	struct log_limit backlog_complaint;
};

/* A page while it is being made, by a fill or a merge. */
struct draft {
	struct page page;
	struct buf *out; /* for its records */
	struct groups groups;
	const struct query *query;
	bool summarize;
};

void draft_add(struct draft *draft, const struct record *record);
bool page_is_at_limit(const struct page *page, const struct query *query);

/* All of a page that follows its records. */
void page_write_trailer(struct buf *out, const struct page *page);

#endif
