/* The UNIX socket's place in the file system. */
#include <bsd/string.h>
#include <errno.h>
#include <libgen.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/instance.h"

#define FOLDER_MODE 0755
#define SOCKET_MASK 0117
#define BACKLOG     512

static int new_socket(void)
{
	return socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static bool remove_stale(const struct sockaddr_un *address, struct buf *error)
{
	const char *path = address->sun_path;
	struct stat about;

	if (lstat(path, &about) != 0)
		return true;
	if (!S_ISSOCK(about.st_mode))
		return failure(error, "%s is not a socket; move it away, or set 'socket'", path);

	int probe = new_socket();
	bool live = probe >= 0 &&
	            (connect(probe, (const struct sockaddr *)address, sizeof(*address)) == 0 ||
	             errno == EAGAIN);
	bool removed = !live && errno == ECONNREFUSED && unlink(path) == 0;

	if (live)
		buf_printf(error, "another daemon is listening on %s; stop it, or set 'socket'",
		           path);
	else if (!removed)
		buf_printf(error, "cannot replace %s: %s", path, strerror(errno));
	if (probe >= 0)
		close(probe);
	return removed;
}

static bool bind_socket(int fd, const struct sockaddr_un *address, ino_t *inode)
{
	struct stat about;
	mode_t mask = umask(SOCKET_MASK);
	int result = bind(fd, (const struct sockaddr *)address, sizeof(*address));

	umask(mask);
	if (result != 0 || listen(fd, BACKLOG) != 0 || lstat(address->sun_path, &about) != 0)
		return false;
	*inode = about.st_ino;
	return true;
}

bool listener_open(struct listener *listener, const char *path, const struct account *owner,
                   struct buf *error)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	char folder[sizeof(address.sun_path)];

	strlcpy(address.sun_path, path, sizeof(address.sun_path));
	strlcpy(folder, path, sizeof(folder));
	if (!account_make_folder(owner, dirname(folder), FOLDER_MODE, error))
		return failure(error, "; set 'socket' to a path that you may write");
	if (!remove_stale(&address, error))
		return false;
	listener->fd = new_socket();
	if (listener->fd < 0 || !bind_socket(listener->fd, &address, &listener->inode)) {
		buf_printf(error, "cannot listen on %s: %s", path, strerror(errno));
		if (listener->fd >= 0)
			close(listener->fd);
		return false;
	}
	listener->path = path;
	return account_give(owner, path, error);
}

void listener_close(struct listener *listener)
{
	struct stat about;

	if (!listener->path)
		return;
	if (lstat(listener->path, &about) == 0 && about.st_ino == listener->inode)
		unlink(listener->path);
	close(listener->fd);
	listener->path = NULL;
}
