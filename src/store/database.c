/*
 * Records are appended to a rowid table and found through an index, in small pages, because a
 * random key then dirties one small page of flash. The write-ahead log is synced at each commit.
 */
#include "store/database.h"

#include <endian.h>

#include "base/memory.h"

#define APPLICATION_ID 0x64637364 /* "dcsd" */
#define SCHEMA_VERSION 1
#define PAGE_BYTES     1024

/* So few free pages are soon used again, and giving them back would only wear the flash. */
#define SPARE_PAGES 32

#define SPELL(number) #number
#define TEXT(macro)   SPELL(macro)

/* Exclusive locking comes first: it lets the log do without shared memory, which jffs2 lacks. */
static const char locking[] = "PRAGMA locking_mode = EXCLUSIVE";

static const char layout[] =
	"PRAGMA page_size = " TEXT(PAGE_BYTES) "; PRAGMA auto_vacuum = INCREMENTAL";

static const char tuning[] = "PRAGMA journal_mode = WAL;"
			     "PRAGMA synchronous = FULL;"
			     "PRAGMA journal_size_limit = 1048576;"
			     "PRAGMA cache_size = -512;"
			     "PRAGMA secure_delete = OFF;"
			     "PRAGMA temp_store = MEMORY;"
			     "BEGIN EXCLUSIVE; COMMIT";

/* clang-format off */
static const char schema[] =
	"BEGIN;"
	"CREATE TABLE node (state BLOB NOT NULL);"
	"CREATE TABLE tables (tab INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,"
	" description BLOB NOT NULL);"
	"CREATE TABLE records (row INTEGER PRIMARY KEY, tab INTEGER NOT NULL, id BLOB NOT NULL,"
	" version BLOB NOT NULL, kind INTEGER NOT NULL, expires INTEGER, size INTEGER NOT NULL,"
	" key BLOB, value BLOB);"
	"CREATE UNIQUE INDEX records_by_id ON records (tab, id);"
	"CREATE INDEX records_by_expiry ON records (expires) WHERE expires NOT NULL;"
	"CREATE INDEX records_evictable ON records (kind) WHERE kind = 3;"
	"PRAGMA application_id = " TEXT(APPLICATION_ID) ";"
	"PRAGMA user_version = " TEXT(SCHEMA_VERSION) ";"
	"COMMIT";

_Static_assert(RECORD_DELETED == 2 && RECORD_EXPIRED == 3, "the SQL spells these out");

#define IN_RANGE " FROM records WHERE tab = ?1 AND id BETWEEN ?2 AND ?3"
#define UNEXPIRED " AND (expires ISNULL OR expires > ?4)"
#define USAGE    "SELECT sum(kind < 2), sum(kind >= 2), sum(size), sum(kind = 1), sum(size * (kind = 1))"
#define ROW      "SELECT row, tab, kind, size, version, id"
#define SCAN     "SELECT id, version, kind, expires, key, CASE WHEN length(value) <= ?4 THEN value END"

static const char *const statement_text[SQL_STATEMENTS] = {
	[SQL_LOAD_NODE] = "SELECT state FROM node",
	[SQL_SAVE_NODE] = "REPLACE INTO node (rowid, state) VALUES (1, ?1)",
	[SQL_LOAD_TABLES] = "SELECT tab, name, description FROM tables",
	[SQL_SAVE_TABLE] = "REPLACE INTO tables VALUES (?1, ?2, ?3)",
	[SQL_FORGET_TABLE] = "DELETE FROM tables WHERE name = ?1",
	[SQL_NEXT_TABLE] = "SELECT min(tab) FROM records WHERE tab > ?1",
	[SQL_LAST_ROW] = "SELECT max(row) FROM records",
	[SQL_COUNT_TABLE] = USAGE " FROM records WHERE tab = ?1",
	[SQL_COUNT_RANGE] = USAGE IN_RANGE UNEXPIRED,
	[SQL_COUNT_ROWS] = "SELECT count(*)" IN_RANGE,
	[SQL_COUNT_STRIPES] = "SELECT kind, version, size" IN_RANGE UNEXPIRED,
	[SQL_COUNT_EXPIRED] = "SELECT count(*) FROM records WHERE expires <= ?1",
	[SQL_INSERT] = "INSERT INTO records VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)",
	[SQL_DELETE] = "DELETE FROM records WHERE row = ?1",
	[SQL_EXPIRE] = "UPDATE records SET kind = 3, expires = NULL, size = ?2, key = NULL,"
	               " value = NULL WHERE row = ?1",
	[SQL_PROLONG] = "UPDATE records SET expires = expires + ?2 WHERE row >= ?1 AND expires NOT NULL",
	[SQL_SCAN] = SCAN IN_RANGE " ORDER BY id",
	[SQL_SCAN_BACK] = SCAN IN_RANGE " ORDER BY id DESC",
	[SQL_SCAN_ONE] = SCAN " FROM records WHERE tab = ?1 AND id = ?2",
	[SQL_FIND] = ROW IN_RANGE " ORDER BY id LIMIT 1",
	[SQL_FIND_EXPIRED] = ROW " FROM records WHERE expires <= ?1 LIMIT 1",
	[SQL_FIND_EVICTABLE] = ROW " FROM records WHERE kind = 3 ORDER BY row LIMIT 1",
};
/* clang-format on */

