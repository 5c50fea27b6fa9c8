#include "wire/path_mtu.h"

#include <assert.h>

#include "base/backoff.h"
#include "base/memory.h"

#define BODY_MIN  (LINK_MTU_MIN - FRAME_SHORT_OVERHEAD)
#define PRECISION 32

/* Of large bodies, before the size in use is tried: at first, and once it has passed. */
#define RESENDS_FIRST 3
#define RESENDS_LATER 12

/* Before a size is given up. Loss alone seldom takes so many, and then only costs some bytes. */
#define MISSES_FIRST  6
#define MISSES_SEARCH 3

/* Between two trials of the link's size, while a smaller one is in use. */
#define REST_MIN (5 * SECOND)
#define REST_MAX (10 * MINUTE)

/* Where the tiny probes are lost too, size is not the trouble, and large ones only add to it. */
#define SILENT_REST_MAX (30 * SECOND)

#define FRAGMENT_OVERHEAD (FIELD_OVERHEAD + 5)
#define FRAGMENTS_MAX     8

static_assert(FRAGMENTS_MAX * (BODY_MIN - FRAGMENT_OVERHEAD) >= FRAME_MAX, "too few fragments");

struct partial_body {
	uint8_t number, count;
	unsigned arrived; /* a bit for each fragment */
	size_t size;
	uint8_t data[];
};

void path_mtu_init(struct path_mtu *path, size_t link, void (*transmit)(void *, struct bytes),
                   void *arg)
{
	*path = (struct path_mtu){ .transmit = transmit,
		                   .arg = arg,
		                   .link = link,
		                   .limit = link,
		                   .resends_left = RESENDS_FIRST };
}

void path_mtu_free(struct path_mtu *path)
{
	for (size_t i = 0; i < PARTIAL_BODIES; i++)
		free(path->partials[i]);
}

static void send_probe(const struct path_mtu *path, uint8_t type, uint8_t round, bool padded,
                       size_t size)
{
	struct buf body = { 0 };

	field_put(&body, type, bytes_of((uint8_t[]){ round, padded }, 2));
	while (body.size < size)
		buf_put_u8(&body, 0);
	path->transmit(path->arg, buf_bytes(&body));
	buf_free(&body);
}

static void begin_round(struct path_mtu *path, usec_t now)
{
	path->round++;
	path->probed_at = now;
	send_probe(path, FIELD_SIZE_PROBE, path->round, true, path->probe);
	send_probe(path, FIELD_SIZE_PROBE, path->round, false, 0);
}

static void try_size(struct path_mtu *path, size_t size, usec_t now)
{
	path->probe = size;
	path->misses = 0;
	path->first_round = (uint8_t)(path->round + 1);
	begin_round(path, now);
}

static void conclude(struct path_mtu *path, bool passed, usec_t now)
{
	if (passed) {
		path->limit = path->passes = path->probe;
	} else {
		/* Where only a larger size has failed, the one in use is still good. */
		if (path->probe <= path->limit)
			path->limit = BODY_MIN;
		path->passes = path->limit;
		path->fails = path->probe;
	}
	if (path->fails > path->passes + PRECISION) {
		try_size(path, (path->passes + path->fails) / 2, now);
		return;
	}
	if (path->fails > 0) {
		path->rest = backoff_next(path->rest, REST_MIN, REST_MAX);
		path->raise_at = now + path->rest;
	}
	path->probe = path->fails = 0;
	path->resends_left = RESENDS_LATER;
	if (path->limit == path->link)
		path->rest = 0;
}

static void take_answer(struct path_mtu *path, uint8_t round, bool padded, usec_t now)
{
	/* The tiny probe may overtake the large one. */
	uint8_t age_allowed = padded ? (uint8_t)(path->round - path->first_round) : 0;

	if (path->probe == 0 || (uint8_t)(path->round - round) > age_allowed)
		return;
	path->silences = 0;
	if (padded || ++path->misses == (path->fails ? MISSES_SEARCH : MISSES_FIRST))
		conclude(path, padded, now);
	else
		begin_round(path, now);
}

