/* What the files of this folder share. */
#ifndef NODE_INTERNAL_H
#define NODE_INTERNAL_H

#include "node/minority.h"
#include "node/name.h"
#include "node/node.h"
#include "place/read.h"

struct node {
	char name[NODE_NAME_MAX + 1];
	struct timers timers;
	struct rng rng;
	struct store *store;
	struct route *route;
	struct place place;
	struct minority minority;
	usec_t started_at;
	bool drain_unsettled; /* routing has yet to choose other holders */
	void *arg;
	void (*transmit)(void *arg, unsigned link, struct mac to, struct bytes frame);

	/* job.c */
	TAILQ_HEAD(job_list, job) queued, running;
	size_t jobs_open, jobs_running, bytes_running;
	struct timer admit_timer;
	usec_t admit_from;

	/* watch.c */
	LIST_HEAD(, watch) watches;
	size_t watch_count;
	struct sightings *sightings;
};

struct job {
	TAILQ_ENTRY(job) entry;
	struct node *node;
	struct request request; /* its bytes are the job's own */
	struct name name;
	size_t weight;
	const char *problem; /* with the request, or NULL */
	usec_t deadline;
	node_done *done; /* NULL once it is forgotten */
	void *arg;
	struct table *gossip; /* its table, once it has begun as a request about a gossip table */

	/* For those that take several pages. */
	struct timer timer;
	struct id_range rest;
	struct summary summary;
	struct buf tables;
	struct result page; /* of rows that are being deleted */
};

void jobs_init(struct node *node, bool expect_peers);
void jobs_free(struct node *node);
void jobs_route_changed(struct node *node, unsigned changes);

/* Reports the result and frees the job. */
void job_finish(struct job *job, const struct result *result);
void job_end(struct job *job, enum outcome outcome, const char *reason);

/* For the `caveat` of its result. */
const char *job_caveat(const struct job *job);

/* One for each kind of request, which has been checked. None finishes before it returns. */
typedef void job_starter(struct job *job);

job_starter start_write, start_get, start_list, start_events, start_summary;
job_starter start_where, start_table_change, start_table_survey, start_table_list;
job_starter start_insert, start_query, start_count_rows, start_delete_rows, start_rebalance;
job_starter start_describe;

/* Whichever of those is for its kind. */
job_starter job_start_routed;

/* What a job writes or asks for, and what it makes of the answer, under any placement. */
struct record job_record(const struct job *job);
struct query job_lookup(const struct job *job);
struct query job_listing(struct job *job);
read_done job_take_value, job_take_items;

/* Starts the job, or starts it again, if it is about a gossip table and has not begun as such. */
bool gossip_takes(struct job *job);

void watches_free(struct node *node);
void watches_route_changed(struct node *node);

/* The place's hooks. */
void describe_self(void *arg, struct buf *out);
void watches_take_reshape(void *arg, const char *table);
bool watches_take_change(void *arg, const char *table, const struct record *record);
discovery_hook watches_take_discovery;

static inline struct item item_of(const struct record *record)
{
	return (struct item){ record->key, record->value, record->ttl, record->version, { 0, 0 } };
}

#endif
