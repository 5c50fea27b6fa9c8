/*
 * What a record carries besides its key and value: a run of fields, each a varint tag and a blob.
 * The writer sets them, and holders pass on those that they do not know. A node of release 0.1.0
 * drops them all, so of two copies of one version the one that has them wins.
 */
#ifndef STORE_EXTRA_H
#define STORE_EXTRA_H

#include "base/buf.h"
#include "base/timestamp.h"

#define EXTRA_MAX KIB

/* The numbers are on the wire and on disk. */
enum extra_tag {
	EXTRA_TIME = 1,
	EXTRA_PROOF = 2,       /* see trust/proof.h */
	EXTRA_ENDS_SERIES = 3, /* see series_tombstone() */
};

void extra_put(struct buf *extra, enum extra_tag tag, struct bytes content);

/* Empty if it has no such field. */
struct bytes extra_find(struct bytes extra, enum extra_tag tag);

/* Such an extra stays on the tombstone of a value that expires. */
static inline bool extra_has_proof(struct bytes extra)
{
	return extra_find(extra, EXTRA_PROOF).size > 0;
}

/* Adds nothing for TIME_NONE. */
void extra_put_time(struct buf *extra, struct timestamp time);
struct timestamp extra_time(struct bytes extra);

#endif
