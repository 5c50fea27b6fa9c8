/*
 * Forwarding. Each node takes in a whole message before it passes it on. One that has no next
 * hop is held for a moment, because news of a path may be close behind it.
 */
#ifndef ROUTE_RELAY_H
#define ROUTE_RELAY_H

#include "route/router.h"

struct relay {
	struct router_host *host;
	STAILQ_HEAD(, held) held;
	size_t held_bytes;
	struct timer retry;
	uint64_t passed, dropped;
	route_tap *tap;
	void *tap_arg;
};

void relay_init(struct relay *relay, struct router_host *host);
void relay_free(struct relay *relay);

/* Copies what it keeps. `came_from` is 0 unless the message has just come from that neighbour. */
void relay_send(struct relay *relay, const struct envelope *envelope, uint64_t came_from);

/* Whether one like it, whose payload begins with this one's, is held or waits for the next hop. */
bool relay_holds(struct relay *relay, const struct envelope *envelope);

/* There may be a path now for what is held. */
void relay_retry(struct relay *relay);
void relay_retry_soon(struct relay *relay);

#endif
