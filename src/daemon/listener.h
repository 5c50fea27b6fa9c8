/* The UNIX socket's place in the file system. */
#ifndef DAEMON_LISTENER_H
#define DAEMON_LISTENER_H

#include "daemon/config/account.h"

struct listener {
	const char *path; /* NULL unless it is open */
	int fd;
	ino_t inode;
};

/*
 * Listens on `path`, which must outlive it, with mode 0660. A socket that nobody answers on is
 * replaced; a live one, or any other file, is an error.
 */
bool listener_open(struct listener *listener, const char *path, const struct account *owner,
                   struct buf *error);

/* Removes the socket, unless another has taken its place. A zeroed listener is left alone. */
void listener_close(struct listener *listener);

#endif
