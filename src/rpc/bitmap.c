#include "rpc/bitmap.h"

void bitmap_assign(const struct address *holders, size_t count, bitmap_t *out)
{
	for (size_t i = 0; i < count; i++) {
		out[i] = 1;
		for (size_t other = 0; other < count; other++)
			out[i] <<= holders[other].id < holders[i].id;
	}
}

bitmap_t bitmap_read_last(struct cursor *request)
{
	struct bytes before = cursor_take(
		request, request->rest.size - MIN(request->rest.size, sizeof(bitmap_t)));
	bitmap_t bits = cursor_u64(request);

	if (!request->failed)
		request->rest = before;
	return bits;
}

static void merge_answer(struct buf *answers, bitmap_t bits, struct bytes answer)
{
	for (struct cursor in = cursor_of(buf_bytes(answers)); cursor_more(&in);) {
		uint8_t *known = answers->data + (answers->size - in.rest.size);

		cursor_u64(&in);
		if (bytes_equal(cursor_blob(&in, SIZE_MAX), answer)) {
			for (size_t i = sizeof(bits); i-- > 0; bits >>= 8)
				known[i] |= (uint8_t)bits;
			return;
		}
	}
	buf_put_u64(answers, bits);
	buf_put_blob(answers, answer);
}

void bitmap_merge_reply(struct buf *answers, bitmap_t bit, bitmap_t behind, struct cursor *reply)
{
	for (bitmap_t bits = bit; bits; bits = cursor_u64(reply) & behind) {
		struct bytes answer = cursor_blob(reply, SIZE_MAX);

		if (!reply->failed)
			merge_answer(answers, bits, answer);
		behind &= ~bits;
	}
}
