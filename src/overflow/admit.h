/*
 * Taking a guest in. A holder must never say that a stored name is absent, so the host answers only
 * when the record is durable and the name is in the holders' filters. That takes a message to each
 * of them for a new name, and none for another event of a series.
 */
#ifndef OVERFLOW_ADMIT_H
#define OVERFLOW_ADMIT_H

#include "overflow/host.h"

/* In the byte that follows the request head. */
enum {
	OFFLOAD_ENQUIRY = 1, /* a size follows in place of the record, and nothing is stored */
	OFFLOAD_SOUGHT = 2,  /* the holders did not suggest this node, and should from now on */
};

void admit_serve(struct core *core, const struct caller *caller, struct cursor *in);

/* Their clients are told to ask again, or else left to find that out. */
void admissions_cancel(struct host *host, bool tell);

#endif
