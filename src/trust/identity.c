#include "trust/identity.h"

#include <sodium.h>

#include "base/cursor.h"

#define IDENTITY_SIZE (PUBLIC_KEY_SIZE + sizeof(uint32_t))

_Static_assert(sizeof(((struct key_pair *)0)->secret) == crypto_sign_SECRETKEYBYTES, "Ed25519");

void cursor_copy(struct cursor *in, void *out, size_t size)
{
	bytes_copy(out, cursor_take(in, size));
}

uint64_t key_fingerprint(const struct public_key *key)
{
	struct cursor in = cursor_of(bytes_of(key->bytes, PUBLIC_KEY_SIZE));

	return cursor_u64(&in);
}

void key_pair_make(struct key_pair *pair, const uint8_t seed[SECRET_SEED_SIZE])
{
	crypto_sign_seed_keypair(pair->key.bytes, pair->secret, seed);
}

static struct buf with_purpose(const char *purpose, struct bytes message)
{
	struct buf whole = { 0 };

	buf_put_blob(&whole, bytes_of_string(purpose));
	buf_put(&whole, message);
	return whole;
}

void key_sign(const struct key_pair *pair, const char *purpose, struct bytes message,
              uint8_t signature[SIGNATURE_SIZE])
{
	struct buf whole = with_purpose(purpose, message);

	crypto_sign_detached(signature, NULL, whole.data, whole.size, pair->secret);
	buf_free(&whole);
}

bool key_verify(const struct public_key *key, const char *purpose, struct bytes message,
                const uint8_t signature[SIGNATURE_SIZE])
{
	struct buf whole = with_purpose(purpose, message);
	bool good = crypto_sign_verify_detached(signature, whole.data, whole.size, key->bytes) == 0;

	buf_free(&whole);
	return good;
}

struct identity identity_of_key(const struct public_key *key)
{
	return (struct identity){ *key, prefix_of_id(key_fingerprint(key)) };
}

void identity_write(struct buf *out, const struct identity *identity)
{
	buf_put(out, bytes_of(identity->key.bytes, PUBLIC_KEY_SIZE));
	buf_put_u32(out, identity->id_prefix);
}

struct identity identity_read(struct cursor *in)
{
	struct identity identity = { 0 };

	cursor_copy(in, identity.key.bytes, PUBLIC_KEY_SIZE);
	identity.id_prefix = cursor_u32(in);
	return identity;
}

const char *key_format(char out[KEY_TEXT_MAX], const struct public_key *key)
{
	struct identity identity = identity_of_key(key);

	return identity_format(out, &identity);
}

const char *identity_format(char out[KEY_TEXT_MAX], const struct identity *identity)
{
	bool usual = identity->id_prefix == identity_of_key(&identity->key).id_prefix;
	struct buf raw = { 0 };

	identity_write(&raw, identity);
	sodium_bin2base64(out, KEY_TEXT_MAX, raw.data, usual ? PUBLIC_KEY_SIZE : raw.size,
	                  sodium_base64_VARIANT_ORIGINAL);
	buf_free(&raw);
	return out;
}

bool identity_parse(struct identity *out, const char *text)
{
	uint8_t raw[IDENTITY_SIZE] = { 0 };
	struct cursor in = cursor_of(bytes_of(raw, sizeof(raw)));
	size_t size;

	if (sodium_base642bin(raw, sizeof(raw), text, strlen(text), " \t\r\n", &size, NULL,
	                      sodium_base64_VARIANT_ORIGINAL) != 0)
		return false;
	*out = identity_read(&in);
	if (size == PUBLIC_KEY_SIZE)
		*out = identity_of_key(&out->key);
	return size == PUBLIC_KEY_SIZE || size == IDENTITY_SIZE;
}
