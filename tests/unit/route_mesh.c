#include "route_mesh.h"

#include <stdio.h>

#include "base/hash.h"
#include "base/memory.h"

#define LATENCY          (1 * MILLISECOND)
#define ETHERNET_MINIMUM 46
#define GRID_PREFIX      0x0a /* of MACs on the routed link */

static void arrive(void *arg)
{
	struct air_frame *frame = arg;

	LIST_REMOVE(frame, entry);
	if (frame->to->route)
		route_input(frame->to->route, frame->link, frame->from,
		            bytes_of(frame->data, frame->size));
	free(frame);
}

static struct air_frame *copy_frame(struct station *to, struct mac from, struct bytes bytes)
{
	size_t size = MAX(bytes.size, ETHERNET_MINIMUM);
	struct air_frame *frame = mem_alloc(sizeof(*frame) + size);

	frame->to = to;
	frame->link = from.octets[0] == GRID_PREFIX ? ROUTED_LINK : 0;
	frame->from = from;
	frame->size = size;
	memcpy(frame->data, bytes.data, bytes.size);
	timer_init(&frame->timer, &to->mesh->timers, arrive, frame);
	return frame;
}

static void launch(struct station *to, struct mac from, struct bytes bytes, uint32_t hops,
                   usec_t wait)
{
	struct mesh *mesh = to->mesh;
	struct air_frame *frame = copy_frame(to, from, bytes);
	usec_t delay = wait + hops * LATENCY +
	               (mesh->jitter ? rng_between(&mesh->rng, 0, mesh->jitter) : 0);

	LIST_INSERT_HEAD(&mesh->in_flight, frame, entry);
	timer_start(&frame->timer, MAX(delay, to->stalled_until - mesh->timers.now));
}

static bool chance(struct mesh *mesh, int percent)
{
	return percent > 0 && rng_between(&mesh->rng, 0, 99) < percent;
}

uint32_t mesh_grid_hops(const struct station *a, const struct station *b)
{
	if (a->mesh->star && a != b)
		return a == a->mesh->stations || b == a->mesh->stations ? 1 : 2;
	return (uint32_t)(abs(a->x - b->x) + abs(a->y - b->y));
}

/* How long a frame waits for the air, which all routers of the grid share. */
static usec_t queue_for_air(struct mesh *mesh, uint32_t hops)
{
	mesh->air_free_at = MAX(mesh->air_free_at, mesh->timers.now) + hops * mesh->airtime;
	return mesh->air_free_at - mesh->timers.now;
}

static void forward(struct station *from, struct station *to, struct bytes bytes, bool flooded)
{
	struct mesh *mesh = from->mesh;
	uint32_t hops = mesh_grid_hops(from, to);

	if (to == from || !to->routed_link.routed || to->island != from->island ||
	    (mesh->severed && mesh->severed(from, to)))
		return;
	mesh->hop_bytes += (flooded ? 1 : hops) * (ETHERNET_HEADER + bytes.size);
	if (chance(mesh, mesh->loss))
		return;
	to->routed_received += !flooded;
	launch(to, from->routed_link.mac, bytes, hops, queue_for_air(mesh, flooded ? 1 : hops));
}

static bool on_poor_link(const struct station *a, const struct station *b)
{
	const struct mesh *mesh = a->mesh;
	const struct station *x = &mesh->stations[mesh->poor_a], *y = &mesh->stations[mesh->poor_b];

	return (a == x && b == y) || (a == y && b == x);
}

static void transmit_routed(struct station *from, struct mac to, struct bytes bytes)
{
	struct mesh *mesh = from->mesh;
	size_t number = (size_t)to.octets[4] << 8 | to.octets[5];

	if (to.octets[0] != 0xff) {
		assert_in_range(number, 0, mesh->count - 1);
		forward(from, &mesh->stations[number], bytes, false);
		return;
	}
	mesh->floods++;
	for (size_t i = 0; i < mesh->count; i++)
		forward(from, &mesh->stations[i], bytes, true);
}

