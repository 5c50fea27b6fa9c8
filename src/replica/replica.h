/*
 * This node's part in one shard: as a holder, or as a stray that has records it should not keep.
 *
 * A replica's partners are the shard's holders and every other node that may have its records. Two
 * partners exchange tokens in a sync; a new token means "I may have something that you lack". A
 * holder is current once it has heard from its partners and pulled up to each one's token. Only
 * then does it answer alone. Until then it names its ask set, the partners that still matter, and
 * the client asks those as well. A stray erases its records when their recipients have confirmed
 * its token, and a holder sheds the events of stripes that are no longer its own in the same way.
 *
 * So that the syncs do not grow with the square of the count, only the primaries deal with
 * everyone. A secondary holder is engaged with the primaries, which have it wait until they are
 * current, and with those that may have events of which it is one of the few keepers.
 */
#ifndef REPLICA_REPLICA_H
#define REPLICA_REPLICA_H

#include "replica/births.h"
#include "replica/coverage.h"
#include "replica/gaps.h"
#include "replica/hooks.h"
#include "replica/pull.h"
#include "replica/stats.h"
#include "replica/tombstones.h"
#include "rpc/call.h"
#include "table/lookup.h"

#define HOSTS_MAX 1024 /* for one shard */

/* Two full epochs' holders, the hosts, and some to spare. */
#define ASK_SET_MAX (2 * REPLICAS_MAX + HOSTS_MAX + 32)

/* How long it says that it has let go of records: longer than any client's operation. */
#define SHED_MEMORY (30 * SECOND)

struct partner {
	TAILQ_ENTRY(partner) entry;
	struct replica *replica;
	struct address address;

	/* As this node works it out. */
	bool holder;
	unsigned number;
	stripes_t stripes; /* none unless it is a holder */
	bool engaged;      /* this node has to hear from it */
	usec_t met_at;     /* NEVER once this node has caught up with it */

	/* What it last said. */
	bool heard;
	bool confirmed; /* it holds the shard, and has pulled up to `token` */
	uint32_t their_token;
	uint32_t their_tag; /* or 0 if it may lack the definition or the view */
	uint64_t their_clock;
	stripes_t their_stripes; /* none unless it takes itself for a holder */
	stripes_t their_stored;
	struct coverage their_coverage;
	bool their_fresh;
	usec_t their_gap_life;
	uint64_t their_digest; /* of all that it had for this node, or 0 */

	uint32_t token;        /* odd, and rising */
	uint32_t oldest_token; /* that it may still pull by */
	uint32_t pulled;       /* the last of its tokens that this node has caught up with */

	struct call sync_call;
	bool sync_now, sync_later;
	bool kept_waiting; /* it is to be told when this node is current */

	/* See hooks.h. */
	bool full; /* it holds the shard, and waits for room to take more of it */
	bool hosting;
	struct overflow_partner *overflow;
};

struct replica {
	struct table *table;
	unsigned shard;
	uint32_t tag; /* when its partners were last worked out */
	struct id_range range;

	size_t holder_count; /* 0 while routing cannot say who they are */
	size_t primary_count;
	bool spread;
	struct address first_holder;
	usec_t holders_changed_at;

	bool holder;
	usec_t new_until; /* it has only just become one */
	unsigned number;
	stripes_t stripes;        /* whose events it is to keep */
	stripes_t served;         /* and to answer a gather for */
	stripes_t stored_stripes; /* whose events it may have */
	uint64_t absorbed;        /* the digest of the last partner that it pulled from, or 0 */

	bool verified;    /* the meta table has been asked whether its epoch is the latest */
	bool established; /* it has been current since it last took on more */
	bool erasing;
	bool began_empty; /* and no node has gone since; for coverage.c */
	bool listed_empty;
	bool former_due;        /* routing has yet to say who held the shard before */
	struct id_range unshed; /* where there may be events of other stripes */
	usec_t shed_until;
	TAILQ_HEAD(partner_list, partner) partners;
	size_t partner_count;

	uint64_t seed; /* of the epoch that the stats are for */
	struct stats stats;
	const struct placement *placement; /* that it was made under */
	void *placement_state;

	/* coverage.c */
	struct coverage coverage;
	usec_t doubt_until;     /* NEVER while it covers its part */
	size_t bearable_losses; /* nodes that may go before a guest could be missing */

