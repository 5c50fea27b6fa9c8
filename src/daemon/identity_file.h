/* The secret from which a node's key pair comes. It lies beside the database, and outlives it. */
#ifndef DAEMON_IDENTITY_FILE_H
#define DAEMON_IDENTITY_FILE_H

#include "node/node.h"

/*
 * Fills in `identity_seed` and `id_prefix`, with a new identity if the folder has none. False, with
 * the cause in `error`, if it has one that cannot be read.
 */
bool identity_file_read(const char *folder, struct node_config *config, struct buf *error);

/* Stores the identity of a node that has this id, unless the folder has one. */
bool identity_file_keep(const char *folder, const struct node_config *config, uint64_t id,
                        struct buf *error);

#endif
