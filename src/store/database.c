/* Pages are small, so that a write dirties little flash. The log is synced at each commit. */
#include "store/database.h"

#include <stdlib.h>

#define PAGE_BYTES 1024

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
	    schema_add_functions(db->sqlite))
		return explain(db);
	if (sync_log(db) != SQLITE_OK)
		return database_explain(SQLITE_IOERR);
	if (objects == 0 || version < SCHEMA_VERSION)
		database_run(db, objects == 0 ? schema_create : schema_begin_migration);
	database_find_last_row(db);

	int code = database_commit(db);

	return code == SQLITE_OK ? NULL : database_explain(code);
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

void database_spoil(struct database *db, int code)
{
	note_damage(db, code);
	if (db->failure == SQLITE_OK)
		db->failure = code;
}

sqlite3_stmt *database_statement(struct database *db, enum statement which)
{
	if (!db->statements[which])
		database_spoil(db, sqlite3_prepare_v3(db->sqlite, schema_statements[which], -1,
		                                      SQLITE_PREPARE_PERSISTENT,
		                                      &db->statements[which], NULL));
	return db->statements[which];
}

bool database_step(struct database *db, sqlite3_stmt *statement)
{
	int code = sqlite3_step(statement);

	if (code == SQLITE_ROW)
		return true;
	/* An index can be built again, so the file need not be given up. */
	if (sqlite3_extended_errcode(db->sqlite) == SQLITE_CORRUPT_INDEX) {
		db->bad_index = true;
		code = SQLITE_ABORT;
	}
	if (code != SQLITE_DONE)
		database_spoil(db, code);
	sqlite3_reset(statement);
	return false;
}

int64_t database_number(struct database *db, sqlite3_stmt *statement)
{
	int64_t number = database_step(db, statement) ? sqlite3_column_int64(statement, 0) : 0;

	sqlite3_reset(statement);
	return number;
}

/* For BEGIN and COMMIT, which are too frequent to parse each time. Returns SQLite's code. */
static int run_prepared(struct database *db, enum statement which)
{
	sqlite3_stmt *statement = database_statement(db, which);

	if (!statement)
		return db->failure;
	sqlite3_step(statement);
	return sqlite3_reset(statement);
}

/* After an error SQLite may have rolled back, and would commit what follows on its own. */
static bool may_change(struct database *db)
{
	db->changes++;
	if (!db->changed) {
		db->changed = true;
		database_spoil(db, run_prepared(db, SQL_BEGIN));
	}
	return db->failure == SQLITE_OK;
}

void database_change(struct database *db, sqlite3_stmt *statement)
{
	if (may_change(db))
		database_step(db, statement);
}

void database_run(struct database *db, const char *sql)
{
	if (may_change(db))
		database_spoil(db, run(db, sql));
}

void database_find_last_row(struct database *db)
{
	int64_t last = database_number(db, database_statement(db, SQL_LAST_ROW));

	db->next_row = MAX(db->next_row, MIN(last, INT64_MAX / 2) + 1);
}

void database_limit_log(struct database *db, uint64_t bytes)
{
	sqlite3_wal_autocheckpoint(db->sqlite, (int)(bytes / PAGE_BYTES));
}

void database_checkpoint(struct database *db)
{
	run(db, "PRAGMA wal_checkpoint(TRUNCATE)");
}

int database_commit(struct database *db)
{
	int code = db->failure;

	if (db->changed && code == SQLITE_OK)
		code = run_prepared(db, SQL_COMMIT);
	if (db->changed && code != SQLITE_OK) {
		db->changes++;
		db->rollbacks++;
		run(db, "ROLLBACK");
		/* On a full disk, the space that the log takes up may be all there is to be had. */
		database_checkpoint(db);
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

	/*
	 * Pages that move pass through the log, which must fit on the disk too. Pages that are cut
	 * off do not, as long as they fit in the cache.
	 */
	int code =
		run(db, tight ? "PRAGMA incremental_vacuum(24)" : "PRAGMA incremental_vacuum(384)");
	bool more = code == SQLITE_OK && free_pages(db) > (tight ? 0 : SPARE_PAGES);

	if (!more || tight)
		database_checkpoint(db);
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

/* Takes over the blob. If SQLite copied it and had no memory, it would bind NULL. */
static void bind_buf(sqlite3_stmt *statement, int index, struct buf blob)
{
	sqlite3_bind_blob(statement, index, blob.data, (int)blob.size, free);
}

/* Big-endian, so that SQLite sorts a table's blobs as id_compare() sorts ids. */
void bind_id(sqlite3_stmt *statement, int index, int64_t table, const struct record_id *id)
{
	struct buf blob = { 0 };

	buf_put_varint(&blob, (uint64_t)table);
	buf_put_u64(&blob, id->slot);
	buf_put_u64(&blob, id->check);
	if (id->event.clock || id->event.node) {
		buf_put_u64(&blob, id->event.clock);
		buf_put_u64(&blob, id->event.node);
	}
	bind_buf(statement, index, blob);
}

void bind_version(sqlite3_stmt *statement, int index, struct version version)
{
	struct buf blob = { 0 };

	version_write(&blob, version);
	bind_buf(statement, index, blob);
}

void bind_range(sqlite3_stmt *statement, int64_t table, const struct id_range *range)
{
	bind_id(statement, 1, table, &range->first);
	bind_id(statement, 2, table, &range->last);
}

struct bytes column_bytes(sqlite3_stmt *statement, int index)
{
	const void *data = sqlite3_column_blob(statement, index);

	return bytes_of(data, data ? (size_t)sqlite3_column_bytes(statement, index) : 0);
}

struct record_id id_of_blob(struct bytes blob)
{
	struct cursor in = cursor_of(blob);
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
	struct cursor in = cursor_of(column_bytes(statement, index));

	return version_read(&in);
}

usec_t column_expiry(sqlite3_stmt *statement, int index)
{
	if (sqlite3_column_type(statement, index) == SQLITE_NULL)
		return NEVER;
	return sqlite3_column_int64(statement, index);
}
