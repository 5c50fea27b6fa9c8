/* The Ed25519 keys of nodes and of the authority: their text, and signing with them. */
#ifndef TRUST_IDENTITY_H
#define TRUST_IDENTITY_H

#include "base/buf.h"

#define PUBLIC_KEY_SIZE  32
#define SECRET_SEED_SIZE 32
#define SIGNATURE_SIZE   64

/* Both count the terminator. */
#define KEY_TEXT_MAX         49
#define FINGERPRINT_TEXT_MAX 17

struct public_key {
	uint8_t bytes[PUBLIC_KEY_SIZE];
};

/*
 * A node's key, and the first half of every id that it takes. That is the start of the key, unless
 * the node had an id before it had a key.
 */
struct identity {
	struct public_key key;
	uint32_t id_prefix;
};

struct key_pair {
	struct public_key key;
	uint8_t secret[SECRET_SEED_SIZE + PUBLIC_KEY_SIZE];
};

static inline uint32_t prefix_of_id(uint64_t id)
{
	return (uint32_t)(id >> 32);
}

static inline bool key_equal(const struct public_key *a, const struct public_key *b)
{
	return memcmp(a->bytes, b->bytes, PUBLIC_KEY_SIZE) == 0;
}

/* Its first 64 bits, by which messages and logs name it. */
uint64_t key_fingerprint(const struct public_key *key);

void key_pair_make(struct key_pair *pair, const uint8_t seed[SECRET_SEED_SIZE]);

/* `purpose` keeps a signature for one kind of thing from passing for another's. */
void key_sign(const struct key_pair *pair, const char *purpose, struct bytes message,
              uint8_t signature[SIGNATURE_SIZE]);
bool key_verify(const struct public_key *key, const char *purpose, struct bytes message,
                const uint8_t signature[SIGNATURE_SIZE]);

struct identity identity_of_key(const struct public_key *key);

struct cursor;

void identity_write(struct buf *out, const struct identity *identity);
struct identity identity_read(struct cursor *in);

/* Base64 of the key, and of the prefix unless that is the key's own. Both return `out`. */
const char *identity_format(char out[KEY_TEXT_MAX], const struct identity *identity);
const char *key_format(char out[KEY_TEXT_MAX], const struct public_key *key);

bool identity_parse(struct identity *out, const char *text);

/* Copies so many bytes out, or fails the cursor. */
void cursor_copy(struct cursor *in, void *out, size_t size);

#endif
