/*
 * Counts the hops that messages make, as each is handed to a neighbour. The sender's distance would
 * not do: under `geo` and `cord` it is a guess, and under `hop` it is more for a lossy link.
 */
#ifndef SIM_HOP_COUNTER_H
#define SIM_HOP_COUNTER_H

#include "route/envelope.h"
#include "rpc/message.h"
#include "sim/air.h"

struct hop_counter;

/* `air` must outlive it. */
struct hop_counter *hop_counter_create(struct air *air, size_t stations);
void hop_counter_destroy(struct hop_counter *counter);

/* On a routed air, one hand-over is as many hops as the stations' route has. */
void hop_counter_record(struct hop_counter *counter, size_t from, struct mac to,
                        const struct envelope *envelope);

/* A link's own repeats and acknowledgements are not in it, nor are broadcasts. */
uint64_t hop_counter_total(const struct hop_counter *counter, enum traffic_kind kind);

/*
 * The data messages that a station has sent and received: reads, their answers, writes and records
 * on the move. A long one counts for each frame that it would fill.
 */
uint64_t hop_counter_data(const struct hop_counter *counter, size_t station);

#endif
