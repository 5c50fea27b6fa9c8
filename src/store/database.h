/* One SQLite connection: its schema, its statements and its open transaction. */
#ifndef STORE_DATABASE_H
#define STORE_DATABASE_H

#include <sqlite3.h>

#include "store/record.h"

enum statement {
	SQL_LOAD_NODE,
	SQL_SAVE_NODE,
	SQL_LOAD_TABLES,
	SQL_SAVE_TABLE,
	SQL_FORGET_TABLE,
	SQL_NEXT_TABLE,
	SQL_LAST_ROW,
	SQL_COUNT_TABLE,
	SQL_COUNT_RANGE,
	SQL_COUNT_ROWS,
	SQL_COUNT_STRIPES,
	SQL_COUNT_EXPIRED,
	SQL_INSERT,
	SQL_DELETE,
	SQL_EXPIRE,
	SQL_PROLONG,
	SQL_SCAN,
	SQL_SCAN_BACK,
	SQL_SCAN_ONE,
	/* These three yield the columns of enum row_column. */
	SQL_FIND,
	SQL_FIND_EXPIRED,
	SQL_FIND_EVICTABLE,
	SQL_STATEMENTS,
};

enum row_column {
	ROW_NUMBER,
	ROW_TABLE,
	ROW_KIND,
	ROW_SIZE,
	ROW_VERSION,
	ROW_ID
};

enum scan_column {
	SCAN_ID,
	SCAN_VERSION,
	SCAN_KIND,
	SCAN_EXPIRES,
	SCAN_KEY,
	SCAN_VALUE
};

struct database {
	sqlite3 *sqlite;
	sqlite3_stmt *statements[SQL_STATEMENTS];
	bool changed;      /* a transaction is open */
	int failure;       /* what spoiled it, or SQLITE_OK */
	int64_t next_row;  /* rows are numbered in the order written, and no number is used twice */
	int64_t first_row; /* the first that was written since it was opened */
	bool *damaged;     /* set when SQLite finds it so; NULL, or given before it is opened */
};

/* Creates the schema if the file is new. On failure, says why in `error` and leaves it closed. */
bool database_open(struct database *db, const char *name, struct buf *error);

/* Drops what was not committed. Harmless if it is closed. */
void database_close(struct database *db);

/* Ready to be bound. NULL, which SQLite's calls refuse harmlessly, if it cannot be prepared. */
sqlite3_stmt *database_statement(struct database *db, enum statement which);

/* True with a row; the caller then resets. Otherwise it is reset, and an error spoils `db`. */
bool database_step(struct database *db, sqlite3_stmt *statement);

/* Runs a statement that changes something, inside the transaction. An error spoils `db`. */
void database_change(struct database *db, sqlite3_stmt *statement);

/* Commits, or rolls back if it is spoiled. Returns SQLite's code. */
int database_commit(struct database *db);

/* Gives some free pages back, but leaves 32 KiB unless `tight`. True if there are more. */
bool database_shrink(struct database *db, bool tight);

/* How much the file must grow to take in its log. */
uint64_t database_backlog(struct database *db);

/* What the file and its log take up. */
uint64_t database_footprint(struct database *db);

/* SQLite's code, in words that say what to do. */
const char *database_explain(int code);

/* Bytes must outlive the statement's run; ids and versions are copied. */
void bind_bytes(sqlite3_stmt *statement, int index, struct bytes bytes);
void bind_id(sqlite3_stmt *statement, int index, const struct record_id *id);
void bind_version(sqlite3_stmt *statement, int index, struct version version);

/* Parameters 1 to 3 of every statement that works on a range. */
void bind_range(sqlite3_stmt *statement, int64_t table, const struct id_range *range);

struct bytes column_bytes(sqlite3_stmt *statement, int index);
struct record_id column_id(sqlite3_stmt *statement, int index);
struct version column_version(sqlite3_stmt *statement, int index);

/* NEVER for NULL. */
usec_t column_expiry(sqlite3_stmt *statement, int index);

#endif
