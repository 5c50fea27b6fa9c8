#include "daemon/statedir.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/log.h"

/* Storage that keeps ruining databases needs a person, not another database. */
#define ASIDE_MAX 5

const char *statedir_path(const char *folder, const char *file, struct buf *out)
{
	buf_printf(out, "%s%s/%s", *folder == '/' ? "" : "./", folder, file);
	return (const char *)out->data;
}

static bool is_own(const char *name)
{
	return strncmp(name, STATEDIR_DATABASE, strlen(STATEDIR_DATABASE)) == 0 ||
	       strncmp(name, STATEDIR_RUN, strlen(STATEDIR_RUN)) == 0 ||
	       strncmp(name, STATEDIR_IDENTITY, strlen(STATEDIR_IDENTITY)) == 0 ||
	       strcmp(name, STATEDIR_POSITION) == 0 || strcmp(name, STATEDIR_START) == 0 ||
	       strcmp(name, STATEDIR_DRAINED) == 0;
}

/* The folder may be the user's to change, so no link may lead root to another file. */
static void reclaim_file(int folder, const char *name, const struct account *owner)
{
	int fd = openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
	struct stat about;

	if (fd < 0)
		return;
	if (fstat(fd, &about) == 0 && S_ISREG(about.st_mode) && about.st_nlink == 1 &&
	    about.st_uid == 0 && fchown(fd, owner->uid, owner->gid) == 0)
		log_info("%s in the state-dir was root's, and is now %s's", name, owner->name);
	close(fd);
}

void statedir_reclaim(const char *path, const struct account *owner)
{
	DIR *folder = owner->name ? opendir(path) : NULL;
	size_t own = 0, foreign = 0;
	struct stat about;

	if (!folder)
		return;
	for (const struct dirent *entry; (entry = readdir(folder));) {
		if (is_own(entry->d_name)) {
			reclaim_file(dirfd(folder), entry->d_name, owner);
			own++;
		} else if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) {
			foreign += entry->d_type != DT_SOCK;
		}
	}
	if (own > 0 && foreign == 0 && fstat(dirfd(folder), &about) == 0 && about.st_uid == 0 &&
	    !(about.st_mode & S_ISVTX) && fchmod(dirfd(folder), STATEDIR_MODE) == 0 &&
	    fchown(dirfd(folder), owner->uid, owner->gid) == 0)
		log_info("%s was root's, and is now %s's", path, owner->name);
	closedir(folder);
}

bool statedir_check(const char *folder, struct buf *error)
{
	if (faccessat(AT_FDCWD, folder, W_OK | X_OK, AT_EACCESS) == 0)
		return true;
	return failure(
		error, "cannot write in %s: %s; %s, or set 'state-dir'", folder, strerror(errno),
		errno == EROFS ? "mount it read-write" : "give it to dcsd's user with 'chown -R'");
}

bool statedir_has_mark(const char *folder, const char *file)
{
	struct buf path = { 0 };
	bool present = access(statedir_path(folder, file, &path), F_OK) == 0;

	buf_free(&path);
	return present;
}

void statedir_set_mark(const char *folder, const char *file, bool present)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool done =
		fd >= 0 && (present ? mknodat(fd, file, S_IFREG | 0600, 0) == 0 || errno == EEXIST
	                            : unlinkat(fd, file, 0) == 0 || errno == ENOENT);

	if (done)
		fsync(fd);
	else
		log_warning("cannot %s %s/%s, so a restart will undo this: %s",
		            present ? "create" : "remove", folder, file, strerror(errno));
	if (fd >= 0)
		close(fd);
}

bool statedir_is_in_ram(const char *folder)
{
	struct statfs disk;

	return statfs(folder, &disk) == 0 &&
	       ((uint32_t)disk.f_type == TMPFS_MAGIC || (uint32_t)disk.f_type == RAMFS_MAGIC);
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
