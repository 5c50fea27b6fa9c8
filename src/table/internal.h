/* This folder's part of a node. */
#ifndef TABLE_INTERNAL_H
#define TABLE_INTERNAL_H

#include "table/engine.h"
#include "table/lookup.h"
#include "table/serve.h"
#include "table/watchers.h"

struct catalog {
	RB_HEAD(table_tree, table) tables;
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

#endif
