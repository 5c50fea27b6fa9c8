/* What the files of this folder share. */
#ifndef PLACEMENT_GOSSIP_INTERNAL_H
#define PLACEMENT_GOSSIP_INTERNAL_H

#include "placement/gossip/cache.h"
#include "placement/gossip/gossip.h"
#include "placement/gossip/rumour.h"
#include "request/job.h"
#include "rpc/call.h"
#include "table/watchers.h"

/* For this long a new neighbour may bring another mesh's definition, or not yet be a member. */
#define NEW_NEIGHBOUR_TIME (10 * SECOND)

#define AGREED_MAX 32
#define SPANS_MAX  48

/* The input buffer is as large as the cache, up to this, and the output buffer half of it. */
#define INPUT_MAX       32
#define INPUTS_RECALLED 5

#define REASON_OWN_STORAGE "this node cannot use its storage; see its log"

/* What a node has for all its tables. */
struct gossip_node {
	LIST_HEAD(, gossip) tables;
	size_t cache_bytes;
	usec_t met_at;

	/* search.c */
	TAILQ_HEAD(, search) searches; /* the oldest first */
	size_t relayed;

	/* discovery.c */
	struct set told;
	TAILQ_HEAD(, told) told_by_age;
	size_t told_bytes;
};

/* A count of records, and the XOR of their fingerprints. */
struct sum {
	uint64_t hash;
	size_t count;
};

/* Of one of the table store's SPAN_FANOUT pieces. A zeroed one is out of date. */
struct piece_sums {
	struct sum values, deletes;
	usec_t good_until;
};

struct items {
	struct cache cache; /* an entry is always newer than the table store's record with its id */
	struct piece_sums sums[SPAN_FANOUT];
	struct commit_wait commit;
	usec_t store_avoided_until;
};

struct sender {
	struct timer timer;
	bool advert_due;
	struct push *pushes;
	size_t push_count;
	usec_t spoke_at;
};

struct trickle {
	struct timer timer;
	usec_t interval;
	unsigned retries;            /* disagreements that it will still hurry for */
	unsigned echoes;             /* agreeing rumours since it last fired */
	bool spoken;                 /* since the digest changed */
	uint64_t agreed[AGREED_MAX]; /* neighbours that have shown the same digest since then */
	size_t agreed_count;
};

struct reconcile {
	struct wanted_outline {
		struct span span;
		bool reply;
	} wanted[SPANS_MAX];
	size_t wanted_count;
	usec_t began_at;
};

struct rounds {
	struct timer timer;
	usec_t interval;
	unsigned oversized_for; /* rounds until the table counts as whole again; 0 while it is */
	usec_t active_until;    /* the whole mesh hurries until then */
	usec_t hurry_until;     /* and this node alone until then */
	struct cache input;
	uint32_t recent[INPUTS_RECALLED * INPUT_MAX]; /* a ring of what lately entered the cache */
	size_t next_recent;
	struct record_id last_own;
	unsigned heard, wasted, overload_sum; /* in this round */
	unsigned overload;                    /* in the last */
	uint64_t count, count_sent, count_heard;
	unsigned skip_chance; /* up to OVERLOAD_FULL */
};

/*
 * One table. When that is dropped or placed otherwise, this lives on for a minute, retired, to
 * spread the definition that says so.
 */
struct gossip {
	LIST_ENTRY(gossip) entry;
	struct core *core;
	struct table *table;
	uint64_t birth;
	usec_t started_at, changed_at, refreshed_at;
	bool short_of_room; /* it has had to refuse a record, and not agreed with anyone since */
	bool commit_failed; /* and it has not agreed with anyone since */
	bool in_step;       /* it has agreed with a neighbour at least once */

	struct items items;
	struct sender sender;
	struct trickle trickle;
	struct reconcile reconcile;
	struct rounds rounds;
};

static inline struct gossip_node *gossip_node_of(const struct core *core)
{
	return core->placements[PLACEMENT_GOSSIP];
}

/* NULL unless it is a gossip table, or has lately been one. */
static inline struct gossip *gossip_of(const struct table *table)
{
	return table->placement_state[PLACEMENT_GOSSIP];
}

static inline usec_t gossip_now(const struct gossip *gossip)
{
	return core_now(gossip->core);
}

static inline bool is_sampled(const struct gossip *gossip)
{
	return gossip->rounds.oversized_for > 0;
}

static inline size_t capacity_of(const struct gossip *gossip)
{
	return (size_t)table_option(gossip->table, OPTION_CACHE);
}

static inline bool is_own(const struct gossip *gossip, const struct record *record)
{
	return record->version.node == store_node_id(gossip->core->store);
}

/* gossip.c */
void gossip_close(struct gossip *gossip);

/* digest.c: sums of what the digest covers, which is deletes and, in a whole table, values. */
uint64_t fingerprint(const struct record *record);
struct sum digest_piece(struct gossip *gossip, unsigned piece);
struct sum digest_total(struct gossip *gossip);
size_t digest_stored_values(struct gossip *gossip);
/* Visits what the digest covers, in no order, while `visit` returns true. It must not scan. */
void digest_each(struct gossip *gossip, struct span span,
                 bool (*visit)(void *arg, const struct record *record), void *arg);
