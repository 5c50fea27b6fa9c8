/* What the files of this folder share. */
#ifndef STORE_INTERNAL_H
#define STORE_INTERNAL_H

#include "base/log.h"
#include "store/clocks.h"
#include "store/database.h"
#include "store/shelf.h"

/* The disk, or memory. */
struct volume {
	struct database db;
	uint64_t quota;
	uint64_t used;
};

struct shelf {
	TAILQ_ENTRY(shelf) entry;
	struct store *store;
	struct volume *volume;
	char *name;
	int64_t number;
	struct buf description;
	bool saved; /* the database has this description */
	bool system;
	struct usage usage;
};

struct store {
	struct timers *timers;
	uint64_t node_id;
	struct clocks clocks;
	usec_t saved_at;
	struct volume disk, memory;
	TAILQ_HEAD(, shelf) shelves;
	int64_t last_shelf;
	TAILQ_HEAD(, commit_wait) waits;
	struct timer commit_timer, sweep_timer, shrink_timer, save_timer;
	struct log_limit complaint;

	/* space.c */
	char *database;
	uint64_t (*free_space)(const char *database);
	uint64_t headroom; /* that may be written before the file system is asked again */
	bool untidy;       /* it has been written to since it last gave space back */
	enum store_status trouble;
	usec_t trouble_at;
};

/* database_change(), with a commit to follow. */
void store_change(struct store *store, struct volume *volume, sqlite3_stmt *statement);

/* How the volume's open transaction has fared so far. */
enum store_status volume_status(const struct volume *volume);

/* Much was deleted: the file should give the space back. */
void store_shrink_soon(struct store *store);

/* Whether the file system can take a record of this size. It may commit, and shrink the file. */
enum store_status space_claim(struct store *store, uint64_t size, bool may_use_reserve);

void space_note_trouble(struct store *store, enum store_status status);

void shelves_load(struct store *store);
void shelves_free(struct store *store);

/* After a rollback, when the counts no longer hold. */
void shelves_recount(struct store *store);

struct shelf *shelf_by_number(struct store *store, int64_t number);

/* Before a record goes on it. */
void shelf_save(struct shelf *shelf);

/* `sign` is 1 for a record that comes, -1 for one that goes. */
void shelf_account(struct shelf *shelf, enum record_kind kind, uint64_t size, int sign);

/* Reads the row of a statement that counts. */
struct usage usage_from(struct database *db, sqlite3_stmt *statement);

/* Adds a row, with no regard to what is there. Returns nothing: see volume_status(). */
void volume_insert(struct shelf *shelf, struct volume *volume, const struct record *record);

/* Clears a batch of what has expired. True if there may be more, which a timer will see to. */
bool volume_sweep(struct store *store, struct volume *volume);

#endif
