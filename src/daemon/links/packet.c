#include "daemon/links/packet.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <net/ethernet.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <unistd.h>

/* Frames keep coming while a commit waits for the flash. */
#define RECEIVE_BUFFER (2 * MIB)
#define SEND_BUFFER    (512 * KIB)

/* Without CAP_NET_ADMIN the kernel grants no more than net.core.rmem_max and wmem_max. */
static void set_buffer_size(int fd, int forced_option, int option, int size)
{
	if (setsockopt(fd, SOL_SOCKET, forced_option, &size, sizeof(size)) != 0)
		setsockopt(fd, SOL_SOCKET, option, &size, sizeof(size));
}

/* Spares a tap the other protocols, what this host sends, and what is for other hosts or VLANs. */
static bool attach_filter(const struct packet_socket *packets)
{
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PROTOCOL)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, packets->ethertype, 0, 5),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, PACKET_OTHERHOST, 3, 0),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
		         (uint32_t)(SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, PACKET_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { COUNT_OF(steps), steps };

	return setsockopt(packets->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) ==
	       0;
}

bool packet_open(struct packet_socket *packets, uint16_t ethertype)
{
	*packets = (struct packet_socket){
		.fd = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
		.ethertype = ethertype,
	};
	if (packets->fd < 0)
		return false;
	set_buffer_size(packets->fd, SO_RCVBUFFORCE, SO_RCVBUF, RECEIVE_BUFFER);
	set_buffer_size(packets->fd, SO_SNDBUFFORCE, SO_SNDBUF, SEND_BUFFER);
	if (attach_filter(packets))
		return true;
	packet_close(packets);
	return false;
}

static struct sockaddr_ll address_of(const struct packet_socket *packets)
{
	return (struct sockaddr_ll){
		.sll_family = AF_PACKET,
		.sll_protocol = htons(packets->ethertype),
		.sll_ifindex = packets->index,
		.sll_halen = MAC_SIZE,
	};
}

bool packet_bind(struct packet_socket *packets, int index, bool tap)
{
	packets->index = index;

	struct sockaddr_ll address = address_of(packets);

	if (tap)
		address.sll_protocol = htons(ETH_P_ALL);
	return bind(packets->fd, (struct sockaddr *)&address, sizeof(address)) == 0;
}

bool packet_send(const struct packet_socket *packets, struct mac to, struct bytes frame)
{
	struct sockaddr_ll address = address_of(packets);

	memcpy(address.sll_addr, to.octets, MAC_SIZE);
	return sendto(packets->fd, frame.data, frame.size, 0, (struct sockaddr *)&address,
	              sizeof(address)) >= 0;
}

bool packet_receive(const struct packet_socket *packets, uint8_t frame[PACKET_MAX],
                    struct packet_info *out)
{
	struct sockaddr_ll address = { 0 };
	socklen_t length = sizeof(address);
	ssize_t got =
		recvfrom(packets->fd, frame, PACKET_MAX, 0, (struct sockaddr *)&address, &length);

	if (got < 0)
		return false;
	memcpy(out->from.octets, address.sll_addr, MAC_SIZE);
	out->broadcast = address.sll_pkttype == PACKET_BROADCAST;
	out->size = address.sll_halen == MAC_SIZE ? (size_t)got : 0;
	return true;
}

void packet_close(struct packet_socket *packets)
{
	close(packets->fd);
	packets->fd = -1;
}
