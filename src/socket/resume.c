/*
 * After its first line the file is a run of blocks, each with a checksum. The first has the prefix
 * and a whole state, and takes its place by a rename. The others are appended without a sync: one
 * that a power cut takes only makes the next run report those changes again.
 */
#include "socket/resume.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/memory.h"
#include "base/replace.h"
#include "base/units.h"
#include "output/console.h"
#include "watch/state.h"

#define MAGIC "dcsd resume file 1\n"

/* The file is written anew when its journal is larger than its state, and than this. */
#define JOURNAL_MIN (64 * KIB)

#define FILE_MAX (256 * MIB)

struct resume_file {
	char *path;
	const char *prefix;
	struct follower *follower;
	int fd;
	struct buf journal;
	size_t state_bytes, journal_bytes; /* in the file; the first is 0 until it is written */
};

static _Noreturn void fail_to(const char *verb, const char *path)
{
	fail(errno == ENOSPC ? EXIT_NO_ROOM : EXIT_USAGE, "cannot %s the resume file %s: %s", verb,
	     path, strerror(errno));
}

/* Another program may replace the file between the opening and the lock. */
static int open_locked(const char *path)
{
	for (;;) {
		int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
		struct stat opened, named;

		if (fd < 0 || fstat(fd, &opened) != 0)
			fail_to("open", path);
		if (!S_ISREG(opened.st_mode))
			fail(EXIT_USAGE, "the resume file %s is not a regular file", path);
		if (flock(fd, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
			fail(EXIT_USAGE, "the resume file %s is in use by another watch", path);
		if (stat(path, &named) == 0 && named.st_ino == opened.st_ino)
			return fd;
		close(fd);
	}
}

static void write_block(struct buf *out, struct bytes content)
{
	buf_put_blob(out, content);
	buf_put_u64(out, hash_bytes(content));
}

static bool read_block(struct cursor *in, struct cursor *content)
{
	*content = cursor_of(cursor_blob(in, SIZE_MAX));
	return cursor_u64(in) == hash_bytes(content->rest) && !in->failed;
}

/* The wall clock only tells how long the watch was off, for its warnings and its memory. */
static bool load_block(struct resume_file *file, struct cursor block)
{
	uint64_t then = cursor_varint(&block), now = (uint64_t)time(NULL);
	usec_t age = (usec_t)MIN(now - then, (uint64_t)(DURATION_MAX / SECOND)) * SECOND;

	/* Both readings were rounded down. */
	return follower_load(file->follower, block.rest, age + SECOND);
}

static void load(struct resume_file *file, struct bytes content)
{
	struct cursor in = cursor_of(content), block;

	if (!bytes_equal(cursor_take(&in, strlen(MAGIC)), bytes_of_string(MAGIC)))
		fail(EXIT_USAGE, "%s is not a resume file; name one that does not exist yet",
		     file->path);

	bool sound = read_block(&in, &block);
	struct bytes prefix = cursor_blob(&block, SIZE_MAX);

	if (sound && !bytes_equal(prefix, bytes_of_string(file->prefix)))
		fail(EXIT_USAGE, "the resume file %s belongs to a watch of %.*s", file->path,
		     (int)prefix.size, (const char *)prefix.data);
	if (!sound || !load_block(file, block))
		fail(EXIT_USAGE,
		     "the resume file %s is damaged; remove it to watch from now on, with a gap",
		     file->path);
	while (read_block(&in, &block) && load_block(file, block))
		continue;
}

struct resume_file *resume_open(const char *path, const char *prefix, struct follower *follower)
{
	struct resume_file *file = mem_alloc(sizeof(*file));
	struct buf content = { 0 };
	uint8_t piece[4 * KIB];
	ssize_t got;

	*file = (struct resume_file){ .prefix = prefix, .follower = follower };
	file->fd = open_locked(path);
	/* The rename must replace the file, and not a link to it. */
	file->path = realpath(path, NULL);
	if (!file->path)
		fail_to("find", path);
	while ((got = read(file->fd, piece, sizeof(piece))) > 0 && content.size < FILE_MAX)
		buf_put(&content, bytes_of(piece, (size_t)got));
	if (got < 0)
		fail_to("read", path);
	if (content.size > 0)
		load(file, buf_bytes(&content));
	buf_free(&content);
	follower_keep_journal(follower, &file->journal);
	return file;
}

static void replace(struct resume_file *file, struct bytes content)
{
	struct buf name = { 0 };
	struct stat old;

	buf_printf(&name, "%s.new", file->path);

	const char *path = (const char *)name.data;
	int fd = open_locked(path);

	if (ftruncate(fd, 0) != 0)
		fail_to("write", path);
	if (fstat(file->fd, &old) == 0)
		fchmod(fd, old.st_mode);
	if (!file_write_all(fd, content))
		fail_to("write", path);
	if (fsync(fd) != 0 || rename(path, file->path) != 0)
		fail_to("replace", file->path);
	close(file->fd);
	file->fd = fd;
	buf_free(&name);
}

bool resume_is_stale(const struct resume_file *file)
{
	return file->journal.size > 0 || file->state_bytes == 0;
}

void resume_commit(struct resume_file *file)
{
	bool anew =
		file->state_bytes == 0 || file->journal_bytes > MAX(file->state_bytes, JOURNAL_MIN);
	struct buf block = { 0 }, out = { 0 };

	if (anew) {
		buf_put(&out, bytes_of_string(MAGIC));
		buf_put_blob(&block, bytes_of_string(file->prefix));
	}
	buf_put_varint(&block, (uint64_t)time(NULL));
	if (anew) {
		follower_save(file->follower, &block);
	} else {
		buf_put(&block, buf_bytes(&file->journal));
		follower_save_outlook(file->follower, &block);
	}
	write_block(&out, buf_bytes(&block));
	if (anew) {
		replace(file, buf_bytes(&out));
		file->state_bytes = out.size;
		file->journal_bytes = 0;
	} else {
		if (!file_write_all(file->fd, buf_bytes(&out)))
			fail_to("write", file->path);
		file->journal_bytes += out.size;
	}
	file->journal.size = 0;
	buf_free(&block);
	buf_free(&out);
}

void resume_close(struct resume_file *file)
{
	close(file->fd);
	buf_free(&file->journal);
	free(file->path);
	free(file);
}
