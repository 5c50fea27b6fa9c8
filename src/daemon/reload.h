/* Switches a running daemon to the settings that its files hold now. */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

#include "daemon/parts.h"

/* All that can change while it runs does, or on any mistake nothing does. Both are logged. */
void reload(struct parts *parts);

#endif
