/*
 * A shard's first holder adds up the others' reports (reporter.h, history.h) and decides on the
 * next view, which it announces to them with a deadline (table/next_view.h). It lists the holders
 * (replan.c) where it may, and otherwise sets the number of hashed points (plan.h). No dead replica
 * can stall it; if it dies itself, its successor starts afresh.
 */
#ifndef PLACEMENT_ADAPTIVE_PLANNER_H
#define PLACEMENT_ADAPTIVE_PLANNER_H

#include "placement/adaptive/history.h"
#include "placement/adaptive/inquiry.h"
#include "placement/adaptive/plan.h"

/* Notice of a change: a share of the time that the traffic took, so that regular clients hear. */
#define NOTICE_DIVISOR 8

struct replan {
	struct timer timer;
	struct inquiry inquiry;
	unsigned rounds; /* of questions in this replan; 0 between replans */
	uint32_t tag;    /* when it began */
	bool judging;    /* the window says enough about the traffic */
	struct buf plan; /* the view that the last round asked the new holders about */

	/* When the last one began, and how many messages this holder had served. */
	usec_t began_at;
	uint64_t messages;

	/* The last window's best view, and what such views have gone on to save beyond doubt. */
	struct buf proposal;
	uint64_t credit;
};

struct planner {
	uint64_t seed;
	struct history history;
	struct shard_sizes sizes;
	uint64_t counted_at; /* how many operations there had been then */

	struct replan replan;

	/* The rest is for hashed holders. */
	holders_t heard; /* those with a report since it last judged */
	struct timer retry;
	usec_t threshold_at; /* when a holder expects to reach it, or NEVER */
	uint64_t room;       /* the least that a holder has reported */
	size_t full_from;    /* the first holder beyond the primaries that is full */
};

serve_handler planner_serve_report;

/* The first holder has served a write. */
void planner_note_write(struct replica *replica);

/* Nodes have come or gone, or this node has stored a record and may be a new first holder. */
void planner_check_holders(struct table *table);

/* Harmless on NULL. */
void planner_free(struct planner *planner);

/* Whether the table's holders are chosen from the demand. */
bool planner_lists_holders(const struct table *table);

/* For replan.c. */
bool planner_may_plan(struct replica *replica);
void planner_take_sizes(struct replica *replica);
struct plan_input planner_input(struct replica *replica, const struct profile *traffic,
                                usec_t since);
void planner_announce(struct replica *replica, struct buf *view, usec_t notice);

/* From replan.c. */
void replan_init(struct replica *replica);
void replan_free(struct replan *replan);

/* A report has come. If it is urgent, or the window says enough, a replan begins. */
void replan_note_report(struct replica *replica, bool urgent);

/* A shard may have too few requests for any report, so a write has its risks replanned later. */
void replan_note_write(struct replica *replica);

/* The same, if its holders have changed since the last replan. */
void replan_note_holders(struct replica *replica);

#endif
