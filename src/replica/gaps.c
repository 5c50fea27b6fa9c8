#include "replica/gaps.h"

#include "replica/replica.h"
#include "store/placeholders.h"

void gaps_review(struct replica *replica)
{
	replica->fresh &= !replica->established || replica_is_new(replica);
}

void gaps_write(struct buf *out, struct replica *replica)
{
	usec_t life = placeholders_life(replica->table->local, &replica->range);

	gaps_review(replica);
	buf_put_varint(out, (uint64_t)(life / MINUTE) << 1 | replica->fresh);
}

void gaps_read(struct partner *from, struct cursor *in)
{
	uint32_t word = cursor_more(in) ? cursor_bounded(in, PLACEHOLDER_LIFE / MINUTE * 2 + 1) : 0;

	from->their_fresh = word & 1;
	from->their_gap_life = (word >> 1) * MINUTE;
	gaps_review(from->replica);
}

bool gaps_are_wanted(const struct partner *source)
{
	return source->their_gap_life > 0 && source->replica->fresh;
}

bool gaps_take(struct partner *source, const struct page *page)
{
	struct replica *replica = source->replica;
	bool any = false;

	for (struct cursor in = cursor_of(page->gaps);
	     gaps_are_wanted(source) && cursor_more(&in);) {
		struct record_id id = id_read(&in);
		bool kept =
			id.event.clock == 0 || replica->stripes & stripe_bit(stripe_of(id.event));

		if (!in.failed && kept && range_has(&replica->range, &id))
			any |= placeholder_add(replica->table->local, &id, source->their_gap_life);
	}
	return any;
}

void gaps_caught_up(const struct partner *partner)
{
	struct replica *replica = partner->replica;

	if (!replica->fresh || partner->their_fresh || partner->their_gap_life > 0 ||
	    !partner->their_stored || partner->hosting)
		return;
	replica->fresh = false;
	placeholders_remove(replica->table->local, &replica->range, false);
}
