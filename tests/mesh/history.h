/* What clients asked and were told, and whether that keeps the promises. */
#ifndef TESTS_HISTORY_H
#define TESTS_HISTORY_H

#include "node/request.h"

/* What the mesh is going through, from best to worst. Each promises less than the one before. */
enum weather {
	WEATHER_HEALTHY,   /* all is answered, and a get sees every acknowledged write */
	WEATHER_CONNECTED, /* one node or link has failed: a stored name is never "not found" */
	WEATHER_SPLIT,     /* a partition that routing has noticed: writes are accepted */
	WEATHER_STORM,     /* nothing is made up */
};

struct operation {
	enum request_kind kind; /* a put, del, add or get */
	unsigned key;
	size_t node;
	uint64_t author;      /* the node's id, which a wipe changes */
	enum weather weather; /* the worst that it met */
	usec_t begun;
	/* A write that was not acknowledged stays open until the mesh has settled. */
	usec_t ended;
	enum outcome outcome;        /* UNAVAILABLE until it is answered */
	const struct operation *saw; /* the write whose value a get returned */
	usec_t beaten; /* for the checker: when a write that must win was acknowledged */
};

bool operation_answered(const struct operation *operation);

/* NULL, or the broken promise and the operation that shows it. They are in the order begun. */
const char *history_check(struct operation *operations, size_t count,
                          const struct operation **culprit);

#endif
