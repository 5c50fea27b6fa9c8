/*
 * What a holder has accepted for one name: a record, and the ballot that it came under. The record
 * travels whole, as its writer made it. Beside it goes the latest write of each recent writer, from
 * which a writer that lost the answer tells whether its write took effect.
 */
#ifndef PLACEMENT_STRICT_ENTRY_H
#define PLACEMENT_STRICT_ENTRY_H

#include "store/record.h"

#define WRITERS_MAX 32

/* As the time to live of a record that is to be written: what the one before it has left. */
#define TTL_KEPT 0

/* The largest value of a record that entry_pack() makes. */
#define PACKED_VALUE_MAX (VALUE_MAX + KIB)

struct entry {
	struct version ballot; /* zero if the holder has nothing */
	struct record record;  /* a value or a tombstone; its version is zero if none was written */
	struct bytes writes;   /* versions, the latest first, one for each node */
	uint64_t horizon;      /* writes up to this clock may have been left out of those */
};

/* A tombstone that no client wrote stands for an expiry, or for nothing. */
static inline bool record_has_writer(const struct record *record)
{
	return record->kind == RECORD_VALUE || record->version.node != 0;
}

/* For a name of which nothing is known since `horizon`. */
struct entry entry_none(const struct record_id *id, uint64_t horizon);

void entry_write(struct buf *out, const struct entry *entry);

/* The one way in for an entry from another node. It points into the cursor's input. */
struct entry entry_read(struct cursor *in);

/* As the store keeps it: under the ballot as its version. The record's value is in `space`. */
struct record entry_pack(const struct entry *entry, struct buf *space);
struct entry entry_unpack(const struct record *stored);

/* Notes a write, and leaves out old ones. The entry's `writes` are then in `space`. */
void entry_add_write(struct entry *entry, struct version write, struct buf *space);

/* That node's latest write, or zero if it lists none. */
struct version entry_write_by(const struct entry *entry, uint64_t node);

/*
 * No two clocks run equally fast, so holders count a life down a little more slowly than it was
 * asked for. These convert from the life asked for, and back.
 */
usec_t ttl_stretch(usec_t ttl);
usec_t ttl_shrink(usec_t ttl);

/* The latest of the entries that several holders have for a name. A zeroed one has seen none. */
struct tally {
	struct entry entry;
	uint32_t having; /* a bit for each holder that has it */
};

void tally_add(struct tally *tally, const struct entry *entry, size_t holder);

#endif
