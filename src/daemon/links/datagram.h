/*
 * Frames in UDP datagrams. A frame's seal covers its sender's MAC address, so a datagram is that
 * address, the frame's size in two bytes, the frame, and any padding.
 */
#ifndef DAEMON_LINKS_DATAGRAM_H
#define DAEMON_LINKS_DATAGRAM_H

#include <netinet/in.h>
#include <sys/socket.h>

#include "base/bytes.h"
#include "wire/link.h"

#define DATAGRAM_HEAD (MAC_SIZE + 2)
#define DATAGRAM_MAX  1232 /* what IPv6 carries on any path */

#define IP_TEXT_MAX 80

union ip_address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* Both ends of an exchange. An answer must come from the address that was asked. */
struct flow {
	int fd;
	union ip_address far; /* of family 0 on a connected socket */
	struct in6_addr near; /* an IPv4 one is in its first bytes; zero if unknown */
};

struct datagram {
	struct flow flow;
	size_t size; /* with head and padding; 0 if it is none of ours */
	struct mac from;
	struct bytes frame; /* in `space`; empty if the sender only asks for padding */
	uint8_t space[DATAGRAM_MAX];
};

/* These return a socket, or -1 with errno set. */
int datagram_listen(const union ip_address *address, bool v6_only);
int datagram_connect(const union ip_address *address);

/* Whether a new socket would send to that address from another than the connected `fd` does. */
bool datagram_source_has_changed(int fd, const union ip_address *address);

/* These return false with errno set. A datagram is padded to `least` bytes. */
bool datagram_receive(int fd, struct datagram *out);
bool datagram_send(const struct flow *flow, struct mac from, struct bytes frame, size_t least);

/* ADDRESS:PORT. Returns `out`. */
const char *ip_address_text(const union ip_address *address, char out[IP_TEXT_MAX]);

#endif
