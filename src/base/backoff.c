#include "base/backoff.h"

NEVER_INLINE usec_t backoff_after(usec_t first, unsigned failures, usec_t limit)
{
	return failures < 62 && first <= limit >> failures ? first << failures : limit;
}

NEVER_INLINE usec_t backoff_next(usec_t last, usec_t first, usec_t limit)
{
	return last ? backoff_after(last, 1, limit) : first;
}
