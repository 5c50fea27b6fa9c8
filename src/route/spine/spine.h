/*
 * What `geo` and `cord` share: a spanning tree that repairs itself, and that gives every node the
 * same owner for a point, and a way to any node, without a list of members. dcsd-spine(7) has the
 * protocol.
 *
 * elect.c builds the tree. echo.c sends a summary of each subtree up it. At the root, redraw.c
 * keeps the chart even and roll.c publishes how many live in each cell. roster.c fetches and caches
 * who they are, with the help of muster.c, and owner.c answers from that. search.c forwards.
 */
#ifndef ROUTE_SPINE_SPINE_H
#define ROUTE_SPINE_SPINE_H

#include "route/router.h"
#include "route/spine/scheme.h"

/* News waits this long at each node, so that it travels in waves and little is sent twice. */
#define SPINE_BATCH (10 * MILLISECOND)

#define MUSTER_MAX 1024 /* residents in one answer */
#define HEIGHT_MAX 1000
#define GONE_MAX   64
#define GAUGED_MAX 64

/* Of the first four only the latest counts, so they carry a serial number. */
enum spine_message {
	SPINE_ADVERT = MESSAGE_TYPE_ROUTING,
	SPINE_ECHO,
	SPINE_CHART,
	SPINE_ROLL,
	SPINE_ASK,
	SPINE_ROSTER,
	SPINE_MUSTER,
	SPINE_MUSTERED,
	SPINE_TWIN,
};

#define SERIAL_KINDS (SPINE_ROLL - SPINE_ADVERT + 1)

/* A tree's name. Of two, the later term wins, then the higher rank, then the higher root. */
struct claim {
	uint64_t term;
	uint32_t rank;
	uint64_t root;  /* 0 while the term has brought none */
	uint32_t life;  /* the root's, which tells twins apart */
	uint32_t chart; /* the version that the root had when it made the claim */
};

/* Where a node is, in the scheme's terms. */
struct stance {
	point_t locator; /* never 0, but in a neighbour that has not told it yet */
	uint64_t extent;
};

/* Rough figures about a set of nodes. They ride on other news, and never cause any. */
struct build {
	uint32_t height;
	uint32_t poor;             /* the most poor links on any one way down */
	uint64_t depths;           /* the sum over all nodes */
	uint32_t placed;           /* how many have a position, and a neighbour with one */
	uint64_t reaches, longest; /* the sum of their longest links, and the longest of all */
};

/* The summary of a subtree. */
struct echo {
	struct claim claim;
	uint32_t chart; /* 0 while it waits for the root's; it then counts all in one cell */
	bool cramped;   /* a node has no room for its locator */
	bool doubtful;  /* an earlier echo stands in for a part, which may now be counted twice */
	struct headcount headcount;
	struct buf sieve;
	struct buf residents; /* all of them, as on the wire, if the subtree is a small one */
	struct build build;
};

/* What is kept for a neighbour, over however many links. */
struct tie {
	RB_ENTRY(tie) entry;
	uint64_t id;
	struct neighbour *way; /* the best link */
	usec_t met_at;
	usec_t poor_at; /* when it was last graded so, which an idle link soon ceases to be */
	uint32_t serials[SERIAL_KINDS];

	/* Its advert. */
	struct claim claim;
	uint32_t cost; /* to the root */
	bool child, draining;
	struct stance stance;
	uint64_t told; /* a hash of the last advert that it was sent */

	/* For a child. */
	struct echo *echo;    /* may be NULL, or from an earlier term */
	bool excused;         /* it is late in this term, and its last echo stands in */
	uint32_t chart, roll; /* the versions that it has, or has been sent */
	uint64_t deal_frame;
	struct stance deal;
	uint64_t asked[SLOTS / 64]; /* by first slot: the cells whose rosters it waits for */
};

RB_HEAD(tie_tree, tie);
RB_PROTOTYPE(tie_tree, tie, entry, unused)

