/*
 * Records are appended to `records` and found through `ids`, so a random key dirties one small page
 * of flash. That index is a table of its own, and not SQLite's, so that each of the two can be
 * erased in its own order (erase.c), and so that each can be checked against the other (damage.c).
 * An entry also has the minute of its record's time, so a read can pass over other times cheaply.
 *
 * Every row but the index's has a seal: a hash of its columns, all but a record's value.
 */
#include "store/schema.h"

#include "base/hash.h"
#include "store/record.h"

#define SPELL(number) #number
#define TEXT(macro)   SPELL(macro)

_Static_assert(RECORD_EVENT == 1 && RECORD_DELETED == 2 && RECORD_DAMAGED == 4,
               "the SQL spells these out");

/* clang-format off */

/* The value is last, so the rest is read alone. */
#define CREATE_TABLES \
	"CREATE TABLE node (state BLOB NOT NULL, seal INTEGER);" \
	"CREATE TABLE tables (tab INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE," \
	" description BLOB NOT NULL, seal INTEGER);" \
	"CREATE TABLE records (row INTEGER PRIMARY KEY, id BLOB, version BLOB, kind INTEGER," \
	" expires INTEGER, born INTEGER, checksum INTEGER, seal INTEGER, key BLOB, extra BLOB," \
	" value BLOB);" \
	"CREATE TABLE ids (id BLOB PRIMARY KEY, row INTEGER, minute INTEGER) WITHOUT ROWID;" \
	"CREATE TABLE voids (low BLOB, high BLOB, below INTEGER, seal INTEGER);" \
	"CREATE TABLE notes (low BLOB PRIMARY KEY, high BLOB, note BLOB, seal INTEGER)" \
	" WITHOUT ROWID;" \
	CREATE_INDEXES \
	"PRAGMA application_id = " TEXT(APPLICATION_ID) ";" \
	"PRAGMA user_version = " TEXT(SCHEMA_VERSION) ";"

#define CREATE_INDEXES \
	"CREATE INDEX records_by_expiry ON records (expires) WHERE expires NOT NULL;" \
	"CREATE INDEX records_by_kind ON records (kind) WHERE kind >= 2;"

#define SEAL(id, expires, born) \
	"hash(" id ", version, kind, " expires ", " born ", checksum, key, extra, length(value))"
#define SOUND(id) "(r.seal IS " SEAL(id, "expires", "born") ")"
#define VOID      "EXISTS (SELECT 1 FROM voids WHERE r.id BETWEEN low AND high AND r.row < below)"
#define INDEXED   "EXISTS (SELECT 1 FROM ids i WHERE i.id = r.id AND i.row = r.row)"
#define SIZE      "(" TEXT(RECORD_OVERHEAD) " + length(key) + length(value)" \
                  " + ifnull(length(extra), 0))"

#define BY_INDEX  " FROM ids i LEFT JOIN records r ON r.row = i.row"
#define IN_RANGE  " WHERE i.id BETWEEN ?1 AND ?2"
#define OVERLAPS  " WHERE low BETWEEN ?3 AND ?2 AND high >= ?1"
#define UNEXPIRED " AND (expires ISNULL OR expires > ?3)"
#define USAGE     "SELECT sum(kind < 2), sum(kind IN (2, 3)), sum" SIZE ", sum(kind = 1)," \
                  " sum(" SIZE " * (kind = 1)), sum(kind = 4)"
#define HEAD      "version, kind, expires, born, checksum, key, extra, length(value), "
#define FOUND     "SELECT row, id, " HEAD "NULL, " SOUND("id") ", " VOID " FROM records r"

/* It has no end, for a damaged entry could pass for the first one beyond the range. */
#define WALK(onward, within) \
	"SELECT i.row, i.id, " HEAD "CASE WHEN length(value) <= ?3 AND i.id " within " ?2" \
	" THEN value END, " SOUND("i.id") ", 0" BY_INDEX " WHERE i.id " onward " ?1 ORDER BY i.id"

