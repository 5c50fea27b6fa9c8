#include "base/hash.h"

#include <sodium.h>

#include "base/cursor.h"

static const uint8_t *never_null(struct bytes bytes)
{
	return bytes.data ? bytes.data : (const uint8_t *)"";
}

uint64_t hash_bytes(struct bytes bytes)
{
	static const uint8_t key[crypto_shorthash_KEYBYTES];
	uint8_t hash[crypto_shorthash_BYTES] = { 0 };
	struct cursor words = cursor_of(bytes_of(hash, sizeof(hash)));

	crypto_shorthash(hash, never_null(bytes), bytes.size, key);
	return cursor_u64(&words);
}

void hash_wide(struct bytes bytes, uint64_t out[2])
{
	uint8_t hash[16] = { 0 };
	struct cursor words = cursor_of(bytes_of(hash, sizeof(hash)));

	crypto_generichash(hash, sizeof(hash), never_null(bytes), bytes.size, NULL, 0);
	out[0] = cursor_u64(&words);
	out[1] = cursor_u64(&words);
}
