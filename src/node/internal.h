/* What the files of this folder share. */
#ifndef NODE_INTERNAL_H
#define NODE_INTERNAL_H

#include "node/node.h"
#include "request/job.h"
#include "table/watchers.h"
#include "trust/trust.h"

#define BULLETINS_MAX 32

struct bulletin_seen {
	uint64_t number;
	usec_t until;
};

struct failing_node {
	uint64_t id;
	usec_t until;
	char name[NODE_NAME_MAX + 1];
};

struct failing {
	struct timer timer; /* it runs while this node stands aside */
	usec_t rest, rest_until, relapse_until, remind_at;
	uint64_t room; /* that it needs to return */
	struct failing_node others[FAILING_NODES_MAX];
};

struct node {
	char name[NODE_NAME_MAX + 1];
	struct timers timers;
	struct rng rng;
	struct store *store;
	struct route *route;
	struct core core;
	usec_t started_at;
	bool expects_peers;
	bool wants_to_hold; /* as the operator has it; a reader holds nothing all the same */
	struct timer role_timer;
	struct timer void_timer; /* for guards_erase_void() */
	bool watches_for_pauses;
	usec_t deaf_until;
	enum drain drain;     /* as the operator wants it */
	bool drain_unsettled; /* routing has yet to choose other holders */
	bool holds_nothing;
	struct timer observer_timer; /* it runs until such a node has handed over */

	void *arg;
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);

	struct bulletin_seen bulletins[BULLETINS_MAX];
	struct timer newcomer_timer;
	struct failing failing;
	node_reporter *report;
	void *report_arg;

	/* watch.c */
	LIST_HEAD(, watch) watches;
	size_t watch_count;
	struct recent *recent;
	struct ledger_budget ledger_budget;
};

/* Drains if the operator or the disk asks for that. */
void node_follow_drain(struct node *node);

/* The numbers are on the wire. */
enum bulletin_kind {
	BULLETIN_FAILING,
	BULLETIN_RECOVERED,
	BULLETIN_GIVE_UP,
	BULLETIN_NEWCOMER,
};

void bulletins_init(struct node *node);
void bulletin_send(struct node *node, enum bulletin_kind kind);
void bulletin_announce_newcomer(struct node *node);

void failing_init(struct node *node);
void failing_check(struct node *node);
void failing_take_news(struct node *node, const struct failing_node *other, bool fails);
void failing_get_status(struct node *node, struct node_status *out);

void describe_init(struct node *node);
void observer_init(struct node *node);

void watches_init(struct node *node);
void watches_free(struct node *node);
void watches_route_changed(struct node *node, unsigned changes);

#endif
