#include "base/replace.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <unistd.h>

#include "base/buf.h"

bool file_write_all(int fd, struct bytes rest)
{
	while (rest.size > 0) {
		ssize_t written = write(fd, rest.data, rest.size);

		if (written < 0)
			return false;
		rest = bytes_of(rest.data + written, rest.size - (size_t)written);
	}
	return true;
}

bool file_replace(const char *path, unsigned mode, struct bytes content)
{
	struct buf name = { 0 };

	buf_printf(&name, "%s.new", path);

	char *draft = (char *)name.data;
	int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, mode);
	bool good = fd >= 0 && file_write_all(fd, content) && fsync(fd) == 0 &&
	            rename(draft, path) == 0;
	int cause = errno;

	if (fd >= 0)
		close(fd);
	unlink(draft);
	fd = open(dirname(draft), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fd >= 0) {
		fsync(fd);
		close(fd);
	}
	buf_free(&name);
	errno = cause;
	return good;
}
