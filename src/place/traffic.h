/* Counts of the messages that a node has sent to others, by what they were for. */
#ifndef PLACE_TRAFFIC_H
#define PLACE_TRAFFIC_H

#include <stdint.h>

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

#endif
