/* What the files of this folder share. */
#ifndef STORE_INTERNAL_H
#define STORE_INTERNAL_H

#include "base/log.h"
#include "store/clocks.h"
#include "store/database.h"
#include "store/table_store.h"

#define SHRINK_DELAY (200 * MILLISECOND)

/* The disk, or memory. */
struct volume {
	struct store *store;
	struct database db;
	uint64_t quota;
	uint64_t used, tombstones; /* of users' tables */
	int64_t bad_row;           /* whose value has just failed its checksum, or 0 */

	/* forget.c: a row's number, for deletes and for expired values */
	int64_t forgotten_up_to[2];

	/* erase.c */
	uint64_t garbage;    /* about the size of the void rows */
	int64_t sweep_below; /* 0 unless a sweep is under way */
	int64_t last_swept_void;
	bool sweep_is_urgent;
};

struct table_store {
	TAILQ_ENTRY(table_store) entry;
	struct store *store;
	struct volume *volume;
	char *name;
	int64_t number; /* a new one disowns all its rows at once */
	struct buf description;
	bool listed; /* the database may have a row for it */
	bool saved;  /* and that is up to date */
	bool system;
	bool over_quota; /* during one merge */
	bool forgets_expired;
	bool belongs_on_disk;
	struct usage usage, committed;
	uint64_t horizon;

	/* keep.c */
	uint64_t keep;
	bool trimming;
	struct id_range untrimmed;
};

struct store {
	struct timers *timers;
	uint64_t node_id;
	uint64_t incarnation, run_token;
	struct clocks clocks;
	usec_t saved_at;
	struct volume disk, memory;
	TAILQ_HEAD(, table_store) table_stores;
	int64_t last_table_store;
	TAILQ_HEAD(, commit_wait) waits;
	struct timer commit_timer, tidy_timer, sweep_timer, shrink_timer, save_timer;
	struct log_limit complaint;
	const struct store_hooks *hooks;
	void *hooks_arg;

	/* migrate.c */
	struct buf former_peers;
	bool knows_former_peers;

	/* damage.c */
	uint64_t damage_found;
	int64_t scrub_from;
	struct timer scrub_timer;

	/* keep.c */
	struct series_length *lengths;

	/* scan.c */
	struct recent_digest *digests;
	bool digests_omit_times;

	/* space.c */
	char *database;
	uint64_t (*free_space)(const char *database);
	uint64_t headroom; /* that may be written before the file system is asked again */
	bool may_shrink;   /* it has been written to since it last gave space back */
	bool quota_is_auto;
	usec_t quota_due;
	enum store_status trouble;
	usec_t trouble_at;
};

/* database_change(), with a commit to follow. */
void store_change(struct store *store, struct volume *volume, sqlite3_stmt *statement);

/* How the volume's open transaction has fared so far. */
enum store_status volume_status(const struct volume *volume);

/* Much was deleted: the file should give the space back. */
void store_shrink_soon(struct store *store);

void store_tidy_soon(struct store *store);

/* True if the file system is known to have room for a record of this size. */
bool space_take(struct store *store, uint64_t size);

/* Otherwise this finds out. It commits, and may shrink the file. */
enum store_status space_claim(struct store *store, uint64_t size, bool may_use_reserve);

/* Works an automatic quota out again, unless it has just done so. */
void space_follow_quota(struct store *store);

/* Of the file system, or UINT64_MAX if there is no telling. */
uint64_t space_free(const struct store *store);

/* Lets the log grow longer between checkpoints, as far as there is room. */
void space_limit_log(struct store *store);

void space_note_trouble(struct store *store, enum store_status status);

/* An automatic quota shrinks as others fill the file system, and must not hide that it is full. */
void space_note_refusal(struct store *store, uint64_t size);

void table_stores_load(struct store *store);
void table_stores_recount(struct store *store, const struct volume *volume);
void table_stores_free(struct store *store);

/* After a commit, or after a rollback, which the counts follow. */
void table_stores_settle(struct store *store, const struct volume *volume, bool committed);

struct table_store *table_store_by_number(struct store *store, int64_t number);

/* Before it takes a record. */
void table_store_save(struct table_store *local);

/* False if it belongs on disk, is in memory, and still does not fit. */
bool table_store_reach_disk(struct table_store *local);

/* `sign` is 1 for a record that comes, -1 for one that goes. */
void table_store_account(struct table_store *local, const struct record_id *id,
                         enum record_kind kind, uint64_t size, int sign);

struct row;

/* Both fail the volume until damage_confine() has run, which needs all changes to be committed. */
void damage_note_index(struct volume *volume);
void damage_note_value(struct volume *volume, const struct row *row);
void damage_confine(struct store *store, struct volume *volume);

/* Starts the scrub. */
void damage_init(struct store *store);

/* For a database that has just been opened. The last two return SQLite's code. */
bool damage_check_small_tables(struct store *store);
int damage_check_index(struct store *store);
int migrate_records(struct store *store);

bool forget_is_allowed(struct table_store *local, const struct record *tombstone);

/* Removes one tombstone, for the quota is full. False if it finds none that may go. */
bool forget_for_room(struct volume *volume);

/* Removes up to `most` of the tombstones beyond their share. True if there may be more. */
bool forget_excess(struct volume *volume, size_t most);

/* Erases a batch from the start of the range. True if there may be more. */
bool erase_range(struct store *store, struct volume *volume, int64_t table,
                 const struct id_range *range);

/* Deletes a batch of void rows. True if there may be more. */
bool erase_sweep(struct store *store);

/* Ends any sweep, and plans the next. */
void erase_count_garbage(struct store *store, struct volume *volume);

void keep_account(struct table_store *local, const struct record_id *id, int sign);
void keep_forget(struct store *store);

/* True if the series of this event is full, so that its oldest must make way. */
bool keep_finds_oldest(struct table_store *local, const struct record_id *id, struct row *oldest);

/* These three do one batch. True if there may be more. */
bool keep_trim(struct table_store *local);
bool tidy_expired(struct store *store, struct volume *volume);
bool tidy_all(struct store *store);

/* The highest table number that has rows but no table store, or 0. */
int64_t tidy_orphans(struct store *store, struct volume *volume);

#endif