static void transmit(void *arg, unsigned link, struct mac to, struct bytes bytes)
{
	struct station *from = arg;
	struct mesh *mesh = from->mesh;

	assert_in_range(bytes.size, 1, from->link.mtu);
	mesh->frames++;
	mesh->bytes += ETHERNET_HEADER + bytes.size;
	mesh->largest = MAX(mesh->largest, bytes.size);
	if (mesh->path_mtu > 0 && bytes.size > mesh->path_mtu)
		return;
	if (link == ROUTED_LINK) {
		transmit_routed(from, to, bytes);
		return;
	}
	for (size_t i = 0; i < from->hearer_count; i++) {
		struct station *hearer = &mesh->stations[from->hearers[i]];
		bool addressed =
			to.octets[0] == 0xff || memcmp(&to, &hearer->link.mac, MAC_SIZE) == 0;

		if (!addressed || bytes.size > hearer->link.mtu || chance(mesh, mesh->loss) ||
		    (on_poor_link(from, hearer) && chance(mesh, mesh->poor_loss)))
			continue;
		launch(hearer, from->link.mac, bytes, 1, 0);
		if (chance(mesh, mesh->duplication))
			launch(hearer, from->link.mac, bytes, 1, 0);
		if (mesh->recording) {
			struct air_frame *copy = copy_frame(hearer, from->link.mac, bytes);

			LIST_INSERT_HEAD(&mesh->recorded, copy, entry);
		}
	}
}

static void send_random(struct station *from, struct address to, size_t size)
{
	uint8_t *data = mem_alloc(size + 1);

	rng_fill(&from->mesh->rng, data, size);
	from->mesh->sent_sum += hash_bytes(bytes_of(data, size));
	route_send(from->route, to, bytes_of(data, size));
	free(data);
}

static void deliver(void *arg, struct address from, struct bytes message)
{
	struct station *station = arg;

	station->delivered++;
	station->delivered_sum += hash_bytes(message);
	station->last_from = from.id;
	station->last_size = message.size;
	if (station->reply_size > 0)
		send_random(station, from, station->reply_size);
}

static void hear(void *arg, __attribute__((unused)) uint64_t from,
                 __attribute__((unused)) struct bytes message)
{
	((struct station *)arg)->heard++;
}

static void changed(void *arg, unsigned changes)
{
	((struct station *)arg)->changes |= changes;
}

static void write_notice(void *arg, struct buf *out)
{
	memset(buf_extend(out, 24), ((struct station *)arg)->notice, 24);
}

static void read_notice(void *arg, uint64_t from, struct bytes notice)
{
	struct station *station = arg;

	assert_int_not_equal(from, station->config.id);
	station->notice_heard = MAX(station->notice_heard, notice.data[0]);
}

struct mesh *mesh_create(size_t count, uint8_t seed)
{
	struct mesh *mesh = mem_alloc(sizeof(*mesh));

	rng_init(&mesh->rng, (uint8_t[RNG_SEED_SIZE]){ seed });
	mesh->count = count;
	mesh->stations = mem_alloc(count * sizeof(*mesh->stations));
	for (size_t i = 0; i < count; i++) {
		struct station *station = &mesh->stations[i];

		station->mesh = mesh;
		snprintf(station->name, sizeof(station->name), "n%u", (unsigned)i);
		station->config.id = rng_u64(&mesh->rng);
		station->config.name = station->name;
		station->config.level = LEVEL_CURRENT;
		station->link = (struct link_info){
			.name = "air0",
			.mac = { { 2, 0, 0, 0, (uint8_t)(i >> 8), (uint8_t)i } },
			.mtu = 1500,
		};
	}
	return mesh;
}

void mesh_destroy(struct mesh *mesh)
{
	struct air_frame *frame, *next;

	for (size_t i = 0; i < mesh->count; i++) {
		mesh_stop(mesh, i);
		free(mesh->stations[i].hearers);
	}
	mesh_run(mesh, MINUTE);
	assert_true(timers_next(&mesh->timers) == NEVER);
	LIST_FOREACH_SAFE (frame, &mesh->recorded, entry, next)
		free(frame);
	free(mesh->stations);
	free(mesh);
}

void mesh_set_heard(struct mesh *mesh, size_t from, size_t to, bool heard)
{
	struct station *station = &mesh->stations[from];

	for (size_t i = 0; i < station->hearer_count; i++) {
		if (station->hearers[i] == to)
			station->hearers[i] = station->hearers[--station->hearer_count];
	}
	if (!heard)
		return;
	station->hearers = mem_resize(station->hearers, station->hearer_count + 1, sizeof(size_t));
	station->hearers[station->hearer_count++] = to;
}

void mesh_join(struct mesh *mesh, size_t a, size_t b)
{
	mesh_set_heard(mesh, a, b, true);
	mesh_set_heard(mesh, b, a, true);
}

void mesh_cut(struct mesh *mesh, size_t a, size_t b)
{
	mesh_set_heard(mesh, a, b, false);
	mesh_set_heard(mesh, b, a, false);
}

