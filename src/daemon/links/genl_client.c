#include "daemon/links/genl_client.h"

#include <errno.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#define BATCH_SIZE (32 * KIB) /* the most that the kernel puts in one */

bool genl_client_open(struct genl_client *genl)
{
	*genl = (struct genl_client){ .socket = nl_socket_alloc() };
	if (!genl->socket || genl_connect(genl->socket) != 0) {
		genl_client_close(genl);
		return false;
	}
	nl_socket_disable_auto_ack(genl->socket);
	nl_socket_disable_seq_check(genl->socket);
	return true;
}

void genl_client_close(struct genl_client *genl)
{
	nl_socket_free(genl->socket);
	genl->socket = NULL;
}

int genl_client_family(struct genl_client *genl, const char *name)
{
	return genl->socket ? genl_ctrl_resolve(genl->socket, name) : -1;
}

int genl_client_begin(struct genl_client *genl, int family, const struct genl_query *query,
                      int index, void *arg)
{
	struct nl_msg *message = nlmsg_alloc();
	bool sent = message &&
	            genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0,
	                        query->dump ? NLM_F_DUMP : 0, (uint8_t)query->command, 1) &&
	            nla_put_u32(message, query->index_attribute, (uint32_t)index) == 0 &&
	            nl_send_auto(genl->socket, message) >= 0;

	nlmsg_free(message);
	genl->query = query;
	genl->arg = arg;
	return sent ? 0 : EIO;
}

/* Both ways of ending start with an error number, negated. */
static int outcome_of(const struct nlmsghdr *header)
{
	int error = 0;

	if (nlmsg_datalen(header) >= (int)sizeof(error))
		memcpy(&error, nlmsg_data(header), sizeof(error));
	return -error;
}

int genl_client_continue(struct genl_client *genl)
{
	struct nlmsghdr batch[BATCH_SIZE / sizeof(struct nlmsghdr)];
	int left = (int)recv(nl_socket_get_fd(genl->socket), batch, sizeof(batch), MSG_DONTWAIT);

	if (left < 0)
		return errno;
	for (struct nlmsghdr *at = batch; nlmsg_ok(at, left); at = nlmsg_next(at, &left)) {
		if (at->nlmsg_type == NLMSG_DONE || at->nlmsg_type == NLMSG_ERROR)
			return outcome_of(at);
		genl->query->take(genl->arg, nlmsg_attrdata(at, GENL_HDRLEN),
		                  nlmsg_attrlen(at, GENL_HDRLEN));
	}
	return genl->query->dump ? EINPROGRESS : 0;
}

int genl_client_query(struct genl_client *genl, int family, const struct genl_query *query,
                      int index, void *arg)
{
	int error = genl_client_begin(genl, family, query, index, arg);

	if (error != 0)
		return error;
	/* The kernel writes each batch while the one before is read, so this never waits. */
	do
		error = genl_client_continue(genl);
	while (error == EINPROGRESS);
	return error;
}

uint32_t attribute_number(const struct nlattr *attributes, int size, int type, uint32_t absent)
{
	const struct nlattr *attribute = nla_find(attributes, size, type);

	switch (attribute ? nla_len(attribute) : 0) {
	case sizeof(uint8_t):
		return nla_get_u8(attribute);
	case sizeof(uint16_t):
		return nla_get_u16(attribute);
	case sizeof(uint32_t):
		return nla_get_u32(attribute);
	default:
		return absent;
	}
}

bool attribute_mac(const struct nlattr *attributes, int size, int type, struct mac *out)
{
	const struct nlattr *attribute = nla_find(attributes, size, type);

	if (!attribute || nla_len(attribute) != MAC_SIZE)
		return false;
	memcpy(out->octets, nla_data(attribute), MAC_SIZE);
	return true;
}
