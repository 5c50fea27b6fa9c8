#include "rpc/message.h"

enum traffic_kind message_traffic_kind(uint8_t type, bool reply)
{
	switch (type) {
	case MESSAGE_READ:
	case MESSAGE_PREPARE:
	case MESSAGE_GATHER:
	case MESSAGE_SPLIT:
		return reply ? TRAFFIC_READ_REPLY : TRAFFIC_READ;
	case MESSAGE_WRITE:
	case MESSAGE_ACCEPT:
	case MESSAGE_OFFLOAD:
		return reply ? TRAFFIC_WRITE_REPLY : TRAFFIC_WRITE;
	case MESSAGE_SCAN:
	case MESSAGE_PAGE:
	case MESSAGE_FETCH:
		return reply ? TRAFFIC_MOVE : TRAFFIC_CONTROL;
	case MESSAGE_LEARN:
		return reply ? TRAFFIC_CONTROL : TRAFFIC_MOVE;
	default:
		return TRAFFIC_CONTROL;
	}
}
