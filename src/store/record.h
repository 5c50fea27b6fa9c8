/* Records, their order, and the rule by which two copies merge. */
#ifndef STORE_RECORD_H
#define STORE_RECORD_H

#include "base/buf.h"
#include "base/cursor.h"
#include "base/timer.h"
#include "store/extra.h"

#define KEY_MAX   255
#define VALUE_MAX (256 * KIB)

/* What a record counts against a quota besides its bytes: the key's hash and the version. */
#define RECORD_OVERHEAD 32

/* Orders the writes to a name. The higher clock wins, then the higher node. */
struct version {
	uint64_t clock, node;
};

/* A restored value's version has this clock, which is below that of any write. */
#define RESTORED_CLOCK 1

/*
 * Records sort by id. The first two words are the key's hash, so a shard is a range of ids, and a
 * name's events follow its value in the order in which they were added.
 */
struct record_id {
	uint64_t slot, check;
	struct version event; /* an event's version; zero for a value */
};

/* Both ends are included. */
struct id_range {
	struct record_id first, last;
};

/* These numbers are on the wire and on disk. */
enum record_kind {
	RECORD_VALUE,
	RECORD_EVENT,
	RECORD_DELETED, /* a tombstone: no key, no value */
	RECORD_EXPIRED, /* the tombstone of a value whose time ran out; it keeps that version */
	RECORD_DAMAGED, /* a placeholder for a damaged record; it never leaves this folder */
};

struct record {
	struct record_id id;
	struct version version;
	enum record_kind kind;
	usec_t ttl; /* what is left, or NEVER */
	struct bytes key, value;
	struct bytes extra; /* see extra.h */
	uint32_t checksum;  /* as its writer worked it out; 0 if it came with none */
	uint64_t born;      /* no earlier value of the name has a lower clock; 0 if unknown */
};

/*
 * An event belongs to one of 64 stripes, named by the low bits of its version's node, so that a
 * placement can give each holder only some of a series. A set of stripes is a word.
 */
#define STRIPE_COUNT 64
#define ALL_STRIPES  UINT64_MAX

typedef uint64_t stripes_t;

static inline unsigned stripe_of(struct version event)
{
	return (unsigned)(event.node % STRIPE_COUNT);
}

static inline stripes_t stripe_bit(unsigned stripe)
{
	return (stripes_t)1 << stripe;
}

/* Whether a holder that keeps these stripes keeps the record. All of them keep every value. */
static inline bool record_within(const struct record *record, stripes_t stripes)
{
	return record->kind != RECORD_EVENT || stripes & stripe_bit(stripe_of(record->version));
}

/* Mostly they are all there, which takes one byte. */
static inline void stripes_write(struct buf *out, stripes_t stripes)
{
	buf_put_varint(out, ~stripes);
}

static inline stripes_t stripes_read(struct cursor *in)
{
	return ~cursor_varint(in);
}

static inline bool kind_is_tombstone(enum record_kind kind)
{
	return kind == RECORD_DELETED || kind == RECORD_EXPIRED;
}

int version_compare(struct version a, struct version b);
void version_write(struct buf *out, struct version version);
struct version version_read(struct cursor *in);

struct record_id id_of_key(struct bytes key);
int id_compare(const struct record_id *a, const struct record_id *b);
void id_write(struct buf *out, const struct record_id *id);
struct record_id id_read(struct cursor *in);

/* Every record whose slot is from `first` to `last`. */
struct id_range range_of_slots(uint64_t first, uint64_t last);

/* Every event of the name that `id` belongs to. */
struct id_range range_of_events(const struct record_id *id);

/*
 * A series is deleted by one tombstone, which voids its events up to that version. Its id has the
 * name's check inverted, and this turns an id of either into that of the other, or of the value.
 */
static inline struct record_id id_of_counterpart(const struct record_id *id)
{
	return (struct record_id){ .slot = id->slot, .check = ~id->check };
}

/* For the events up to this one. Its extra is added to the buffer, which must be empty. */
struct record series_tombstone(const struct record_id *last, struct buf *extra);

bool record_ends_series(const struct record *record);

bool range_has(const struct id_range *range, const struct record_id *id);

/* Keeps what comes after `id`, or before it if `reverse`. False if that is nothing. */
bool range_pass(struct id_range *range, const struct record_id *id, bool reverse);

/* Keeps what is also in `bounds`. False if that is nothing. */
bool range_clip(struct id_range *range, const struct id_range *bounds);

void range_write(struct buf *out, const struct id_range *range);
struct id_range range_read(struct cursor *in);

/*
 * The merge rule, for two copies with one id: the higher version wins, and then the one that has
 * expired. Above zero if `a` does, and zero if they are the same.
 */
int record_compare(const struct record *a, const struct record *b);

/* Takes `elapsed` off its life. False if it was an event and is gone. */
bool record_age(struct record *record, usec_t elapsed);

/* What it counts against a quota. */
uint64_t record_size(const struct record *record);

/* Of its id, version, key, value and extra. */
uint32_t record_checksum(const struct record *record);

/* True also if it has no checksum, or its value has been left out. */
bool record_is_intact(const struct record *record);

/* Takes the key out of the record, and out of its checksum. */
void record_drop_key(struct record *record);

void record_write(struct buf *out, const struct record *record);

/* Its bytes point into the cursor's input. */
struct record record_read(struct cursor *in);

#endif
