#include "rpc/bitmap.h"

void seats_assign(const struct address *holders, size_t count, seats_t *out)
{
	for (size_t i = 0; i < count; i++) {
		out[i] = 1;
		for (size_t other = 0; other < count; other++)
			out[i] <<= holders[other].id < holders[i].id;
	}
}

seats_t seats_read_last(struct cursor *request)
{
	struct bytes before =
		cursor_take(request, request->rest.size - MIN(request->rest.size, sizeof(seats_t)));
	seats_t seats = cursor_u64(request);

	if (!request->failed)
		request->rest = before;
	return seats;
}

static void merge_answer(struct buf *answers, seats_t seats, struct bytes answer)
{
	for (struct cursor in = cursor_of(buf_bytes(answers)); cursor_more(&in);) {
		uint8_t *known = answers->data + (answers->size - in.rest.size);

		cursor_u64(&in);
		if (bytes_equal(cursor_blob(&in, SIZE_MAX), answer)) {
			for (size_t i = sizeof(seats); i-- > 0; seats >>= 8)
				known[i] |= (uint8_t)seats;
			return;
		}
	}
	buf_put_u64(answers, seats);
	buf_put_blob(answers, answer);
}

void seats_merge_reply(struct buf *answers, seats_t seat, seats_t behind, struct cursor *reply)
{
	for (seats_t seats = seat; seats; seats = cursor_u64(reply) & behind) {
		struct bytes answer = cursor_blob(reply, SIZE_MAX);

		if (!reply->failed)
			merge_answer(answers, seats, answer);
		behind &= ~seats;
	}
}
