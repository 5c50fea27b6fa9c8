/* Generic netlink, one question at a time, read in steps so that a long answer stalls nobody. */
#ifndef DAEMON_GENERIC_H
#define DAEMON_GENERIC_H

#include <netlink/attr.h>
#include <netlink/socket.h>

#include "wire/link.h"

/* A command about one interface, and what to do with each message of the answer. */
struct question {
	int command;
	int index_attribute;
	bool dump;
	void (*take)(void *arg, const struct nlattr *attributes, int size);
};

struct generic {
	struct nl_sock *socket;
	const struct question *question;
	void *arg;
};

/* Where these return an int, it is 0 or an errno value. */
bool generic_open(struct generic *generic);
void generic_close(struct generic *generic);

/* Negative if the kernel has no such family, or it could not be opened. */
int generic_family(struct generic *generic, const char *name);

/* An answer must be read to its end before the next question. */
int generic_begin(struct generic *generic, int family, const struct question *question, int index,
                  void *arg);

/* Reads one batch. EINPROGRESS if there is more. */
int generic_continue(struct generic *generic);

/* Both, for a short answer. */
int generic_ask(struct generic *generic, int family, const struct question *question, int index,
                void *arg);

/* An attribute of one, two or four bytes, or `absent`. */
uint32_t attribute_number(const struct nlattr *attributes, int size, int type, uint32_t absent);
bool attribute_mac(const struct nlattr *attributes, int size, int type, struct mac *out);

#endif
