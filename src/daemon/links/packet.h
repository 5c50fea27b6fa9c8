/*
 * Raw Ethernet frames. Only opening a socket needs CAP_NET_RAW; it can then be bound again and
 * again, so one socket follows its interface for as long as the daemon runs.
 */
#ifndef DAEMON_LINKS_PACKET_H
#define DAEMON_LINKS_PACKET_H

#include "base/bytes.h"
#include "daemon/links/netlink.h"

#define PACKET_MAX 65535

struct packet_socket {
	int fd;
	int index;  /* of the interface */
	int bridge; /* see device.lan_bridge */
	struct mac mac;
	uint16_t ethertype;
};

/* These return false with errno set. A new socket hears nothing until it is bound. */
bool packet_open(struct packet_socket *packets, uint16_t ethertype);
bool packet_bind(struct packet_socket *packets, const struct device *device);
bool packet_send(const struct packet_socket *packets, struct mac to, struct bytes frame);

struct packet_info {
	size_t size; /* without the Ethernet header */
	struct mac from;
	bool broadcast;
};

/* False if nothing is waiting. */
bool packet_receive(const struct packet_socket *packets, uint8_t frame[PACKET_MAX],
                    struct packet_info *out);

void packet_close(struct packet_socket *packets);

#endif
