#include "daemon/generic.h"

#include <errno.h>
#include <netlink/genl/ctrl.h>
#include <netlink/genl/genl.h>

#define BATCH_SIZE (32 * KIB) /* the most that the kernel puts in one */

bool generic_open(struct generic *generic)
{
	*generic = (struct generic){ .socket = nl_socket_alloc() };
	if (!generic->socket || genl_connect(generic->socket) != 0) {
		generic_close(generic);
		return false;
	}
	nl_socket_disable_auto_ack(generic->socket);
	nl_socket_disable_seq_check(generic->socket);
	return true;
}

void generic_close(struct generic *generic)
{
	nl_socket_free(generic->socket);
	generic->socket = NULL;
}

int generic_family(struct generic *generic, const char *name)
{
	return generic->socket ? genl_ctrl_resolve(generic->socket, name) : -1;
}

int generic_begin(struct generic *generic, int family, const struct question *question, int index,
                  void *arg)
{
	struct nl_msg *message = nlmsg_alloc();
	bool sent = message &&
	            genlmsg_put(message, NL_AUTO_PORT, NL_AUTO_SEQ, family, 0,
	                        question->dump ? NLM_F_DUMP : 0, (uint8_t)question->command, 1) &&
	            nla_put_u32(message, question->index_attribute, (uint32_t)index) == 0 &&
	            nl_send_auto(generic->socket, message) >= 0;

	nlmsg_free(message);
	generic->question = question;
	generic->arg = arg;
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

int generic_continue(struct generic *generic)
{
	struct nlmsghdr batch[BATCH_SIZE / sizeof(struct nlmsghdr)];
	int left = (int)recv(nl_socket_get_fd(generic->socket), batch, sizeof(batch), MSG_DONTWAIT);

	if (left < 0)
		return errno;
	for (struct nlmsghdr *at = batch; nlmsg_ok(at, left); at = nlmsg_next(at, &left)) {
		if (at->nlmsg_type == NLMSG_DONE || at->nlmsg_type == NLMSG_ERROR)
			return outcome_of(at);
		generic->question->take(generic->arg, nlmsg_attrdata(at, GENL_HDRLEN),
		                        nlmsg_attrlen(at, GENL_HDRLEN));
	}
	return generic->question->dump ? EINPROGRESS : 0;
}

int generic_ask(struct generic *generic, int family, const struct question *question, int index,
                void *arg)
{
	int error = generic_begin(generic, family, question, index, arg);

	return error != 0 ? error : generic_continue(generic);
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
