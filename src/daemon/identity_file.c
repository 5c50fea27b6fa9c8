#include "daemon/identity_file.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <unistd.h>

#include "base/replace.h"
#include "daemon/statedir.h"

/* The seed, and the prefix of the node's ids. */
#define FILE_SIZE (SECRET_SEED_SIZE + sizeof(uint32_t))

/* A node that has a database already keeps its id. */
static void make_identity(const char *folder, struct node_config *config)
{
	struct key_pair pair;

	randombytes_buf(config->identity_seed, SECRET_SEED_SIZE);
	key_pair_make(&pair, config->identity_seed);
	if (!statedir_has_mark(folder, STATEDIR_DATABASE))
		config->id_prefix = identity_of_key(&pair.key).id_prefix;
	sodium_memzero(&pair, sizeof(pair));
}

bool identity_file_read(const char *folder, struct node_config *config, struct buf *error)
{
	struct buf path = { 0 };
	const char *name = statedir_path(folder, STATEDIR_IDENTITY, &path);
	int fd = open(name, O_RDONLY | O_CLOEXEC);
	uint8_t raw[FILE_SIZE + 1];
	ssize_t size = fd < 0 ? -1 : read(fd, raw, sizeof(raw));
	bool good = size == FILE_SIZE || (fd < 0 && errno == ENOENT);

	if (!good) {
		buf_printf(error, "cannot read %s: %s; restore it, or remove it to get a new key",
		           name, size < 0 ? strerror(errno) : "it is damaged");
	} else if (fd < 0) {
		make_identity(folder, config);
	} else {
		struct cursor in = cursor_of(bytes_of(raw, FILE_SIZE));

		cursor_copy(&in, config->identity_seed, SECRET_SEED_SIZE);
		config->id_prefix = cursor_u32(&in);
	}
	if (fd >= 0)
		close(fd);
	sodium_memzero(raw, sizeof(raw));
	buf_free(&path);
	return good;
}

bool identity_file_keep(const char *folder, const struct node_config *config, uint64_t id,
                        struct buf *error)
{
	struct buf name = { 0 }, data = { 0 };

	if (statedir_has_mark(folder, STATEDIR_IDENTITY))
		return true;
	buf_put(&data, bytes_of(config->identity_seed, SECRET_SEED_SIZE));
	buf_put_u32(&data, prefix_of_id(id));

	bool good = file_replace(statedir_path(folder, STATEDIR_IDENTITY, &name), 0600,
	                         buf_bytes(&data));

	if (!good)
		buf_printf(error, "cannot store this node's key in %s: %s", (const char *)name.data,
		           strerror(errno));
	sodium_memzero(data.data, data.size);
	buf_free(&name);
	buf_free(&data);
	return good;
}
