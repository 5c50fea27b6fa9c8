/* The requests that stand for what a client does, and the values that name their own writes. */
#include <stdio.h>

#include "client_pool.h"
#include "placement/list.h"
#include "row/box.h"
#include "row/tuple.h"

#define MARK_FORMAT "<%06zu>"
#define BULKY_SIZE  (24 * KIB)
#define PAGE_ITEMS  5 /* for some reads, so that the mesh can change between their pages */

static bool has_rows(void)
{
	return pool.workload.placement == PLACEMENT_RANGE;
}

struct bytes mark_of(const struct operation *write)
{
	return bytes_of_string(text(MARK_FORMAT, serial_of(write)));
}

/* Some take several frames. */
static void put_text(struct buf *out, const struct operation *write)
{
	size_t serial = serial_of(write);
	size_t large = pool.workload.placement == PLACEMENT_GOSSIP ? 900 : 4000;
	size_t padding = write->bulky ? BULKY_SIZE : serial % 23 == 0 ? large : serial % 42;

	buf_printf(out, MARK_FORMAT, serial);
	memset(buf_extend(out, padding), (int)('a' + serial % 26), padding);
}

/* Each row has a place of its own within its band. They bunch, so that rebalancing has work. */
static const char *band_of(const struct operation *row)
{
	return text("%u.%06zu", row->key, serial_of(row));
}

static void put_column(struct buf *out, const char *name, struct bytes value)
{
	column_write(out, (struct column){ bytes_of_string(name), value });
}

static void put_value(struct buf *out, const struct operation *write)
{
	struct buf note = { 0 };

	put_text(has_rows() ? &note : out, write);
	if (!has_rows())
		return;
	put_column(out, "note", buf_bytes(&note));
	put_column(out, "band", bytes_of_string(band_of(write)));
	put_column(out, "level", bytes_of_string(text("%zu", serial_of(write) * 7 % 60)));
	buf_free(&note);
}

const struct operation *write_behind(struct bytes value)
{
	struct bytes note = value;
	struct buf expected = { 0 };
	size_t serial = 0;
	bool intact;

	if ((has_rows() && !tuple_find(value, bytes_of_string("note"), &note)) ||
	    note.size < MARK_SIZE)
		return NULL;
	for (size_t i = 1; i < MARK_SIZE - 1; i++)
		serial = 10 * serial + (uint8_t)(note.data[i] - '0');
	if (serial >= pool.count)
		return NULL;
	put_value(&expected, &pool.operations[serial]);
	intact = bytes_equal(value, buf_bytes(&expected));
	buf_free(&expected);
	return intact ? &pool.operations[serial] : NULL;
}

static void put_box(struct buf *out, const char *low, const char *high)
{
	condition_write(out, (struct condition){ bytes_of_string("band"), bytes_of_string(low),
	                                         bytes_of_string(high) });
}

/* Two readings in three have one, so that a record's extra goes through the faults too. */
static struct timestamp time_of(const struct operation *add)
{
	if (add->kind != OP_ADD || serial_of(add) % 3 == 0)
		return (struct timestamp){ .kind = TIME_NONE };
	return (struct timestamp){ (msec_t)serial_of(add) * 1000, TIME_SURE };
}

static struct request row_request(const struct operation *operation, const struct operation *target,
                                  struct buf *body)
{
	struct buf tuple = { 0 };

	switch (operation->kind) {
	case OP_ADD:
		put_value(&tuple, operation);
		batch_put_timed_row(body, NO_BYTES, 0, buf_bytes(&tuple), time_of(operation));
		buf_free(&tuple);
		return request_for(REQUEST_INSERT, pool.workload.table);
	case OP_REMOVE:
		put_box(body, band_of(target), band_of(target));
		return request_for(REQUEST_DELETE_ROWS, pool.workload.table);
	default:
		assert_int_equal(operation->kind, OP_GATHER);
		put_box(body, text("%u", operation->key), text("%u.9", operation->key));
		return request_for(REQUEST_QUERY, pool.workload.table);
	}
}

static struct request name_request(const struct operation *operation, struct buf *body)
{
	static const enum request_kind kinds[OP_KINDS] = {
		[OP_PUT] = REQUEST_PUT, [OP_DEL] = REQUEST_DEL,       [OP_ADD] = REQUEST_ADD,
		[OP_GET] = REQUEST_GET, [OP_GATHER] = REQUEST_EVENTS,
	};

	if (operation->kind == OP_LIST)
		return request_for(REQUEST_LIST, text("%s/busy", pool.workload.table));
	if (operation->kind == OP_PUT || operation->kind == OP_ADD)
		put_value(body, operation);
	return request_for(kinds[operation->kind], pool.names[operation->key]);
}

struct request operation_request(const struct operation *operation, const struct operation *target,
                                 struct buf *body)
{
	struct request request =
		has_rows() ? row_request(operation, target, body) : name_request(operation, body);

	request.value = buf_bytes(body);
	request.ttl = operation->ttl;
	request.time = time_of(operation);
	if (operation->kind == OP_GATHER && serial_of(operation) % 4 == 0)
		request.limit = PAGE_ITEMS;
	return request;
}
