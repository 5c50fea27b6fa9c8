#include "route/hop/graph.h"

#include "base/hash.h"
#include "base/memory.h"
#include "route/distance.h"

#define FIRST_CAPACITY 8

/* Where the id is in the index, or would go. */
static slot_t *index_entry(const struct graph *graph, uint64_t id)
{
	size_t mask = graph->index_size - 1;
	size_t at = (size_t)hash_mix(id) & mask;

	while (graph->index[at] != NO_SLOT && graph->vertices[graph->index[at]].id != id)
		at = (at + 1) & mask;
	return &graph->index[at];
}

static void rebuild_index(struct graph *graph)
{
	while (graph->index_size < 2 * graph->capacity)
		graph->index_size *= 2;
	graph->index = mem_resize(graph->index, graph->index_size, sizeof(slot_t));
	memset(graph->index, 0xff, graph->index_size * sizeof(slot_t));
	for (size_t slot = 0; slot < graph->count; slot++) {
		if (graph->vertices[slot].id != 0)
			*index_entry(graph, graph->vertices[slot].id) = (slot_t)slot;
	}
}

static void grow(struct graph *graph)
{
	graph->capacity = MIN(graph->capacity * 3 / 2 + FIRST_CAPACITY, GRAPH_SLOTS_MAX);
	graph->vertices = mem_resize(graph->vertices, graph->capacity, sizeof(struct vertex));
	rebuild_index(graph);
}

slot_t graph_find(const struct graph *graph, uint64_t id)
{
	return *index_entry(graph, id);
}

static slot_t find_or_add(struct graph *graph, uint64_t id)
{
	slot_t slot = graph_find(graph, id);

	if (slot != NO_SLOT || id == 0)
		return slot;
	while (graph->first_free < graph->count && graph->vertices[graph->first_free].id != 0)
		graph->first_free++;
	if (graph->first_free == GRAPH_SLOTS_MAX)
		return NO_SLOT;
	if (graph->first_free == graph->capacity)
		grow(graph);

	slot = (slot_t)graph->first_free++;
	graph->count = MAX(graph->count, graph->first_free);
	graph->vertices[slot] = (struct vertex){ .id = id };
	*index_entry(graph, id) = slot;
	return slot;
}

void graph_init(struct graph *graph, uint64_t self)
{
	*graph = (struct graph){ .index_size = 1 };
	grow(graph);
	find_or_add(graph, self);
}

void graph_free(struct graph *graph)
{
	for (size_t slot = 0; slot < graph->count; slot++)
		free(graph->vertices[slot].listed);
	free(graph->vertices);
	free(graph->index);
}

static size_t stored_size(const struct vertex *vertex)
{
	return vertex->degree * sizeof(slot_t) + vertex->fields_size;
}

void graph_forget(struct graph *graph, slot_t slot)
{
	struct vertex *vertex = &graph->vertices[slot];

	graph->bytes -= stored_size(vertex);
	free(vertex->listed);
	*vertex = (struct vertex){ .id = vertex->id };
}

static bool find_neighbours(struct graph *graph, struct bytes ids, slot_t *out)
{
	for (struct cursor in = cursor_of(ids); cursor_more(&in); out++) {
		*out = find_or_add(graph, cursor_u64(&in));
		if (*out == NO_SLOT)
			return false;
	}
	return true;
}

slot_t graph_store(struct graph *graph, const struct advert *advert)
{
	slot_t slot = find_or_add(graph, advert->id);
	struct vertex fresh = {
		.id = advert->id,
		.version = advert->version,
		.degree = (uint16_t)(advert->neighbours.size / sizeof(uint64_t)),
		.fields_size = (uint16_t)advert->fields.size,
		.level = (uint8_t)advert_level(advert->fields),
		.draining = advert_is_draining(advert->fields),
		.accuses = advert_failures(advert->fields).rest.size > 0,
	};
	size_t size = stored_size(&fresh);

	if (slot == NO_SLOT ||
	    graph->bytes - stored_size(&graph->vertices[slot]) + size > GRAPH_BYTES_MAX)
		return NO_SLOT;
	fresh.listed = mem_alloc(MAX(size, sizeof(slot_t)));
	if (!find_neighbours(graph, advert->neighbours, fresh.listed)) {
		free(fresh.listed);
		return NO_SLOT;
	}
	if (fresh.fields_size > 0)
		memcpy(fresh.listed + fresh.degree, advert->fields.data, fresh.fields_size);
	fresh.joined_at = graph->vertices[slot].joined_at;
	graph_forget(graph, slot);
	graph->vertices[slot] = fresh;
	graph->bytes += size;
	return slot;
}

