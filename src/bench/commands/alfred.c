#include "bench/commands/alfred.h"

#include "sim/random.h"

#define PERIOD (10 * SECOND)

#define MTU             1500
#define IP_HEADER       40
#define FRAGMENT_HEADER 8
#define UDP_HEADER      8

#define ANNOUNCEMENT    4
#define PUSH_HEADER     18
#define TRANSACTION_END 8

static void ignore(UNUSED void *arg, UNUSED size_t station, UNUSED struct mac from,
                   UNUSED struct bytes frame)
{
}

static void send_datagram(struct air *air, size_t from, struct mac to, size_t size)
{
	static const uint8_t frame[MTU];
	size_t left = UDP_HEADER + size;
	size_t header = IP_HEADER + (IP_HEADER + left > MTU ? FRAGMENT_HEADER : 0);

	while (left > 0) {
		size_t part = header + left <= MTU ? left : (MTU - header) / 8 * 8;

		air_send(air, from, to, bytes_of(frame, header + part));
		left -= part;
	}
}

static void run_until(struct timers *timers, usec_t end)
{
	while (timers_next(timers) <= end) {
		timers_advance(timers, timers_next(timers));
		timers_run(timers);
	}
	timers_advance(timers, end);
}

struct airtime alfred_minute(const struct testbed *bed, const struct scenario *scenario,
                             size_t primary)
{
	struct timers timers = { 0 };
	struct air *air = air_create(&bed->topology, &timers, scenario->seed, ignore, NULL);
	struct scenario routed = *scenario;
	size_t turns = MINUTE / PERIOD * bed->size;
	struct rng rng = random_stream(scenario->seed, 'A');

	size_t *order = random_permutation(&rng, bed->size);

	routed.link = LINK_ROUTED;
	testbed_set_up_air(bed, &routed, air);
	for (size_t i = 0; i < bed->size; i++)
		air_station(air, i)->listening = true;
	for (size_t turn = 0; turn < turns; turn++) {
		size_t node = order[turn % bed->size];

		if (node == primary) {
			send_datagram(air, node, MAC_BROADCAST, ANNOUNCEMENT);
		} else {
			send_datagram(air, node, air_mac(primary),
			              PUSH_HEADER + (size_t)scenario->size);
			send_datagram(air, node, air_mac(primary), TRANSACTION_END);
		}
		run_until(&timers, MINUTE * (usec_t)(turn + 1) / (usec_t)turns);
	}

	struct airtime airtime = airtime_read(
		&(struct airtime_meter){ .air = air, .timers = &timers, .stations = bed->size });

	free(order);
	air_destroy(air);
	return airtime;
}
