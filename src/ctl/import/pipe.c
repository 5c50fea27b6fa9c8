#include "ctl/import/pipe.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/units.h"
#include "output/console.h"

#define SPOOL_MAX (UINT64_C(1) << 30)
#define PART_MAX  (16 * MIB)
#define HELD_MAX  (2 * MIB) /* longer than any line that can be stored */
#define BLOCK     (64 * KIB)

/* The more that is seen at first, the less stays in doubt. Later parts need not wait. */
#define FIRST_WAIT SECOND
#define LATER_WAIT (20 * MILLISECOND)

static FILE *open_temporary(void)
{
	const char *folder = getenv("TMPDIR");
	struct buf path = { 0 };

	buf_printf(&path, "%s/dcsctl-XXXXXX", folder && *folder ? folder : "/tmp");

	int fd = mkstemp((char *)path.data);
	FILE *file = fd >= 0 ? fdopen(fd, "w+") : NULL;

	if (!file)
		fail(EXIT_USAGE, "cannot make %s: %s; set $TMPDIR", (char *)path.data,
		     strerror(errno));
	unlink((char *)path.data);
	buf_free(&path);
	return file;
}

/* On a router the temporary folder is RAM. */
static uint64_t spool_limit(FILE *copy)
{
	struct statvfs disk;

	/* Some file systems, such as ramfs, report no size. */
	if (fstatvfs(fileno(copy), &disk) != 0 || disk.f_blocks == 0)
		return SPOOL_MAX;
	return MIN((uint64_t)disk.f_bavail * disk.f_frsize / 2, SPOOL_MAX);
}

static bool is_ready_by(const struct pipe *pipe, usec_t deadline)
{
	struct pollfd wanted = { .fd = fileno(pipe->source), .events = POLLIN };

	return poll(&wanted, 1, (int)(MAX(deadline - clock_now(), 0) / MILLISECOND)) != 0;
}

static void read_block(struct pipe *pipe)
{
	ssize_t got = read(fileno(pipe->source), buf_extend(&pipe->rest, BLOCK), BLOCK);

	if (got < 0)
		fail(EXIT_USAGE, "cannot read %s: %s", pipe->name, strerror(errno));
	pipe->rest.size -= BLOCK - (size_t)got;
	pipe->ended = got == 0;
}

/* Up to the end of the last line, or of the last one that ends outside a quoted cell. */
static size_t whole_lines(struct bytes text, bool heeding_quotes)
{
	size_t size = 0;
	bool quoted = false;

	for (size_t i = 0; i < text.size; i++) {
		/* As in 5" pipe. */
		bool stray = !quoted && i > 0 && isalnum(text.data[i - 1]);

		quoted ^= heeding_quotes && text.data[i] == '"' && !stray;
		if (!quoted && (text.data[i] == '\n' || text.data[i] == '\r'))
			size = i + 1;
	}
	return size;
}

static void keep(struct pipe *pipe, size_t size)
{
	struct buf *rest = &pipe->rest;
	char text[UNITS_TEXT_MAX];

	pipe->size += size;
	if (pipe->size > pipe->limit)
		fail(EXIT_NO_ROOM,
		     "%s has not ended after %s, which is all the room that it may take; give a "
		     "file, or set $TMPDIR",
		     pipe->name, format_size(text, pipe->limit));
	if (fseeko(pipe->file, 0, SEEK_END) != 0 ||
	    fwrite(rest->data, 1, size, pipe->file) < size || fflush(pipe->file) != 0)
		fail(EXIT_NO_ROOM, "cannot keep %s in a temporary file: %s; set $TMPDIR",
		     pipe->name, strerror(errno));
	rest->size -= size;
	memmove(rest->data, rest->data + size, rest->size);
}

/* A quote that stays open this long is not going to be closed. */
static size_t next_lines(struct pipe *pipe)
{
	struct bytes rest = buf_bytes(&pipe->rest);
	size_t sure = whole_lines(rest, true), all = whole_lines(rest, false);

	if (pipe->ended || rest.size > HELD_MAX)
		return pipe->ended || all == 0 ? rest.size : all;
	return sure == all || is_ready_by(pipe, clock_now() + FIRST_WAIT) ? sure : all;
}

static bool take_part(struct pipe *pipe, usec_t wait)
{
	uint64_t before = pipe->size, enough = before + MIN(pipe->limit / 4, PART_MAX);
	usec_t deadline = 0;

	while (!pipe->ended &&
	       (pipe->size == before || (pipe->size < enough && is_ready_by(pipe, deadline)))) {
		read_block(pipe);
		deadline = deadline ? deadline : clock_now() + wait;
		keep(pipe, next_lines(pipe));
	}
	return pipe->size > before;
}

bool pipe_extend(struct pipe *pipe)
{
	return take_part(pipe, FIRST_WAIT);
}

bool pipe_advance(struct pipe *pipe)
{
	if (pipe->ended)
		return false;
	/* This also drops what stdio has read ahead. */
	if (fflush(pipe->file) != 0 || ftruncate(fileno(pipe->file), 0) != 0)
		fail(EXIT_NO_ROOM, "cannot reuse a temporary file: %s", strerror(errno));
	pipe->size = 0;
	return take_part(pipe, LATER_WAIT);
}

/* In UTF-16 and UTF-32 a line does not end at a byte, so such a text is taken whole. */
static bool is_wide(FILE *file)
{
	uint8_t head[4];

	return pread(fileno(file), head, sizeof(head), 0) == sizeof(head) &&
	       (head[0] >= 0xfe || memchr(head, 0, sizeof(head)));
}

void pipe_open(struct pipe *pipe, const char *path)
{
	bool standard = strcmp(path, "-") == 0;
	FILE *file = standard ? stdin : fopen(path, "re");
	struct stat about;

	*pipe = (struct pipe){ .name = standard ? "standard input" : path };
	if (!file || fstat(fileno(file), &about) != 0)
		fail(EXIT_USAGE, "cannot read %s: %s", pipe->name, strerror(errno));
	pipe->ended = S_ISREG(about.st_mode) && ftello(file) == 0;
	pipe->file = pipe->ended ? file : open_temporary();
	if (pipe->ended)
		return;
	pipe->source = file;
	pipe->limit = spool_limit(pipe->file);
	while (pipe_extend(pipe) && is_wide(pipe->file))
		continue;
	/* Programs that copy a file write whole blocks. */
	pipe->live = !pipe->ended && pipe->size + pipe->rest.size < PIPE_BUF;
}

void pipe_close(struct pipe *pipe)
{
	if (pipe->source)
		fclose(pipe->source);
	fclose(pipe->file);
	buf_free(&pipe->rest);
}
