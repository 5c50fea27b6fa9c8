/*
 * The configuration: all that the command line and the files say, read and checked before any of
 * it is used.
 */
#ifndef DAEMON_CONFIG_CONFIG_H
#define DAEMON_CONFIG_CONFIG_H

#include "daemon/config/account.h"
#include "daemon/config/settings.h"
#include "wire/link.h"

#define DEFAULT_FILE "/etc/dcsd/dcsd.conf"

struct config {
	struct invocation invocation;
	struct settings settings;
	struct account account;
	bool keyed;          /* by a shared key, or by an authority */
	bool has_shared_key; /* from a key file or, with `open`, of zeros */
	bool has_spare_key;
	uint8_t key[MESH_KEY_SIZE], spare_key[MESH_KEY_SIZE];
};

/*
 * NULL, with the first mistake in `error`, if there is one. `running` is NULL at the start; later
 * it supplies the keys that could be read only before root was given up.
 */
struct config *config_read(const struct invocation *invocation, const struct config *running,
                           struct buf *error);
void config_free(struct config *config);

/* NULL if it has none. */
static inline const struct public_key *config_authority(const struct config *config)
{
	return config->settings.authority.set ? &config->settings.authority.key : NULL;
}

/* Whether it names links that it may not open, for want of a key. */
bool config_is_locked_out(const struct config *config);

/* Sends the log to standard error. */
void config_log(enum log_level level);

/* What to tell somebody who has no key. */
#define KEY_ADVICE                                                                                 \
	"make a key with 'dcsctl keygen > /etc/dcsd/key', copy it to every node and set "          \
	"'key-file = /etc/dcsd/key'; or set 'authority', as in dcsd-trust(7); "                    \
	"or set 'open = yes' to let anyone in"

/* False, with the cause and the cure in `error`, if it is no key or everyone can read it. */
bool keyfile_read(const char *path, uint8_t key[MESH_KEY_SIZE], struct buf *error);

#endif
