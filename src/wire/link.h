/* What the core knows of a network interface. */
#ifndef WIRE_LINK_H
#define WIRE_LINK_H

#include <string.h>

#include "base/util.h"

#define MESH_KEY_SIZE 32
#define MAC_SIZE      6
#define LINKS_MAX     16 /* a link is numbered from 0, by whoever runs the core */
#define LINK_NAME_MAX 15
#define LINK_MTU_MIN  256

struct mac {
	uint8_t octets[MAC_SIZE];
};

#define MAC_BROADCAST ((struct mac){ { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff } })

static inline uint64_t mac_number(struct mac mac)
{
	const uint8_t *octets = mac.octets;

	return (uint64_t)(octets[0] << 8 | octets[1]) << 32 | (uint32_t)octets[2] << 24 |
	       (uint32_t)(octets[3] << 16 | octets[4] << 8 | octets[5]);
}

static inline bool mac_equal(struct mac a, struct mac b)
{
	return memcmp(a.octets, b.octets, MAC_SIZE) == 0;
}

struct link_info {
	char name[LINK_NAME_MAX + 1];
	struct mac mac;
	size_t mtu;  /* the largest frame, without its Ethernet header */
	bool routed; /* the kernel forwards: a frame can reach any node, and a broadcast floods */
};

#endif