struct election {
	struct claim claim;
	uint32_t cost;      /* to the root; it never rises under one claim */
	struct tie *parent; /* kept from the last term until this one brings a root */
	uint64_t former;    /* the parent that the last echo went to */
	bool charted;       /* this node's chart is one of the root's */
	const char *renew;  /* why a new term is to begin, or NULL */
	usec_t term_at, joined_at, claim_at, usurp_from;
};

struct echoer {
	struct echo own; /* of the whole subtree, as last added up */
	bool stale;      /* it has to be added up again */
	bool complete;   /* every child is in it */
	bool begun;      /* the neighbours have answered this claim, or had their time */
	uint64_t told;   /* a hash of the last one sent to this parent */
	bool sent;       /* under this claim */
	bool torn;       /* it has lost a subtree that is probably alive */
	usec_t waiting_since, probe_at;
};

/* What the root has published. */
struct roll {
	uint32_t version, chart;
	struct headcount headcount;
	struct build build;
	usec_t taken_at;
	bool shrank; /* it differs from the one before by losses alone */
};

/* The root's work. */
struct registry {
	bool pending; /* its echo has not been compared with the roll */
	bool checked; /* and is the first of its term, so no live node is missing */
	usec_t first_news, last_news;

	struct chart *draft; /* while cells are being cut anew */
	unsigned awaited, rounds;
	usec_t uneven_since;
};

struct twin {
	uint64_t root; /* of the tree in which this node has called for one, or is about to */
	struct timer timer;
	usec_t deaf_until;
	uint64_t clashes;
};

struct gone {
	uint64_t id;
	usec_t until;
};

struct gauged {
	uint64_t id;
	uint32_t hops;
};

struct spine {
	struct router_host *host;
	const struct scheme *scheme;
	void *own;
	struct vicinity *vicinity;
	uint32_t life, serial;
	struct tie_tree ties;
	struct timer step;

	/* The scheme sets these. */
	struct stance stance;
	uint64_t reach; /* its longest link, or 0 */
	bool cramped;

	struct election election;
	struct echoer echoer;
	struct chart chart;
	uint32_t chart_version;
	struct roll roll;
	struct registry registry;
	struct twin twin;

	TAILQ_HEAD(, roster) rosters; /* the last used comes first */
	LIST_HEAD(, muster) musters;
	size_t muster_count;

	struct gone gone[GONE_MAX];
	struct gauged gauged[GAUGED_MAX];
	uint64_t by_perimeter, by_tree;

	unsigned changes; /* to report */
	bool reporting;   /* a change of members */
	struct timer report;
};

static inline usec_t spine_now(const struct spine *spine)
{
	return spine->host->timers->now;
}

static inline bool spine_is_root(const struct spine *spine)
{
	return spine->election.claim.root == spine->host->id;
}

static inline bool claim_equal(const struct claim *a, const struct claim *b)
{
	return a->term == b->term && a->rank == b->rank && a->root == b->root && a->life == b->life;
}

/* spine.c: has everything reviewed after SPINE_BATCH, or at this time. */
void spine_stir(struct spine *spine);
void spine_wake_at(struct spine *spine, usec_t when);

/* Takes bits of enum route_change. */
void spine_report(struct spine *spine, unsigned changes);

/* This node, as rosters list it. */
struct resident spine_self(const struct spine *spine);
struct cell spine_cell(const struct spine *spine);

/* Two ways along the tree's longest branch take about this long. */
usec_t spine_round_trip(const struct spine *spine);

/* And this much more, now and then, for its poor links. */
usec_t spine_slack(const struct spine *spine);

/* tie.c */
struct tie *tie_find(struct spine *spine, uint64_t id);
void tie_up(struct spine *spine, struct neighbour *neighbour);
void tie_down(struct spine *spine, struct neighbour *neighbour);
void tie_regrade(struct spine *spine, struct tie *tie);
void ties_free(struct spine *spine);
uint32_t tie_cost(const struct spine *spine, const struct tie *tie);

/* Whether it may be in the tree, and whether its link is also prompt, and fit for a shortcut. */
bool tie_is_usable(const struct tie *tie);
bool tie_is_good(const struct spine *spine, const struct tie *tie);

/* Takes the buffer's contents. False if the queues are full; the spine then tries again. */
bool tie_send(struct spine *spine, struct tie *tie, enum spine_message type, struct buf *body);

