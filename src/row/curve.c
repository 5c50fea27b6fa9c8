#include "row/curve.h"

#include <assert.h>

#define CODE_BITS (64 - TIE_BITS)
#define TOP_BIT   (UINT64_C(1) << 63)

/* A way down the halvings, and the box that it has reached. */
struct descent {
	unsigned dimensions;
	uint64_t code, next_bit;
	struct spot corner; /* the box's lowest */

	/* The present round. */
	uint64_t half;  /* of a side, in the dimensions that it has yet to halve */
	unsigned entry; /* the corner at which the curve comes in, a bit for each dimension */
	unsigned axis;  /* along which it goes out, and which is halved first */
	unsigned bits;  /* of the code */
	unsigned halvings;
};

unsigned curve_rounds(size_t dimensions)
{
	return (unsigned)((CODE_BITS + dimensions - 1) / dimensions);
}

static struct descent descent_begin(size_t dimensions)
{
	assert(dimensions > 0 && dimensions <= DIMENSIONS_MAX);
	return (struct descent){ .dimensions = (unsigned)dimensions,
		                 .next_bit = TOP_BIT,
		                 .half = TOP_BIT };
}

static bool descent_ended(const struct descent *descent)
{
	return descent->next_bit <= TIE_MASK;
}

static unsigned next_dimension(const struct descent *descent)
{
	return (descent->axis + descent->dimensions - descent->halvings) % descent->dimensions;
}

/* Whether a 0 is the upper half. Within a round the boxes follow each other in Gray code. */
static bool runs_downwards(const struct descent *descent)
{
	return (descent->bits ^ descent->entry >> next_dimension(descent)) & 1;
}

/* Turns the curve inside the box reached so that its ends meet those of the boxes around it. */
static void begin_round(struct descent *descent)
{
	unsigned count = descent->dimensions, index = descent->bits, turn = descent->axis + 1;
	unsigned even = index > 0 ? (index - 1) & ~1U : 0, entry = even ^ even >> 1;
	unsigned axis = index > 0 ? (unsigned)__builtin_ctz(~((index - 1) | 1)) : 0;

	descent->entry ^= (entry << turn | entry >> (count - turn)) & ((1U << count) - 1);
	descent->axis = (turn + axis) % count;
	descent->half >>= 1;
	descent->bits = descent->halvings = 0;
}

static void descend(struct descent *descent, bool bit)
{
	if (bit != runs_downwards(descent))
		descent->corner.along[next_dimension(descent)] |= descent->half;
	descent->code |= bit ? descent->next_bit : 0;
	descent->next_bit >>= 1;
	descent->bits = descent->bits << 1 | bit;
	if (++descent->halvings == descent->dimensions)
		begin_round(descent);
}

uint64_t curve_code(size_t dimensions, const struct spot *spot)
{
	struct descent descent = descent_begin(dimensions);

	while (!descent_ended(&descent)) {
		bool upper = spot->along[next_dimension(&descent)] & descent.half;

		descend(&descent, upper != runs_downwards(&descent));
	}
	return descent.code;
}

/* Whether the half with this bit touches the box, as the whole does. */
static bool half_touches(const struct descent *descent, bool bit, const struct spot *low,
                         const struct spot *high)
{
	unsigned dimension = next_dimension(descent);
	uint64_t middle = descent->corner.along[dimension] | descent->half;

	return bit != runs_downwards(descent) ? high->along[dimension] >= middle
	                                      : low->along[dimension] < middle;
}

/* If the slot leaves the box, the answer lies in the last later half that it passed by. */
bool curve_seek(size_t dimensions, const struct spot *low, const struct spot *high, uint64_t *slot)
{
	struct descent descent = descent_begin(dimensions), passed = descent;
	bool any_passed = false;

	while (!descent_ended(&descent)) {
		bool bit = *slot & descent.next_bit;

		if (!bit && half_touches(&descent, true, low, high)) {
			passed = descent;
			any_passed = true;
		}
		if (!half_touches(&descent, bit, low, high))
			break;
		descend(&descent, bit);
	}
	if (descent_ended(&descent))
		return true;
	if (!any_passed)
		return false;
	for (descend(&passed, true); !descent_ended(&passed);)
		descend(&passed, !half_touches(&passed, false, low, high));
	*slot = passed.code;
	return true;
}
