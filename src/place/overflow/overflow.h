/*
 * Cooperative storage, after VCP, section IV.
 *
 * When a holder is full, the client lodges the record with the next node that has room (lodge.h).
 * That node is a host (host.h): a stray that is allowed to stay. The holders keep a Bloom filter
 * for each host (spill.h), and name it in their circle only if it may have the name in question.
 * Records come home by the mover's ordinary pulls. A sweep (sweep.h) then removes the copies that
 * are too many, and lodges those that are too few. None of it is saved: a host that restarts is a
 * stray with records, and becomes a host again when a holder says that it is full.
 */
#ifndef PLACE_OVERFLOW_OVERFLOW_H
#define PLACE_OVERFLOW_OVERFLOW_H

#include "base/timer.h"

#define HOSTS_MAX 1024 /* for one shard */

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

/* A node's part, on disk or in memory. */
struct overflow_volume {
	uint64_t reserved; /* room that guests have left, and that is kept for its own records */
	usec_t reserved_until;
};

struct overflow {
	struct overflow_settings settings;
	struct overflow_volume disk, memory;
	LIST_HEAD(, host) hosts;
	size_t filter_bytes;
	usec_t orphans_until; /* hosts may yet report to the heirs of holders that were lost */
};

struct overflow_status {
	uint64_t guest_records, guest_bytes; /* held for others */
	uint64_t offer_bytes;                /* of the disk's quota; 0 if there is none */
	size_t shards_overflowed;            /* held here, with records on hosts */
};

struct place;

/* Guests beyond a lowered offer are asked to leave. */
void overflow_configure(struct place *place, struct overflow_settings settings);

struct overflow_status overflow_get_status(struct place *place);

#endif
