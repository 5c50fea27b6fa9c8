/* Random numbers for simulations, from the core's generator. */
#ifndef SIM_RANDOM_H
#define SIM_RANDOM_H

#include "base/memory.h"
#include "base/rng.h"

/* Each `purpose` has its own stream, so drawing more for one does not disturb another. */
static inline struct rng random_stream(uint64_t seed, char purpose)
{
	uint8_t bytes[RNG_SEED_SIZE] = { (uint8_t)purpose };
	struct rng rng;

	for (size_t i = 0; i < sizeof(seed); i++)
		bytes[1 + i] = (uint8_t)(seed >> 8 * i);
	rng_init(&rng, bytes);
	return rng;
}

/* From 0 up to, but not including, 1. */
static inline double random_fraction(struct rng *rng)
{
	return (double)(rng_u64(rng) >> 11) * 0x1p-53;
}

static inline bool random_event(struct rng *rng, double probability)
{
	return probability > 0 && random_fraction(rng) < probability;
}

static inline size_t random_below(struct rng *rng, size_t count)
{
	return (size_t)rng_between(rng, 0, (int64_t)count - 1);
}

static inline void random_shuffle(struct rng *rng, size_t *items, size_t count)
{
	for (; count > 1; count--) {
		size_t other = random_below(rng, count), last = items[count - 1];

		items[count - 1] = items[other];
		items[other] = last;
	}
}

/* The numbers below `count`, shuffled. The caller frees them. */
static inline size_t *random_permutation(struct rng *rng, size_t count)
{
	size_t *order = mem_resize(NULL, count, sizeof(*order));

	for (size_t i = 0; i < count; i++)
		order[i] = i;
	random_shuffle(rng, order, count);
	return order;
}

#endif
