#include "base/suggest.h"

#include <ctype.h>
#include <strings.h>

#define WORD_MAX 32

static bool alike(char a, char b)
{
	return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many letters must be added, dropped, changed or swapped with the next. */
static size_t edit_distance(const char *a, size_t rows, const char *b, size_t columns)
{
	size_t cost[WORD_MAX + 1][WORD_MAX + 1];

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			if (i == 0 || j == 0) {
				cost[i][j] = i + j;
				continue;
			}

			size_t best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;

			best = MIN(best, cost[i - 1][j - 1] + !alike(a[i - 1], b[j - 1]));
			if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) &&
			    alike(a[i - 2], b[j - 1]))
				best = MIN(best, cost[i - 2][j - 2] + 1);
			cost[i][j] = best;
		}
	}
	return cost[rows][columns];
}

void suggestion_consider(struct suggestion *suggestion, const char *word)
{
	size_t typed = strnlen(suggestion->typed, WORD_MAX);
	size_t length = strnlen(word, WORD_MAX);
	size_t distance = edit_distance(suggestion->typed, typed, word, length);
	size_t shorter = MIN(typed, length);
	bool same_start = shorter >= 3 && strncasecmp(suggestion->typed, word, shorter) == 0;

	if (distance > MAX(typed, length) / 2 && !same_start)
		return;
	if (!suggestion->nearest || distance < suggestion->distance) {
		suggestion->nearest = word;
		suggestion->distance = distance;
	}
}

void suggestion_append(const struct suggestion *suggestion, const char *prefix,
                       const char *otherwise, struct buf *out)
{
	if (suggestion->nearest)
		buf_printf(out, "; did you mean '%s%s'?", prefix, suggestion->nearest);
	else
		buf_printf(out, "; %s", otherwise);
}
