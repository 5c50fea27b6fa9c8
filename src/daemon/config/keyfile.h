/* The mesh key on disk: 32 bytes in base64, as `dcsctl keygen` prints them. */
#ifndef DAEMON_CONFIG_KEYFILE_H
#define DAEMON_CONFIG_KEYFILE_H

#include "base/buf.h"
#include "wire/link.h"

/* What to tell somebody who has no key. */
#define KEY_ADVICE                                                                                 \
	"make a key with 'dcsctl keygen > /etc/dcsd/key', copy it to every node and set "          \
	"'key-file = /etc/dcsd/key'; or set 'open = yes' to let anyone in"

/* False, with the cause and the cure in `error`, if it is no key or everyone can read it. */
bool keyfile_read(const char *path, uint8_t key[MESH_KEY_SIZE], struct buf *error);

#endif
