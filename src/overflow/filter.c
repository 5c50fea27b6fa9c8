#include "overflow/filter.h"

#include "base/hash.h"
#include "store/scan.h"

/* One false match in 70,000, so that even HOSTS_MAX filters together pass under 2% of misses. */
#define BITS_PER_NAME 24
#define PROBES_MAX    12

/* Beyond 22,000 names it grows less exact, and beyond NAMES_MAX it is not worth the scan. */
#define FILTER_SIZE_MAX (64 * KIB)
#define NAMES_MAX       65536

#define ROOM_LEAST 8

static size_t bit_of(const struct filter *filter, name_hash_t name, unsigned probe)
{
	return (size_t)((hash_add(name, probe) >> 32) * 8 * filter->bits.size >> 32);
}

void filter_add(struct filter *filter, name_hash_t name)
{
	if (filter_matches(filter, name))
		return;
	filter->room -= filter->room > 0;
	for (unsigned probe = 0; probe < filter->probes; probe++) {
		size_t bit = bit_of(filter, name, probe);

		filter->bits.data[bit / 8] |= (uint8_t)(1U << bit % 8);
	}
}

bool filter_matches(const struct filter *filter, name_hash_t name)
{
	for (unsigned probe = 0; probe < filter->probes && name != ANY_NAME; probe++) {
		size_t bit = bit_of(filter, name, probe);

		if (!(filter->bits.data[bit / 8] >> bit % 8 & 1))
			return false;
	}
	return true;
}

/* Writes each name's hash. False if there are too many, or the database failed. */
static bool list_names(struct table_store *local, struct id_range rest, struct buf *out)
{
	struct record record;
	struct scan scan;

	scan_start(&scan, local, &rest, false, 0);
	for (size_t count = 0; scan_next(&scan, &record); count++) {
		struct record_id last = range_of_events(&record.id).last;

		if (count == NAMES_MAX) {
			scan_end(&scan);
			return false;
		}
		buf_put_u64(out, name_hash_of(&record.id, record.kind == RECORD_EVENT));
		if (record.kind != RECORD_EVENT)
			continue;
		if (!range_pass(&rest, &last, false) || !scan_end(&scan))
			break;
		scan_start(&scan, local, &rest, false, 0);
	}
	return scan_end(&scan);
}

struct filter filter_of(struct table_store *local, const struct id_range *range)
{
	struct filter filter = { .room = UINT32_MAX };
	struct buf names = { 0 };

	if (list_names(local, *range, &names)) {
		size_t count = names.size / sizeof(name_hash_t);
		size_t capacity = count + count / 4 + ROOM_LEAST;
		size_t size = MIN(capacity * BITS_PER_NAME / 8, FILTER_SIZE_MAX);

		memset(buf_extend(&filter.bits, size), 0, size);
		/* Half as many probes as a name has bits is near the best, which is ln 2 times. */
		filter.probes = (unsigned)(size * 8 / capacity / 2);
		filter.room = (uint32_t)capacity;
		for (struct cursor in = cursor_of(buf_bytes(&names)); cursor_more(&in);)
			filter_add(&filter, cursor_u64(&in));
	}
	buf_free(&names);
	return filter;
}

void filter_write(struct buf *out, const struct filter *filter)
{
	buf_put_varint(out, filter->room);
	buf_put_varint(out, filter->probes);
	buf_put_blob(out, buf_bytes(&filter->bits));
}

struct filter filter_read(struct cursor *in)
{
	struct filter filter = { .room = cursor_bounded(in, UINT32_MAX) };
	unsigned probes = cursor_bounded(in, PROBES_MAX);

	buf_put(&filter.bits, cursor_blob(in, FILTER_SIZE_MAX));
	filter.probes = filter.bits.size > 0 ? probes : 0;
	return filter;
}
