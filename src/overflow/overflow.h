/*
 * Cooperative storage, after VCP, section IV.
 *
 * When a holder is full, the client offloads the record to the next node that has room (offload.h).
 * That node is a host (host.h): a stray that need not hand over yet. The holders keep a Bloom
 * filter for each host (partner.h), and name it in their ask set only if it may have the name in
 * question. Records come back by the mover's ordinary pulls. A repair (repair.h) then removes the
 * copies that are too many, and offloads those that are too few. None of it is saved: a host that
 * restarts is a stray with records, and becomes a host again when a holder says that it is full.
 */
#ifndef OVERFLOW_OVERFLOW_H
#define OVERFLOW_OVERFLOW_H

#include "base/timer.h"

/* How far a full node's records may go. */
enum overflow_reach {
	OVERFLOW_RING,
	OVERFLOW_LINE, /* not past the end of the point space */
	OVERFLOW_OFF,
};

/* A zeroed one is the default. */
struct overflow_settings {
	enum overflow_reach reach;
	unsigned withheld; /* the percentage of each quota that is not offered to others */
};

struct overflow_status {
	uint64_t guest_records, guest_bytes; /* held for others */
	uint64_t offer_bytes;                /* of the disk's quota; 0 if there is none */
	size_t shards_overflowed;            /* held here, with records on hosts */
};

struct core;
struct table;

/* Sets up replica/ and client/, with its hooks. */
void overflow_init(struct core *core);

/* Has each host see whether it should still keep its guests. */
void hosts_review(struct core *core);

/* Of a new definition. They would not hear of it otherwise, as they serve few requests. */
void overflow_tell_hosts(struct table *table);

/* Guests beyond a lowered offer are asked to leave. */
void overflow_configure(struct core *core, struct overflow_settings settings);

struct overflow_status overflow_get_status(struct core *core);

#endif
