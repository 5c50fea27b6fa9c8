/* What the files of this folder share. */
#ifndef WATCH_INTERNAL_H
#define WATCH_INTERNAL_H

#include "core/absence.h"
#include "replica/mover.h"
#include "watch/follower.h"

/*
 * How long a reading is remembered by itself. By then the writes that its node began before it have
 * ended or been repaired, and any that were not notified have cast doubt on the lease.
 */
#define READING_MEMORY (15 * MINUTE)

/* A write that failed halfway is on all holders within this, and a pass may not find it before. */
#define REPAIR_TIME (AUDIT_DELAY + MINUTE)

#define TIDY_INTERVAL MINUTE

/* An idle mesh takes up to this long to notice that a link is down. */
#define UNNOTICED (2 * MINUTE)

/* A scan of a range of ids. A full one looks for all that was missed; others check on expiry. */
struct pass {
	bool running, full;
	usec_t started_at;
	struct id_range rest;
	struct buf marks; /* as they were when it began */
	uint32_t pages;
	struct buf shortfall; /* of the first page that had one */
	usec_t again_at;      /* something that it saw needs another look */
	usec_t longest_life;  /* left to a reading that it found, or 0 */

	/* A page is read with its values only from the first id that is not in the ledger. */
	bool in_full, found_news, wants;
	struct record_id wanted;

	/* The series that it is in. */
	struct record_id last_event;
	uint64_t events;
	bool first_was_news;
};

/* What it takes to judge whether something may have been lost. It is saved with the ledger. */
struct outlook {
	uint64_t members, most_members;
	uint64_t last_drop;
	usec_t shortest_life;        /* of the readings that were notified, or NEVER */
	usec_t doubted_at;           /* or NEVER */
	usec_t shrunk_at;            /* since when nodes are missing, or NEVER */
	usec_t short_since;          /* when it noticed fewer than `most_members`, or NEVER */
	usec_t unsafe_until;         /* marks were raised early, for want of memory */
	bool names_lost, marks_lost; /* they were too many to remember */
};

struct follower {
	struct follower_options options;
	const struct follower_hooks *hooks;
	void *arg;
	struct timers *timers;
	struct timer timer;

	struct ledger ledger;
	struct outlook outlook;
	bool has_baseline, ready, has_doubted;

	bool suspended;
	enum lease_state lease;
	bool behind; /* the last pass could not see everything */
	bool whole;  /* and if it could, no node was missing that may return with more */
	struct pass pass;
	usec_t in_step_at;  /* when the last pass that saw everything began */
	usec_t repaired_at; /* REPAIR_TIME after the last news of the lease */
	usec_t grown_until; /* `most_members` has just risen */
	uint32_t page_number;
	usec_t pass_due, rest_until, retry_delay;
	usec_t expiry_due, tidy_due;
	usec_t briefest_life, brief_written_at, restored_at; /* as holders have told */
	struct {
		usec_t since, until; /* the first is NEVER once a gap has been reported */
	} outage;                    /* the last */

	/* Notifications wait here while it catches up, so that a series stays in order. */
	bool holding;
	struct buf held;

	/* See state.h. */
	void (*note)(struct follower *follower, enum ledger_set set,
	             const struct ledger_entry *entry);
	struct buf *journal;
};

static inline usec_t follower_now(const struct follower *follower)
{
	return follower->timers->now;
}

/* The earliest that an outage, known or about to be, can have begun. */
static inline usec_t outage_start(const struct follower *follower)
{
	return MIN(follower->outlook.doubted_at,
	           MAX(follower_now(follower) - UNNOTICED, follower->in_step_at));
}

/* follower.c */
void follower_gap(struct follower *follower, const char *reason);
void follower_make_room(struct follower *follower);

/* Notes the record in the ledger, and reports it unless that is still taking its baseline. */
void follower_accept_reading(struct follower *follower, const struct record *record);
void follower_accept_name(struct follower *follower, const struct record *record, bool presumed);

/* Of the page that ended the pass. */
void follower_end_pass(struct follower *follower, const struct change_page *page);

/* pass.c */
void pass_start(struct follower *follower, const struct id_range *range, bool full);

/* Whether the mesh that answered is most of the one that the watcher has known. */
static inline bool is_majority(const struct follower *follower, const struct change_page *page)
{
	return 2 * page->members > follower->outlook.most_members;
}

/* Whether the mesh knows who is missing. After a blackout only the watcher does. */
static inline bool is_accounted_for(const struct follower *follower, const struct change_page *page)
{
	return is_majority(follower, page) &&
	       (page->members + page->absent >= follower->outlook.most_members ||
	        follower->outlook.short_since <= follower_now(follower) - ABSENCE_TIMEOUT);
}

#endif
