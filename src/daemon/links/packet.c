#include "daemon/links/packet.h"

#include <arpa/inet.h>
#include <linux/filter.h>
#include <net/ethernet.h>
#include <netpacket/packet.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/cursor.h"

/* Frames keep coming while a commit waits for the flash. */
#define RECEIVE_BUFFER (2 * MIB)
#define SEND_BUFFER    (512 * KIB)

/* Without CAP_NET_ADMIN the kernel grants no more than net.core.rmem_max and wmem_max. */
static void set_buffer_size(int fd, int forced_option, int option, int size)
{
	if (setsockopt(fd, SOL_SOCKET, forced_option, &size, sizeof(size)) != 0)
		setsockopt(fd, SOL_SOCKET, option, &size, sizeof(size));
}

/*
 * Spares a tap the other protocols, what this host sends, and what is for other hosts or VLANs.
 * A bridge marks a frame for one of its ports as for another host, so there the address decides.
 */
static bool attach_filter(const struct packet_socket *packets)
{
	struct cursor mac = cursor_of(bytes_of(packets->mac.octets, MAC_SIZE));
	uint32_t mac_head = cursor_u32(&mac), mac_tail = cursor_u16(&mac);
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PROTOCOL)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, packets->ethertype, 0, 10),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
		         (uint32_t)(SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 0, 8),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (uint32_t)(SKF_AD_OFF + SKF_AD_PKTTYPE)),
		BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, PACKET_OTHERHOST, 0, 5),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, PACKET_OTHERHOST, packets->bridge ? 0 : 5, 5),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, mac_head, 0, 3),
		BPF_STMT(BPF_LD | BPF_H | BPF_ABS, sizeof(mac_head)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, mac_tail, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, ETHER_HDR_LEN + PACKET_MAX),
		BPF_STMT(BPF_RET | BPF_K, 0),
	};
	struct sock_fprog program = { COUNT_OF(steps), steps };

	return setsockopt(packets->fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof(program)) ==
	       0;
}

bool packet_open(struct packet_socket *packets, uint16_t ethertype)
{
	*packets = (struct packet_socket){
		.fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0),
		.ethertype = ethertype,
	};
	if (packets->fd < 0)
		return false;
	set_buffer_size(packets->fd, SO_RCVBUFFORCE, SO_RCVBUF, RECEIVE_BUFFER);
	set_buffer_size(packets->fd, SO_SNDBUFFORCE, SO_SNDBUF, SEND_BUFFER);
	return true;
}

static struct sockaddr_ll address_of(int index, uint16_t protocol)
{
	return (struct sockaddr_ll){ .sll_family = AF_PACKET,
		                     .sll_protocol = htons(protocol),
		                     .sll_ifindex = index };
}

/* The header is written here, because a bridge would put its own address in it. */
static bool send_on(const struct packet_socket *packets, int index, struct mac to, uint16_t type,
                    struct bytes frame)
{
	struct sockaddr_ll address = address_of(index, type);
	struct ether_header header = { .ether_type = htons(type) };
	struct iovec parts[] = { { &header, sizeof(header) }, { (void *)frame.data, frame.size } };
	struct msghdr message = { .msg_name = &address,
		                  .msg_namelen = sizeof(address),
		                  .msg_iov = parts,
		                  .msg_iovlen = COUNT_OF(parts) };

	memcpy(header.ether_dhost, to.octets, MAC_SIZE);
	memcpy(header.ether_shost, packets->mac.octets, MAC_SIZE);
	return sendmsg(packets->fd, &message, 0) >= 0;
}

/* The LLC frame with which an access point makes bridges learn where a station now is. */
static void announce_on_bridge(const struct packet_socket *packets)
{
	static const uint8_t xid[] = { 0x00, 0x01, 0xaf, 0x81, 0x01, 0x00 };

	send_on(packets, packets->bridge, MAC_BROADCAST, sizeof(xid), bytes_of(xid, sizeof(xid)));
}

bool packet_bind(struct packet_socket *packets, const struct device *device)
{
	bool new_bridge = device->lan_bridge && device->lan_bridge != packets->bridge;
	/* A bridge takes its port's frames before any socket but a tap sees them. */
	struct sockaddr_ll address =
		device->lan_bridge ? address_of(device->lan_bridge, packets->ethertype)
				   : address_of(device->index,
	                                        device->enslaved ? ETH_P_ALL : packets->ethertype);

	packets->index = device->index;
	packets->bridge = device->lan_bridge;
	packets->mac = device->info.mac;
	if (new_bridge)
		announce_on_bridge(packets);
	return attach_filter(packets) &&
	       bind(packets->fd, (struct sockaddr *)&address, sizeof(address)) == 0;
}

bool packet_send(const struct packet_socket *packets, struct mac to, struct bytes frame)
{
	bool broadcast = to.octets[0] & 1;
	bool sent = !packets->bridge ||
	            send_on(packets, packets->bridge, to, packets->ethertype, frame);

	/* Firmware such as Gluon lets no unknown broadcast from the bridge into the mesh. */
	if (!packets->bridge || broadcast)
		sent = send_on(packets, packets->index, to, packets->ethertype, frame);
	return sent;
}

bool packet_receive(const struct packet_socket *packets, uint8_t frame[PACKET_MAX],
                    struct packet_info *out)
{
	struct ether_header header = { 0 };
	struct iovec parts[] = { { &header, sizeof(header) }, { frame, PACKET_MAX } };
	ssize_t got = readv(packets->fd, parts, COUNT_OF(parts));

	if (got < 0)
		return false;
	memcpy(out->from.octets, header.ether_shost, MAC_SIZE);
	out->broadcast = header.ether_dhost[0] & 1;
	out->size = MAX((size_t)got, sizeof(header)) - sizeof(header);
	return true;
}

void packet_close(struct packet_socket *packets)
{
	close(packets->fd);
	packets->fd = -1;
}
