/*
 * Decimal numbers, compared exactly. A row keeps the text that it came with, and nothing that
 * decides where it lives or whether it matches goes through floating point, which would round long
 * numbers and differ between processors.
 */
#ifndef ROW_NUMBER_H
#define ROW_NUMBER_H

#include "store/summary.h"

/* sign x 0.DIGITS x 10^exponent, with no zero at either end of the digits. */
struct number {
	int sign; /* 0 for zero */
	int exponent;
	size_t count;
	uint8_t digits[NUMBER_TEXT_MAX];
};

/* Such as "21.50", "-.5", "+5." or "1.2E-3", in at most NUMBER_TEXT_MAX bytes and no spaces. */
bool number_parse(struct number *number, struct bytes text);

int number_compare(const struct number *a, const struct number *b);

#define FIXED_DIGITS 18

/* The first FIXED_DIGITS decimal places of number / 10^exponent, which must be between -1 and 1. */
int64_t number_fixed(const struct number *number, int exponent);

#endif
