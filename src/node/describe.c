/*
 * Asks one node to describe itself. Only `hop` has a list of members, but every routing knows its
 * neighbours, so a client can find the whole mesh with this and the node need remember nothing.
 */
#include <bsd/string.h>

#include "base/memory.h"
#include "node/internal.h"
#include "rpc/call.h"
#include "wire/wire.h"

#define DESCRIBE_TIMEOUT (6 * SECOND)
#define REPORT_MAX       (192 * KIB)

/* A neighbour is missed some seconds before the mesh has agreed on its loss. */
#define LOSS_NEWS_TIME (20 * SECOND)

enum {
	IS_PLACED = 1,
	IS_DRAINING = 2,
	IS_OBSERVER = 4,
	IS_SURVEYING = 8,
};

struct question {
	struct task task;
	struct call call;
	struct job *job;
};

struct route_context {
	struct description *description;
	bool own;
};

static struct neighbour_report *find_neighbour(struct description *description, uint64_t id,
                                               bool add)
{
	for (size_t i = 0; i < description->neighbour_count; i++) {
		if (description->neighbours[i].address.id == id)
			return &description->neighbours[i];
	}
	if (!add || description->neighbour_count == NEIGHBOUR_REPORTS_MAX)
		return NULL;

	struct neighbour_report *neighbour =
		APPEND(description->neighbours, description->neighbour_count);

	*neighbour = (struct neighbour_report){ .address.id = id, .distance = DISTANCE_UNKNOWN };
	return neighbour;
}

static void note_edge(void *arg, uint64_t a, uint64_t b)
{
	struct description *description = arg;

	if (a == description->id || b == description->id)
		find_neighbour(description, a == description->id ? b : a, true);
}

/* Between two others, an edge is a radio hop only where the way to them is counted in hops. */
static void note_peer(void *arg, const struct route_peer *peer)
{
	const struct route_context *context = arg;
	struct description *description = context->description;
	struct neighbour_report *neighbour =
		find_neighbour(description, peer->id, context->own && peer->adjacent);

	if (peer->id == description->id) {
		strlcpy(description->name, peer->name, sizeof(description->name));
		description->observer = peer->observer;
		description->placed = peer->position != NULL;
		if (peer->position)
			description->position = *peer->position;
	}
	if (!neighbour)
		return;
	neighbour->address.locator = peer->locator;
	strlcpy(neighbour->name, peer->name, sizeof(neighbour->name));
	neighbour->adjacent = context->own ? peer->adjacent : peer->source == SOURCE_HOPS;
	if (context->own)
		neighbour->distance = peer->distance;
}

static struct description describe_from_routes(struct node *node, uint64_t id)
{
	struct description description = { .id = id };

	route_each_edge(node->route, note_edge, &description);
	route_each_peer(node->route, note_peer,
	                &(struct route_context){ &description, id == route_self(node->route).id });
	return description;
}

static void write_gauges(struct node *node, struct buf *out)
{
	struct node_status status = node_get_status(node);
	struct route_status route = route_get_status(node->route);

	const uint64_t gauges[GAUGES] = {
		[GAUGE_UPTIME] = (uint64_t)(status.uptime / MILLISECOND),
		[GAUGE_RECORDS] = status.records,
		[GAUGE_DISK_BYTES] = status.disk_bytes,
		[GAUGE_QUOTA] = status.quota,
		[GAUGE_MEMORY_BYTES] = status.memory_bytes,
		[GAUGE_SHARDS] = status.shards_held,
		[GAUGE_BYTES_SENT] = route.bytes_sent,
		[GAUGE_BYTES_RECEIVED] = route.bytes_received,
	};

	for (size_t i = 0; i < GAUGES; i++)
		buf_put_varint(out, gauges[i]);
}

static void write_link(struct wire *wire, uint64_t id, struct buf *out)
{
	struct neighbour *neighbour = wire_find(wire, id);
	struct link_quality quality =
		neighbour ? wire_quality(neighbour) : (struct link_quality){ 0 };

	buf_put_blob(out,
	             bytes_of_string(neighbour ? wire_link_info(wire, neighbour->link)->name : ""));
	buf_put_varint(out, quality.tries);
	buf_put_varint(out, quality.lost);
	buf_put_varint(out, (uint64_t)MIN(quality.rtt, INT32_MAX));
	buf_put_varint(out, MIN(quality.rate, UINT32_MAX));
}

static void read_link(struct cursor *in, struct neighbour_report *out)
{
	cursor_string(in, out->interface, sizeof(out->interface));
	out->quality.tries = cursor_bounded(in, UINT16_MAX);
	out->quality.lost = cursor_bounded(in, out->quality.tries);
	out->quality.rtt = cursor_bounded(in, INT32_MAX);
	out->quality.rate = cursor_bounded(in, UINT32_MAX);
}

static void write_report(struct node *node, uint8_t asks, struct buf *out)
{
	size_t start = out->size;

	if (node->report && asks & (ASK_HEALTH | ASK_STATUS))
		node->report(node->report_arg, asks & ASK_STATUS, out);
	if (out->size - start > REPORT_MAX)
		out->size = start;
	buf_wrap_blob(out, start);
}

static uint8_t flags_of(struct node *node, bool placed)
{
	return (uint8_t)((placed ? IS_PLACED : 0) |
	                 (route_is_draining(node->route) ? IS_DRAINING : 0) |
	                 (route_is_observer(node->route) ? IS_OBSERVER : 0) |
	                 (wire_is_surveying(route_wire(node->route)) ? IS_SURVEYING : 0));
}

