/* Logs splits and merges of the mesh, at a bounded rate. */
#ifndef DAEMON_REACH_LOG_H
#define DAEMON_REACH_LOG_H

#include "node/node.h"

/* A zeroed one is ready. */
struct reach_log {
	size_t logged, seen; /* other nodes in reach */
	size_t absent;
	usec_t seen_at, logged_at;
	struct log_limit limit;
};

/* After each run of the node. */
void reach_log_follow(struct reach_log *log, struct node *node, usec_t now);

#endif
