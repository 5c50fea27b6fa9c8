/* Keeps tombstones to a share of the quota, as far as the store's hook lets them go. */
#include "store/row.h"

#define SHARE_DIVISOR 8

/*
 * A delete's tombstone also keeps out a put that it has overtaken. So it stays for a while, or
 * until as many rows have followed it as would make two shares of tombstones.
 */
#define YOUTH          (10 * SECOND)
#define YOUTH_ROWS_MIN 64

bool forget_is_allowed(struct table_store *local, const struct record *tombstone)
{
	const struct store *store = local->store;

	if (local->system)
		return false;
	return store->hooks ? store->hooks->may_forget(store->hooks_arg, local, tombstone)
	                    : tombstone->kind == RECORD_EXPIRED;
}

static bool is_young(const struct volume *volume, const struct row *row)
{
	uint64_t rows = MAX(volume->quota / SHARE_DIVISOR / RECORD_OVERHEAD * 2, YOUTH_ROWS_MIN);

	return row->kind == RECORD_DELETED &&
	       store_clock(volume->store) - row->version.clock < YOUTH &&
	       (uint64_t)(volume->db.next_row - row->number) < rows;
}

/* Goes round the tombstones of one kind, oldest first, so those that must stay hold nothing up. */
static bool forget_of_kind(struct volume *volume, enum record_kind kind, size_t effort)
{
	int64_t *after = &volume->forgotten_up_to[kind == RECORD_EXPIRED];
	bool wrapped = *after == 0;
	struct row row;

	while (effort-- > 0) {
		bool found = row_find_kind(volume, kind, *after, &row);
		bool young = found && is_young(volume, &row);

		/* The writes may end here. */
		if (young)
			timer_start_within(&volume->store->tidy_timer, YOUTH);
		if (!found || young) {
			*after = 0;
			if (wrapped)
				break;
			wrapped = true;
			continue;
		}

		struct table_store *local = table_store_by_number(volume->store, row.table);
		struct record tombstone = {
			.id = row.id, .version = row.version, .kind = kind, .born = row.born
		};

		*after = row.number;
		if (local && !row.is_void && forget_is_allowed(local, &tombstone)) {
			local->horizon = MAX(local->horizon, row.version.clock);
			row_remove(volume->store, volume, &row);
			return true;
		}
	}
	return false;
}

static bool forget_one(struct volume *volume, size_t effort)
{
	return forget_of_kind(volume, RECORD_EXPIRED, effort) ||
	       forget_of_kind(volume, RECORD_DELETED, effort);
}

bool forget_for_room(struct volume *volume)
{
	return forget_one(volume, BATCH_ROWS / 4);
}

static bool is_over_share(const struct volume *volume)
{
	return volume->quota > 0 &&
	       volume->tombstones * RECORD_OVERHEAD > volume->quota / SHARE_DIVISOR;
}

bool forget_excess(struct volume *volume, size_t most)
{
	size_t count = 0;

	while (count < most && is_over_share(volume) && forget_one(volume, 4 * most))
		count++;
	return count == most;
}
