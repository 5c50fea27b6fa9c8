/* All that the command line and the files say, read and checked before any of it is used. */
#ifndef DAEMON_SETUP_H
#define DAEMON_SETUP_H

#include "daemon/account.h"
#include "daemon/settings.h"

#define DEFAULT_FILE "/etc/dcsd/dcsd.conf"

/* Where the settings come from. */
struct sources {
	const char *file; /* NULL for the default, which may be absent */
	char **flags;
	size_t flag_count;
};

struct setup {
	struct sources sources;
	struct settings settings;
	struct account account;
	bool keyed; /* by a key file, or by `open` with a key of zeros */
	bool has_spare_key;
	uint8_t key[MESH_KEY_SIZE], spare_key[MESH_KEY_SIZE];
};

/*
 * NULL, with the first mistake in `error`, if there is one. `running` is NULL at the start; later
 * it supplies the keys that could be read only before root was given up.
 */
struct setup *setup_read(const struct sources *sources, const struct setup *running,
                         struct buf *error);
void setup_free(struct setup *setup);

/* Whether it names interfaces that it may not open, for want of a key. */
bool setup_is_locked_out(const struct setup *setup);

/* Sends the log to standard error. */
void setup_log(enum log_level level);

#endif
