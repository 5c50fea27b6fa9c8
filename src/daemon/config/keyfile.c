/* The mesh key on disk: 32 bytes in base64, as `dcsctl keygen` prints them. */
#include <errno.h>
#include <sodium.h>
#include <sys/stat.h>

#include "base/textfile.h"
#include "daemon/config/config.h"

static bool decode(struct bytes text, uint8_t key[MESH_KEY_SIZE])
{
	size_t size;

	return sodium_base642bin(key, MESH_KEY_SIZE, (const char *)text.data, text.size, " \t\n",
	                         &size, NULL, sodium_base64_VARIANT_ORIGINAL) == 0 &&
	       size == MESH_KEY_SIZE;
}

bool keyfile_read(const char *path, uint8_t key[MESH_KEY_SIZE], struct buf *error)
{
	struct buf text = { 0 };
	unsigned mode;
	bool usable = false;

	if (!text_read(path, &text, &mode, error)) {
		if (errno == ENOENT || errno == EILSEQ)
			buf_printf(error,
			           "; copy the mesh's key there, or make a new one with "
			           "'dcsctl keygen > %s'",
			           path);
		else if (errno == EACCES)
			buf_printf(error, "; give it to dcsd's user, as in 'chown dcsd %s'", path);
	} else if (mode & (S_IROTH | S_IWOTH)) {
		buf_printf(error, "everyone can %s the key in %s; run 'chmod 600 %s'",
		           mode & S_IROTH ? "read" : "change", path, path);
	} else if (!decode(buf_bytes(&text), key)) {
		buf_printf(error,
		           "%s does not hold a key, which is 44 characters of base64; copy "
		           "it again, or make a new one with 'dcsctl keygen > %s'",
		           path, path);
	} else {
		usable = true;
	}
	buf_free(&text);
	return usable;
}
