#include "daemon/run_token.h"

#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/hash.h"
#include "base/log.h"
#include "daemon/statedir.h"

/* They take turns, so that a crash always leaves the one that the database knows. */
static const char *const files[] = { STATEDIR_RUN "0", STATEDIR_RUN "1" };

/* 0 if there is none. */
static uint64_t read_token(int folder, const char *file)
{
	int fd = openat(folder, file, O_RDONLY | O_CLOEXEC);
	uint64_t contents, token = 0;
	struct stat about;

	if (fd < 0)
		return 0;
	if (read(fd, &contents, sizeof(contents)) == sizeof(contents) && fstat(fd, &about) == 0)
		token = hash_add(hash_add(contents, (uint64_t)about.st_ctim.tv_sec),
		                 (uint64_t)about.st_ctim.tv_nsec);
	close(fd);
	return token;
}

static uint64_t write_token(int folder, const char *file)
{
	int fd = openat(folder, file, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	uint64_t contents;

	if (fd < 0)
		return 0;
	randombytes_buf(&contents, sizeof(contents));

	bool written = write(fd, &contents, sizeof(contents)) == sizeof(contents) && fsync(fd) == 0;

	close(fd);
	fsync(folder);
	return written ? read_token(folder, file) : 0;
}

void run_token_renew(const char *folder, struct node *node)
{
	int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0)
		return;

	uint64_t known = node_run_token(node);
	uint64_t found[] = { read_token(fd, files[0]), read_token(fd, files[1]) };
	size_t last = known != 0 && found[1] == known;

	if (known != 0 && found[last] != known) {
		log_info("the state-dir was restored or copied; its strict tables wait for others");
		node_note_restored(node);
	}

	uint64_t token = write_token(fd, files[!last]);

	if (token != 0 && node_set_run_token(node, token))
		unlinkat(fd, files[last], 0);
	close(fd);
}
