#include "ctl/repeats.h"

#include <ctype.h>
#include <sqlite3.h>

#include "base/buf.h"
#include "base/cursor.h"
#include "base/hash.h"
#include "base/memory.h"
#include "ctl/fail.h"

#define SCHEMA                                                                                     \
	"PRAGMA journal_mode = OFF; PRAGMA cache_size = -2048; BEGIN;"                             \
	"CREATE TABLE seen (hash INTEGER PRIMARY KEY, count INTEGER)"
#define COUNT                                                                                      \
	"INSERT INTO seen VALUES (?, 0) ON CONFLICT DO UPDATE SET count = count + 1 RETURNING "    \
	"count"

struct repeats {
	sqlite3 *database;
	sqlite3_stmt *count;
	struct buf word;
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
	              sqlite3_prepare_v2(repeats->database, COUNT, -1, &repeats->count, NULL) ==
	                      SQLITE_OK);
	return repeats;
}

void repeats_destroy(struct repeats *repeats)
{
	sqlite3_finalize(repeats->count);
	sqlite3_close(repeats->database);
	buf_free(&repeats->word);
	free(repeats);
}

/* Two rows that collide here stay two rows: one of them just gets a higher number. */
static uint64_t hash_row(struct bytes words, struct buf *word)
{
	uint64_t hash = 0;

	for (struct cursor in = cursor_of(words); cursor_more(&in);) {
		word->size = 0;
		buf_put(word, cursor_blob(&in, SIZE_MAX));
		for (size_t i = 0; i < word->size && word->data[i] != '='; i++)
			word->data[i] = (uint8_t)tolower(word->data[i]);
		hash += hash_bytes(buf_bytes(word));
	}
	return hash;
}

uint64_t repeats_count(struct repeats *repeats, struct bytes words)
{
	sqlite3_bind_int64(repeats->count, 1, (int64_t)(hash_row(words, &repeats->word) >> 1));
	check(repeats, sqlite3_step(repeats->count) == SQLITE_ROW);

	uint64_t count = (uint64_t)sqlite3_column_int64(repeats->count, 0);

	check(repeats, sqlite3_reset(repeats->count) == SQLITE_OK);
	return count;
}
