#include "watch/state.h"

#include "base/units.h"
#include "watch/internal.h"

/* An entry begins with its enum ledger_set, or with this. */
#define OUTLOOK LEDGER_SETS

enum {
	NAME_GONE = 1,
	NAME_EXPIRES = 2,
	NAME_PRESUMED = 4,
};

enum {
	OUTLOOK_UNSAFE = 1,
	OUTLOOK_NAMES_LOST = 2,
	OUTLOOK_MARKS_LOST = 4,
};

static void write_entry(struct buf *out, enum ledger_set set, const struct ledger_entry *entry,
                        usec_t now)
{
	buf_put_u8(out, (uint8_t)set);
	buf_put_u64(out, entry->major);
	buf_put_u64(out, entry->minor);
	buf_put_varint(out, entry->version.clock);
	buf_put_varint(out, (uint64_t)(MIN(now - entry->noted_at, READING_MEMORY) / SECOND));
	if (set != LEDGER_NAMES)
		return;
	buf_put_u64(out, entry->version.node);
	buf_put_u8(out,
	           (uint8_t)((entry->gone ? NAME_GONE : 0) | (entry->presumed ? NAME_PRESUMED : 0) |
	                     (entry->expires != NEVER || entry->life_unknown ? NAME_EXPIRES : 0)));
	buf_put_blob(out, bytes_of(entry->key, entry->key_size));
}

static void read_entry(struct follower *follower, enum ledger_set set, struct cursor *in,
                       usec_t saved_at)
{
	uint64_t major = cursor_u64(in), minor = cursor_u64(in);
	struct version version = { .clock = cursor_varint(in) };
	usec_t age = cursor_bounded(in, READING_MEMORY / SECOND) * SECOND;
	struct bytes key = NO_BYTES;
	uint8_t flags = 0;

	if (set == LEDGER_NAMES) {
		version.node = cursor_u64(in);
		flags = cursor_u8(in);
		key = cursor_blob(in, KEY_MAX);
	}

	struct ledger_entry *entry = ledger_open(&follower->ledger, set, major, minor, key);

	entry->version = version;
	entry->gone = flags & NAME_GONE;
	entry->presumed = flags & NAME_PRESUMED;
	entry->life_unknown = flags & NAME_EXPIRES;
	entry->expires = NEVER;
	entry->noted_at = saved_at - age; /* at the latest */
}

static void write_span(struct buf *out, usec_t span)
{
	buf_put_varint(out, span == NEVER ? 0 : (uint64_t)MAX(span, 1));
}

static usec_t read_span(struct cursor *in)
{
	uint64_t span = cursor_varint(in);

	return span == 0 ? NEVER : (usec_t)MIN(span, (uint64_t)DURATION_MAX);
}

void follower_save_outlook(const struct follower *follower, struct buf *out)
{
	const struct outlook *outlook = &follower->outlook;
	usec_t now = follower_now(follower);

	buf_put_u8(out, OUTLOOK);
	buf_put_u8(out, (uint8_t)((now < outlook->unsafe_until ? OUTLOOK_UNSAFE : 0) |
	                          (outlook->names_lost ? OUTLOOK_NAMES_LOST : 0) |
	                          (outlook->marks_lost ? OUTLOOK_MARKS_LOST : 0)));
	buf_put_varint(out, outlook->members);
	buf_put_varint(out, outlook->most_members);
	buf_put_varint(out, outlook->last_drop);
	write_span(out, outlook->shortest_life);
	write_span(out, now - outage_start(follower));
	write_span(out, outlook->shrunk_at == NEVER ? NEVER : now - outlook->shrunk_at);
	write_span(out, outlook->short_since == NEVER ? NEVER : now - outlook->short_since);
}

static void read_outlook(struct outlook *outlook, struct cursor *in, usec_t saved_at)
{
	uint8_t flags = cursor_u8(in);

	outlook->unsafe_until = flags & OUTLOOK_UNSAFE ? NEVER : 0;
	outlook->names_lost = flags & OUTLOOK_NAMES_LOST;
	outlook->marks_lost = flags & OUTLOOK_MARKS_LOST;
	outlook->members = cursor_varint(in);
	outlook->most_members = cursor_varint(in);
	outlook->last_drop = cursor_varint(in);
	outlook->shortest_life = read_span(in);

	usec_t doubted_for = read_span(in), shrunk_for = read_span(in), short_for = read_span(in);

	outlook->doubted_at = saved_at - MIN(doubted_for, DURATION_MAX);
	outlook->shrunk_at = shrunk_for == NEVER ? NEVER : saved_at - shrunk_for;
	outlook->short_since = short_for == NEVER ? NEVER : saved_at - short_for;
}

void follower_save(struct follower *follower, struct buf *out)
{
	for (enum ledger_set set = 0; set < LEDGER_SETS; set++) {
		struct ledger_entry *entry = ledger_seek(&follower->ledger, set, 0, 0);

		for (; entry; entry = ledger_next(entry))
			write_entry(out, set, entry, follower_now(follower));
	}
	follower_save_outlook(follower, out);
}

static void note(struct follower *follower, enum ledger_set set, const struct ledger_entry *entry)
{
	write_entry(follower->journal, set, entry, follower_now(follower));
}

void follower_keep_journal(struct follower *follower, struct buf *journal)
{
	follower->journal = journal;
	follower->note = note;
}

bool follower_load(struct follower *follower, struct bytes state, usec_t age)
{
	struct cursor in = cursor_of(state);

	while (cursor_more(&in)) {
		unsigned kind = cursor_bounded(&in, OUTLOOK);

		if (kind == OUTLOOK)
			read_outlook(&follower->outlook, &in, follower_now(follower) - age);
		else
			read_entry(follower, (enum ledger_set)kind, &in,
			           follower_now(follower) - age);
	}
	if (follower->outlook.names_lost)
		ledger_clear(&follower->ledger, LEDGER_NAMES);
	follower->has_baseline = follower->holding = true;
	return !in.failed;
}
