/* Finds what somebody meant to type. */
#ifndef BASE_SUGGEST_H
#define BASE_SUGGEST_H

#include "base/buf.h"

/* Start with only `typed` set. */
struct suggestion {
	const char *typed;
	const char *nearest; /* NULL while nothing has come close */
	size_t distance;
};

/* `word` must outlive the search. */
void suggestion_consider(struct suggestion *suggestion, const char *word);

/* Appends "; did you mean 'PREFIXWORD'?" or, if nothing came close, "; " and `otherwise`. */
void suggestion_append(const struct suggestion *suggestion, const char *prefix,
                       const char *otherwise, struct buf *out);

#endif
