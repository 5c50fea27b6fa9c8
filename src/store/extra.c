#include "store/extra.h"

#include "base/cursor.h"

enum {
	TIME_IS_UNSURE = 1,
	TIME_IS_NEGATIVE = 2,
	TIME_FLAG_BITS = 2,
};

void extra_put(struct buf *extra, enum extra_tag tag, struct bytes content)
{
	buf_put_varint(extra, tag);
	buf_put_blob(extra, content);
}

struct bytes extra_find(struct bytes extra, enum extra_tag tag)
{
	for (struct cursor in = cursor_of(extra); cursor_more(&in);) {
		uint64_t found = cursor_varint(&in);
		struct bytes content = cursor_blob(&in, EXTRA_MAX);

		if (found == tag)
			return content;
	}
	return NO_BYTES;
}

void extra_put_time(struct buf *extra, struct timestamp time)
{
	struct buf content = { 0 };

	if (time.kind == TIME_NONE)
		return;
	buf_put_varint(&content, (uint64_t)(time.ms < 0 ? -time.ms : time.ms) << TIME_FLAG_BITS |
	                                 (time.ms < 0 ? TIME_IS_NEGATIVE : 0) |
	                                 (time.kind == TIME_UNSURE ? TIME_IS_UNSURE : 0));
	extra_put(extra, EXTRA_TIME, buf_bytes(&content));
	buf_free(&content);
}

struct timestamp extra_time(struct bytes extra)
{
	struct cursor in = cursor_of(extra_find(extra, EXTRA_TIME));
	uint64_t word = cursor_varint(&in);
	msec_t ms = (msec_t)(word >> TIME_FLAG_BITS) * (word & TIME_IS_NEGATIVE ? -1 : 1);

	if (in.failed || ms < TIME_FIRST || ms > TIME_LAST)
		return (struct timestamp){ 0 };
	return (struct timestamp){ ms, word & TIME_IS_UNSURE ? TIME_UNSURE : TIME_SURE };
}
