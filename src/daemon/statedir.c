#include "daemon/statedir.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* Storage that keeps ruining databases needs a person, not another database. */
#define ASIDE_MAX 5

const char *statedir_path(const char *folder, const char *file, struct buf *out)
{
	buf_printf(out, "%s%s/%s", *folder == '/' ? "" : "./", folder, file);
	return (const char *)out->data;
}

bool statedir_check(const char *folder, struct buf *error)
{
	if (faccessat(AT_FDCWD, folder, W_OK | X_OK, AT_EACCESS) == 0)
		return true;
	return failure(
		error, "cannot write in %s: %s; %s, or set 'state-dir'", folder, strerror(errno),
		errno == EROFS ? "mount it read-write" : "give it to dcsd's user with 'chown -R'");
}

uint64_t statedir_free_space(const char *path)
{
	struct statvfs disk;

	/* A file system with no fixed size, such as ramfs, reports no blocks at all. */
	if (statvfs(path, &disk) != 0 || disk.f_blocks == 0)
		return UINT64_MAX;
	return (uint64_t)disk.f_bavail * disk.f_frsize;
}

static bool move(const char *from, const char *to, const char *suffix, struct buf *error)
{
	struct buf old = { 0 }, new = { 0 };

	buf_printf(&old, "%s%s", from, suffix);
	buf_printf(&new, "%s%s", to, suffix);

	bool moved = rename((const char *)old.data, (const char *)new.data) == 0 || errno == ENOENT;

	if (!moved)
		buf_printf(error, "%s is damaged, and cannot be moved aside: %s", from,
		           strerror(errno));
	buf_free(&old);
	buf_free(&new);
	return moved;
}

bool statedir_set_aside(const char *database, struct buf *aside, struct buf *error)
{
	for (int number = 1; number <= ASIDE_MAX; number++) {
		aside->size = 0;
		buf_printf(aside, "%s.damaged-%d", database, number);

		const char *path = (const char *)aside->data;

		/* The log goes first: SQLite would delete one that it found beside a new file. */
		if (access(path, F_OK) != 0)
			return move(database, path, "-wal", error) &&
			       move(database, path, "", error);
	}
	return failure(
		error,
		"%s is damaged, as %d were before it; check the storage, and remove %s.damaged-*",
		database, ASIDE_MAX, database);
}