static void describe_self(struct core *core, struct cursor *in, struct buf *out)
{
	struct node *node = core->node;
	uint8_t asks = cursor_u8(in);

	if (asks & ASK_SURVEY)
		wire_survey(route_wire(node->route));
	if (asks & ASK_PING)
		return;

	struct description self = describe_from_routes(node, route_self(node->route).id);

	self.placed = route_position(node->route, &self.position);
	buf_put_blob(out, bytes_of_string(node->name));
	buf_put_u8(out, flags_of(node, self.placed));
	if (self.placed) {
		buf_put_u32(out, (uint32_t)self.position.latitude);
		buf_put_u32(out, (uint32_t)self.position.longitude);
	}
	buf_put_u8(out, (uint8_t)self.neighbour_count);
	for (size_t i = 0; i < self.neighbour_count; i++) {
		address_write(out, self.neighbours[i].address);
		buf_put_blob(out, bytes_of_string(self.neighbours[i].name));
		buf_put_varint(out, self.neighbours[i].distance);
		buf_put_u8(out, self.neighbours[i].adjacent);
	}
	write_gauges(node, out);
	for (size_t i = 0; i < self.neighbour_count; i++)
		write_link(route_wire(node->route), self.neighbours[i].address.id, out);
	write_report(node, asks, out);
	free(self.neighbours);
}

static int32_t read_degrees(struct cursor *in, int32_t limit)
{
	int32_t microdegrees = (int32_t)cursor_u32(in);

	if (microdegrees < -limit * MICRODEGREES || microdegrees > limit * MICRODEGREES)
		cursor_fail(in);
	return microdegrees;
}

static struct description read_description(struct cursor *in, uint64_t id)
{
	struct description description = { .id = id, .answered = true };

	cursor_string(in, description.name, sizeof(description.name));

	uint8_t flags = cursor_u8(in);

	description.placed = flags & IS_PLACED;
	description.observer = flags & IS_OBSERVER;
	description.draining = flags & IS_DRAINING && !description.observer;
	description.surveying = flags & IS_SURVEYING;
	if (description.placed) {
		description.position.latitude = read_degrees(in, 90);
		description.position.longitude = read_degrees(in, 180);
	}
	description.neighbour_count = cursor_u8(in);
	description.neighbours =
		mem_alloc((description.neighbour_count + 1) * sizeof(*description.neighbours));
	for (size_t i = 0; i < description.neighbour_count; i++) {
		struct neighbour_report *neighbour = &description.neighbours[i];

		neighbour->address = address_read(in);
		cursor_string(in, neighbour->name, sizeof(neighbour->name));
		neighbour->distance = cursor_bounded(in, UINT32_MAX);
		neighbour->adjacent = cursor_u8(in);
	}
	for (size_t i = 0; i < GAUGES; i++)
		description.gauges[i] = cursor_varint(in);
	if (!cursor_more(in))
		return description;
	for (size_t i = 0; i < description.neighbour_count; i++)
		read_link(in, &description.neighbours[i]);
	description.report = cursor_blob(in, REPORT_MAX);
	return description;
}

static void abandon(void *arg)
{
	struct question *question = arg;

	call_cancel(&question->call);
	task_end(question->job->core, &question->task);
	free(question);
}

/* A node that does not answer is described from here. */
static void take_answer(void *arg, enum call_end end, struct cursor *reply)
{
	struct question *question = arg;
	struct job *job = question->job;
	struct description description = read_description(reply, job->request.node.id);

	if (end != CALL_ANSWERED || reply->failed) {
		free(description.neighbours);
		description = describe_from_routes(job->core->node, job->request.node.id);
		description.answered = end == CALL_ANSWERED && job->request.asks & ASK_PING;
	}
	description.round_trip = core_now(job->core) - question->call.began;
	description.distance = core_distance(job->core, job->request.node);
	abandon(question);
	job_finish(job, &(struct result){ .description = &description });
	free(description.neighbours);
}

static void start_describe(struct job *job)
{
	struct question *question = mem_alloc(sizeof(*question));

	question->job = job;
	if (job->request.node.id == 0)
		job->request.node = route_self(job->core->route);
	task_begin(job->core, &question->task, abandon, question);
	buf_put_u8(call_begin(&question->call, job->core, MESSAGE_DESCRIBE), job->request.asks);
	call_send(&question->call, job->request.node, DESCRIBE_TIMEOUT, take_answer, question);
}

struct absent_filter {
	usec_t within;
	void (*visit)(void *arg, const struct route_peer *peer);
	void *arg;
};

static void visit_if_absent(void *arg, const struct route_peer *peer)
{
	const struct absent_filter *filter = arg;

	if (peer->silent <= filter->within)
		filter->visit(filter->arg, peer);
}

void node_each_absent(struct node *node, void (*visit)(void *arg, const struct route_peer *peer),
                      void *arg)
{
	usec_t span = absence_span(&node->core.absence, node->timers.now);

	if (span >= 0)
		route_each_lost(node->route, visit_if_absent,
		                &(struct absent_filter){ span + LOSS_NEWS_TIME, visit, arg });
}

const struct latencies *node_latencies(const struct node *node)
{
	return jobs_latencies(&node->core);
}

void node_set_reporter(struct node *node, node_reporter *report, void *arg)
{
	node->report = report;
	node->report_arg = arg;
}

void describe_init(struct node *node)
{
	calls_register_plain(&node->core, MESSAGE_DESCRIBE, describe_self);
	jobs_register(&node->core, REQUEST_DESCRIBE, start_describe);
}
