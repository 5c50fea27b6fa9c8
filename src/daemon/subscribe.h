/*
 * Watches, as Redis's subscriptions and as DCS.WATCH. Their commands run alone on a connection,
 * so confirmations and changes can go straight to its output, in the order they happen.
 */
#ifndef DAEMON_SUBSCRIBE_H
#define DAEMON_SUBSCRIBE_H

#include "daemon/client.h"

/* Ends all of a client's, without a word to it. */
void subscriptions_end(struct client *client);

#endif
