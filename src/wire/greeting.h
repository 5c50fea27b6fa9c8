/* The body of a long frame: a beacon, a hello, a knock, a broadcast or a goodbye. */
#ifndef WIRE_GREETING_H
#define WIRE_GREETING_H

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
	char name[WIRE_NAME_MAX + 1];
	uint32_t stamp,
		stamp_echo; /* the clocks of a question and of the one answered; 0 for none */
};

/* Where a part of a broadcast belongs. The total is 0 for a whole one. */
struct span {
	uint16_t total, offset;
};

struct greeting {
	uint64_t id; /* 0 unless this is a beacon, a hello or a knock */
	struct bytes notice, state;
	struct bytes broadcast;
	struct span span;
	bool goodbye;
	bool knock;
	bool has_hello;
	struct hello hello;
};

void greeting_write(struct buf *out, const struct greeting *greeting);

/* False if it makes no sense. The result points into `body`. */
bool greeting_read(struct greeting *out, struct bytes body);

#endif
