/*
 * Raw Ethernet frames. Only opening a socket needs CAP_NET_RAW; it can then be bound again and
 * again, so one socket follows its interface for as long as the daemon runs.
 */
#ifndef DAEMON_LINKS_PACKET_H
#define DAEMON_LINKS_PACKET_H

#include "base/bytes.h"
#include "wire/link.h"

#define PACKET_MAX 65535

struct packet_socket {
	int fd;
	int index; /* of the interface */
	uint16_t ethertype;
};

/* These return false with errno set. A new socket hears nothing until it is bound. */
bool packet_open(struct packet_socket *packets, uint16_t ethertype);
bool packet_send(const struct packet_socket *packets, struct mac to, struct bytes frame);

/* A bridge takes its port's frames before any socket but a tap sees them. */
bool packet_bind(struct packet_socket *packets, int index, bool tap);

struct packet_info {
	size_t size; /* 0 if it is not Ethernet */
	struct mac from;
	bool broadcast;
};

/* False if nothing is waiting. */
bool packet_receive(const struct packet_socket *packets, uint8_t frame[PACKET_MAX],
                    struct packet_info *out);

void packet_close(struct packet_socket *packets);

#endif
