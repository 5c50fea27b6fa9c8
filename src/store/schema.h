/* The database's tables, and every statement that is run on them. dcsd-store(7) describes them. */
#ifndef STORE_SCHEMA_H
#define STORE_SCHEMA_H

#include <sqlite3.h>

#define APPLICATION_ID 0x64637364 /* "dcsd" */
#define SCHEMA_VERSION 2

/* The index has each record's time in these units. */
#define MINUTE_MS 60000

enum statement {
	SQL_BEGIN,
	SQL_COMMIT,
	SQL_LOAD_NODE,
	SQL_SAVE_NODE,
	SQL_LOAD_TABLES,
	SQL_SAVE_TABLE,
	SQL_FORGET_TABLE,
	SQL_NEXT_ID,
	SQL_LAST_ROW,
	SQL_COUNT_TABLE,
	SQL_COUNT_RANGE,
	SQL_COUNT_ROWS,
	SQL_COUNT_STRIPES,
	SQL_COUNT_EXPIRED,
	SQL_MINUTES,
	SQL_MINUTES_BACK,
	SQL_WRITE,
	SQL_DELETE,
	SQL_INDEX,
	SQL_UNINDEX,
	SQL_PROLONG,
	SQL_SET_BIRTH,
	SQL_LAST_PLACEHOLDER,

	/* notes.c */
	SQL_PUT_NOTE,
	SQL_GET_NOTES,
	SQL_REMOVE_NOTES,

	/* erase.c */
	SQL_UNINDEX_RANGE,
	SQL_COUNT_VOIDS,
	SQL_ADD_VOID,
	SQL_MERGE_VOIDS,
	SQL_COUNT_GARBAGE,
	SQL_LAST_VOID,
	SQL_SWEEP_WINDOW,
	SQL_SWEEP,
	SQL_FORGET_VOIDS,

	/* damage.c */
	SQL_CHECK_SMALL_TABLES,
	SQL_CHECK_INDEX_SUM,
	SQL_CHECK_INDEX_ENTRIES,

	/* These yield the columns of enum row_column. */
	SQL_WALK,
	SQL_WALK_BACK,
	SQL_FIND_EXPIRED,
	SQL_FIND_TOMBSTONE,
	SQL_SCRUB,

	/* migrate.c; the first yields those columns too. */
	SQL_FIND_OLD,
	SQL_DELETE_OLD,
	SQL_HAS_OLD,
	SQL_STATEMENTS,
};

enum row_column {
	ROW_NUMBER,
	ROW_ID,
	ROW_VERSION,
	ROW_KIND,
	ROW_EXPIRES,
	ROW_BORN,
	ROW_CHECKSUM,
	ROW_KEY,
	ROW_EXTRA,
	ROW_VALUE_SIZE,
	ROW_VALUE, /* NULL unless it was asked for */
	ROW_IS_SOUND,
	ROW_IS_VOID,
};

extern const char *const schema_statements[SQL_STATEMENTS];

/* Each is several statements, to be run in a transaction. */
extern const char schema_create[], schema_begin_migration[], schema_end_migration[],
	schema_rebuild_index[], schema_sweep_at_once[];

/* Adds the SQL functions that the statements use. Returns SQLite's code. */
int schema_add_functions(sqlite3 *sqlite);

#endif
