/* This folder's part of a node. */
#ifndef RPC_INTERNAL_H
#define RPC_INTERNAL_H

#include "rpc/call.h"
#include "rpc/delay.h"
#include "rpc/window.h"

struct window {
	struct core *core;
	TAILQ_HEAD(, window_ticket) waiting;
	struct timer timer;
	size_t size, used;
	usec_t delay, timed_at; /* the longest queueing delay of late */
	usec_t shrunk_at, left_at;
	usec_t quick_at; /* when a call was last answered at once */
	usec_t pause;

	uint64_t paths, older_paths; /* a bit for each that has been used lately */
	usec_t paths_since, restarted_at;
};

struct slow_call {
	uint64_t to;
	usec_t took, ended_at;
};

struct rpc {
	struct set calls;
	uint32_t next_call;
	size_t call_bytes; /* kept for sending again */
	size_t fanouts;
	struct set serving;
	STAILQ_HEAD(, local_message) loopback;
	struct timer loopback_timer;
	struct delays delays;
	struct slow_call slowest; /* of the reads and writes that have lately ended */
	struct window windows[CLASSES];
	struct traffic traffic[TRAFFIC_KINDS];
	call_handler *handlers[MESSAGE_TYPES];
	plain_handler *plain_handlers[MESSAGE_TYPES];
};

void windows_init(struct core *core);
void windows_free(struct core *core);

/* A call that began at `began` has been answered. */
void window_take_answer(struct window *window, usec_t delay, usec_t began);

#endif
