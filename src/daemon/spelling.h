/* Finds what somebody meant to type. */
#ifndef DAEMON_SPELLING_H
#define DAEMON_SPELLING_H

#include "base/buf.h"

/* Start with only `typed` set. */
struct spelling {
	const char *typed;
	const char *nearest; /* NULL while nothing has come close */
	size_t distance;
};

/* `word` must outlive the search. */
void spelling_offer(struct spelling *spelling, const char *word);

/* Appends "; did you mean 'PREFIXWORD'?" or, if nothing came close, "; " and `otherwise`. */
void spelling_suggest(const struct spelling *spelling, const char *prefix, const char *otherwise,
                      struct buf *out);

#endif
