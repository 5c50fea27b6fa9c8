/*
 * Zone codes (DIM, section 2.1). The data space is halved again and again, once along each
 * dimension in every round, and each halving gives one bit of the code. So a prefix is a box.
 *
 * DIM takes the dimensions in a fixed order and gives the lower half a 0. Here both depend on the
 * earlier bits, as on Hilbert's curve. Codes that follow each other are then always neighbours, so
 * any run of them is one compact piece, which fewer queries touch.
 */
#ifndef ROW_CURVE_H
#define ROW_CURVE_H

#include "base/util.h"

#define DIMENSIONS_MAX 8

/* A code is a slot but for these lowest bits. */
#define TIE_BITS 12
#define TIE_MASK ((UINT64_C(1) << TIE_BITS) - 1)

/* How far along each dimension, as a binary fraction. */
struct spot {
	uint64_t along[DIMENSIONS_MAX];
};

/* The bits of a fraction that matter. */
unsigned curve_rounds(size_t dimensions);

uint64_t curve_code(size_t dimensions, const struct spot *spot);

/* Raises `slot` to the first whose code touches the box with these corners. False if none does. */
bool curve_seek(size_t dimensions, const struct spot *low, const struct spot *high, uint64_t *slot);

#endif
