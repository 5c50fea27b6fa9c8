/* Hashes that every node computes alike, whatever its byte order. They are part of the protocol. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include "base/bytes.h"

/* SipHash-2-4 under the all-zero key, its output read big-endian. */
uint64_t hash_bytes(struct bytes bytes);

/* BLAKE2b-128 as two big-endian words, for where a collision would confuse two records. */
void hash_wide(struct bytes bytes, uint64_t out[2]);

/* Scrambles a word, one to one: the finaliser of SplitMix64. */
static inline uint64_t hash_mix(uint64_t word)
{
	word = (word ^ word >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
	word = (word ^ word >> 27) * UINT64_C(0x94d049bb133111eb);
	return word ^ word >> 31;
}

/* Folds one more word into a hash. */
static inline uint64_t hash_add(uint64_t hash, uint64_t word)
{
	return hash_mix(hash_mix(hash + UINT64_C(0x9e3779b97f4a7c15)) ^ word);
}

#endif
