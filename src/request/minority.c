#include "request/minority.h"

#include "route/route.h"

/* Losses that are closer than this leave no time to make new copies, and count as one. */
#define RUN_GAP (5 * SECOND)

size_t minority_missing(const struct minority *minority, usec_t now)
{
	return now < minority->until ? minority->before - minority->members : 0;
}

static void note_loss(struct minority *minority, size_t members, usec_t now)
{
	/* A node that drained has left nothing behind, so it does not lengthen a run. */
	if (now >= minority->run_until || now < minority->drain_until)
		minority->before = minority->members;
	minority->run_until = now + RUN_GAP;
	if (2 * members < minority->before)
		minority->until = now + MINORITY_TIMEOUT;
}

void minority_follow(struct minority *minority, unsigned changes, size_t members, usec_t now)
{
	if (members < minority->members && now >= minority->until)
		note_loss(minority, members, now);
	if (2 * members >= minority->before)
		minority->until = 0;
	if (changes & ROUTE_DRAINED)
		minority->drain_until = now + RUN_GAP;
	minority->members = members;
}
