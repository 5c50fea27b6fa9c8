/* Filling a mesh of small nodes, one request at a time, and counting what each request cost. */
#ifndef BENCH_FILL_H
#define BENCH_FILL_H

#include "bench/testbed.h"

/* What each item counts against a quota. */
#define ITEM_SIZE 64

struct fill_result {
	enum outcome outcome;
	uint64_t items; /* that a read of a series returned */
	uint64_t hops;  /* of every message that the mesh carried meanwhile, answers included */
};

/* Gives every node room for so many items, and makes the fixed table TABLE_NAME with one copy. */
void fill_begin(struct testbed *bed, uint64_t room, struct overflow_settings settings,
                uint64_t shards);

/* A put, an add or a get, or a summary that counts a series. Waits for its end. */
struct fill_result fill_request(struct testbed *bed, size_t node, enum request_kind kind,
                                uint64_t key);

#endif
