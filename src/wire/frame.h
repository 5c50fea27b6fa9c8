/*
 * Sealing. The nonce is the sender's session and counter. A long frame names its session, so anyone
 * with the key can open it. A short frame saves those bytes and is bound to the tokens of one
 * handshake, so only that neighbour can open it, and only until either side forgets the other.
 */
#ifndef WIRE_FRAME_H
#define WIRE_FRAME_H

#include "base/buf.h"
#include "wire/link.h"

#define FRAME_MAX            1500
#define FRAME_SHORT_OVERHEAD 21
#define FRAME_LONG_OVERHEAD  29

struct frame_key {
	uint8_t bytes[32];
};

/* All that a seal covers besides the body. */
struct frame_header {
	bool is_short;
	bool by_member_key; /* of one that has opened; no seal covers this */
	struct mac from;
	uint64_t session;
	uint32_t counter;
	uint64_t sender_token, receiver_token; /* short frames only */
};

struct frame {
	struct frame_header header;
	uint8_t lead;        /* the first byte, as it came */
	struct bytes sealed; /* without any padding */
};

void frame_derive_key(struct frame_key *out, const uint8_t mesh_key[MESH_KEY_SIZE]);

/* Appends the frame to `out`. The body must not be empty. */
void frame_seal(struct buf *out, const struct frame_key *key, const struct frame_header *header,
                struct bytes body);

/* False if this is no frame of our version. The caller completes a short frame's header. */
bool frame_parse(struct frame *out, struct mac from, struct bytes raw);

/* Returns the body, which lies in `space`, or no bytes if the seal does not hold. */
struct bytes frame_open(const struct frame *frame, const struct frame_key *key,
                        uint8_t space[FRAME_MAX]);

#endif
