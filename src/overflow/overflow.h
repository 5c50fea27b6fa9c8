/*
 * Cooperative storage, after VCP, section IV.
 *
 * When a holder is full, the client lodges the record with the next node that has room (lodge.h).
 * That node is a host (host.h): a stray that is allowed to stay. The holders keep a Bloom filter
 * for each host (spill.h), and name it in their circle only if it may have the name in question.
 * Records come home by the mover's ordinary pulls. A roundup (roundup.h) then removes the copies
 * that are too many, and lodges those that are too few. None of it is saved: a host that restarts
 * is a stray with records, and becomes a host again when a holder says that it is full.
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

struct place;
struct table;

/* Sets up replica/ and client/, with its hooks. */
void overflow_init(struct place *place);

/* Has each host see whether it should still keep its guests. */
void hosts_review(struct place *place);

/* Of a new definition. They would not hear of it otherwise, as they serve few requests. */
void spill_tell_hosts(struct table *table);

/* Guests beyond a lowered offer are asked to leave. */
void overflow_configure(struct place *place, struct overflow_settings settings);

struct overflow_status overflow_get_status(struct place *place);

#endif
