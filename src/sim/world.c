#include "sim/world.h"

#include <assert.h>
#include <math.h>
#include <sodium.h>

#include "base/memory.h"
#include "sim/disk.h"
#include "sim/random.h"

#define DEFAULT_MTU 1500

/*
 * How long a node takes to wake. Frames that arrive meanwhile share a commit, and a node that
 * always has more to do cannot hold time still.
 */
#define WAKE_DELAY 50

/* How often a routed link's paths are read: at the daemon's pace, which starts out quick. */
#define EAGER_POLLS     30
#define EAGER_PAUSE     SECOND
#define PAUSE           (5 * SECOND)
#define PAUSE_PER_ENTRY (2 * MILLISECOND)

#define SOCKET_BUFFER (200 * KIB)

/* The machine that a node runs on. */
struct host {
	struct world *world;
	size_t index;
	char name[NODE_NAME_MAX + 1];
	struct host_settings settings;
	struct disk disk;
	struct node *node;
	uint64_t life;

	bool powered;
	uint64_t boot_id;
	usec_t clock_offset; /* its clock, less the world's */

	struct timer poll;
	unsigned polls;

	bool paused;
	struct buf unread; /* a MAC and a blob for each frame */

	struct timer wake;
	bool touched;
	STAILQ_ENTRY(host) touched_entry;
};

struct world {
	struct timers timers;
	struct rng rng;
	struct air *air;
	struct hop_counter *hop_counter;
	struct host *hosts;
	size_t count;
	struct host *running;
	struct traffic past_lives[TRAFFIC_KINDS];
	STAILQ_HEAD(, host) touched; /* those that may want to run sooner than they last said */
};

static struct host *host_at(const struct world *world, size_t index)
{
	assert(index < world->count);
	return &world->hosts[index];
}

static usec_t host_clock(const struct host *host)
{
	return host->world->timers.now + host->clock_offset;
}

static void schedule(struct host *host)
{
	usec_t due = node_next_run(host->node);

	if (due != NEVER && !host->paused)
		timer_start_within(&host->wake, MAX(due - host_clock(host), WAKE_DELAY));
}

static void wake(void *arg)
{
	struct host *host = arg;

	host->world->running = host;
	node_set_time(host->node, host_clock(host));
	node_run(host->node);
	host->world->running = NULL;
	schedule(host);
}

static void receive(void *arg, size_t station, struct mac from, struct bytes frame)
{
	struct world *world = arg;
	struct host *host = host_at(world, station);

	if (host->paused) {
		if (host->unread.size < SOCKET_BUFFER) {
			buf_put(&host->unread, bytes_of(from.octets, MAC_SIZE));
			buf_put_blob(&host->unread, frame);
		}
		return;
	}
	world->running = host;
	node_set_time(host->node, host_clock(host));
	node_input(host->node, 0, from, frame);
	world->running = NULL;
	schedule(host);
}

static struct kernel_path path_of(size_t station, struct next_hop route)
{
	return (struct kernel_path){
		.mac = air_mac(station),
		.adjacent = route.hops == 1,
		.lost = route.hops == NO_ROUTE,
		.source = SOURCE_TQ,
		.cost = MIN(route.hops, PATH_COST_MAX / DISTANCE_HOP) * DISTANCE_HOP,
		.silent = NEVER,
	};
}

static void report_paths(void *arg)
{
	struct host *host = arg;
	struct world *world = host->world;
	struct kernel_path *paths = mem_resize(NULL, world->count, sizeof(*paths));
	const struct next_hop *routes = air_routes(world->air, host->index);
	size_t count = 0;

	for (size_t i = 0; i < world->count && count < KERNEL_PATHS_MAX; i++) {
		if (i != host->index)
			paths[count++] = path_of(i, routes[i]);
	}
	route_link_paths(node_route(world_node(world, host->index)), 0, paths, count);
	free(paths);
	timer_start(&host->poll, (host->polls++ < EAGER_POLLS ? EAGER_PAUSE : PAUSE) +
	                                 (usec_t)count * PAUSE_PER_ENTRY);
}

static void transmit(void *arg, unsigned link, struct mac to, struct bytes frame)
{
	struct host *host = arg;

	assert(link == 0 && frame.size <= host->settings.mtu);
	air_send(host->world->air, host->index, to, frame);
}