const char schema_create[] = CREATE_TABLES;

const char schema_begin_migration[] =
	"DROP INDEX records_by_id; DROP INDEX records_by_expiry; DROP INDEX records_evictable;"
	"ALTER TABLE node RENAME TO old_node;"
	"ALTER TABLE tables RENAME TO old_tables;"
	"ALTER TABLE records RENAME TO old_records;"
	CREATE_TABLES
	"INSERT INTO node SELECT state, hash(state) FROM old_node;"
	"INSERT INTO tables SELECT tab, name, description, hash(tab, name, description)"
	" FROM old_tables;"
	"DROP TABLE old_node; DROP TABLE old_tables";

const char schema_end_migration[] = "DROP TABLE old_records";

/*
 * An entry that is left with no row gets a placeholder of version 0, which any sound row of that id
 * outranks.
 */
const char schema_rebuild_index[] =
	"DROP INDEX records_by_expiry; DROP INDEX records_by_kind;"
	"DELETE FROM records AS r WHERE NOT " SOUND("id") ";"
	"INSERT OR IGNORE INTO records SELECT row, id, zeroblob(9), 4, NULL, NULL, 0,"
	" hash(id, zeroblob(9), 4, NULL, NULL, 0, x'', NULL, 0), x'', NULL, x'' FROM ids"
	" WHERE is_id(id) AND typeof(row) = 'integer' AND row BETWEEN 1 AND 1 << 48;"
	"DELETE FROM ids;"
	"REPLACE INTO ids SELECT id, row, minute(extra) FROM records r WHERE NOT " VOID
	" ORDER BY id, kind < 4, row;"
	"DELETE FROM records AS r WHERE NOT " INDEXED ";"
	"DELETE FROM voids;"
	CREATE_INDEXES;

/* SQLite empties a whole table without writing its pages. */
const char schema_sweep_at_once[] =
	"CREATE TEMP TABLE kept AS SELECT * FROM records r WHERE NOT " VOID ";"
	"DELETE FROM records; INSERT INTO records SELECT * FROM kept; DROP TABLE kept";

