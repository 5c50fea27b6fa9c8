/* The folder of the database. */
#ifndef DAEMON_STATEDIR_H
#define DAEMON_STATEDIR_H

#include "daemon/config/account.h"

#define STATEDIR_MODE     0700
#define STATEDIR_DATABASE "dcsd.db"
#define STATEDIR_IDENTITY "identity"
#define STATEDIR_POSITION "position"
#define STATEDIR_START    "last-start"
#define STATEDIR_RUN      "run-" /* and a digit */
#define STATEDIR_DRAINED  "drained"

/* Appends the path of a file in it, in a form that SQLite cannot take for a URI. Returns `out`. */
const char *statedir_path(const char *folder, const char *file, struct buf *out);

/*
 * A restored backup belongs to root. Gives the daemon's files back to `owner`, and the folder too
 * unless it holds something else. What this leaves undone, statedir_check() or the store reports.
 */
void statedir_reclaim(const char *path, const struct account *owner);

/* False, with the cause and the cure in `error`, unless this process may write there. */
bool statedir_check(const char *folder, struct buf *error);

/* An empty file that says something by being there. Setting it is durable, or logs a warning. */
bool statedir_has_mark(const char *folder, const char *file);
void statedir_set_mark(const char *folder, const char *file, bool present);

/* Whether it is on tmpfs or ramfs. */
bool statedir_is_in_ram(const char *folder);

/* For node_config.free_space. */
uint64_t statedir_free_space(const char *path);

/*
 * Renames a closed database and its log, replacing no file, and appends its new path to `aside`.
 * False, with the cause in `error`, if it stays where it is.
 */
bool statedir_set_aside(const char *database, struct buf *aside, struct buf *error);

#endif
