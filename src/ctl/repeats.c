#include "ctl/repeats.h"

#include <sqlite3.h>

#include "base/memory.h"
#include "ctl/fail.h"

#define SCHEMA                                                                                     \
	"PRAGMA journal_mode = OFF; PRAGMA cache_size = -2048; BEGIN;"                             \
	"CREATE TABLE seen (hash INTEGER PRIMARY KEY, count INTEGER, held INTEGER)"
#define ADD                                                                                        \
	"INSERT INTO seen VALUES (?1, 1 - ?2, ?2) ON CONFLICT "                                    \
	"DO UPDATE SET count = count + 1 - ?2, held = held + ?2 RETURNING count, held"

struct repeats {
	sqlite3 *database;
	sqlite3_stmt *add;
};

static void check(const struct repeats *repeats, bool good)
{
	if (!good)
		fail(EXIT_NO_ROOM, "cannot keep count of rows in a temporary file: %s; set $TMPDIR",
		     sqlite3_errmsg(repeats->database));
}

struct repeats *repeats_create(void)
{
	struct repeats *repeats = mem_alloc(sizeof(*repeats));

	/* SQLite makes a database with no name in a temporary file, and removes it. */
	check(repeats,
	      sqlite3_open("", &repeats->database) == SQLITE_OK &&
	              sqlite3_exec(repeats->database, SCHEMA, NULL, NULL, NULL) == SQLITE_OK &&
	              sqlite3_prepare_v2(repeats->database, ADD, -1, &repeats->add, NULL) ==
	                      SQLITE_OK);
	return repeats;
}

void repeats_destroy(struct repeats *repeats)
{
	sqlite3_finalize(repeats->add);
	sqlite3_close(repeats->database);
	free(repeats);
}

/* Returns the counts with this row included. */
static struct repeat add(struct repeats *repeats, uint64_t hash, bool held)
{
	sqlite3_bind_int64(repeats->add, 1, (int64_t)(hash >> 1));
	sqlite3_bind_int(repeats->add, 2, held);
	check(repeats, sqlite3_step(repeats->add) == SQLITE_ROW);

	struct repeat repeat = { (uint64_t)sqlite3_column_int64(repeats->add, 0),
		                 (uint64_t)sqlite3_column_int64(repeats->add, 1) };

	check(repeats, sqlite3_reset(repeats->add) == SQLITE_OK);
	return repeat;
}

void repeats_note_held(struct repeats *repeats, uint64_t hash)
{
	add(repeats, hash, true);
}

struct repeat repeats_count(struct repeats *repeats, uint64_t hash)
{
	struct repeat repeat = add(repeats, hash, false);

	repeat.before--;
	return repeat;
}