/* elect.c */
void claim_write(struct buf *out, const struct claim *claim);
struct claim claim_read(struct cursor *in);
void elect_init(struct spine *spine);
void elect_step(struct spine *spine);
void elect_advertise(struct spine *spine);
void elect_take_advert(struct spine *spine, struct tie *from, struct cursor *in);

/* Has the whole tree built again, soon. */
void elect_renew(struct spine *spine, const char *why);

/* echo.c */
void build_write(struct buf *out, const struct build *build);
struct build build_read(struct cursor *in);
void echo_clear(struct echo *echo);
void echo_drop(struct tie *tie);
void echo_step(struct spine *spine);
void echo_take(struct spine *spine, struct tie *from, struct cursor *in);

/* The subtree or this node has changed. */
void echo_stir(struct spine *spine);

/* Whether it is a child whose echo is part of this node's. */
bool echo_counts(const struct spine *spine, const struct tie *tie);

/* roll.c */
void roll_init(struct spine *spine);
void roll_step(struct spine *spine);
void roll_take(struct spine *spine, struct tie *from, struct cursor *in);
void roll_take_chart(struct spine *spine, struct tie *from, struct cursor *in);
void roll_set_chart(struct spine *spine, const struct chart *chart, struct bytes deal);

/* The root's echo has been added up again. */
void roll_stir(struct spine *spine);

/* Whether this node is the root, and the roll is all that it knows. */
bool roll_is_settled(const struct spine *spine);

/* redraw.c: true if the chart is about to change, so that the roll should wait. */
bool redraw_begin(struct spine *spine);
void redraw_abandon(struct spine *spine);

/* muster.c. `residents` may be reordered. It is NULL if part of the subtree did not answer. */
typedef void muster_done(struct spine *spine, struct cell cell, struct resident *residents,
                         size_t count);

/* Lists who in this subtree lives within the cell; of a crowd, the MUSTER_MAX lowest ids. */
void muster_start(struct spine *spine, struct cell cell, muster_done *done);
void musters_cancel(struct spine *spine, muster_done *done);
void musters_free(struct spine *spine);
void muster_take_call(struct spine *spine, struct tie *from, struct cursor *in);
void muster_take_answer(struct spine *spine, struct tie *from, struct cursor *in);

/* Reads to the end. The caller frees the result, even if the cursor has failed. */
struct resident *residents_read(struct cursor *in, size_t *count);

/*
 * roster.c: a cell's residents by locator, or NULL if they must be fetched first. Unless `exact`,
 * they may be those of a roll that has only just been replaced.
 */
const struct resident *roster_get(struct spine *spine, struct cell cell, bool exact, size_t *count);
void rosters_follow_roll(struct spine *spine);
void rosters_free(struct spine *spine);
size_t rosters_size(const struct spine *spine);
void roster_take_ask(struct spine *spine, struct tie *from, struct cursor *in);
void roster_take(struct spine *spine, struct tie *from, struct cursor *in);

/* twin.c */
void twin_init(struct spine *spine);
void twin_step(struct spine *spine);
void twin_take(struct spine *spine, struct tie *from, struct cursor *in);

/* owner.c, search.c and reach.c: see struct router_ops. */
size_t owner_holders(void *router, const point_t *points, size_t count, struct address *out);
bool owner_walk(void *router, point_t point, size_t steps, struct route_step *out);
struct neighbour *search_steer(void *router, struct envelope *envelope, uint64_t came_from);
bool search_arrive(void *router, const struct envelope *envelope);
bool reach_has(void *router, struct address node);
uint32_t reach_distance(void *router, struct address a, struct address b);

void reach_note_gone(struct spine *spine, uint64_t id);
void reach_note_heard(struct spine *spine, uint64_t id, uint32_t hops);

/* The usual distance between two nodes of this mesh. */
uint32_t reach_typical(const struct spine *spine);

/* The child after `after`, or the first if that is NULL, whose subtree may have the node. */
struct tie *search_child(struct spine *spine, uint64_t id, const struct tie *after);

#endif
