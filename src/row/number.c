#include "row/number.h"

#define EXPONENT_MAX 9999

static bool take_char(struct bytes *text, uint8_t wanted)
{
	if (text->size == 0 || text->data[0] != wanted)
		return false;
	*text = bytes_of(text->data + 1, text->size - 1);
	return true;
}

static bool take_digit(struct bytes *text, uint8_t *digit)
{
	if (text->size == 0 || text->data[0] < '0' || text->data[0] > '9')
		return false;
	*digit = text->data[0] - '0';
	return take_char(text, text->data[0]);
}

static int take_sign(struct bytes *text)
{
	if (take_char(text, '-'))
		return -1;
	take_char(text, '+');
	return 1;
}

/* Returns how many there were. */
static int take_digits(struct bytes *text, struct number *number)
{
	int taken = 0;

	for (uint8_t digit; take_digit(text, &digit); taken++) {
		if (digit == 0 && number->count == 0)
			number->exponent--;
		else
			number->digits[number->count++] = digit;
	}
	return taken;
}

static bool take_exponent(struct bytes *text, struct number *number)
{
	if (!take_char(text, 'e') && !take_char(text, 'E'))
		return true;

	int sign = take_sign(text), exponent = 0;
	size_t before = text->size;

	for (uint8_t digit; exponent <= EXPONENT_MAX && take_digit(text, &digit);)
		exponent = 10 * exponent + digit;
	number->exponent += sign * exponent;
	return text->size < before && exponent <= EXPONENT_MAX;
}

bool number_parse(struct number *number, struct bytes text)
{
	if (text.size > NUMBER_TEXT_MAX)
		return false;
	number->sign = take_sign(&text);
	number->exponent = 0;
	number->count = 0;

	int whole = take_digits(&text, number);
	int fraction = take_char(&text, '.') ? take_digits(&text, number) : 0;

	number->exponent += whole;
	while (number->count > 0 && number->digits[number->count - 1] == 0)
		number->count--;
	if (number->count == 0)
		number->sign = 0;
	return whole + fraction > 0 && take_exponent(&text, number) && text.size == 0;
}

int number_compare(const struct number *a, const struct number *b)
{
	if (a->sign != b->sign || a->sign == 0)
		return COMPARE(a->sign, b->sign);
	if (a->exponent != b->exponent)
		return a->sign * COMPARE(a->exponent, b->exponent);

	int order = memcmp(a->digits, b->digits, MIN(a->count, b->count));

	return a->sign * (order != 0 ? COMPARE(order, 0) : COMPARE(a->count, b->count));
}

int64_t number_fixed(const struct number *number, int exponent)
{
	int places = number->sign == 0 ? 0 : FIXED_DIGITS - (exponent - number->exponent);
	int64_t fixed = 0;

	for (int i = 0; i < places; i++)
		fixed = 10 * fixed + ((size_t)i < number->count ? number->digits[i] : 0);
	return number->sign * fixed;
}
