/* Generic netlink, one query at a time, read in steps so that a long reply stalls nobody. */
#ifndef DAEMON_LINKS_GENL_CLIENT_H
#define DAEMON_LINKS_GENL_CLIENT_H

#include <netlink/attr.h>
#include <netlink/socket.h>

#include "wire/link.h"

/* A command about one interface, and what to do with each message of the reply. */
struct genl_query {
	int command;
	int index_attribute;
	bool dump;
	void (*take)(void *arg, const struct nlattr *attributes, int size);
};

struct genl_client {
	struct nl_sock *socket;
	const struct genl_query *query;
	void *arg;
};

/* Where these return an int, it is 0 or an errno value. */
bool genl_client_open(struct genl_client *genl);
void genl_client_close(struct genl_client *genl);

/* Negative if the kernel has no such family, or it could not be opened. */
int genl_client_family(struct genl_client *genl, const char *name);

/* A reply must be read to its end before the next query. */
int genl_client_begin(struct genl_client *genl, int family, const struct genl_query *query,
                      int index, void *arg);

/* Reads one batch. EINPROGRESS if there is more. */
int genl_client_continue(struct genl_client *genl);

/* Both, for a short reply. */
int genl_client_query(struct genl_client *genl, int family, const struct genl_query *query,
                      int index, void *arg);

/* An attribute of one, two or four bytes, or `absent`. */
uint32_t attribute_number(const struct nlattr *attributes, int size, int type, uint32_t absent);
bool attribute_mac(const struct nlattr *attributes, int size, int type, struct mac *out);

#endif
