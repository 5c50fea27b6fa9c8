#include <errno.h>
#include <sodium.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctl/action.h"
#include "wire/link.h"

#define KEY_FILE_MODE 0600

/* The shell has made the file under the user's umask, and dcsd refuses one that all can read. */
static void restrict_output(void)
{
	struct stat about;

	if (fstat(STDOUT_FILENO, &about) == 0 && S_ISREG(about.st_mode) &&
	    fchmod(STDOUT_FILENO, KEY_FILE_MODE) != 0)
		remark("cannot make the file private: %s; run 'chmod 600' on it", strerror(errno));
}

enum exit_status do_keygen(struct context *context)
{
	uint8_t key[MESH_KEY_SIZE];
	char text[sodium_base64_ENCODED_LEN(MESH_KEY_SIZE, sodium_base64_VARIANT_ORIGINAL)];

	if (sodium_init() < 0)
		fail(EXIT_USAGE, "cannot start libsodium");
	restrict_output();
	randombytes_buf(key, sizeof(key));
	sodium_bin2base64(text, sizeof(text), key, sizeof(key), sodium_base64_VARIANT_ORIGINAL);
	printf(context->output.json ? "{\"key\":\"%s\"}\n" : "%s\n", text);
	return EXIT_DONE;
}
