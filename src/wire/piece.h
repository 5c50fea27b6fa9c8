/* What the two ends of a channel say to each other: numbered pieces, and acknowledgements. */
#ifndef WIRE_PIECE_H
#define WIRE_PIECE_H

#include "wire/field.h"
#include "wire/wire.h"

#define MESSAGE_SMALL_MAX (4 * KIB)

/* How far a piece's number may be ahead of the oldest one that is not acknowledged. */
#define PIECE_WINDOW 64

/* The most that each field takes, a piece's data aside. */
#define PIECE_OVERHEAD (FIELD_OVERHEAD + 10)
#define ACK_SIZE_MAX   12

struct piece {
	uint16_t number;
	uint16_t message; /* the number of the message's first piece */
	uint32_t total;   /* the message's size */
	uint32_t offset;
	struct bytes data;
};

struct ack {
	uint16_t next;  /* all before this have arrived */
	uint64_t ahead; /* bit i: so has next + i */
	usec_t age;     /* since the last of them did, if that is long; otherwise 0 */
};

void piece_write(struct buf *out, const struct piece *piece);
void ack_write(struct buf *out, struct ack ack);

/* False if the field is of another type, or makes no sense. */
bool piece_read(struct piece *out, struct field field);

/* The same. An age comes in a field of its own, so pass one zeroed `out` for a whole frame. */
bool ack_read(struct ack *out, struct field field);

#endif