static int run(struct database *db, const char *sql)
{
	return sqlite3_exec(db->sqlite, sql, NULL, NULL, NULL);
}

static int ask(struct database *db, const char *sql, int64_t *answer)
{
	sqlite3_stmt *statement;

	*answer = 0;
	if (sqlite3_prepare_v2(db->sqlite, sql, -1, &statement, NULL) != SQLITE_OK)
		return sqlite3_errcode(db->sqlite);
	if (sqlite3_step(statement) == SQLITE_ROW)
		*answer = sqlite3_column_int64(statement, 0);
	return sqlite3_finalize(statement);
}

const char *database_explain(int code)
{
	switch (code) {
	case SQLITE_BUSY:
		return "it is in use; each dcsd needs a state-dir of its own";
	case SQLITE_NOTADB:
	case SQLITE_CORRUPT:
		return "it is damaged";
	default:
		return sqlite3_errstr(code);
	}
}

static void note_damage(struct database *db, int code)
{
	if (db->damaged && (code == SQLITE_CORRUPT || code == SQLITE_NOTADB))
		*db->damaged = true;
}

static const char *explain(struct database *db)
{
	note_damage(db, sqlite3_errcode(db->sqlite));
	return database_explain(sqlite3_errcode(db->sqlite));
}

/*
 * A process that was killed between writing a commit and syncing it has left it in the page cache.
 * This one would find those records, and say that it has them on stable storage.
 */
