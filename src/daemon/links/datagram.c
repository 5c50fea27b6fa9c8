#include "daemon/links/datagram.h"

#include <arpa/inet.h>
#include <errno.h>
#include <event2/util.h>
#include <stdio.h>
#include <unistd.h>

#include "base/cursor.h"
#include "base/log.h"

/* Frames keep coming while a commit waits for the flash. */
#define RECEIVE_BUFFER (2 * MIB)

union ancillary {
	struct cmsghdr header;
	uint8_t space[CMSG_SPACE(sizeof(struct in6_pktinfo))];
};

static void set_option(int fd, int level, int option, int value)
{
	setsockopt(fd, level, option, &value, sizeof(value));
}

static socklen_t size_of(const union ip_address *address)
{
	return address->any.sa_family == AF_INET ? sizeof(address->v4) : sizeof(address->v6);
}

static int open_socket(const union ip_address *address)
{
	int fd = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0)
		set_option(fd, SOL_SOCKET, SO_RCVBUF, RECEIVE_BUFFER);
	return fd;
}

static int discard(int fd)
{
	int cause = errno;

	close(fd);
	errno = cause;
	return -1;
}

int datagram_listen(const union ip_address *address, bool v6_only)
{
	int fd = open_socket(address);
	char text[IP_TEXT_MAX];

	if (fd < 0)
		return -1;
	if (address->any.sa_family == AF_INET) {
		set_option(fd, IPPROTO_IP, IP_PKTINFO, 1);
	} else {
		set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, v6_only);
		set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
	}
	if (bind(fd, &address->any, size_of(address)) == 0)
		return fd;
	if (errno != EADDRNOTAVAIL)
		return discard(fd);
	/* A tunnel may come up after the daemon. */
	log_warning("waiting for this machine to have the address %s",
	            ip_address_text(address, text));
	set_option(fd, IPPROTO_IP, IP_FREEBIND, 1);
	return bind(fd, &address->any, size_of(address)) == 0 ? fd : discard(fd);
}

int datagram_connect(const union ip_address *address)
{
	int fd = open_socket(address);

	return fd < 0 || connect(fd, &address->any, size_of(address)) == 0 ? fd : discard(fd);
}

static union ip_address source_of(int fd)
{
	union ip_address source;
	socklen_t size = sizeof(source);

	memset(&source, 0, sizeof(source));
	getsockname(fd, &source.any, &size);
	return source;
}

bool datagram_source_has_changed(int fd, const union ip_address *address)
{
	int trial = datagram_connect(address);

	if (trial < 0)
		return false;

	union ip_address now = source_of(trial), before = source_of(fd);

	close(trial);
	return evutil_sockaddr_cmp(&now.any, &before.any, false) != 0;
}

static void read_near(const struct cmsghdr *header, struct in6_addr *out)
{
	if (header && header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO)
		memcpy(out, CMSG_DATA(header) + offsetof(struct in6_pktinfo, ipi6_addr),
		       sizeof(*out));
	if (header && header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO)
		memcpy(out, CMSG_DATA(header) + offsetof(struct in_pktinfo, ipi_spec_dst),
		       sizeof(struct in_addr));
}

static void write_near(const struct flow *flow, struct msghdr *message, union ancillary *out)
{
	bool v4 = flow->far.any.sa_family == AF_INET;

	out->header.cmsg_level = v4 ? IPPROTO_IP : IPPROTO_IPV6;
	out->header.cmsg_type = v4 ? IP_PKTINFO : IPV6_PKTINFO;
	out->header.cmsg_len =
		v4 ? CMSG_LEN(sizeof(struct in_pktinfo)) : CMSG_LEN(sizeof(struct in6_pktinfo));
	if (v4)
		memcpy(out->space + CMSG_LEN(offsetof(struct in_pktinfo, ipi_spec_dst)),
		       &flow->near, sizeof(struct in_addr));
	else
		memcpy(out->space + CMSG_LEN(offsetof(struct in6_pktinfo, ipi6_addr)), &flow->near,
		       sizeof(flow->near));
	message->msg_control = out;
	message->msg_controllen = out->header.cmsg_len;
}

bool datagram_receive(int fd, struct datagram *out)
{
	union ancillary ancillary;
	struct iovec part = { out->space, sizeof(out->space) };
	struct msghdr message = { .msg_name = &out->flow.far,
		                  .msg_namelen = sizeof(out->flow.far),
		                  .msg_iov = &part,
		                  .msg_iovlen = 1,
		                  .msg_control = &ancillary,
		                  .msg_controllen = sizeof(ancillary) };

	memset(&out->flow, 0, sizeof(out->flow));

	ssize_t got = recvmsg(fd, &message, 0);

	if (got < 0)
		return false;

	struct cursor in = cursor_of(bytes_of(out->space, (size_t)got));

	out->flow.fd = fd;
	read_near(CMSG_FIRSTHDR(&message), &out->flow.near);
	for (size_t i = 0; i < MAC_SIZE; i++)
		out->from.octets[i] = cursor_u8(&in);
	out->frame = cursor_take(&in, cursor_u16(&in));
	out->size = in.failed || (out->from.octets[0] & 3) != 2 ? 0 : (size_t)got;
	return true;
}

bool datagram_send(const struct flow *flow, struct mac from, struct bytes frame, size_t least)
{
	uint8_t whole[DATAGRAM_MAX];
	size_t size = DATAGRAM_HEAD + frame.size;
	union ancillary ancillary = { .space = { 0 } };
	struct iovec part = { whole, MAX(size, least) };
	struct msghdr message = { .msg_iov = &part, .msg_iovlen = 1 };

	if (part.iov_len > sizeof(whole)) {
		errno = EMSGSIZE;
		return false;
	}
	memcpy(whole, from.octets, MAC_SIZE);
	whole[MAC_SIZE] = (uint8_t)(frame.size >> 8);
	whole[MAC_SIZE + 1] = (uint8_t)frame.size;
	if (frame.size > 0)
		memcpy(whole + DATAGRAM_HEAD, frame.data, frame.size);
	memset(whole + size, 0, part.iov_len - size);
	if (flow->far.any.sa_family != 0) {
		message.msg_name = (void *)&flow->far;
		message.msg_namelen = size_of(&flow->far);
	}
	if (!IN6_IS_ADDR_UNSPECIFIED(&flow->near))
		write_near(flow, &message, &ancillary);
	return sendmsg(flow->fd, &message, 0) >= 0;
}

const char *ip_address_text(const union ip_address *address, char out[IP_TEXT_MAX])
{
	const struct in6_addr *v6 = &address->v6.sin6_addr;
	bool v4 = address->any.sa_family == AF_INET || IN6_IS_ADDR_V4MAPPED(v6);
	const void *number = address->any.sa_family == AF_INET ? (const void *)&address->v4.sin_addr
	                                                       : v6->s6_addr + (v4 ? 12 : 0);
	char host[INET6_ADDRSTRLEN] = "";

	inet_ntop(v4 ? AF_INET : AF_INET6, number, host, sizeof(host));
	/* Both families keep the port in one place. */
	snprintf(out, IP_TEXT_MAX, v4 ? "%s:%u" : "[%s]:%u", host, ntohs(address->v4.sin_port));
	return out;
}
