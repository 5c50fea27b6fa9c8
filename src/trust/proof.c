#include "trust/proof.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "store/extra.h"
#include "trust/trust.h"

#define PURPOSE "dcsd record 1"

#define ID_DIGITS     16
#define PREFIX_DIGITS 8

/* A life may be rounded up on its way. */
#define LIFE_SLACK SECOND

struct proof {
	struct bytes others; /* the fields of the extra before it */
	struct bytes claim;  /* its own bytes up to the signature, which hold the next four */
	uint64_t signer;
	uint64_t life_ms; /* 0 is for ever */
	uint64_t value_hash[2];
	struct bytes key; /* only under WRITERS_SELF */
	struct bytes signature;
};

/* False unless the extra ends with a proof. `others` is set in any case. */
static bool read_proof(struct proof *proof, struct bytes extra)
{
	struct cursor in = cursor_of(extra);
	struct bytes content = NO_BYTES;

	proof->others = extra;
	while (cursor_more(&in) && content.size == 0) {
		size_t before = extra.size - in.rest.size;
		uint64_t tag = cursor_varint(&in);
		struct bytes field = cursor_blob(&in, EXTRA_MAX);

		if (tag == EXTRA_PROOF) {
			content = field;
			proof->others.size = before;
		}
	}

	struct cursor fields = cursor_of(content);

	proof->signer = cursor_u64(&fields);
	proof->life_ms = cursor_varint(&fields);
	proof->value_hash[0] = cursor_u64(&fields);
	proof->value_hash[1] = cursor_u64(&fields);
	proof->key = cursor_blob(&fields, KEY_MAX);
	proof->claim = bytes_of(content.data, content.size - fields.rest.size);
	proof->signature = fields.rest;
	return !cursor_more(&in) && proof->signature.size == SIGNATURE_SIZE;
}

static struct buf message_of(const struct guard *guard, const struct record *record,
                             const struct proof *proof)
{
	struct buf message = { 0 };

	buf_put_blob(&message, bytes_of_string(guard->table));
	buf_put_varint(&message, guard->generation);
	buf_put_varint(&message, record->kind == RECORD_EXPIRED ? RECORD_VALUE : record->kind);
	buf_put_u64(&message, record->id.slot);
	buf_put_u64(&message, record->id.check);
	version_write(&message, record->version);
	buf_put_blob(&message, proof->others);
	buf_put(&message, proof->claim);
	return message;
}

/* The second half of an id changes when a node loses its database, so that may be any. */
static bool begins_with_id(struct bytes key, const struct list_entry *writer)
{
	char id[ID_DIGITS + 1] = { 0 }, prefix[PREFIX_DIGITS + 1];

	snprintf(prefix, sizeof(prefix), "%08" PRIx32, writer->identity.id_prefix);
	bytes_copy(id, bytes_of(key.data, MIN(key.size, ID_DIGITS)));
	return strspn(id, "0123456789abcdef") == ID_DIGITS &&
	       memcmp(id, prefix, PREFIX_DIGITS) == 0;
}

static enum member_role role_needed(const struct guard *guard)
{
	return guard->writers == WRITERS_ADMIN ? ROLE_ADMIN : ROLE_MEMBER;
}

const char *proof_refusal(const struct guard *guard, struct bytes key)
{
	const struct list_entry *own = trust_get_status(guard->core).own;

	if (!own || own->role < role_needed(guard))
		return guard->writers == WRITERS_ADMIN
		               ? "only admins may write this table"
		               : "only nodes that an authority has admitted may write this table";
	if (guard->writers == WRITERS_SELF && !begins_with_id(key, own))
		return "in this table a node may write only keys that begin with its own id, as "
		       "'dcsctl status' shows it";
	return NULL;
}

void proof_sign(const struct guard *guard, struct record *record, struct bytes key,
                struct buf *space)
{
	struct identity own = trust_get_status(guard->core).identity;
	struct buf content = { 0 }, extra = { 0 };
	struct proof proof;

