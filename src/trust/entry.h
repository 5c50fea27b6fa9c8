/*
 * An entry of the member list: what the authority says of one key. Each is signed by itself, so
 * lists that were changed apart merge, and a change costs one entry however long the list is.
 */
#ifndef TRUST_ENTRY_H
#define TRUST_ENTRY_H

#include "trust/identity.h"

#define ENTRY_NAME_MAX 32
#define ENTRY_TERM_MAX UINT16_MAX
#define ENTRIES_MAX    2048 /* revoked keys too */

/* The numbers are on the wire. Up to ROLE_ADMIN, each may do all that the one before it may. */
enum member_role {
	ROLE_REVOKED,
	ROLE_READER,
	ROLE_MEMBER,
	ROLE_ADMIN,
	ROLE_SUCCESSOR, /* the key is the authority from now on */
};

/* By enum member_role. */
extern const char *const role_words[];

struct list_entry {
	struct identity identity;
	enum member_role role;
	uint32_t term;    /* rises when the key is revoked, and when it is admitted again */
	uint32_t version; /* of the list, once this was added */
	/* Version clocks. What the key signed up to them stands, though it has lost the role. */
	uint64_t member_until, admin_until;
	char name[ENTRY_NAME_MAX + 1];
	uint8_t signature[SIGNATURE_SIZE];
};

/* Of two entries for one key the higher holds, so a revocation beats a change that crossed it. */
static inline uint64_t list_entry_rank(const struct list_entry *entry)
{
	return (uint64_t)entry->term << 32 | entry->version;
}

/* Whether it had that role, or a higher one, at this version clock. */
bool list_entry_had_role(const struct list_entry *entry, enum member_role role, uint64_t clock);

/* The entry that follows `entry`, which is zeroed but for its identity if the key has none. */
void list_entry_change(struct list_entry *entry, enum member_role role, uint32_t version,
                       uint64_t clock);

void list_entry_sign(struct list_entry *entry, const struct key_pair *authority);
bool list_entry_verify(const struct list_entry *entry, const struct public_key *authority);

void list_entry_write(struct buf *out, const struct list_entry *entry);
struct list_entry list_entry_read(struct cursor *in);

#endif
