#include "route/tree/bloom.h"

#include "base/hash.h"

#define BITS   (8 * BLOOM_SIZE)
#define HASHES 3

static unsigned bit_of(uint64_t id, unsigned which)
{
	return (unsigned)(hash_mix(id) >> 16 * which) % BITS;
}

static void set_bit(struct bloom *bloom, unsigned bit)
{
	bloom->bits[bit / 8] |= (uint8_t)(1U << bit % 8);
}

static unsigned listed(struct bytes list, size_t index)
{
	return (unsigned)(list.data[2 * index] << 8 | list.data[2 * index + 1]) % BITS;
}

static bool has_bit(struct bytes packed, unsigned bit)
{
	size_t low = 0, high = packed.size / 2;

	if (packed.size == BLOOM_SIZE)
		return packed.data[bit / 8] >> bit % 8 & 1;
	while (low < high) {
		size_t middle = (low + high) / 2;

		if (listed(packed, middle) == bit)
			return true;
		if (listed(packed, middle) < bit)
			low = middle + 1;
		else
			high = middle;
	}
	return false;
}

void bloom_add(struct bloom *bloom, uint64_t id)
{
	for (unsigned i = 0; i < HASHES; i++)
		set_bit(bloom, bit_of(id, i));
}

void bloom_merge(struct bloom *bloom, struct bytes packed)
{
	if (packed.size == BLOOM_SIZE) {
		for (size_t i = 0; i < BLOOM_SIZE; i++)
			bloom->bits[i] |= packed.data[i];
		return;
	}
	for (size_t i = 0; i < packed.size / 2; i++)
		set_bit(bloom, listed(packed, i));
}

void bloom_pack(const struct bloom *bloom, struct buf *out)
{
	size_t start = out->size;

	for (unsigned i = 0; i < BLOOM_SIZE && out->size - start < BLOOM_SIZE; i++) {
		for (unsigned rest = bloom->bits[i]; rest; rest &= rest - 1)
			buf_put_u16(out, (uint16_t)(8 * i + (unsigned)__builtin_ctz(rest)));
	}
	if (out->size - start < BLOOM_SIZE)
		return;
	out->size = start;
	buf_put(out, bytes_of(bloom->bits, BLOOM_SIZE));
}

bool bloom_may_have(struct bytes packed, uint64_t id)
{
	for (unsigned i = 0; i < HASHES; i++) {
		if (!has_bit(packed, bit_of(id, i)))
			return false;
	}
	return true;
}