static void tap(void *arg, struct mac next, const struct envelope *envelope)
{
	const struct host *host = arg;

	hop_counter_record(host->world->hop_counter, host->index, next, envelope);
}

struct world *world_create(const struct topology *topology, uint64_t seed)
{
	struct world *world = mem_alloc(sizeof(*world));
	struct host_settings settings = { .config.expect_peers = true, .mtu = DEFAULT_MTU };

	if (sodium_init() < 0)
		abort();
	world->rng = random_stream(seed, 'w');
	rng_fill(&world->rng, settings.config.key, sizeof(settings.config.key));
	world->air = air_create(topology, &world->timers, seed, receive, world);
	world->count = topology->vertex_count;
	world->hop_counter = hop_counter_create(world->air, world->count);
	world->hosts = mem_alloc(world->count * sizeof(*world->hosts));
	STAILQ_INIT(&world->touched);
	for (size_t i = 0; i < world->count; i++) {
		const struct vertex *vertex = &topology->vertices[i];
		struct host *host = &world->hosts[i];

		host->world = world;
		host->index = i;
		memcpy(host->name, vertex->name, sizeof(host->name));
		host->settings = settings;
		host->settings.config.name = host->name;
		host->powered = true;
		host->boot_id = rng_u64(&world->rng);
		host->clock_offset = rng_between(&world->rng, MINUTE, 30 * DAY);
		timer_init(&host->poll, &world->timers, report_paths, host);
		timer_init(&host->wake, &world->timers, wake, host);
		if (vertex->placed)
			world_place(world, i, vertex->latitude, vertex->longitude);
	}
	return world;
}

void world_destroy(struct world *world)
{
	for (size_t i = 0; i < world->count; i++)
		world_halt(world, i, HALT_WIPE);
	hop_counter_destroy(world->hop_counter);
	air_destroy(world->air);
	free(world->hosts);
	free(world);
}

size_t world_size(const struct world *world)
{
	return world->count;
}

usec_t world_now(const struct world *world)
{
	return world->timers.now;
}

struct air *world_air(struct world *world)
{
	return world->air;
}

const struct hop_counter *world_hop_counter(const struct world *world)
{
	return world->hop_counter;
}

struct host_settings *world_settings(struct world *world, size_t index)
{
	return &host_at(world, index)->settings;
}

void world_set_routing(struct world *world, enum routing routing)
{
	for (size_t i = 0; i < world->count; i++)
		world->hosts[i].settings.config.routing = routing;
}

void world_place(struct world *world, size_t index, double latitude, double longitude)
{
	struct host_settings *settings = world_settings(world, index);
	struct node *node = world_node(world, index);

	settings->placed = true;
	settings->position = (struct position){ (int32_t)lround(latitude * MICRODEGREES),
		                                (int32_t)lround(longitude * MICRODEGREES) };
	if (node)
		route_set_position(node_route(node), &settings->position);
}

struct timers *world_timers(struct world *world)
{
	return &world->timers;
}

struct node *world_peek(const struct world *world, size_t index)
{
	return host_at(world, index)->node;
}

uint64_t world_life(const struct world *world, size_t index)
{
	return host_at(world, index)->life;
}

static void add_traffic(struct node *node, struct traffic sums[TRAFFIC_KINDS])
{
	struct node_status status = node_get_status(node);

	for (size_t kind = 0; kind < TRAFFIC_KINDS; kind++) {
		sums[kind].messages += status.traffic[kind].messages;
		sums[kind].bytes += status.traffic[kind].bytes;
	}
}

void world_traffic(const struct world *world, struct traffic out[TRAFFIC_KINDS])
{
	memcpy(out, world->past_lives, sizeof(world->past_lives));
	for (size_t i = 0; i < world->count; i++) {
		if (world->hosts[i].node)
			add_traffic(world->hosts[i].node, out);
	}
}

const char *world_running(const struct world *world)
{
	return world->running ? world->running->name : NULL;
}

static void power_on(struct host *host)
{
	struct world *world = host->world;

	host->powered = true;
	host->boot_id = rng_u64(&world->rng);
	host->clock_offset = rng_between(&world->rng, SECOND, 20 * SECOND) - world->timers.now;
}

