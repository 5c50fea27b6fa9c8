/* One SQLite connection: its statements and its open transaction. */
#ifndef STORE_DATABASE_H
#define STORE_DATABASE_H

#include "store/record.h"
#include "store/schema.h"

struct database {
	sqlite3 *sqlite;
	sqlite3_stmt *statements[SQL_STATEMENTS];
	bool changed;     /* a transaction is open */
	int failure;      /* what spoiled it, or SQLITE_OK */
	uint64_t changes; /* rises with each change, and with each that is undone */
	uint64_t rollbacks;
	int64_t next_row;  /* rows are numbered in the order written, and no number is used twice */
	int64_t first_row; /* the first that was written since it was opened */
	bool bad_index;    /* an index disagrees with the rows, or a row with its seal */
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

/* The first column of its first row, or 0. */
int64_t database_number(struct database *db, sqlite3_stmt *statement);

/* As database_change(), for statements that are seldom run. */
void database_run(struct database *db, const char *sql);

/* Fails the open transaction, unless the code is SQLITE_OK. */
void database_spoil(struct database *db, int code);

/* Raises `next_row` above every number that is in use. */
void database_find_last_row(struct database *db);

/* A commit that leaves the log this long folds it into the file. */
void database_limit_log(struct database *db, uint64_t bytes);

/* Folds the log into the file, and gives its space back. */
void database_checkpoint(struct database *db);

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
void bind_id(sqlite3_stmt *statement, int index, int64_t table, const struct record_id *id);
void bind_version(sqlite3_stmt *statement, int index, struct version version);

/* Parameters 1 and 2 of every statement that works on a range. */
void bind_range(sqlite3_stmt *statement, int64_t table, const struct id_range *range);

struct bytes column_bytes(sqlite3_stmt *statement, int index);
struct version column_version(sqlite3_stmt *statement, int index);

/* Of what follows the table's number in a stored id. */
struct record_id id_of_blob(struct bytes blob);

/* NEVER for NULL. */
usec_t column_expiry(sqlite3_stmt *statement, int index);

#endif
