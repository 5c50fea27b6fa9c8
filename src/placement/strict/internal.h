/*
 * Strict tables. Each name is a register that its shard's holders keep by CASPaxos (proposal.h,
 * acceptor.c). The holders are not who routing says, but who the shard's configuration says, and a
 * review (review.c) brings that into line with routing by agreement. dcsd-strict(7) has the whole.
 */
#ifndef PLACEMENT_STRICT_INTERNAL_H
#define PLACEMENT_STRICT_INTERNAL_H

#include "client/probe.h"
#include "placement/list.h"
#include "placement/strict/configuration.h"
#include "placement/strict/entry.h"
#include "request/job.h"

/* Nodes beyond a table's copies that may stand in for those that cannot hold a shard. */
#define SPARE_CANDIDATES 2
#define CANDIDATES_MAX   (STRICT_COPIES_MAX + SPARE_CANDIDATES)

/* The `check` words of two records in a shard's first slot, which no key's hash is taken to hit. */
enum {
	CHECK_CONFIGURATION, /* the one that this node has adopted */
	CHECK_SUCCESSOR,     /* the register in which its holders choose the next */
	CHECK_NAMES,
};

struct strict_shard {
	struct table *table;
	unsigned number;
	struct configuration known;   /* the latest that this node has heard of */
	usec_t short_since, short_at; /* when operations first, and last, found no quorum */

	/* It has restarted, and has yet to compare records with the other holders. */
	bool catching_up;

	/* review.c */
	struct review *review;
	struct timer timer;
	usec_t backoff;
	uint64_t reviewed_for; /* a hash of the nodes around it at the last review; 0 if one is due
	                        */
	bool stuck;            /* that review found no quorum */
};

struct strict_table {
	uint64_t birth;
	struct timer announcement;
	usec_t pause; /* after the next one */
	unsigned count;
	struct strict_shard shards[];
};

#define WAIVERS_MAX 128

struct strict_node {
	uint64_t proposer; /* the `node` of its ballots; random, for a clone would share its id */
	uint64_t floor;    /* no promise of an earlier run is above this clock */
	struct promise_set *promises;
	TAILQ_HEAD(, client_op) writes; /* in the order submitted */

	/* guarding.c */
	uint64_t waivers[WAIVERS_MAX]; /* hashes of own entries that are known to be outdated */
	size_t inquiries;
};

static inline struct strict_node *strict_node_of(const struct core *core)
{
	return core->placements[PLACEMENT_STRICT];
}

/* NULL unless it is a strict table. */
static inline struct strict_table *strict_of(const struct table *table)
{
	return table->placement_state[PLACEMENT_STRICT];
}

/* strict.c */

/* NULL if the table of that birth is gone. */
struct strict_shard *strict_shard(const struct table *table, uint64_t birth, unsigned number);

/* Takes a configuration that has been chosen, if it is later than the known one. */
void shard_learn(struct strict_shard *shard, const struct configuration *configuration);

bool shard_is_held(const struct strict_shard *shard);
struct record_id shard_own_id(const struct strict_shard *shard, uint64_t check);

/* Whom routing would have hold it, the best first; at most CANDIDATES_MAX. 0 if it cannot say. */
size_t shard_candidates(const struct strict_shard *shard, struct address *out);

/* announce.c: every node hears of a strict table, so that none makes another in its place. */
void announce_init(struct table *table);
void announce_table(struct table *table);
void announce_hear(struct core *core, uint64_t from, struct bytes message);
void announce_met(struct core *core);

/* storage.c: a holder's entries. Those that return a bool return false if the store failed. */

/* Sets `stored` to whether it was found. If not, it is the table's first. */
bool storage_read_configuration(struct strict_shard *shard, struct configuration *out,
                                bool *stored);

/* Makes the known configuration the stored one, and erases what that makes void. */
enum store_status storage_adopt(struct strict_shard *shard);

/* Visits the entries in the range until `visit` returns false. It must not use the store. */
bool storage_each(struct strict_shard *shard, const struct id_range *range, bool with_values,
                  bool (*visit)(void *arg, const struct entry *entry), void *arg);

/* The one place where a holder takes an entry. Unless `metered`, the quota does not apply. */
enum store_status storage_put(struct strict_shard *shard, const struct entry *entry, bool metered);

/* promises.c */

/* A proposer's request for a promise. */
struct prepare {
	struct version ballot; /* zero for a read, which needs none */
	uint64_t since;        /* the version clock when its operation began */
	usec_t hold;           /* for so long, younger operations are to be refused */
};

/* Both return 0 if they agree, or else the clock to go above. */
uint64_t promise_give(struct strict_shard *shard, const struct record_id *id,
                      const struct prepare *prepare);
uint64_t promise_redeem(struct strict_shard *shard, const struct record_id *id,
                        struct version ballot);

/* guarding.c: these let everything pass in a table that is not guarded. */

/* For an entry that a holder has answered with. */
bool guarding_is_sound(const struct table *table, const struct entry *entry, bool with_value);

/* Signs `after`, with its extra in `space`, or says why this node may not write it. */
const char *guarding_sign(const struct table *table, struct bytes key, const struct record *before,
                          struct record *after, struct buf *space);

/* acceptor.c */
void acceptor_init(struct core *core);

/* review.c */
void review_init(struct strict_shard *shard);
void review_stop(struct strict_shard *shard);

/* Within about `delay`. Unless it is `due`, only if the nodes around the shard have changed. */
void review_soon(struct strict_shard *shard, usec_t delay, bool due);

/* Another node is at work on the shard. */
void review_defer(struct strict_shard *shard);

/* probe.c: as the engine's hook. */
void strict_probe(struct table *table, unsigned shard, const struct probe_options *options,
                  usec_t deadline, probe_done *done, void *arg);

/* update.c */

/*
 * Works out what a request makes of a name's record. If it writes, it returns true and fills in
 * `after`, whose id and version are set; its value may be in `space`. It sets the result's outcome
 * and reason either way.
 */
bool update_apply(struct job *job, const struct record *before, struct record *after,
                  struct buf *space, struct result *result);

/* requests.c */
extern job_starter *const strict_starters[REQUEST_KINDS];
void requests_init(struct core *core);

#endif