const char *const schema_statements[SQL_STATEMENTS] = {
	[SQL_BEGIN] = "BEGIN",
	[SQL_COMMIT] = "COMMIT",
	[SQL_LOAD_NODE] = "SELECT state FROM node",
	[SQL_SAVE_NODE] = "REPLACE INTO node (rowid, state, seal) VALUES (1, ?1, hash(?1))",
	[SQL_LOAD_TABLES] = "SELECT tab, name, description FROM tables",
	[SQL_SAVE_TABLE] = "REPLACE INTO tables VALUES (?1, ?2, ?3, hash(?1, ?2, ?3))",
	[SQL_FORGET_TABLE] = "DELETE FROM tables WHERE name = ?1",
	[SQL_NEXT_ID] = "SELECT id FROM ids WHERE id > ?1 ORDER BY id LIMIT 1",
	[SQL_LAST_ROW] = "SELECT max(ifnull(max(row), 0), (SELECT ifnull(max(below), 0) FROM voids))"
	                 " FROM (SELECT max(row) AS row FROM records)",
	[SQL_COUNT_TABLE] = USAGE BY_INDEX IN_RANGE,
	[SQL_COUNT_RANGE] = USAGE BY_INDEX IN_RANGE UNEXPIRED,
	[SQL_COUNT_ROWS] = "SELECT count(*) FROM ids i" IN_RANGE,
	[SQL_COUNT_STRIPES] = "SELECT kind, version, " SIZE BY_INDEX IN_RANGE UNEXPIRED,
	[SQL_COUNT_EXPIRED] = "SELECT count(*) FROM records r WHERE expires <= ?1 AND kind < 2"
	                      " AND NOT " VOID,
	[SQL_MINUTES] = "SELECT id, minute FROM ids i" IN_RANGE " ORDER BY id",
	[SQL_MINUTES_BACK] = "SELECT id, minute FROM ids i" IN_RANGE " ORDER BY id DESC",
	[SQL_WRITE] = "REPLACE INTO records VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7,"
	              " hash(?2, ?3, ?4, ?5, ?6, ?7, ?8, ?10, length(?9)), ?8, ?10, ?9)",
	[SQL_DELETE] = "DELETE FROM records WHERE row = ?1",
	[SQL_INDEX] = "REPLACE INTO ids VALUES (?2, ?1, minute(?3))",
	[SQL_UNINDEX] = "DELETE FROM ids WHERE id = ?2 AND row = ?1",
	[SQL_PROLONG] = "UPDATE records AS r SET expires = expires + ?2,"
	                " seal = " SEAL("id", "expires + ?2", "born")
	                " WHERE row >= ?1 AND expires NOT NULL AND " SOUND("id"),
	[SQL_SET_BIRTH] = "UPDATE records SET born = ?2, seal = " SEAL("id", "expires", "?2")
	                  " WHERE row = ?1",
	[SQL_LAST_PLACEHOLDER] = "SELECT max(expires) - ?3 FROM records r WHERE kind >= 2 AND kind = 4"
	                         " AND id BETWEEN ?1 AND ?2 AND NOT " VOID,

	[SQL_PUT_NOTE] = "REPLACE INTO notes VALUES (?1, ?2, ?3, hash(?1, ?2, ?3))",
	[SQL_GET_NOTES] = "SELECT note FROM notes" OVERLAPS " AND seal IS hash(low, high, note)",
	[SQL_REMOVE_NOTES] = "DELETE FROM notes" OVERLAPS,

	[SQL_UNINDEX_RANGE] = "DELETE FROM ids AS i" IN_RANGE,
	[SQL_COUNT_VOIDS] = "SELECT count(*) FROM voids WHERE low != ?1",
	[SQL_ADD_VOID] = "INSERT INTO voids VALUES (?1, ?2, ?3, hash(?1, ?2, ?3))",
	[SQL_MERGE_VOIDS] = "DELETE FROM voids WHERE low >= ?1 AND high <= ?2"
	                    " AND rowid < (SELECT max(rowid) FROM voids)",
	[SQL_COUNT_GARBAGE] = "SELECT sum" SIZE " FROM records r WHERE " VOID,
	[SQL_LAST_VOID] = "SELECT max(rowid) FROM voids",
	[SQL_SWEEP_WINDOW] = "SELECT row FROM records WHERE row < ?1 ORDER BY row DESC"
	                     " LIMIT 1 OFFSET ?2",
	[SQL_SWEEP] = "DELETE FROM records AS r WHERE row >= ?1 AND row < ?2 AND " VOID,
	[SQL_FORGET_VOIDS] = "DELETE FROM voids WHERE rowid <= ?1",

	[SQL_CHECK_SMALL_TABLES] =
		"SELECT NOT EXISTS (SELECT 1 FROM node WHERE seal IS NOT hash(state) UNION ALL"
		" SELECT 1 FROM tables WHERE seal IS NOT hash(tab, name, description)"
		" UNION ALL SELECT 1 FROM voids WHERE seal IS NOT hash(low, high, below))",
	[SQL_CHECK_INDEX_SUM] = "SELECT (SELECT sum(hash(id, row, minute)) FROM ids) IS (SELECT"
	                        " sum(hash(id, row, minute(extra)) + NOT " SOUND("id") ")"
	                        " FROM records r WHERE NOT " VOID ")",
	[SQL_CHECK_INDEX_ENTRIES] = "SELECT NOT EXISTS (SELECT 1" BY_INDEX
	                            " WHERE NOT " SOUND("i.id") ")",

	[SQL_WALK] = WALK(">=", "<="),
	[SQL_WALK_BACK] = WALK("<=", ">=") " DESC",
	[SQL_FIND_EXPIRED] = FOUND " WHERE expires <= ?1 LIMIT 1",
	[SQL_FIND_TOMBSTONE] = FOUND " WHERE kind >= 2 AND kind = ?1 AND row > ?2 ORDER BY row LIMIT 1",
	[SQL_SCRUB] = "SELECT row, id, " HEAD "value, " SOUND("id") " AND (" INDEXED " OR " VOID "), "
	              VOID " FROM records r WHERE row >= ?1 ORDER BY row",

	[SQL_FIND_OLD] = "SELECT row, id, version, kind, expires, NULL, 0, key, NULL, length(value),"
	                 " value, tab FROM old_records ORDER BY row LIMIT 1",
	[SQL_DELETE_OLD] = "DELETE FROM old_records WHERE row = ?1",
	[SQL_HAS_OLD] = "SELECT count(*) FROM sqlite_master WHERE name = 'old_records'",
};
/* clang-format on */

