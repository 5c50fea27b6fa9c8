/*
 * Counts the hops that messages make, as each is handed to a neighbour. The sender's distance would
 * not do: under `geo` and `cord` it is a guess, and under `hop` it is more for a lossy link.
 */
#ifndef SIM_HOP_COUNT_H
#define SIM_HOP_COUNT_H

#include "place/traffic.h"
#include "route/envelope.h"
#include "sim/air.h"

struct odometer;

/* `air` must outlive it. */
struct odometer *odometer_create(struct air *air, size_t stations);
void odometer_destroy(struct odometer *odometer);

/* On a routed air, one hand-over is as many hops as the stations' way has. */
void odometer_record(struct odometer *odometer, size_t from, struct mac to,
                     const struct envelope *envelope);

/* A link's own repeats and acknowledgements are not in it, nor are broadcasts. */
uint64_t odometer_hops(const struct odometer *odometer, enum traffic_kind kind);

/*
 * The data messages that a station has sent and received: reads, their answers, writes and records
 * on the move. A long one counts for each frame that it would fill.
 */
uint64_t odometer_data(const struct odometer *odometer, size_t station);

#endif
