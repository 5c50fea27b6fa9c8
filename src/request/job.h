/*
 * A request while it is open. Requests wait in line, and only so many run at once, so that a burst
 * from a client cannot flood the mesh's queues. A request's time starts when it runs.
 *
 * It goes to the engine of its table. A table that this node does not know is taken to have the
 * default placement, and if the request then fails under what turns out to be the wrong engine, it
 * starts again.
 */
#ifndef REQUEST_JOB_H
#define REQUEST_JOB_H

#include "request/latency.h"
#include "request/request.h"
#include "table/catalog.h"
#include "table/engine.h"
#include "table/page.h"

enum name_form {
	NAME_NONE,
	NAME_KEY,      /* TABLE/KEY */
	NAME_PREFIX,   /* the same, but the key may be empty */
	NAME_TABLE,    /* a user's table */
	NAME_ANY_TABLE /* or the meta table */
};

struct name {
	char table[TABLE_NAME_MAX + 1];
	struct bytes key; /* points into the text */
};

/* Returns what is wrong with it, or NULL. */
const char *name_parse(struct name *name, struct bytes text, enum name_form form);

struct job {
	struct core *core;
	struct request request; /* its bytes are the job's own */
	struct name name;
	usec_t submitted_at, admitted_at, deadline;
	bool partial; /* a page that it has read was */
	bool sample;  /* the node has only some of the table */

	/* For a starter whose request takes several pages. */
	struct timer timer;
	struct id_range rest;
	struct summary summary;
	struct groups groups;
	struct buf tables;
	struct result page;
	struct buf extra; /* of the record that it writes */
	struct buf found; /* the record that it has read, while it writes */

	TAILQ_ENTRY(job) entry;
	const struct engine *engine; /* that it began under, unless its kind is the same for all */
	const char *problem;         /* with the request, or NULL */
	size_t weight;
	node_done *done; /* NULL once it is forgotten */
	void *arg;
};

/* Jobs wait for `hold`, or until other nodes come into reach. */
void jobs_init(struct core *core, usec_t hold);
void jobs_free(struct core *core);
void jobs_route_changed(struct core *core, unsigned changes);

/* For a kind of request that the engines leave out. */
void jobs_register(struct core *core, enum request_kind kind, job_starter *starter);

size_t jobs_open(const struct core *core);
const struct latencies *jobs_latencies(const struct core *core);

/* Holds requests back as after a start, until the node has met the mesh again. */
void jobs_hold(struct core *core);

/* How much longer a node that has just started holds requests back. */
usec_t jobs_held_for(const struct core *core);

/* As node_submit(). */
struct job *job_submit(struct core *core, const struct request *request, node_done *done,
                       void *arg);

/* Reports the result and frees the job. */
void job_finish(struct job *job, const struct result *result);
void job_end(struct job *job, enum outcome outcome, const char *reason);

/* For the `caveat` of its result. */
const char *job_caveat(const struct job *job);

/* NULL if this node does not know it. */
struct table *job_table(const struct job *job);

struct table_report table_report_of(struct bytes name, const struct definition *definition);

/* Finishes the job, with its table's definition and these shards. */
void job_report_table(struct job *job, enum outcome outcome, const char *reason,
                      const struct shard_report *shards, size_t count);

/* The same as a callback, whose `arg` is the job. */
void job_take_reports(void *arg, enum outcome outcome, const char *reason, struct table *table,
                      const struct shard_report *reports, size_t count);

/* The time that a reading gets if it asks for TIME_NOW: when the job was submitted. */
struct timestamp job_time(const struct job *job);

struct record job_record(struct job *job);
struct query job_lookup(const struct job *job);
struct query job_listing(struct job *job);

/* Ends the job and returns false if its query is malformed. */
bool job_changes(struct job *job, struct query *query);

read_done job_take_changes, job_take_value, job_take_items;

static inline uint32_t page_limit(uint64_t wanted)
{
	return (uint32_t)MIN(wanted, UINT32_MAX);
}

static inline struct item item_of(const struct record *record)
{
	return (struct item){ record->key, record->value, record->ttl, record->version,
		              { 0, 0 },    record->extra, NULL };
}

/* The same with its writer, for a record of the job's table. */
struct item job_item(const struct job *job, const struct record *record);

#endif
