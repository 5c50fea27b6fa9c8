/* The one message of gossip: how its sender stands with a table, then any number of parts. */
#ifndef PLACEMENT_GOSSIP_RUMOUR_H
#define PLACEMENT_GOSSIP_RUMOUR_H

#include "table/options.h"
#include "table/page.h"

/* A sender adds parts up to this size, which one frame holds on any usual link. */
#define RUMOUR_ROOM 1300

#define OVERLOAD_FULL 255

#define SPAN_BITS      4
#define SPAN_FANOUT    (1U << SPAN_BITS)
#define SPAN_DEPTH_MAX 15
#define LISTED_MAX     96

enum rumour_flag {
	RUMOUR_ADVERT = 1,  /* whoever has another digest should do something about it */
	RUMOUR_SAMPLED = 2, /* the digest is of deletes only */
	RUMOUR_ROUND = 4,
};

struct rumour {
	char table[TABLE_NAME_MAX + 1];
	struct bytes definition;
	unsigned flags;
	uint64_t digest;

	/* Only with RUMOUR_SAMPLED. */
	unsigned oversized_for; /* rounds */
	usec_t active_for;
	unsigned overload; /* up to OVERLOAD_FULL */

	struct bytes parts;
};

/* The numbers are on the wire. */
enum part_type {
	PART_RECORD,
	PART_SPLIT, /* a digest for each of a span's SPAN_FANOUT pieces */
	PART_LIST,  /* the fingerprint of each record in a span */
	PART_LIST_REPLY,
	PART_QUESTION,
	PART_UNKNOWN,
};

/* The slots whose first `depth` groups of SPAN_BITS are those of `first`. */
struct span {
	uint64_t first;
	unsigned depth;
};

struct outline {
	struct span span;
	struct bytes words; /* of eight bytes each */
};

struct question {
	uint64_t id;
	unsigned hops;   /* that it may still go from its receiver */
	uint64_t digest; /* the asker's, or 0 if it has a sample */
	struct query query;
};

struct part {
	enum part_type type;
	union {
		struct record record;
		struct outline outline;
		struct question question;
	};
};

void rumour_write(struct buf *out, const struct rumour *rumour);
void part_write(struct buf *out, const struct part *part);

/* Checks every part, so that part_read() cannot fail on them. Both point into their input. */
bool rumour_read(struct rumour *rumour, struct bytes message);
struct part part_read(struct cursor *in);

/* Whether gossip can carry it. A table that once had another placement may hold others. */
bool record_is_item(const struct record *record);

struct id_range span_range(struct span span);
struct span span_piece(struct span span, unsigned index);
unsigned span_piece_of(struct span span, uint64_t slot);

#endif
