/* Puts the parts together and runs the event loop. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/account.h"
#include "daemon/settings.h"

/* All that the command line and the files say, checked. */
struct setup {
	struct settings settings;
	struct account account;
	bool keyed; /* by a key file, or by `open` with a key of zeros */
	uint8_t key[MESH_KEY_SIZE];
};

/* Runs until a signal stops it. False, with the cause in `error`, if it could not. */
bool daemon_run(const struct setup *setup, struct buf *error);

#endif