/* 32 bits, of values of any type. */
static void hash_columns(sqlite3_context *context, int count, sqlite3_value **columns)
{
	uint64_t hash = 0;

	for (int i = 0; i < count; i++) {
		int type = sqlite3_value_type(columns[i]);
		uint64_t word = 0;

		if (type == SQLITE_INTEGER) {
			word = (uint64_t)sqlite3_value_int64(columns[i]);
		} else if (type == SQLITE_BLOB || type == SQLITE_TEXT) {
			size_t size = (size_t)sqlite3_value_bytes(columns[i]);
			const void *data = sqlite3_value_blob(columns[i]);

			if (size > 0 && !data) {
				sqlite3_result_error_nomem(context);
				return;
			}
			word = hash_bytes(bytes_of(data, size));
		}
		hash = hash_add(hash + (uint64_t)type, word);
	}
	sqlite3_result_int(context, (int32_t)hash);
}

/* Whether it is a table's number, in its shortest form, and two words or four. */
static void check_id(sqlite3_context *context, UNUSED int count, sqlite3_value **columns)
{
	const uint8_t *data = sqlite3_value_type(columns[0]) == SQLITE_BLOB
	                              ? sqlite3_value_blob(columns[0])
	                              : NULL;
	struct cursor in =
		cursor_of(bytes_of(data, data ? (size_t)sqlite3_value_bytes(columns[0]) : 0));

	cursor_varint(&in);

	size_t size = in.rest.size;

	sqlite3_result_int(context,
	                   data && data[0] != 0x80 && !in.failed &&
	                           (size == 2 * sizeof(uint64_t) || size == 4 * sizeof(uint64_t)));
}

/* Of the time in a record's extra; NULL if it has none. */
static void find_minute(sqlite3_context *context, UNUSED int count, sqlite3_value **columns)
{
	const uint8_t *data = sqlite3_value_blob(columns[0]);
	struct timestamp time =
		extra_time(bytes_of(data, data ? (size_t)sqlite3_value_bytes(columns[0]) : 0));

	if (time.kind != TIME_NONE)
		sqlite3_result_int64(context, time.ms / MINUTE_MS);
}

int schema_add_functions(sqlite3 *sqlite)
{
	static const struct {
		const char *name;
		void (*call)(sqlite3_context *context, int count, sqlite3_value **columns);
		int count;
	} functions[] = { { "hash", hash_columns, -1 },
		          { "is_id", check_id, 1 },
		          { "minute", find_minute, 1 } };
	int code = SQLITE_OK;

	for (size_t i = 0; i < COUNT_OF(functions) && code == SQLITE_OK; i++)
		code = sqlite3_create_function(sqlite, functions[i].name, functions[i].count,
		                               SQLITE_UTF8, NULL, functions[i].call, NULL, NULL);
	return code;
}
