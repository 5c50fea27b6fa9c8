#include "trust/entry.h"

#include "base/cursor.h"
#include "base/timer.h"

#define PURPOSE "dcsd entry 1"

/* A write that was acknowledged just before may bear a clock that runs this far ahead. */
#define CLOCK_MARGIN (2 * SECOND)

const char *const role_words[] = { "revoked", "reader", "member", "admin", "authority" };

bool list_entry_had_role(const struct list_entry *entry, enum member_role role, uint64_t clock)
{
	uint64_t until = role == ROLE_ADMIN ? entry->admin_until : entry->member_until;

	return entry->role >= role || (until > 0 && clock <= until);
}

void list_entry_change(struct list_entry *entry, enum member_role role, uint32_t version,
                       uint64_t clock)
{
	if (entry->version > 0 && (entry->role == ROLE_REVOKED) != (role == ROLE_REVOKED))
		entry->term++;
	if (entry->role >= ROLE_MEMBER && role < ROLE_MEMBER)
		entry->member_until = clock + CLOCK_MARGIN;
	if (entry->role == ROLE_ADMIN && role < ROLE_ADMIN)
		entry->admin_until = clock + CLOCK_MARGIN;
	entry->role = role;
	entry->version = version;
}

static void write_signed_part(struct buf *out, const struct list_entry *entry)
{
	buf_put_varint(out, entry->role);
	identity_write(out, &entry->identity);
	buf_put_varint(out, entry->term);
	buf_put_varint(out, entry->version);
	buf_put_varint(out, entry->member_until);
	buf_put_varint(out, entry->admin_until);
	buf_put_blob(out, bytes_of_string(entry->name));
}

void list_entry_sign(struct list_entry *entry, const struct key_pair *authority)
{
	struct buf part = { 0 };

	write_signed_part(&part, entry);
	key_sign(authority, PURPOSE, buf_bytes(&part), entry->signature);
	buf_free(&part);
}

bool list_entry_verify(const struct list_entry *entry, const struct public_key *authority)
{
	struct buf part = { 0 };

	write_signed_part(&part, entry);

	bool good = key_verify(authority, PURPOSE, buf_bytes(&part), entry->signature);

	buf_free(&part);
	return good;
}

void list_entry_write(struct buf *out, const struct list_entry *entry)
{
	write_signed_part(out, entry);
	buf_put(out, bytes_of(entry->signature, SIGNATURE_SIZE));
}

struct list_entry list_entry_read(struct cursor *in)
{
	struct list_entry entry = { .role = (enum member_role)cursor_bounded(in, ROLE_SUCCESSOR) };

	entry.identity = identity_read(in);
	entry.term = cursor_bounded(in, ENTRY_TERM_MAX);
	entry.version = cursor_bounded(in, UINT32_MAX);
	entry.member_until = cursor_varint(in);
	entry.admin_until = cursor_varint(in);
	cursor_string(in, entry.name, sizeof(entry.name));
	cursor_copy(in, entry.signature, SIGNATURE_SIZE);
	if (entry.version == 0 || (entry.role == ROLE_REVOKED) != entry.term % 2)
		cursor_fail(in);
	return entry;
}
