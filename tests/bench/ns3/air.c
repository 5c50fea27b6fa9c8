/*
 * Linked into dcssim with --wrap, this hands every frame to ns-3 instead of to the simulator's own
 * medium. The core, the workloads and the reports stay as they are. It serves one mesh of radios
 * that lose nothing but by collision, and whose nodes stay up.
 */
#include "sim/air.h"

#include "base/memory.h"
#include "radios.h"

/* From a radio to its node. ns-3 runs behind the world by up to this, which therefore never shows.
 */
#define DELAY MILLISECOND

struct arrival {
	struct timer timer;
	size_t station, origin, size;
	uint8_t frame[];
};

static struct {
	struct air *air;
	size_t count;
	uint64_t seed;
	struct timers *timers;
	air_receive *receive;
	void *arg;
	struct timer tick;
} mesh;

static void arrive(void *arg)
{
	struct arrival *arrival = arg;

	mesh.receive(mesh.arg, arrival->station, air_mac(arrival->origin),
	             bytes_of(arrival->frame, arrival->size));
	free(arrival);
}

static void receive(size_t station, size_t origin, const uint8_t *frame, size_t size, int64_t at)
{
	struct arrival *arrival = mem_alloc(sizeof(*arrival) + size);

	*arrival = (struct arrival){ .station = station, .origin = origin, .size = size };
	memcpy(arrival->frame, frame, size);
	timer_init(&arrival->timer, mesh.timers, arrive, arrival);
	timer_start(&arrival->timer, at + DELAY - mesh.timers->now);
}

static void count_frame(size_t station, size_t size, bool retry)
{
	struct air_counters *traffic = &air_station(mesh.air, station)->traffic;

	traffic->frames_sent++;
	traffic->bytes_sent += ETHERNET_HEADER_SIZE + size;
	traffic->retries += retry;
}

static void count_busy(size_t station, int64_t span, bool sending)
{
	struct air_counters *traffic = &air_station(mesh.air, station)->traffic;

	traffic->channel_busy += (uint64_t)span;
	traffic->airtime += sending ? (uint64_t)span : 0;
}

static bool linked(size_t a, size_t b)
{
	return air_path(mesh.air, a, b) != NULL;
}

static void tick(__attribute__((unused)) void *arg)
{
	radios_run_to(mesh.timers->now);
	timer_start(&mesh.tick, DELAY);
}

/* By the first frame, the scenario has set the air up. */
static void start(void)
{
	radios_start(&(struct radios_settings){ mesh.count, mesh.seed,
	                                        air_station(mesh.air, 0)->bit_rate,
	                                        air_base_rate(mesh.air, 0), air_is_routed(mesh.air),
	                                        linked, receive, count_frame, count_busy });
	tick(NULL);
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
__typeof__(air_create) __real_air_create, __wrap_air_create;
__typeof__(air_send) __wrap_air_send;

struct air *__wrap_air_create(const struct topology *topology, struct timers *timers, uint64_t seed,
                              air_receive *deliver, void *arg)
{
	if (mesh.air)
		abort();
	mesh.air = __real_air_create(topology, timers, seed, deliver, arg);
	mesh.count = topology->vertex_count;
	mesh.seed = seed;
	mesh.timers = timers;
	mesh.receive = deliver;
	mesh.arg = arg;
	timer_init(&mesh.tick, timers, tick, NULL);
	return mesh.air;
}

void __wrap_air_send(struct air *air, size_t from, struct mac to, struct bytes frame)
{
	size_t target = air_station_at(air, to);

	if (!timer_running(&mesh.tick))
		start();
	radios_send(from, target < mesh.count ? target : RADIOS_BROADCAST, frame.data, frame.size,
	            mesh.timers->now);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