bool world_start(struct world *world, size_t index, struct buf *error)
{
	struct host *host = host_at(world, index);
	struct node_config config = host->settings.config;
	struct link_info link = { .name = "sim0",
		                  .mac = air_mac(index),
		                  .mtu = host->settings.mtu,
		                  .routed = air_is_routed(world->air) };

	assert(!host->node);
	if (!config.database && !disk_mount(&host->disk, error))
		return false;
	if (!host->powered)
		power_on(host);
	rng_fill(&world->rng, config.seed, sizeof(config.seed));
	config.database = config.database ? config.database : host->disk.uri;
	config.boot_id = host->boot_id;
	config.arg = host;
	config.transmit = transmit;
	host->node = node_create(&config, host_clock(host), error);
	if (!host->node)
		return false;
	host->life++;
	route_set_tap(node_route(host->node), tap, host);
	air_station(world->air, index)->listening = true;
	if (host->settings.placed)
		route_set_position(node_route(host->node), &host->settings.position);
	route_link_up(node_route(host->node), 0, &link);
	timer_start(&host->wake, WAKE_DELAY);
	host->polls = 0;
	if (link.routed)
		timer_start(&host->poll, WAKE_DELAY);
	return true;
}

void world_halt(struct world *world, size_t index, enum halt how)
{
	struct host *host = host_at(world, index);

	assert(host != world->running);
	if (host->node) {
		if (how == HALT_STOP)
			node_leave(world_node(world, index));
		add_traffic(host->node, world->past_lives);
		node_destroy(host->node);
		host->node = NULL;
		host->paused = false;
		buf_free(&host->unread);
		host->life++;
		timer_stop(&host->wake);
		timer_stop(&host->poll);
		air_station(world->air, index)->listening = false;
	}
	if (how == HALT_POWER_CUT || how == HALT_WIPE) {
		host->powered = false;
		air_flush(world->air, index);
	}
	if (how == HALT_WIPE)
		disk_wipe(&host->disk);
}

static void resume(struct host *host)
{
	host->paused = false;
	node_set_time(host->node, host_clock(host));
	node_watch_for_pauses(host->node, false);
	for (struct cursor in = cursor_of(buf_bytes(&host->unread)); cursor_more(&in);) {
		struct mac from;

		memcpy(from.octets, cursor_take(&in, MAC_SIZE).data, MAC_SIZE);
		receive(host->world, host->index, from, cursor_blob(&in, SIZE_MAX));
	}
	buf_free(&host->unread);
	timer_start(&host->wake, WAKE_DELAY);
	if (air_is_routed(host->world->air))
		timer_start(&host->poll, WAKE_DELAY);
}

void world_pause(struct world *world, size_t index, bool paused)
{
	struct host *host = host_at(world, index);

	assert(host->node && host->paused != paused);
	if (!paused) {
		resume(host);
		return;
	}
	/* Only now, which spares all other nodes the ticks. */
	node_set_time(host->node, host_clock(host));
	node_watch_for_pauses(host->node, true);
	host->paused = true;
	timer_stop(&host->wake);
	timer_stop(&host->poll);
}

bool world_is_paused(const struct world *world, size_t index)
{
	return host_at(world, index)->paused;
}

struct node *world_node(struct world *world, size_t index)
{
	struct host *host = host_at(world, index);

	if (!host->node || host->paused || host == world->running)
		return host->node;
	node_set_time(host->node, host_clock(host));
	if (!host->touched) {
		host->touched = true;
		STAILQ_INSERT_TAIL(&world->touched, host, touched_entry);
	}
	return host->node;
}

/* Asks them, rather than just running them, so that a node that forgets to ask is found out. */
static void schedule_touched(struct world *world)
{
	struct host *host;

	while ((host = STAILQ_FIRST(&world->touched))) {
		STAILQ_REMOVE_HEAD(&world->touched, touched_entry);
		host->touched = false;
		if (host->node)
			schedule(host);
	}
}

bool world_run_until(struct world *world, bool (*done)(void *arg), void *arg, usec_t limit)
{
	usec_t end = world->timers.now + limit;

	assert(!world->running);
	while (!done(arg)) {
		usec_t next;

		schedule_touched(world);
		next = timers_next(&world->timers);
		timers_advance(&world->timers, MIN(next, end));
		if (next > end)
			return done(arg);
		timers_run(&world->timers);
	}
	return true;
}

static bool never(UNUSED void *arg)
{
	return false;
}

void world_run(struct world *world, usec_t span)
{
	world_run_until(world, never, NULL, span);
}
