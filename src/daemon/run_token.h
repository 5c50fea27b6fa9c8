/*
 * Tells a state-dir that was restored or copied from one that has only been stopped. Each run
 * writes a small file, and the database keeps a hash of its contents and its change time. No copy
 * can have that time, and a database of an earlier run has another hash.
 */
#ifndef DAEMON_RUN_TOKEN_H
#define DAEMON_RUN_TOKEN_H

#include "node/node.h"

/* Before the node first runs. */
void run_token_renew(const char *folder, struct node *node);

#endif
