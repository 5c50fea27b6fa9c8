/*
 * The writer's signature on a record of a guarded table. It rides in the record's extra, and has
 * all that is needed to check it once the value, or a tombstone's key, has been left out.
 */
#ifndef TRUST_PROOF_H
#define TRUST_PROOF_H

#include "core/core.h"
#include "trust/entry.h"

/* The numbers are on the wire. */
enum writers {
	WRITERS_MEMBERS, /* the table is not guarded */
	WRITERS_SELF,
	WRITERS_FIRST,
	WRITERS_ADMIN,
};

/* What a table's signatures are bound to. */
struct guard {
	struct core *core;
	const char *table;
	uint32_t generation; /* so that none outlives a drop */
	enum writers writers;
};

/* Why this node may not write that key, or NULL. Under WRITERS_FIRST see also proof_owns(). */
const char *proof_refusal(const struct guard *guard, struct bytes key);

/*
 * Points the record's extra into `space`, with this node's proof in place of any other. `key` is
 * its name's, and its `ttl` is its whole life.
 */
void proof_sign(const struct guard *guard, struct record *record, struct bytes key,
                struct buf *space);

enum proof_verdict {
	PROOF_GOOD,
	PROOF_BAD,
	PROOF_EARLY, /* by a key that lacks the right here, while the list may still be behind */
};

/* Unless `with_value`, it must have none. A node without an authority has nothing to check by. */
enum proof_verdict proof_check(const struct guard *guard, const struct record *record,
                               bool with_value);

/* The rest take a proof at its word. This is its key's fingerprint, or 0 if there is none. */
uint64_t proof_signer(const struct record *record);

bool proof_has_right(const struct guard *guard, const struct record *record);

/* Whether that signer may replace this live value. An admin may, once the owner has left. */
bool proof_owns(const struct guard *guard, uint64_t signer, const struct record *value);

#endif
