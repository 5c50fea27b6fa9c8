/* The types of message, and what each is counted as. */
#ifndef RPC_MESSAGE_H
#define RPC_MESSAGE_H

#include "base/util.h"

/* The first byte of every message. dcsd-store(7) has the rest. */
enum message_type {
	MESSAGE_REPLY,
	MESSAGE_UNKNOWN, /* the reply to a type that the callee does not know */
	MESSAGE_COMING,  /* overtakes a large reply, so that it is not asked for again */
	MESSAGE_READ,
	MESSAGE_WRITE,
	MESSAGE_PROBE,
	MESSAGE_SYNC,
	MESSAGE_DIGEST,
	MESSAGE_SCAN,
	MESSAGE_FETCH,
	MESSAGE_SKIPPED,
	MESSAGE_DEFINITION,
	MESSAGE_NOTIFY,
	MESSAGE_GATHER,
	MESSAGE_REPORT,
	MESSAGE_SPLIT,
	MESSAGE_LOCK,
	MESSAGE_DESCRIBE,
	MESSAGE_FOUND,
	MESSAGE_OFFLOAD,
	MESSAGE_ANNOUNCE,
	MESSAGE_RELEASE,
	MESSAGE_RETIRED, /* 0.1.0 sends it, and does without an answer */
	MESSAGE_BULLETIN,
	MESSAGE_PREPARE,
	MESSAGE_ACCEPT,
	MESSAGE_CHOSEN,
	MESSAGE_SURVEY,
	MESSAGE_PAGE,
	MESSAGE_LEARN,
	MESSAGE_PENDING,
	MESSAGE_INQUIRY,
	MESSAGE_TYPES,
};

/* What a node has sent to others is counted by what it was for. */
enum traffic_kind {
	TRAFFIC_READ,
	TRAFFIC_READ_REPLY,
	TRAFFIC_WRITE, /* passing one on along the tree counts too */
	TRAFFIC_WRITE_REPLY,
	TRAFFIC_MOVE, /* answers to a pull */
	TRAFFIC_CONTROL,
	TRAFFIC_GOSSIP,
	TRAFFIC_KINDS,
};

struct traffic {
	uint64_t messages;
	uint64_t bytes;
};

/* What a request of this type, or the reply to one, is counted as. */
enum traffic_kind message_traffic_kind(uint8_t type, bool reply);

#endif
