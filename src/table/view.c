#include "table/view.h"

#include "base/hash.h"
#include "table/options.h"

#define REVISION_BITS 16

enum {
	VIEW_SPREAD = 1,
	VIEW_CAPPED = 2,
};

void rates_write(struct buf *out, const struct rates *rates)
{
	buf_put_varint(out, rates->reads);
	buf_put_varint(out, rates->writes);
	buf_put_varint(out, (uint64_t)(rates->span / MILLISECOND));
}

struct rates rates_read(struct cursor *in)
{
	struct rates rates = { .reads = cursor_varint(in) };

	rates.writes = cursor_varint(in);

	uint64_t span = cursor_varint(in);

	rates.span = (usec_t)MIN(span, (uint64_t)(NEVER / MILLISECOND)) * MILLISECOND;
	return rates;
}

void view_write(struct buf *out, const struct view *view)
{
	buf_put_varint(out, view->seed);
	buf_put_varint(out, view->revision);
	buf_put_varint(out, view->replicas);
	buf_put_varint(out, view->previous_replicas);
	buf_put_u8(out, (uint8_t)((view->spread ? VIEW_SPREAD : 0) |
	                          (view->basis.capped ? VIEW_CAPPED : 0)));
	buf_put_varint(out, view->spares_each);
	buf_put_blob(out, view->spares);
	buf_put_u8(out, (uint8_t)view->basis.cause);
	rates_write(out, &view->basis.rates);

	bool lists = view->chosen.size > 0 || view->former.size > 0;

	if (view->seed == view->epoch && !lists)
		return;
	buf_put_varint(out, view->seed - view->epoch);
	buf_put_varint(out, view->skipped);
	if (!lists)
		return;
	buf_put_u32(out, view->follows);
	buf_put_u8(out, view->basis.notes);
	buf_put_u8(out, view->basis.saving);
	buf_put_blob(out, view->chosen);
	buf_put_blob(out, view->former);
}

static struct bytes read_holders(struct cursor *in)
{
	struct bytes list = cursor_blob(in, VIEW_SIZE_MAX);
	struct address seen[REPLICAS_MAX];
	size_t count = 0;

	for (struct cursor each = cursor_of(list); cursor_more(&each); count++) {
		struct address holder = address_read(&each);

		if (each.failed || holder.id == 0 || count == REPLICAS_MAX ||
		    address_among(holder.id, seen, count)) {
			cursor_fail(in);
			break;
		}
		seen[count] = holder;
	}
	return list;
}

bool view_decode(struct view *view, struct bytes encoded)
{
	*view = (struct view){ 0 };
	if (encoded.size == 0 || encoded.size > VIEW_SIZE_MAX)
		return false;
	buf_put(&view->encoded, encoded);

	struct cursor in = cursor_of(buf_bytes(&view->encoded));

	view->epoch = view->seed = cursor_varint(&in);
	view->revision = cursor_bounded(&in, REVISION_LAST);
	view->replicas = cursor_bounded(&in, REPLICAS_MAX);
	view->previous_replicas = cursor_bounded(&in, REPLICAS_MAX);

	uint8_t flags = cursor_u8(&in);

	view->spread = flags & VIEW_SPREAD;
	view->basis.capped = flags & VIEW_CAPPED;

	view->spares_each = cursor_bounded(&in, COPIES_MAX);
	view->spares = cursor_blob(&in, VIEW_SIZE_MAX);

	uint8_t cause = cursor_u8(&in);

	view->basis.cause = (enum cause)MIN(cause, CAUSE_UNKNOWN);
	view->basis.rates = rates_read(&in);
	if (cursor_more(&in)) {
		view->epoch -= cursor_varint(&in);
		view->skipped = cursor_bounded(&in, SEEDS_MAX - 1);
		if (view->epoch > view->seed || view->skipped > view->seed - view->epoch)
			cursor_fail(&in);
	}
	if (cursor_more(&in)) {
		view->follows = cursor_u32(&in);
		view->basis.notes = cursor_u8(&in);
		view->basis.saving = cursor_u8(&in);
		view->chosen = read_holders(&in);
		view->former = read_holders(&in);
		view->basis.chosen = view->chosen.size > 0;
	}
	view->version = (struct version){ view->seed << REVISION_BITS | view->revision,
		                          hash_bytes(encoded) };
	if (in.failed)
		buf_free(&view->encoded);
	return !in.failed;
}

bool view_is_rival(const struct view *earlier, const struct view *later)
{
	return earlier->encoded.size > 0 && (earlier->basis.chosen || later->basis.chosen) &&
	       earlier->seed >= view_previous_seed(later) && view_hash(earlier) != later->follows;
}