void mesh_join_grid(struct mesh *mesh, size_t width)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (i % width > 0)
			mesh_join(mesh, i, i - 1);
		if (i >= width)
			mesh_join(mesh, i, i - width);
	}
}

void mesh_join_all(struct mesh *mesh)
{
	for (size_t a = 0; a < mesh->count; a++) {
		for (size_t b = 0; b < a; b++)
			mesh_join(mesh, a, b);
	}
}

void mesh_place(struct mesh *mesh, size_t node, int x, int y)
{
	struct station *station = &mesh->stations[node];

	station->x = x;
	station->y = y;
	station->routed_link = (struct link_info){ "bat0", station->link.mac, 1472, true };
	station->routed_link.mac.octets[0] = GRID_PREFIX;
}

void mesh_tell_paths(struct mesh *mesh, size_t node)
{
	const struct station *self = &mesh->stations[node];
	struct kernel_path *paths = mem_alloc(mesh->count * sizeof(*paths));
	size_t count = 0;

	for (const struct station *other = mesh->stations; other < mesh->stations + mesh->count;
	     other++) {
		if (other == self || !other->routed_link.routed)
			continue;
		paths[count++] = (struct kernel_path){
			.mac = other->routed_link.mac,
			.adjacent = mesh_grid_hops(self, other) == 1,
			.lost = other->island != self->island,
			.source = SOURCE_TQ,
			.cost = mesh_grid_hops(self, other) * DISTANCE_HOP,
		};
	}
	route_link_paths(self->route, ROUTED_LINK, paths, count);
	free(paths);
}

void mesh_start(struct mesh *mesh, size_t node)
{
	struct station *station = &mesh->stations[node];
	struct route_hooks hooks = { station,      transmit,    deliver, changed,
		                     write_notice, read_notice, hear,    NULL };

	station->route = route_create(&station->config, &mesh->timers, &mesh->rng, &hooks);
	if (station->routed_link.routed)
		route_link_up(station->route, ROUTED_LINK, &station->routed_link);
	if (!station->routed_link.routed || station->hearer_count > 0)
		route_link_up(station->route, 0, &station->link);
}

void mesh_stop(struct mesh *mesh, size_t node)
{
	if (mesh->stations[node].route)
		route_destroy(mesh->stations[node].route);
	mesh->stations[node].route = NULL;
}

usec_t mesh_form(struct mesh *mesh)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (!mesh->stations[i].route)
			mesh_start(mesh, i);
	}
	return mesh_await(mesh, mesh->count);
}

void mesh_run(struct mesh *mesh, usec_t span)
{
	usec_t end = mesh->timers.now + span;

	while (timers_next(&mesh->timers) <= end) {
		timers_advance(&mesh->timers, timers_next(&mesh->timers));
		timers_run(&mesh->timers);
	}
	timers_advance(&mesh->timers, end);
}

static bool all_count(const struct mesh *mesh, size_t members)
{
	for (size_t i = 0; i < mesh->count; i++) {
		if (mesh->stations[i].route && mesh_status(mesh, i).members != members)
			return false;
	}
	return true;
}

usec_t mesh_await(struct mesh *mesh, size_t members)
{
	usec_t start = mesh->timers.now;

	while (!all_count(mesh, members)) {
		assert_true(mesh->timers.now - start < 2 * MINUTE);
		mesh_run(mesh, 10 * MILLISECOND);
	}
	return mesh->timers.now - start;
}

void mesh_replay(struct mesh *mesh)
{
	const struct air_frame *frame;

	LIST_FOREACH (frame, &mesh->recorded, entry)
		launch(frame->to, frame->from, bytes_of(frame->data, frame->size), 1, 0);
}

void mesh_send(struct mesh *mesh, size_t from, size_t to, size_t size)
{
	send_random(&mesh->stations[from], mesh_address(mesh, to), size);
}

struct address mesh_address(const struct mesh *mesh, size_t node)
{
	return (struct address){ .id = mesh->stations[node].config.id };
}

struct route_status mesh_status(const struct mesh *mesh, size_t node)
{
	return route_get_status(mesh->stations[node].route);
}

uint32_t mesh_hops(const struct mesh *mesh, size_t asked, size_t a, size_t b)
{
	return route_distance(mesh->stations[asked].route, mesh_address(mesh, a),
	                      mesh_address(mesh, b)) /
	       DISTANCE_HOP;
}
