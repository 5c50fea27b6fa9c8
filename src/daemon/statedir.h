/* The folder of the database. */
#ifndef DAEMON_STATEDIR_H
#define DAEMON_STATEDIR_H

#include "base/buf.h"

/* Appends the path of a file in it, in a form that SQLite cannot take for a URI. Returns `out`. */
const char *statedir_path(const char *folder, const char *file, struct buf *out);

/* False, with the cause and the cure in `error`, unless this process may write there. */
bool statedir_check(const char *folder, struct buf *error);

/* For node_config.free_space. */
uint64_t statedir_free_space(const char *path);

/*
 * Renames a closed database and its log, replacing no file, and appends its new path to `aside`.
 * False, with the cause in `error`, if it stays where it is.
 */
bool statedir_set_aside(const char *database, struct buf *aside, struct buf *error);

#endif
