/*
 * Takes the cipher's place in the campaign, where it would cost a tenth of the time and nobody
 * alters frames. A frame still opens only with the key, the nonce and the tokens that it was sealed
 * with, and has the same size, so a seed runs as it would with the cipher. tests/mesh/forgery has
 * the real one.
 */
#include <sodium.h>
#include <string.h>

#include "base/hash.h"

#define TAG_SIZE crypto_aead_chacha20poly1305_ietf_ABYTES

struct tag {
	uint64_t context, size;
};

_Static_assert(sizeof(struct tag) == TAG_SIZE, "frames keep their size");

static uint64_t add_bytes(uint64_t hash, const uint8_t *data, size_t size)
{
	for (size_t at = 0; at < size; at += sizeof(hash)) {
		uint64_t word = 0;

		if (size - at >= sizeof(word))
			memcpy(&word, data + at, sizeof(word));
		else
			memcpy(&word, data + at, size - at);
		hash = hash_add(hash, word);
	}
	return hash;
}

static struct tag tag_of(size_t size, const uint8_t *associated, size_t associated_size,
                         const uint8_t *nonce, const uint8_t *key)
{
	uint64_t hash = add_bytes(0, key, crypto_aead_chacha20poly1305_ietf_KEYBYTES);

	hash = add_bytes(hash, nonce, crypto_aead_chacha20poly1305_ietf_NPUBBYTES);
	return (struct tag){ add_bytes(hash, associated, associated_size), size };
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(crypto_aead_chacha20poly1305_ietf_encrypt)
	__wrap_crypto_aead_chacha20poly1305_ietf_encrypt;
__typeof__(crypto_aead_chacha20poly1305_ietf_decrypt)
	__wrap_crypto_aead_chacha20poly1305_ietf_decrypt;

int __wrap_crypto_aead_chacha20poly1305_ietf_encrypt(
	uint8_t *sealed, unsigned long long *sealed_size, const uint8_t *body,
	unsigned long long size, const uint8_t *associated, unsigned long long associated_size,
	__attribute__((unused)) const uint8_t *secret_nonce, const uint8_t *nonce,
	const uint8_t *key)
{
	struct tag tag = tag_of((size_t)size, associated, (size_t)associated_size, nonce, key);

	memmove(sealed, body, (size_t)size);
	memcpy(sealed + size, &tag, TAG_SIZE);
	if (sealed_size)
		*sealed_size = size + TAG_SIZE;
	return 0;
}

int __wrap_crypto_aead_chacha20poly1305_ietf_decrypt(
	uint8_t *body, unsigned long long *body_size,
	__attribute__((unused))
	uint8_t *secret_nonce, /* NOLINT(readability-non-const-parameter): libsodium's */
	const uint8_t *sealed, unsigned long long sealed_size, const uint8_t *associated,
	unsigned long long associated_size, const uint8_t *nonce, const uint8_t *key)
{
	if (sealed_size < TAG_SIZE)
		return -1;

	size_t size = (size_t)sealed_size - TAG_SIZE;
	struct tag tag = tag_of(size, associated, (size_t)associated_size, nonce, key);

	if (memcmp(sealed + size, &tag, TAG_SIZE) != 0)
		return -1;
	memmove(body, sealed, size);
	if (body_size)
		*body_size = size;
	return 0;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
