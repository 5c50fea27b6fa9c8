/* What the core knows of a network interface. */
#ifndef WIRE_LINK_H
#define WIRE_LINK_H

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

struct link_info {
	char name[LINK_NAME_MAX + 1];
	struct mac mac;
	size_t mtu;  /* the largest frame, without its Ethernet header */
	bool routed; /* the kernel forwards: a frame can reach any node, and a broadcast floods */
};

#endif
