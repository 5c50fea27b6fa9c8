#include "sim/hop_counter.h"

#include "base/memory.h"
#include "rpc/call.h"

#define FRAME_SIZE 1500

/* A node numbers its calls in sequence. A reply that is later than this many may be misfiled. */
#define CALLS_REMEMBERED 1024

/* A reply does not say what it answers, so each node's last requests are kept. */
struct call_log {
	struct set_entry entry;
	uint64_t id;
	uint8_t types[CALLS_REMEMBERED];
};

struct hop_counter {
	struct air *air;
	size_t stations;
	struct set origins;
	uint64_t hops[TRAFFIC_KINDS];
	uint64_t data[];
};

SET_ITEM(struct call_log);

static int by_id(const void *key, const void *item)
{
	return COMPARE(*(const uint64_t *)key, ((const struct call_log *)item)->id);
}

struct hop_counter *hop_counter_create(struct air *air, size_t stations)
{
	struct hop_counter *counter = mem_alloc(sizeof(*counter) + stations * sizeof(uint64_t));

	counter->air = air;
	counter->stations = stations;
	return counter;
}

void hop_counter_destroy(struct hop_counter *counter)
{
	struct call_log *origin, *next;

	SET_FOREACH_SAFE (origin, &counter->origins, next) {
		set_remove(&counter->origins, &origin->entry);
		free(origin);
	}
	free(counter);
}

static uint8_t *type_of_call(struct hop_counter *counter, uint64_t id, uint32_t call)
{
	struct call_log *origin = set_find(&counter->origins, &id, by_id);

	if (!origin) {
		origin = mem_alloc(sizeof(*origin));
		origin->id = id;
		set_add(&counter->origins, &origin->entry, &id, by_id);
	}
	return &origin->types[call % CALLS_REMEMBERED];
}

/* False if it is neither a call nor a reply, such as routing's word that a node is gone. */
static bool classify(struct hop_counter *counter, const struct envelope *envelope,
                     enum traffic_kind *kind)
{
	struct cursor in = cursor_of(envelope->payload);
	uint8_t type = cursor_u8(&in);
	uint32_t call = cursor_u32(&in);

	if (in.failed)
		return false;
	if (type > MESSAGE_COMING) {
		*type_of_call(counter, envelope->from.id, call) = type;
		*kind = message_traffic_kind(type, false);
	} else if (type == MESSAGE_COMING) {
		*kind = TRAFFIC_CONTROL;
	} else {
		*kind = message_traffic_kind(*type_of_call(counter, envelope->to.id, call), true);
	}
	return true;
}

static void add_hop(struct hop_counter *counter, size_t from, size_t to, enum traffic_kind kind,
                    size_t size)
{
	size_t frames = (size + FRAME_SIZE - 1) / FRAME_SIZE;

	counter->hops[kind]++;
	if (kind == TRAFFIC_WRITE_REPLY || kind == TRAFFIC_CONTROL)
		return;
	counter->data[from] += frames;
	counter->data[to] += frames;
}

void hop_counter_record(struct hop_counter *counter, size_t from, struct mac to,
                        const struct envelope *envelope)
{
	size_t target = air_station_at(counter->air, to), size = envelope->payload.size;
	enum traffic_kind kind;

	if (target >= counter->stations || !classify(counter, envelope, &kind))
		return;
	if (!air_is_routed(counter->air)) {
		add_hop(counter, from, target, kind, size);
		return;
	}

	const struct next_hop *routes = air_routes(counter->air, target);

	for (size_t at = from; at != target && routes[at].hops != NO_ROUTE; at = routes[at].next)
		add_hop(counter, at, routes[at].next, kind, size);
}

uint64_t hop_counter_total(const struct hop_counter *counter, enum traffic_kind kind)
{
	return counter->hops[kind];
}

uint64_t hop_counter_data(const struct hop_counter *counter, size_t station)
{
	return counter->data[station];
}
