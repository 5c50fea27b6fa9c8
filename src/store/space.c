/*
 * Keeps the database from filling its file system. On a full one even a delete fails, because the
 * log cannot be written, nor folded into the file to make way.
 */
#include "store/internal.h"

/* Left for deletes, clocks and the meta table. */
#define RESERVE (128 * KIB)

/* Others write to the file system too, so an answer is trusted only for this much. */
#define HEADROOM_MAX (8 * MIB)

/* A record is written twice, to the log and to the file, and dirties a few pages besides. */
#define WRITE_OVERHEAD (16 * KIB)

/* The longer the log, the more writes to one page a checkpoint makes into one. */
#define LOG_DIVISOR     16 /* of the free space */
#define LOG_MIN         (1000 * KIB)
#define LOG_MAX         (4 * MIB)
#define ERASING_LOG_MAX (16 * MIB)

#define TROUBLE_REMEMBERED (10 * MINUTE)

/* The smallest records take nearly three times their size in the file, and others need room too. */
#define AUTO_QUOTA_DIVISOR 4
#define AUTO_QUOTA_LIFE    SECOND

void space_follow_quota(struct store *store)
{
	if (!store->quota_is_auto || !store->free_space || store->timers->now < store->quota_due)
		return;

	uint64_t available = MIN(store->free_space(store->database), UINT64_MAX / 2);

	store->disk.quota =
		(available + database_footprint(&store->disk.db)) / AUTO_QUOTA_DIVISOR + 1;
	store->quota_due = store->timers->now + AUTO_QUOTA_LIFE;
}

void space_note_trouble(struct store *store, enum store_status status)
{
	store->trouble = status;
	store->trouble_at = store->timers->now;
}

enum store_status store_trouble(const struct store *store)
{
	return store->timers->now - store->trouble_at < TROUBLE_REMEMBERED ? store->trouble
	                                                                   : STORE_OK;
}

uint64_t space_free(const struct store *store)
{
	return store->free_space ? store->free_space(store->database) : UINT64_MAX;
}

void space_limit_log(struct store *store)
{
	uint64_t share = space_free(store) / LOG_DIVISOR;
	uint64_t most = timer_running(&store->sweep_timer) || store->disk.sweep_below > 0
	                        ? ERASING_LOG_MAX
	                        : LOG_MAX;

	database_limit_log(&store->disk.db, MAX(MIN(share, most), LOG_MIN));
}

static void measure(struct store *store)
{
	uint64_t available = store->free_space(store->database);
	uint64_t promised = RESERVE + database_backlog(&store->disk.db);

	store->headroom = MIN(available - MIN(available, promised), HEADROOM_MAX);
	space_limit_log(store);
}

static uint64_t footprint(uint64_t size)
{
	return 2 * size + WRITE_OVERHEAD;
}

void space_note_refusal(struct store *store, uint64_t size)
{
	if (space_free(store) < RESERVE + footprint(size))
		space_note_trouble(store, STORE_FULL);
}

bool space_take(struct store *store, uint64_t size)
{
	if (!store->free_space)
		return true;
	if (store->headroom < footprint(size))
		return false;
	store->headroom -= footprint(size);
	store->trouble = STORE_OK;
	return true;
}

enum store_status space_claim(struct store *store, uint64_t size, bool may_use_reserve)
{
	/* What is not committed has not reached the file system yet. */
	enum store_status status = store_commit(store);

	if (status != STORE_OK)
		return status;
	measure(store);
	while (store->headroom < footprint(size) &&
	       (store->may_shrink || store->disk.garbage > 0)) {
		bool swept = !erase_sweep(store);

		status = store_commit(store);
		if (status != STORE_OK)
			return status;
		store->may_shrink = database_shrink(&store->disk.db, true);
		if (swept)
			store->disk.garbage = 0;
		measure(store);
	}
	if (space_take(store, size) || may_use_reserve)
		return STORE_OK;
	space_note_trouble(store, STORE_FULL);
	return STORE_FULL;
}
