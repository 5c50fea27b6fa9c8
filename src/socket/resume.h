/*
 * The file in which a follower outlasts its program: a saved state, and then a journal of what has
 * been reported since. Whatever goes wrong with it ends the program.
 */
#ifndef SOCKET_RESUME_H
#define SOCKET_RESUME_H

#include "watch/follower.h"

struct resume_file;

/* Locks the file, and loads the new follower from it unless it is missing or empty. */
struct resume_file *resume_open(const char *path, const char *prefix, struct follower *follower);

/* Whether the follower has reported anything since the last commit. */
bool resume_is_stale(const struct resume_file *file);

/* Notes that all that was reported has been dealt with. The follower must have been ready. */
void resume_commit(struct resume_file *file);

void resume_close(struct resume_file *file);

#endif
