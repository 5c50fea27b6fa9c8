/*
 * Whether the operations on one name are linearizable: whether some order of them, each at a moment
 * between its start and its end, explains every answer. It is Wing and Gong's search, with Lowe's
 * cache of the states that lead nowhere.
 *
 * Values are numbers, each written once, and 0 stands for none. A value may expire at any moment
 * after its time to live has passed, counted from the start of its write. Versions must rise.
 */
#ifndef TESTS_LINEARIZE_H
#define TESTS_LINEARIZE_H

#include "base/timer.h"

enum verb {
	VERB_GET,
	VERB_PUT,
	VERB_TAKE,
	VERB_CLAIM,   /* a put if there is no value */
	VERB_SWAP,    /* a put if the value is `expected` */
	VERB_RELEASE, /* a delete if it is */
	VERB_INCR,    /* by `value` */
	VERB_RENEW,   /* a new time to live */
	VERBS,
};

struct act {
	int64_t value, expected;
	usec_t ttl;          /* or 0 for none */
	usec_t began, ended; /* NEVER if its outcome is unknown */
	enum verb verb;

	/* Its outcome. */
	bool wrote;
	int64_t found;                   /* the value before it */
	uint64_t found_version, version; /* of that value, and of the one that it wrote; or 0 */
	size_t node;
};

/* They are in the order in which they began. */
bool is_linearizable(const struct act *acts, size_t count);

void print_acts(const struct act *acts, size_t count);

#endif
