/*
 * The shared medium: 802.11's distributed coordination function, on one channel and without RTS.
 * A radio senses exactly the neighbours that it has a radio link to. It waits until they are silent
 * and then for a random number of slots. Frames that overlap at a receiver collide, so two senders
 * that cannot sense each other do so often. A unicast is sent again, after ever longer waits, until
 * it is acknowledged.
 */
#ifndef SIM_WIFI_H
#define SIM_WIFI_H

#include "base/rng.h"
#include "sim/air.h"
#include "sim/packet.h"

#define WIFI_ATTEMPTS 7 /* of one unicast: the standard's retry limit */

/* Slower radios have the timing of 802.11b, and the others that of 802.11a. */
#define WIFI_OFDM_RATE_MIN 6000000

/* The station's neighbour with this index has received the packet, just now. */
typedef void wifi_receive(struct air *air, size_t station, size_t index, struct packet *packet);

struct wifi;

struct wifi *wifi_create(struct air *air, size_t stations, struct timers *timers, struct rng *rng,
                         wifi_receive *receive);
void wifi_destroy(struct wifi *wifi);

/* Queues a packet for one neighbour or for EVERYONE, unless the station's queue is full. */
void wifi_send(struct wifi *wifi, size_t from, size_t to, struct packet *packet);

/* How long the station has sensed a carrier without a pause; 0 if it senses none. */
usec_t wifi_busy_for(const struct wifi *wifi, size_t station);

/* Empties a station's queue. A frame that is on the air ends, but is not sent again. */
void wifi_flush(struct wifi *wifi, size_t station);

#endif
