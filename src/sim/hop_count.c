#include "sim/hop_count.h"

#include "base/memory.h"
#include "place/call.h"

#define FRAME_SIZE 1500

/* A node numbers its calls in sequence. A reply that is later than this many may be misfiled. */
#define CALLS_REMEMBERED 1024

/* A reply does not say what it answers, so each node's last requests are kept. */
struct asker {
	RB_ENTRY(asker) entry;
	uint64_t id;
	uint8_t *types;
};

struct odometer {
	struct air *air;
	size_t stations;
	RB_HEAD(asker_tree, asker) askers;
	uint64_t hops[TRAFFIC_KINDS];
	uint64_t data[];
};

static int compare_askers(const struct asker *a, const struct asker *b)
{
	return COMPARE(a->id, b->id);
}

RB_GENERATE_LOCAL(asker_tree, asker, entry, compare_askers)

struct odometer *odometer_create(struct air *air, size_t stations)
{
	struct odometer *odometer = mem_alloc(sizeof(*odometer) + stations * sizeof(uint64_t));

	odometer->air = air;
	odometer->stations = stations;
	return odometer;
}

void odometer_destroy(struct odometer *odometer)
{
	struct asker *asker, *next;

	RB_FOREACH_SAFE (asker, asker_tree, &odometer->askers, next) {
		RB_REMOVE(asker_tree, &odometer->askers, asker);
		free(asker->types);
		free(asker);
	}
	free(odometer);
}

static uint8_t *type_of_call(struct odometer *odometer, uint64_t id, uint32_t call)
{
	struct asker *asker = RB_FIND(asker_tree, &odometer->askers, &(struct asker){ .id = id });

	if (!asker) {
		asker = mem_alloc(sizeof(*asker));
		asker->id = id;
		asker->types = mem_alloc(CALLS_REMEMBERED);
		RB_INSERT(asker_tree, &odometer->askers, asker);
	}
	return &asker->types[call % CALLS_REMEMBERED];
}

/* False if it is neither a call nor a reply, such as routing's word that a node is gone. */
static bool classify(struct odometer *odometer, const struct envelope *envelope,
                     enum traffic_kind *kind)
{
	struct cursor in = cursor_of(envelope->payload);
	uint8_t type = cursor_u8(&in);
	uint32_t call = cursor_u32(&in);

	if (in.failed)
		return false;
	if (type > MESSAGE_COMING) {
		*type_of_call(odometer, envelope->from.id, call) = type;
		*kind = call_traffic_kind(type, false);
	} else if (type == MESSAGE_COMING) {
		*kind = TRAFFIC_CONTROL;
	} else {
		*kind = call_traffic_kind(*type_of_call(odometer, envelope->to.id, call), true);
	}
	return true;
}

static void add_hop(struct odometer *odometer, size_t from, size_t to, enum traffic_kind kind,
                    size_t size)
{
	size_t frames = (size + FRAME_SIZE - 1) / FRAME_SIZE;

	odometer->hops[kind]++;
	if (kind == TRAFFIC_WRITE_REPLY || kind == TRAFFIC_CONTROL)
		return;
	odometer->data[from] += frames;
	odometer->data[to] += frames;
}

void odometer_record(struct odometer *odometer, size_t from, struct mac to,
                     const struct envelope *envelope)
{
	size_t target = air_station_at(odometer->air, to), size = envelope->payload.size;
	enum traffic_kind kind;

	if (target >= odometer->stations || !classify(odometer, envelope, &kind))
		return;
	if (!air_is_routed(odometer->air)) {
		add_hop(odometer, from, target, kind, size);
		return;
	}

	const struct way *ways = air_ways(odometer->air, target);

	for (size_t at = from; at != target && ways[at].hops != NO_WAY; at = ways[at].next)
		add_hop(odometer, at, ways[at].next, kind, size);
}

uint64_t odometer_hops(const struct odometer *odometer, enum traffic_kind kind)
{
	return odometer->hops[kind];
}

uint64_t odometer_data(const struct odometer *odometer, size_t station)
{
	return odometer->data[station];
}
