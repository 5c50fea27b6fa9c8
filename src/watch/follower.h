/*
 * Keeps promise 8. Holders notify a watcher of each write, and its lease says when that may have
 * failed. The follower then compares the table with its ledger, in a pass, and reports what it
 * lacks. It does no I/O, so the same code runs in the node and, to outlast that, in its clients.
 */
#ifndef WATCH_FOLLOWER_H
#define WATCH_FOLLOWER_H

#include "watch/ledger.h"

enum change_kind {
	CHANGE_PUT,
	CHANGE_DEL,
	CHANGE_ADD,
	CHANGE_INSERT, /* a row, which has no key */
	CHANGE_EXPIRE,
};

enum lease_state {
	LEASE_RENEWED,  /* from now on notifications come */
	LEASE_IN_DOUBT, /* some may have been lost; one of the other two follows */
	LEASE_FAILED,   /* some holders could not be reached, and will be tried again */
};

/* None may call back into the follower. */
struct follower_hooks {
	/* Once. Every write that begins after this is reported, or covered by a gap. */
	void (*ready)(void *arg);

	void (*changed)(void *arg, enum change_kind kind, const struct record *record);

	/* Changes may have been lost for good. */
	void (*gap)(void *arg, const char *reason);

	/* Why it cannot catch up yet, or NULL once it has. The hook may be NULL. */
	void (*behind)(void *arg, const char *reason);

	/* Starts a REQUEST_CHANGES with this value. Only one is open at a time. */
	void (*ask)(void *arg, struct bytes query);
};

struct follower_options {
	struct bytes prefix; /* of keys; it must outlive the follower */
	bool exact;          /* only the name whose key is the prefix */
	bool expiry;         /* report values that expire */
	bool present;        /* begin by reporting the values that are there */
};

struct follower;

/* It waits for its lease. */
struct follower *follower_create(const struct follower_options *options, struct timers *timers,
                                 struct ledger_budget *budget, const struct follower_hooks *hooks,
                                 void *arg);
void follower_destroy(struct follower *follower);

void follower_take_lease(struct follower *follower, enum lease_state state);
void follower_take_notification(struct follower *follower, const struct record *record);

/* Readings that live only so long came up to `age` ago. With 0, they are from a backup. */
void follower_take_brief(struct follower *follower, usec_t life, usec_t age);

/* The answer to `ask`: a change page, or NO_BYTES if the request failed without one. */
void follower_take_page(struct follower *follower, struct bytes answer);

/* The node is gone, with the lease and any open request. It waits for a new lease. */
void follower_suspend(struct follower *follower);

#endif