	/* mover.c */
	struct lookup_wait verification;
	struct timer step_timer, poll_timer, audit_timer;
	struct timer refusal_timer; /* it is not current while this runs */
	usec_t poll_interval;

	/* sync.c */
	TAILQ_ENTRY(replica) sync_entry;
	bool awaits_sync_turn;

	bool fresh; /* see gaps.h */
	struct pull pull;
	struct absentees absentees;
	struct births births;

	TAILQ_ENTRY(replica) empty_entry; /* see empty.h */

	/* See hooks.h. */
	struct host *host; /* NULL unless it is a stray that is allowed to stay */
	struct repair *repair;
};

/* Registers the handlers. The hooks must outlive the node. */
void replicas_init(struct core *core, const struct replica_hooks *hooks);

/* This node's replica, made if the node is a holder or `anyway` is set. Otherwise maybe NULL. */
struct replica *replica_open(struct table *table, unsigned shard, bool anyway);
void replica_free(struct replica *replica);

/* Works out the holders again. Returns whether they changed. */
bool replica_review(struct replica *replica);

/* Whether routing must ask the mesh before this node can tell its part in the shard. */
bool replica_awaits_routing(struct table *table, unsigned shard);

/* Hosts may have records besides: see replica_hosts_may_have(). */
bool replica_is_current(const struct replica *replica);

/* It is current, or lacks only what other holders have and it has no room for. */
bool replica_is_settled(const struct replica *replica);

/* With ANY_NAME: whether there are any hosts. */
bool replica_hosts_may_have(const struct replica *replica, name_hash_t name);

/* As table_settling(), for one shard. */
usec_t table_shard_settling(struct table *table, unsigned shard);

/* It is current, and no host or newcomer may have more. So it can answer for a whole range. */
bool replica_has_everything(const struct replica *replica);

/* It has found no room for this many bytes. */
void replica_note_full(struct replica *replica, uint64_t bytes);

/* It failed to store a write of this size, so it must catch up with everyone. */
void replica_fall_behind(struct replica *replica, enum store_status why, uint64_t size);

void replica_sync_all(struct replica *replica);

/* It stored a write. */
void replica_note_write(struct replica *replica, const struct record *record);

/* It has pulled something. The other holders may never meet the source, so they must be told. */
void replica_note_gain(struct replica *replica, const struct partner *source);

static inline bool replica_keeps(const struct replica *replica, const struct record *record)
{
	return replica->holder && record_within(record, replica->stripes);
}

static inline bool replica_is_primary(const struct replica *replica)
{
	return replica->holder && replica->number < replica->primary_count;
}

static inline bool partner_is_host(const struct partner *partner)
{
	return partner->hosting && !partner->holder;
}

static inline bool partner_is_secondary(const struct partner *partner)
{
	return partner->holder && partner->number >= partner->replica->primary_count;
}

/* The stripes whose events a secondary must collect for itself, as the primaries have none. */
static inline stripes_t partner_spread_stripes(const struct partner *partner)
{
	return partner->replica->spread ? partner->stripes : 0;
}

/* Whether the partner must confirm before this node can let go of what it should not keep. */
bool partner_is_recipient(const struct partner *partner);

/* Finds or adds a partner. NULL for this node itself, and when there is no room. */
struct partner *replica_meet(struct replica *replica, struct address address);
struct partner *replica_find(struct replica *replica, uint64_t id);

/* Engages a node that may have records, if it is in reach. */
void replica_introduce(struct replica *replica, struct address address);

/* Has the partner pull from this node again. */
void partner_renew(struct partner *partner);

/* This node has, on stable storage, all that the partner had when it gave `token`. */
void partner_caught_up(struct partner *partner, uint32_t token);

static inline bool partner_token_holds(const struct partner *partner, uint32_t token)
{
	return token - partner->oldest_token <= partner->token - partner->oldest_token;
}

/* It is about to let go of records, so the tokens that have not been pulled are void. */
void replica_void_tokens(struct replica *replica);

static inline bool partner_has_news(const struct partner *partner)
{
	return partner->heard && partner->pulled != partner->their_token;
}

/* Whether a client must ask it: for an event of one stripe, or with ALL_STRIPES for anything. */
bool partner_in_ask_set(const struct partner *partner, stripes_t stripes);

static inline bool replica_is_new(const struct replica *replica)
{
	return core_now(replica->table->core) < replica->new_until;
}

static inline struct core *replica_core(const struct replica *replica)
{
	return replica->table->core;
}

#endif
