/* authority create and authority show, which need no daemon. */
#include "ctl/trust/authority.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/textfile.h"
#include "ctl/action.h"

/* So that it is never taken for a public key or a mesh key, nor they for it. */
#define LABEL "dcsd-authority-secret:"

#define VARIANT sodium_base64_VARIANT_ORIGINAL

static void start_sodium(void)
{
	if (sodium_init() < 0)
		fail(EXIT_USAGE, "cannot start libsodium");
}

struct key_pair authority_read(const char *path)
{
	struct buf text = { 0 }, error = { 0 };
	uint8_t seed[SECRET_SEED_SIZE];
	size_t size, skip = strlen(LABEL);
	struct key_pair pair;
	unsigned mode;

	start_sodium();
	if (!text_read(path, &text, &mode, &error))
		fail(EXIT_USAGE, "%s", (const char *)error.data);
	if (!bytes_start_with(buf_bytes(&text), bytes_of_string(LABEL)) ||
	    sodium_base642bin(seed, sizeof(seed), (const char *)text.data + skip, text.size - skip,
	                      " \t\n", &size, NULL, VARIANT) != 0 ||
	    size != sizeof(seed))
		fail(EXIT_USAGE, "%s is not a file that 'dcsctl authority create' wrote", path);
	if (mode & S_IROTH)
		remark("everyone can read the secret in %s; run 'chmod 600 %s'", path, path);
	key_pair_make(&pair, seed);
	sodium_memzero(seed, sizeof(seed));
	sodium_memzero(text.data, text.size);
	buf_free(&text);
	return pair;
}

enum exit_status do_authority_show(struct context *context)
{
	struct key_pair pair = authority_read(context->arguments.words[0]);
	char key[KEY_TEXT_MAX];

	key_format(key, &pair.key);
	if (context->output.json)
		printf("{\"key\":\"%s\",\"fingerprint\":\"%016" PRIx64 "\"}\n", key,
		       key_fingerprint(&pair.key));
	else
		puts(key);
	return EXIT_DONE;
}

enum exit_status do_authority_create(struct context *context)
{
	const char *path = context->arguments.words[0];
	char text[sodium_base64_ENCODED_LEN(SECRET_SEED_SIZE, VARIANT)];
	uint8_t seed[SECRET_SEED_SIZE];

	start_sodium();

	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0 && errno == EEXIST)
		fail(EXIT_USAGE, "%s exists, and may be a mesh's only secret; name another file",
		     path);
	if (fd < 0)
		fail(EXIT_USAGE, "cannot create %s: %s", path, strerror(errno));
	randombytes_buf(seed, sizeof(seed));
	sodium_bin2base64(text, sizeof(text), seed, sizeof(seed), VARIANT);
	if (dprintf(fd, LABEL "%s\n", text) < 0 || fsync(fd) != 0 || close(fd) != 0) {
		int cause = errno;

		unlink(path);
		fail(cause == ENOSPC ? EXIT_NO_ROOM : EXIT_USAGE, "cannot write %s: %s", path,
		     strerror(cause));
	}
	return do_authority_show(context);
}
