/* Counts how often each row of a file has come, on disk once a small cache is full. */
#include <sqlite3.h>

#include "base/memory.h"
#include "ctl/import/upload.h"
#include "output/console.h"

#define SCHEMA                                                                                     \
	"PRAGMA journal_mode = OFF; PRAGMA cache_size = -2048; BEGIN;"                             \
	"CREATE TABLE seen (hash INTEGER PRIMARY KEY, count INTEGER, held INTEGER)"
#define ADD                                                                                        \
	"INSERT INTO seen VALUES (?1, 1 - ?2, ?2) ON CONFLICT "                                    \
	"DO UPDATE SET count = count + 1 - ?2, held = held + ?2 RETURNING count, held"

struct duplicates {
	sqlite3 *database;
	sqlite3_stmt *add;
};

static void check(const struct duplicates *duplicates, bool good)
{
	if (!good)
		fail(EXIT_NO_ROOM, "cannot keep count of rows in a temporary file: %s; set $TMPDIR",
		     sqlite3_errmsg(duplicates->database));
}

struct duplicates *duplicates_create(void)
{
	struct duplicates *duplicates = mem_alloc(sizeof(*duplicates));

	/* SQLite makes a database with no name in a temporary file, and removes it. */
	check(duplicates,
	      sqlite3_open("", &duplicates->database) == SQLITE_OK &&
	              sqlite3_exec(duplicates->database, SCHEMA, NULL, NULL, NULL) == SQLITE_OK &&
	              sqlite3_prepare_v2(duplicates->database, ADD, -1, &duplicates->add, NULL) ==
	                      SQLITE_OK);
	return duplicates;
}

void duplicates_destroy(struct duplicates *duplicates)
{
	sqlite3_finalize(duplicates->add);
	sqlite3_close(duplicates->database);
	free(duplicates);
}

/* Returns the counts with this row included. */
static struct duplicate_count add(struct duplicates *duplicates, uint64_t hash, bool held)
{
	sqlite3_bind_int64(duplicates->add, 1, (int64_t)(hash >> 1));
	sqlite3_bind_int(duplicates->add, 2, held);
	check(duplicates, sqlite3_step(duplicates->add) == SQLITE_ROW);

	struct duplicate_count count = { (uint64_t)sqlite3_column_int64(duplicates->add, 0),
		                         (uint64_t)sqlite3_column_int64(duplicates->add, 1) };

	check(duplicates, sqlite3_reset(duplicates->add) == SQLITE_OK);
	return count;
}

void duplicates_note_held(struct duplicates *duplicates, uint64_t hash)
{
	add(duplicates, hash, true);
}

struct duplicate_count duplicates_count(struct duplicates *duplicates, uint64_t hash)
{
	struct duplicate_count count = add(duplicates, hash, false);

	count.before--;
	return count;
}
