/* The body of a long frame: a beacon, a hello, a solicitation, a broadcast or a goodbye. */
#ifndef WIRE_CONTROL_H
#define WIRE_CONTROL_H

#include "wire/field.h"
#include "wire/wire.h"

enum hello_flag {
	HELLO_ASK = 1,     /* answer this */
	HELLO_ANSWER = 2,  /* your question arrived */
	HELLO_CONTACT = 4, /* I do not need you as a neighbour */
};

struct hello {
	uint8_t flags;
	uint64_t to_session; /* 0: whichever is at that MAC */
	uint64_t token;
	uint64_t echo; /* the receiver's token, or 0 while unknown */
	uint16_t mtu;
	uint8_t routing;
	uint8_t level; /* in a field of its own, unless it is 0 */
	char name[WIRE_NAME_MAX + 1];
	uint32_t stamp,
		stamp_echo; /* the clocks of a question and of the one answered; 0 for none */
};

/* Where a part of a broadcast belongs. The total is 0 for a whole one. */
struct span {
	uint16_t total, offset;
};

struct control {
	uint64_t id; /* 0 unless this is a beacon, a hello or a solicitation */
	struct bytes notice, state;
	struct bytes broadcast;
	struct span span;
	bool goodbye;
	bool solicit;
	bool has_hello;
	struct hello hello;
};

void control_write(struct buf *out, const struct control *control);

/* False if it makes no sense. The result points into `body`. */
bool control_read(struct control *out, struct bytes body);

#endif
