#include "placement/range/reindex.h"

#include "base/memory.h"
#include "placement/range/batch.h"
#include "placement/range/query.h"
#include "placement/range/range.h"
#include "store/scan.h"

#define RETRY_DELAY  (30 * SECOND)
#define FAILURES_MAX 20

struct refiling {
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
	struct refiling *refiling = arg;

	operation_end(&refiling->operation);
	buf_free(&refiling->right);
	buf_free(&refiling->wrong);
	free(refiling->ranges);
	free(refiling);
}

static operation_step read_page;

static void fail(struct operation *operation, enum outcome outcome, const char *reason)
{
	struct refiling *refiling = (struct refiling *)operation;

	if (outcome != OUTCOME_NOT_FOUND && outcome != OUTCOME_INVALID) {
		if (++refiling->failures < FAILURES_MAX) {
			operation_schedule(operation, read_page, RETRY_DELAY);
			return;
		}
		log_warning("cannot file the rows of %s under its new dimensions: %s",
		            operation->table->name, reason);
	}
	destroy(refiling);
}

static void take_deleted(void *arg, enum outcome outcome, const char *reason,
                         __attribute__((unused)) uint64_t rows)
{
	struct refiling *refiling = arg;

	if (outcome != OUTCOME_OK) {
		fail(arg, outcome, reason);
		return;
	}
	if (!range_pass(&refiling->ranges[refiling->count - 1], &refiling->until, false))
		refiling->count--;
	operation_schedule(arg, read_page, 0);
}

static void take_written(void *arg, enum outcome outcome, const char *reason,
                         __attribute__((unused)) uint64_t rows)
{
	struct refiling *refiling = arg;
	struct operation *operation = &refiling->operation;

	if (outcome == OUTCOME_OK)
		batch_delete(operation->place, operation->table->name, buf_bytes(&refiling->wrong),
		             take_deleted, refiling);
	else
		fail(operation, outcome, reason);
}

/* The row keeps its hash, so all the nodes that do this give it the same id. */
static void examine(struct refiling *refiling, const struct space *space, struct record row)
{
	struct buf error = { 0 };
	struct record_id id;

	if (space_locate(space, row.value, row.id.check, &id, &error) && id.slot != row.id.slot) {
		record_write(&refiling->wrong, &row);
		row.id = id;
		record_write(&refiling->right, &row);
	}
	buf_free(&error);
}

static void take_page(void *arg, enum outcome outcome, const char *reason, const struct page *page,
                      __attribute__((unused)) struct findings *findings)
{
	struct refiling *refiling = arg;
	struct table *table = refiling->operation.table;

	if (outcome != OUTCOME_OK) {
		fail(arg, outcome, reason);
		return;
	}
	refiling->until = page->more ? page->until : refiling->ranges[refiling->count - 1].last;
	refiling->right.size = refiling->wrong.size = 0;
	for (struct cursor in = cursor_of(page->records); cursor_more(&in);)
		examine(refiling, &zoning_of(table)->space, record_read(&in));
	batch_write(table->place, table->name, buf_bytes(&refiling->right), take_written, refiling);
}

static void read_page(struct operation *operation)
{
	struct refiling *refiling = (struct refiling *)operation;

	if (refiling->count == 0)
		destroy(refiling);
	else
		sweep_start(operation->place, operation->table->name,
		            &(struct question){ .aim = AIM_ROWS },
		            refiling->ranges[refiling->count - 1].first, take_page, refiling);
}

void refile_start(struct table *table, const struct zone_map *held)
{
	static const struct operation_kind kind = { zoning_refuse, read_page, fail, destroy, true };
	struct refiling *refiling = mem_alloc(sizeof(*refiling));

	refiling->ranges = mem_alloc(held->count * sizeof(*refiling->ranges));
	for (unsigned zone = 0; zone < held->count; zone++) {
		refiling->ranges[refiling->count] = zone_range(held, zone);
		refiling->count += shelf_has(table->shelf, &refiling->ranges[refiling->count]);
	}
	operation_start(&refiling->operation, &kind, table->place, table->name, NEVER);
	/* The other nodes that had its rows are learning of the change too. */
	operation_schedule(&refiling->operation, read_page, 2 * SETTLE_TIME);
}
