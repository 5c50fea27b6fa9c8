/* The user that the daemon runs as, and the folders that it needs. */
#ifndef DAEMON_CONFIG_ACCOUNT_H
#define DAEMON_CONFIG_ACCOUNT_H

#include <sys/types.h>

#include "base/buf.h"

struct account {
	const char *name; /* NULL for whoever started the daemon: nothing then changes */
	uid_t uid;
	gid_t gid;
};

/* Each of these returns false with the cause in `error`. */

/* `name` may be empty, and must outlive the account. */
bool account_find(struct account *account, const char *name, struct buf *error);

/* Gives a file that the daemon has just made to the account. */
bool account_give(const struct account *account, const char *path, struct buf *error);

/* Makes a folder for the account, and any above it. One that exists is left as it is. */
bool account_make_folder(const struct account *account, const char *path, mode_t mode,
                         struct buf *error);

/* Becomes the account for good, with no capability but, if asked and held, CAP_NET_ADMIN. */
bool account_enter(const struct account *account, bool net_admin, struct buf *error);

#endif
