/*
 * Two tables of one name may be made apart, with other dimensions. When their meshes meet, one
 * definition wins, and the other's rows have slots that queries would not look at. So each node
 * that held some goes through the slots that it held, and writes such rows again where they belong.
 * A row that has no number but text for one of the new dimensions stays where it is.
 */
#include "base/memory.h"
#include "placement/range/batch.h"
#include "placement/range/range.h"
#include "placement/range/walk.h"
#include "store/scan.h"

#define RETRY_DELAY  (30 * SECOND)
#define FAILURES_MAX 20

struct reindexing {
	struct operation operation;
	struct id_range *ranges; /* what is left of them */
	size_t count;
	unsigned failures;

	/* The page in hand. */
	struct record_id until;
	struct buf right, wrong;
};

static void destroy(void *arg)
{
	struct reindexing *reindexing = arg;

	operation_end(&reindexing->operation);
	buf_free(&reindexing->right);
	buf_free(&reindexing->wrong);
	free(reindexing->ranges);
	free(reindexing);
}

static operation_step read_page;

static void fail(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct reindexing *reindexing = (struct reindexing *)operation;

	if (outcome != OUTCOME_NOT_FOUND && outcome != OUTCOME_INVALID) {
		if (++reindexing->failures < FAILURES_MAX) {
			operation_schedule(operation, read_page, RETRY_DELAY);
			return;
		}
		log_warning("cannot file the rows of %s under its new dimensions: %s",
		            operation->table->name, reason);
	}
	destroy(reindexing);
}

static void take_deleted(void *arg, enum outcome outcome, const char *reason, UNUSED uint64_t rows)
{
	struct reindexing *reindexing = arg;

	if (outcome != OUTCOME_OK) {
		fail(arg, outcome, reason);
		return;
	}
	if (!range_pass(&reindexing->ranges[reindexing->count - 1], &reindexing->until, false))
		reindexing->count--;
	operation_schedule(arg, read_page, 0);
}

static void take_written(void *arg, enum outcome outcome, const char *reason, UNUSED uint64_t rows)
{
	struct reindexing *reindexing = arg;
	struct operation *operation = &reindexing->operation;

	if (outcome == OUTCOME_OK)
		batch_delete(operation->core, operation->table->name, buf_bytes(&reindexing->wrong),
		             take_deleted, reindexing);
	else
		fail(operation, outcome, reason);
}

/* The row keeps its hash, so all the nodes that do this give it the same id. */
static void examine(struct reindexing *reindexing, const struct space *space, struct record row)
{
	struct buf error = { 0 };
	struct record_id id;

	if (space_locate(space, row.value, row.id.check, &id, &error) && id.slot != row.id.slot) {
		record_write(&reindexing->wrong, &row);
		row.id = id;
		row.checksum = 0;
		record_write(&reindexing->right, &row);
	}
	buf_free(&error);
}

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page,
                      UNUSED struct aggregate *aggregate)
{
	struct reindexing *reindexing = arg;
	struct table *table = reindexing->operation.table;

	if (outcome != OUTCOME_OK) {
		fail(arg, outcome, reason);
		return;
	}
	reindexing->until =
		page->more ? page->until : reindexing->ranges[reindexing->count - 1].last;
	reindexing->right.size = reindexing->wrong.size = 0;
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);)
		examine(reindexing, &range_table_of(table)->space, record_read(&in));
	batch_write(table->core, table->name, buf_bytes(&reindexing->right), take_written,
	            reindexing);
}

static void read_page(struct operation *operation)
{
	struct reindexing *reindexing = (struct reindexing *)operation;

	if (reindexing->count == 0)
		destroy(reindexing);
	else
		zone_walk_start(operation->core, operation->table->name,
		                &(struct row_query){ .want = WANT_ROWS },
		                reindexing->ranges[reindexing->count - 1].first, take_page,
		                reindexing);
}

void reindex_start(struct table *table, const struct zone_map *held)
{
	static const struct operation_kind kind = { range_table_refuse, read_page, fail, destroy,
		                                    true };
	struct reindexing *reindexing = mem_alloc(sizeof(*reindexing));

	reindexing->ranges = mem_alloc(held->count * sizeof(*reindexing->ranges));
	for (unsigned zone = 0; zone < held->count; zone++) {
		reindexing->ranges[reindexing->count] = zone_range(held, zone);
		reindexing->count +=
			table_store_has(table->local, &reindexing->ranges[reindexing->count]);
	}
	operation_start(&reindexing->operation, &kind, table->core, table->name, NEVER);
	/* The other nodes that had its rows are learning of the change too. */
	operation_schedule(&reindexing->operation, read_page, 2 * SETTLE_TIME);
}