/* The table store has changed. `old` may be NULL. */
void digest_replace(struct gossip *gossip, const struct record *old, const struct record *record);
/* The table store may have changed in ways that it was not told of; or only by expiry. */
void digest_forget(struct gossip *gossip);
void digest_doubt_time(struct gossip *gossip);

/* items.c: the table store and the cache as one. */
void items_clear(struct gossip *gossip);
/* A copy of the best that this node has for the id, for the caller to free; or NULL. */
struct entry *items_find(struct gossip *gossip, const struct record_id *id);
size_t items_values(struct gossip *gossip);
bool items_cache_has_room(const struct gossip *gossip);
/* Puts a record that outranks what it had in the table store. */
enum store_status items_store(struct gossip *gossip, const struct record *record);
/* The same in the cache, which the caller has made room in. */
void items_cache(struct gossip *gossip, const struct record *record);
/* A copy of one of its own values, the next after `last`, which it updates; or maybe NULL. */
struct entry *items_next_own(struct gossip *gossip, struct record_id *last);
/* Others' values go from the table store to the cache, or back. */
void items_start_sampling(struct gossip *gossip);
void items_stop_sampling(struct gossip *gossip);
/* Becomes the publisher of the values that it held for a routed table. */
void items_adopt(struct gossip *gossip);
/* Appends pages for page_merge(). False if the database failed. */
bool items_pages(struct gossip *gossip, const struct query *query, struct buf *out);

/* update.c */
void news_hear(struct gossip *gossip, const struct record *record);

/* sender.c */
void sender_init(struct gossip *gossip);
void sender_stop(struct gossip *gossip);
void sender_wake(struct gossip *gossip);
void sender_advertise(struct gossip *gossip);
/* Soon sends whatever it then has for the id. False if too much is waiting. */
bool sender_push(struct gossip *gossip, const struct record_id *id, bool is_news);
/* A neighbour has sent the same, so this node may not have to. */
void sender_note_echo(struct gossip *gossip, const struct record_id *id);
/* Starts a rumour in an empty buffer. Broadcasting it frees the buffer. */
void sender_begin(struct gossip *gossip, unsigned flags, struct buf *out);
void sender_broadcast(struct gossip *gossip, struct buf *rumour);
/* False if it does not fit beside the parts that are there; the first always does. */
bool sender_add(struct buf *rumour, size_t head_size, const struct part *part);
size_t sender_audience(struct gossip *gossip);

/* trickle.c */
void trickle_init(struct gossip *gossip);
/* This node's digest, definition or neighbours have changed. */
void trickle_restart(struct gossip *gossip);
void trickle_agree(struct gossip *gossip, uint64_t neighbour);
/* Returns whether it is still worth acting on. */
bool trickle_disagree(struct gossip *gossip, uint64_t neighbour);

/* reconcile.c */
void reconcile_begin(struct gossip *gossip);
void reconcile_hear(struct gossip *gossip, const struct part *part);
/* Adds as many of the outlines that are wanted as fit. */
void reconcile_write(struct gossip *gossip, struct buf *rumour, size_t head_size);

/* round.c */
void rounds_init(struct gossip *gossip);
void rounds_stop(struct gossip *gossip);
/* This node has seen more values than a cache holds. */
void rounds_note_oversize(struct gossip *gossip);
/* Comes before the rumour's parts. */
void rounds_hear(struct gossip *gossip, const struct rumour *rumour);
void rounds_receive(struct gossip *gossip, const struct record *record);
/* Something is to be spread or found: the whole mesh hurries, or only this node. */
void rounds_activate(struct gossip *gossip);
void rounds_hurry(struct gossip *gossip);

/* search.c. The pages are for page_merge(), and valid during the call. */
typedef void search_done(void *arg, struct bytes pages);
/* Asks those within `hops`. It ends unannounced if the node does. */
void search_start(struct gossip *gossip, const struct query *query, unsigned hops,
                  search_done *done, void *arg);
void search_hear_question(struct gossip *gossip, uint64_t from, const struct question *question);
void searches_free(struct core *core);

/* discovery.c. `old` is what the record replaces here, or NULL. */
void discovery_report(struct gossip *gossip, const struct record *record, const struct record *old);

/* The node's last watch has ended. */
void gossip_unwatched(struct core *core);

/* A `told_at` from before any watch began. */
#define NEVER_TOLD INT64_MIN

/* Serves MESSAGE_FOUND: a neighbour's answer to a read with hops. */
void gossip_serve_found(struct core *core, struct cursor *in, struct buf *reply);

/*
 * Stamps the job's record and publishes it, and ends the job once it is stored here. A `ttl` of 0
 * takes the table's. A delete ends in NOT_FOUND if it is certain that there was no value, and is
 * recorded all the same.
 */
job_starter gossip_write;

/*
 * A get or a list, of what this node and those within `hops` have. If that is only a sample, the
 * last page of a list is UNAVAILABLE, with its records, and so is a get that finds nothing.
 */
job_starter gossip_read;

extern job_starter *const gossip_starters[REQUEST_KINDS];

#endif