static void send_fragments(struct path_mtu *path, struct bytes body)
{
	size_t count = (body.size - 1) / (path->limit - FRAGMENT_OVERHEAD) + 1;
	size_t size = (body.size - 1) / count + 1;
	struct buf fragment = { 0 };

	path->next_body++;
	for (size_t offset = 0; offset < body.size; offset += size) {
		fragment.size = 0;

		size_t start = field_begin(&fragment, FIELD_FRAGMENT);

		buf_put_u8(&fragment, path->next_body);
		buf_put_u16(&fragment, (uint16_t)body.size);
		buf_put_u8(&fragment, (uint8_t)count);
		buf_put_u8(&fragment, (uint8_t)(offset / size));
		buf_put(&fragment, bytes_of(body.data + offset, MIN(size, body.size - offset)));
		buf_wrap_blob(&fragment, start);
		path->transmit(path->arg, buf_bytes(&fragment));
	}
	buf_free(&fragment);
}

/* Traffic drives all of this, so an idle path is never probed. */
void path_mtu_send(struct path_mtu *path, struct bytes body, bool resent, usec_t now,
                   usec_t patience)
{
	if (body.size > path->limit)
		send_fragments(path, body);
	else
		path->transmit(path->arg, body);
	if (body.size <= BODY_MIN)
		return;
	if (path->probe > 0) {
		if (now - path->probed_at >=
		    backoff_after(patience, path->silences, SILENT_REST_MAX)) {
			path->silences++;
			begin_round(path, now);
		}
	} else if (resent && --path->resends_left == 0) {
		try_size(path, path->limit, now);
	} else if (body.size > path->limit && now >= path->raise_at) {
		try_size(path, path->link, now);
	}
}

/* A body that is not whole before a later one needs its place is lost, like any frame. */
static struct bytes take_fragment(struct path_mtu *path, struct cursor *in,
                                  uint8_t space[FRAME_MAX])
{
	uint8_t number = cursor_u8(in);
	size_t total = cursor_u16(in);
	uint8_t count = cursor_u8(in), index = cursor_u8(in);

	if (in->failed || total == 0 || total > FRAME_MAX || count > FRAGMENTS_MAX ||
	    index >= count)
		return NO_BYTES;

	size_t size = (total - 1) / count + 1, offset = index * size;
	struct partial_body **place = &path->partials[number % PARTIAL_BODIES], *body = *place;

	if (offset >= total || in->rest.size != MIN(size, total - offset))
		return NO_BYTES;
	if (!body || body->number != number || body->count != count || body->size != total) {
		free(body);
		body = *place = mem_alloc(sizeof(*body) + total);
		*body = (struct partial_body){ .number = number, .count = count, .size = total };
	}
	memcpy(body->data + offset, in->rest.data, in->rest.size);
	body->arrived |= 1U << index;
	if (body->arrived != (1U << count) - 1)
		return NO_BYTES;
	memcpy(space, body->data, total);
	free(body);
	*place = NULL;
	return bytes_of(space, total);
}

struct bytes path_mtu_input(struct path_mtu *path, struct bytes body, usec_t now,
                            uint8_t space[FRAME_MAX])
{
	struct cursor fields = cursor_of(body);
	struct field field;

	if (!field_next(&fields, &field))
		return body;

	struct cursor in = cursor_of(field.value);

	if (field.type == FIELD_FRAGMENT)
		return take_fragment(path, &in, space);
	if (field.type != FIELD_SIZE_PROBE && field.type != FIELD_SIZE_ANSWER)
		return body;

	uint8_t round = cursor_u8(&in);
	bool padded = cursor_u8(&in);

	if (!in.failed && field.type == FIELD_SIZE_PROBE)
		send_probe(path, FIELD_SIZE_ANSWER, round, padded, 0);
	else if (!in.failed)
		take_answer(path, round, padded, now);
	return NO_BYTES;
}