static int sync_log(struct database *db)
{
	sqlite3_file *log = NULL;

	sqlite3_file_control(db->sqlite, "main", SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
	return log && log->pMethods ? log->pMethods->xSync(log, SQLITE_SYNC_NORMAL) : SQLITE_OK;
}

/* Returns what is wrong, or NULL. Writes nothing to a file that is not this release's to write. */
static const char *prepare_file(struct database *db)
{
	int64_t application, version, objects;

	/* Or closing a file that is refused would fold its log into it. */
	sqlite3_db_config(db->sqlite, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	if (run(db, locking) || ask(db, "PRAGMA application_id", &application) ||
	    ask(db, "PRAGMA user_version", &version))
		return explain(db);
	/* Before the schema is read: a newer one may look like damage to this SQLite. */
	if (application == APPLICATION_ID && version > SCHEMA_VERSION)
		return "a newer release of dcsd wrote it; upgrade, or choose another state-dir";
	if (ask(db, "SELECT count(*) FROM sqlite_master", &objects))
		return explain(db);
	if (objects > 0 && application != APPLICATION_ID)
		return "it is another program's database";
	sqlite3_db_config(db->sqlite, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
	if ((objects == 0 && run(db, layout)) || run(db, tuning) ||
	    (objects == 0 && run(db, schema)))
		return explain(db);
	if (sync_log(db) != SQLITE_OK)
		return database_explain(SQLITE_IOERR);

	sqlite3_stmt *last = database_statement(db, SQL_LAST_ROW);

	if (!database_step(db, last))
		return explain(db);
	db->first_row = db->next_row = sqlite3_column_int64(last, 0) + 1;
	sqlite3_reset(last);
	return NULL;
}

bool database_open(struct database *db, const char *name, struct buf *error)
{
	int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI;

	*db = (struct database){ .damaged = db->damaged };

	int code = sqlite3_open_v2(name, &db->sqlite, flags | SQLITE_OPEN_NOMUTEX, NULL);
	const char *problem = code == SQLITE_OK ? prepare_file(db) : sqlite3_errstr(code);

	if (problem) {
		buf_printf(error, "cannot use %s: %s", name, problem);
		database_close(db);
	}
	return !problem;
}

void database_close(struct database *db)
{
	for (size_t i = 0; i < SQL_STATEMENTS; i++)
		sqlite3_finalize(db->statements[i]);
	sqlite3_close(db->sqlite);
	*db = (struct database){ 0 };
}

static void spoil(struct database *db, int code)
{
	note_damage(db, code);
	if (db->failure == SQLITE_OK)
		db->failure = code;
}

sqlite3_stmt *database_statement(struct database *db, enum statement which)
{
	if (!db->statements[which])
		spoil(db,
		      sqlite3_prepare_v3(db->sqlite, statement_text[which], -1,
		                         SQLITE_PREPARE_PERSISTENT, &db->statements[which], NULL));
	return db->statements[which];
}

bool database_step(struct database *db, sqlite3_stmt *statement)
{
	int code = sqlite3_step(statement);

	if (code == SQLITE_ROW)
		return true;
	if (code != SQLITE_DONE)
		spoil(db, code);
	sqlite3_reset(statement);
	return false;
}

void database_change(struct database *db, sqlite3_stmt *statement)
{
	if (!db->changed) {
		db->changed = true;
		spoil(db, run(db, "BEGIN"));
	}
	/* After an error SQLite may have rolled back, and would commit what follows on its own. */
	if (db->failure == SQLITE_OK)
		database_step(db, statement);
}

int database_commit(struct database *db)
{
	int code = db->failure;

	if (db->changed && code == SQLITE_OK)
		code = run(db, "COMMIT");
	if (db->changed && code != SQLITE_OK) {
		run(db, "ROLLBACK");
		/* On a full disk, the space that the log takes up may be all there is to be had. */
		run(db, "PRAGMA wal_checkpoint(TRUNCATE)");
	}
	db->changed = false;
	db->failure = SQLITE_OK;
	return code;
}

static int64_t free_pages(struct database *db)
{
	int64_t count;

	ask(db, "PRAGMA freelist_count", &count);
	return count;
}

bool database_shrink(struct database *db, bool tight)
{
	if (!tight && free_pages(db) <= SPARE_PAGES)
		return false;

	/* Pages that move pass through the log, which must fit on the disk too. */
	int code = run(db,
	               tight ? "PRAGMA incremental_vacuum(24)" : "PRAGMA incremental_vacuum(2048)");
	bool more = code == SQLITE_OK && free_pages(db) > (tight ? 0 : SPARE_PAGES);

	if (!more || tight)
		run(db, "PRAGMA wal_checkpoint(TRUNCATE)");
	return more;
}

/* `which` asks SQLite for the database's file, or for its log. */
static sqlite3_int64 file_size(struct database *db, int which)
{
	sqlite3_file *file = NULL;
	sqlite3_int64 size = 0;

	sqlite3_file_control(db->sqlite, "main", which, (void *)&file);
	return file && file->pMethods && file->pMethods->xFileSize(file, &size) == SQLITE_OK ? size
	                                                                                     : 0;
}

uint64_t database_backlog(struct database *db)
{
	int64_t pages;

	if (ask(db, "PRAGMA page_count", &pages))
		return 0;
	return (uint64_t)MAX(pages * PAGE_BYTES - file_size(db, SQLITE_FCNTL_FILE_POINTER), 0);
}

uint64_t database_footprint(struct database *db)
{
	return (uint64_t)(file_size(db, SQLITE_FCNTL_FILE_POINTER) +
	                  file_size(db, SQLITE_FCNTL_JOURNAL_POINTER));
}

void bind_bytes(sqlite3_stmt *statement, int index, struct bytes bytes)
{
	sqlite3_bind_blob(statement, index, bytes.size ? (const void *)bytes.data : "",
	                  (int)bytes.size, SQLITE_STATIC);
}

/* Big-endian, so that SQLite sorts blobs as id_compare() sorts ids. */
static void bind_words(sqlite3_stmt *statement, int index, const uint64_t *words, size_t count)
{
	/* If SQLite made the copy and had no memory, it would bind NULL, and find no records. */
	uint64_t *blob = mem_resize(NULL, count, sizeof(*blob));

	for (size_t i = 0; i < count; i++)
		blob[i] = htobe64(words[i]);
	sqlite3_bind_blob(statement, index, blob, (int)(count * sizeof(*blob)), free);
}

void bind_id(sqlite3_stmt *statement, int index, const struct record_id *id)
{
	const uint64_t words[] = { id->slot, id->check, id->event.clock, id->event.node };

	bind_words(statement, index, words, id->event.clock || id->event.node ? 4 : 2);
}

void bind_version(sqlite3_stmt *statement, int index, struct version version)
{
	const uint64_t words[] = { version.clock, version.node };

	bind_words(statement, index, words, COUNT_OF(words));
}

void bind_range(sqlite3_stmt *statement, int64_t table, const struct id_range *range)
{
	sqlite3_bind_int64(statement, 1, table);
	bind_id(statement, 2, &range->first);
	bind_id(statement, 3, &range->last);
}

struct bytes column_bytes(sqlite3_stmt *statement, int index)
{
	const void *data = sqlite3_column_blob(statement, index);

	return bytes_of(data, data ? (size_t)sqlite3_column_bytes(statement, index) : 0);
}

struct record_id column_id(sqlite3_stmt *statement, int index)
{
	struct cursor in = cursor_of(column_bytes(statement, index));
	struct record_id id;

	/* A value's id ends after two words, and the cursor supplies the zeros. */
	id.slot = cursor_u64(&in);
	id.check = cursor_u64(&in);
	id.event.clock = cursor_u64(&in);
	id.event.node = cursor_u64(&in);
	return id;
}

struct version column_version(sqlite3_stmt *statement, int index)
{
	struct record_id words = column_id(statement, index);

	return (struct version){ words.slot, words.check };
}

usec_t column_expiry(sqlite3_stmt *statement, int index)
{
	if (sqlite3_column_type(statement, index) == SQLITE_NULL)
		return NEVER;
	return sqlite3_column_int64(statement, index);
}