void graph_sweep(struct graph *graph)
{
	bool *mentioned = mem_alloc(graph->count * sizeof(*mentioned));

	for (size_t slot = 0; slot < graph->count; slot++) {
		const struct vertex *vertex = &graph->vertices[slot];

		for (size_t i = 0; i < vertex->degree; i++)
			mentioned[vertex->listed[i]] = true;
	}
	for (size_t slot = SLOT_SELF + 1; slot < graph->count; slot++) {
		if (!mentioned[slot] && graph->vertices[slot].version.serial == 0)
			graph->vertices[slot].id = 0;
	}
	free(mentioned);
	graph->first_free = 0;
	rebuild_index(graph);
}

struct bytes graph_fields(const struct graph *graph, slot_t slot)
{
	const struct vertex *vertex = &graph->vertices[slot];

	return vertex->listed ? bytes_of(vertex->listed + vertex->degree, vertex->fields_size)
	                      : NO_BYTES;
}

void graph_write_advert(const struct graph *graph, slot_t slot, struct buf *out)
{
	const struct vertex *vertex = &graph->vertices[slot];
	struct advert advert = { vertex->id, vertex->version, NO_BYTES, graph_fields(graph, slot) };
	struct buf ids = { 0 };

	for (size_t i = 0; i < vertex->degree; i++)
		buf_put_u64(&ids, graph->vertices[vertex->listed[i]].id);
	advert.neighbours = buf_bytes(&ids);
	advert_write(out, &advert);
	buf_free(&ids);
}

/* The degree, if it is not listed. */
static size_t place_of(const struct vertex *author, slot_t neighbour)
{
	size_t place = 0;

	while (place < author->degree && author->listed[place] != neighbour)
		place++;
	return place;
}

bool graph_lists(const struct graph *graph, slot_t author, slot_t neighbour)
{
	return place_of(&graph->vertices[author], neighbour) < graph->vertices[author].degree;
}

uint32_t graph_cost_at(const struct graph *graph, slot_t author, size_t place)
{
	size_t from_end = graph->vertices[author].degree - place, routed;
	struct bytes costs = advert_costs(graph_fields(graph, author), &routed);

	if (from_end == 0)
		return 0;
	if (from_end > costs.size)
		return DISTANCE_HOP;
	return MAX((uint32_t)costs.data[costs.size - from_end] * ADVERT_COST_UNIT, DISTANCE_HOP);
}

uint32_t graph_cost(const struct graph *graph, slot_t author, slot_t neighbour)
{
	return graph_cost_at(graph, author, place_of(&graph->vertices[author], neighbour));
}

bool graph_is_routed(const struct graph *graph, slot_t author, slot_t neighbour)
{
	const struct vertex *vertex = &graph->vertices[author];
	size_t from_end = vertex->degree - place_of(vertex, neighbour), routed;

	advert_costs(graph_fields(graph, author), &routed);
	return from_end > 0 && from_end <= routed;
}

struct cursor graph_failures(const struct graph *graph, slot_t author)
{
	return graph->vertices[author].accuses ? advert_failures(graph_fields(graph, author))
	                                       : cursor_of(NO_BYTES);
}

slot_t graph_failed(const struct graph *graph, struct failure failure)
{
	slot_t slot = graph_find(graph, failure.id);

	if (slot == NO_SLOT || graph->vertices[slot].version.serial == 0)
		return NO_SLOT;
	return advert_version_hash(graph->vertices[slot].version) == failure.version_hash ? slot
	                                                                                  : NO_SLOT;
}