	read_proof(&proof, record->extra);
	hash_wide(record->value, proof.value_hash);
	buf_put_u64(&content, key_fingerprint(&own.key));
	buf_put_varint(&content,
	               record->ttl == NEVER ? 0 : (uint64_t)MAX(record->ttl / MILLISECOND, 1));
	buf_put_u64(&content, proof.value_hash[0]);
	buf_put_u64(&content, proof.value_hash[1]);
	buf_put_blob(&content, guard->writers == WRITERS_SELF ? key : NO_BYTES);
	proof.claim = buf_bytes(&content);

	struct buf message = message_of(guard, record, &proof);

	trust_sign(guard->core, PURPOSE, buf_bytes(&message), buf_extend(&content, SIGNATURE_SIZE));
	buf_put(&extra, proof.others);
	extra_put(&extra, EXTRA_PROOF, buf_bytes(&content));
	buf_free(space); /* only now, for the old extra may lie there */
	*space = extra;
	record->extra = buf_bytes(space);
	buf_free(&content);
	buf_free(&message);
}

static bool is_key_of(struct bytes key, const struct record *record)
{
	struct record_id id = id_of_key(key);

	if (record_ends_series(record))
		id = id_of_counterpart(&id);
	return id.slot == record->id.slot && id.check == record->id.check;
}

static bool has_its_key(const struct record *record)
{
	return record->key.size == 0 ? kind_is_tombstone(record->kind)
	                             : is_key_of(record->key, record);
}

static bool has_its_value(const struct proof *proof, const struct record *record, bool with_value)
{
	uint64_t hash[2];

	if (!with_value || kind_is_tombstone(record->kind))
		return record->value.size == 0;
	hash_wide(record->value, hash);
	return memcmp(hash, proof->value_hash, sizeof(hash)) == 0;
}

/* What is left of a life cannot be signed, so only its bounds can be checked. */
static bool has_its_life(const struct proof *proof, const struct record *record)
{
	if (proof->life_ms == 0)
		return record->ttl == NEVER && record->kind != RECORD_EXPIRED;
	return record->kind == RECORD_EXPIRED ||
	       (record->ttl != NEVER &&
	        (uint64_t)(MAX(record->ttl - LIFE_SLACK, 0) / MILLISECOND) <= proof->life_ms);
}

static bool is_own_key(const struct guard *guard, const struct proof *proof,
                       const struct record *record, const struct list_entry *writer)
{
	return guard->writers != WRITERS_SELF ||
	       (is_key_of(proof->key, record) && begins_with_id(proof->key, writer));
}

uint64_t proof_signer(const struct record *record)
{
	struct proof proof;

	return read_proof(&proof, record->extra) ? proof.signer : 0;
}

bool proof_has_right(const struct guard *guard, const struct record *record)
{
	const struct list_entry *writer = trust_find(guard->core, proof_signer(record));

	return writer && list_entry_had_role(writer, role_needed(guard), record->version.clock);
}

enum proof_verdict proof_check(const struct guard *guard, const struct record *record,
                               bool with_value)
{
	const struct list_entry *writer = trust_find(guard->core, proof_signer(record));
	struct proof proof;

	if (!trust_get_status(guard->core).authority)
		return PROOF_GOOD;
	if (!read_proof(&proof, record->extra) || !has_its_key(record) ||
	    !has_its_value(&proof, record, with_value) || !has_its_life(&proof, record))
		return PROOF_BAD;
	if (!proof_has_right(guard, record))
		return (!writer || writer->role != ROLE_REVOKED) && trust_may_lag(guard->core)
		               ? PROOF_EARLY
		               : PROOF_BAD;

	struct buf message = message_of(guard, record, &proof);
	bool good = is_own_key(guard, &proof, record, writer) &&
	            trust_verify(guard->core, writer, PURPOSE, buf_bytes(&message),
	                         proof.signature.data);

	buf_free(&message);
	return good ? PROOF_GOOD : PROOF_BAD;
}

bool proof_owns(const struct guard *guard, uint64_t signer, const struct record *value)
{
	const struct list_entry *owner = trust_find(guard->core, proof_signer(value));
	const struct list_entry *writer = trust_find(guard->core, signer);

	return guard->writers != WRITERS_FIRST || signer == proof_signer(value) ||
	       (writer && writer->role == ROLE_ADMIN && (!owner || owner->role < ROLE_MEMBER));
}
