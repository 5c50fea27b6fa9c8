/* This folder's part of a node. */
#ifndef RPC_INTERNAL_H
#define RPC_INTERNAL_H

#include "rpc/call.h"
#include "rpc/congestion.h"

struct rpc {
	RB_HEAD(call_tree, call) calls;
	uint32_t next_call;
	size_t call_bytes; /* kept for sending again */
	size_t fanouts;
	STAILQ_HEAD(, local_message) loopback;
	struct timer loopback_timer;
	struct congestion congestion;
	struct traffic traffic[TRAFFIC_KINDS];
	call_handler *handlers[MESSAGE_TYPES];
	plain_handler *plain_handlers[MESSAGE_TYPES];
};

#endif
