/*
 * What the files behind tree.h share. elect.c builds the tree, and report.c sends a report on each
 * subtree up it. At the root, rebalance.c keeps the cell map even and summary.c publishes how many
 * nodes each cell has. members.c fetches and caches who they are, with the help of collect.c, and
 * owner.c answers from that. search.c forwards.
 */
#ifndef ROUTE_TREE_INTERNAL_H
#define ROUTE_TREE_INTERNAL_H

#include "route/tree/tree.h"

/* News waits this long at each node, so that it travels in waves and little is sent twice. */
#define TREE_BATCH (10 * MILLISECOND)

#define COLLECT_MAX  1024 /* members in one answer */
#define HEIGHT_MAX   1000
#define GONE_MAX     64
#define MEASURED_MAX 64

#define MARK_SIZE      sizeof(uint32_t)
#define MARKS_SIZE_MAX (256 * MARK_SIZE)

/* Of the first four only the latest counts, so they carry a serial number. */
enum tree_message {
	TREE_ADVERT = MESSAGE_TYPE_ROUTING,
	TREE_REPORT,
	TREE_MAP,
	TREE_SUMMARY,
	TREE_ASK,
	TREE_MEMBERS,
	TREE_COLLECT,
	TREE_COLLECTED,
	TREE_DUPLICATE,
};

/* A count of nodes that are counted twice shares a byte with two flags. */
#define TWICE_SHIFT 2
#define TWICE_MAX   (UINT8_MAX >> TWICE_SHIFT)

/* What a subtree adds up to. */
struct report {
	struct claim claim;
	uint32_t map;   /* 0 while it waits for the root's; it then counts all in one cell */
	bool exhausted; /* a node has no room for its locator */
	bool inexact;   /* an earlier report stands in for a part, which may now be counted twice */
	uint8_t twice;  /* how many are known to be */
	uint8_t level;  /* the lowest */
	struct cell_counts counts;
	uint32_t observers; /* who are in no cell */
	struct buf bloom;
	struct buf members; /* all of them, as on the wire, if the subtree is a small one */
	struct buf marks;   /* the boots of its newcomers, as on the wire */
	struct shape shape;
};

struct election {
	struct claim claim;
	uint32_t cost;            /* to the root; it never rises under one claim */
	struct adjacency *parent; /* kept from the last term until this one brings a root */
	uint64_t former;          /* the parent that the last report went to */
	bool mapped;              /* this node's cell map is one of the root's */
	const char *renew;        /* why a new term is to begin, or NULL */
	usec_t term_at, joined_at, claim_at, takeover_from;
};

struct reporter {
	struct report own; /* of the whole subtree, as last added up */
	bool stale;        /* it has to be added up again */
	bool complete;     /* every child is in it */
	bool answered;     /* the neighbours have answered this claim, or had their time */
	uint64_t told;     /* a hash of the last one sent to this parent */
	bool sent;         /* under this claim */
	bool uncounted;    /* this node is among its observers */
	bool vacant;       /* it is the root, and all are observers */
	bool lost_subtree; /* it has lost a subtree that is probably alive */
	bool marked;       /* as a newcomer */
	usec_t marked_until;
	usec_t waiting_since, probe_at;
};

/* What the root has published. */
struct summary {
	uint32_t version, map;
	uint8_t level;
	bool inexact; /* these two as in the report that it was made from */
	uint8_t twice;
	bool vacant; /* all are observers, and the root stands in so that there is a cell */
	struct cell_counts counts;
	uint32_t observers;
	struct buf marks;
	struct shape shape;
	usec_t taken_at;
	bool shrank; /* it differs from the one before by losses alone */
};

/* The root's work. */
struct publisher {
	bool pending; /* its report has not been compared with the summary */
	bool checked; /* and is the first of its term, so no live node is missing */
	usec_t first_news, last_news;

	struct cell_map *draft; /* while cells are being cut anew */
	unsigned awaited, rounds;
	usec_t uneven_since;
};

struct duplicate_check {
	uint64_t root; /* of the tree in which this node has probed for one, or is about to */
	struct timer timer;
	usec_t deaf_until;
	uint64_t clashes;
};

struct gone {
	uint64_t id;
	usec_t until;
};

#define LOST_MAX 4

struct lost {
	uint64_t id;
	usec_t at;
	char name[NODE_NAME_MAX + 1];
};

struct measured {
	uint64_t id;
	uint32_t hops;
};

struct tree {
	struct router_host *host;
	const struct scheme *scheme;
	struct tree_node node;
	struct peering *peering;
	uint32_t boot, serial;
	struct set adjacencies;
	struct timer step;

	struct election election;
	struct reporter reporter;
	struct cell_map map;
	uint32_t map_version;
	struct summary summary;
	struct publisher publisher;
	struct duplicate_check duplicate;

	TAILQ_HEAD(, cell_members) cache; /* the last used comes first */
	LIST_HEAD(, collection) collections;
	size_t collection_count;

	struct gone gone[GONE_MAX];
	struct lost lost[LOST_MAX]; /* neighbours; the latest is first */
	struct measured measured[MEASURED_MAX];
	uint64_t by_perimeter, by_tree, newcomers;

	unsigned changes; /* to report */
	bool notifying;   /* a change of members */
	struct timer notify;
};

static inline usec_t tree_now(const struct tree *tree)
{
	return tree->host->timers->now;
}

static inline uint32_t summary_nodes(const struct summary *summary)
{
	return summary->counts.members - summary->vacant + summary->observers;
}

static inline bool tree_is_alone(const struct tree *tree)
{
	return summary_nodes(&tree->summary) == 1;
}

/* The nodes that are not observers. */
static inline uint32_t tree_owner_count(const struct tree *tree)
{
	if (tree_is_alone(tree))
		return !tree->host->observer;
	return tree->summary.counts.members - tree->summary.vacant;
}

static inline bool tree_is_root(const struct tree *tree)
{
	return tree->election.claim.root == tree->host->id;
}

static inline bool claim_equal(const struct claim *a, const struct claim *b)
{
	return a->term == b->term && a->rank == b->rank && a->root == b->root && a->boot == b->boot;
}

/* tree.c: has everything reviewed after TREE_BATCH, or at this time. */
void tree_schedule(struct tree *tree);
void tree_wake_at(struct tree *tree, usec_t when);

/* Takes bits of enum route_change. */
void tree_notify(struct tree *tree, unsigned changes);

/* This node, as its cell lists it. */
struct member tree_self(const struct tree *tree);
struct cell tree_cell(const struct tree *tree);

/* Two trips along the tree's longest branch take about this long. */
usec_t tree_round_trip(const struct tree *tree);

/* And this much more, now and then, for its poor links. */
usec_t tree_slack(const struct tree *tree);

/* adjacency.c */
struct adjacency *adjacency_find(struct tree *tree, uint64_t id);
void adjacency_up(void *router, struct neighbour *neighbour);
void adjacency_down(struct tree *tree, struct neighbour *neighbour);
void adjacency_regrade(struct tree *tree, struct adjacency *adj);
void adjacencies_free(struct tree *tree);
uint32_t adjacency_cost(const struct tree *tree, const struct adjacency *adj);

/* Whether it may be in the tree. */
bool adjacency_is_usable(const struct adjacency *adj);

/* Takes the buffer's contents. False if the queues are full; the tree then tries again. */
bool adjacency_send(struct tree *tree, struct adjacency *adj, enum tree_message type,
                    struct buf *body);

/* elect.c */
void claim_write(struct buf *out, const struct claim *claim);
struct claim claim_read(struct cursor *in);
void elect_init(struct tree *tree);
void elect_step(struct tree *tree);
void elect_advertise(struct tree *tree);
void elect_take_advert(struct tree *tree, struct adjacency *from, struct cursor *in);

/* Has the whole tree built again, soon. */
void elect_renew(struct tree *tree, const char *why);

/* report.c */
void shape_write(struct buf *out, const struct shape *shape);
struct shape shape_read(struct cursor *in);
void report_clear(struct report *report);
void report_drop(struct adjacency *adj);
bool report_mark_newcomer(void *router);
void report_step(struct tree *tree);
void report_take(struct tree *tree, struct adjacency *from, struct cursor *in);

/* Whether it is a child whose report is part of this node's. */
bool report_counts(const struct tree *tree, const struct adjacency *adj);

/* summary.c */
void summary_init(struct tree *tree);
void summary_clear(struct summary *summary);
void summary_step(struct tree *tree);
void summary_take(struct tree *tree, struct adjacency *from, struct cursor *in);
void summary_take_map(struct tree *tree, struct adjacency *from, struct cursor *in);
void summary_set_map(struct tree *tree, const struct cell_map *map, struct bytes grant);

/* The root's report has been added up again. */
void summary_schedule(struct tree *tree);

/* Whether this node is the root, and the summary is all that it knows. */
bool summary_is_settled(const struct tree *tree);

/* rebalance.c: true if the cell map is about to change, so that the summary should wait. */
bool rebalance_begin(struct tree *tree);
void rebalance_abandon(struct tree *tree);

/* collect.c. `members` may be reordered. It is NULL if part of the subtree did not answer. */
typedef void collect_done(struct tree *tree, struct cell cell, struct member *members,
                          size_t count);

/* Lists who in this subtree is within the cell; of a crowd, the COLLECT_MAX lowest ids. */
void collect_start(struct tree *tree, struct cell cell, collect_done *done);
void collect_cancel(struct tree *tree, collect_done *done); /* NULL for all */
void collect_take_request(struct tree *tree, struct adjacency *from, struct cursor *in);
void collect_take_answer(struct tree *tree, struct adjacency *from, struct cursor *in);

/* Reads to the end. The caller frees the result, even if the cursor has failed. */
struct member *members_read(struct cursor *in, size_t *count);

/*
 * members.c: a cell's members by locator, or NULL if they must be fetched first. Unless `exact`,
 * they may be those of a summary that has only just been replaced.
 */
const struct member *members_get(struct tree *tree, struct cell cell, bool exact, size_t *count);
void members_follow_summary(struct tree *tree);
void members_free(struct tree *tree);
size_t members_size(const struct tree *tree);
void members_take_ask(struct tree *tree, struct adjacency *from, struct cursor *in);
void members_take(struct tree *tree, struct adjacency *from, struct cursor *in);

/* duplicate.c */
void duplicate_init(struct tree *tree);
void duplicate_step(struct tree *tree);
void duplicate_take(struct tree *tree, struct adjacency *from, struct cursor *in);

/* owner.c, search.c and reach.c: see struct router_ops. */
size_t tree_holders(void *router, const point_t *points, size_t count, struct address *out);
enum availability tree_availability(void *router, struct address node);
bool tree_walk(void *router, point_t point, size_t steps, struct route_step *out);
struct neighbour *search_next_hop(void *router, struct envelope *envelope, uint64_t came_from);
bool search_arrive(void *router, const struct envelope *envelope);
bool reach_has(void *router, struct address node);
uint32_t reach_distance(void *router, struct address a, struct address b);

void reach_note_lost(struct tree *tree, const struct neighbour *neighbour);
void reach_each_lost(void *router, void (*visit)(void *, const struct route_peer *), void *arg);
void reach_note_gone(struct tree *tree, uint64_t id);
void reach_note_heard(struct tree *tree, uint64_t id, uint32_t hops);

#endif
