#include "socket/feed.h"

#include "base/clock.h"
#include "base/memory.h"
#include "resp/resp.h"
#include "socket/resume.h"

/* For some 300,000 names, and readings of the last quarter of an hour. */
#define LEDGER_BYTES_MAX (32 * MIB)

#define MESSAGES_PER_RUN 64
#define RECONNECT_AFTER  SECOND

struct feed {
	struct feed_options options;
	struct connection *connection;
	struct timers timers;
	struct ledger_budget budget;
	struct follower *follower;
	struct resume_file *file;
	bool ready, leased;
	usec_t run_at; /* to take a lease, or to go on with what has been read */
	struct buf error;
};

static void take_ready(void *arg)
{
	struct feed *feed = arg;

	feed->ready = true;
	/* Whoever is told that it is ready may stop it at once, and count on the file. */
	if (!feed->options.present)
		feed_commit(feed);
	feed->options.ready(feed->options.arg);
}

static void take_change(void *arg, enum change_kind kind, const struct record *record)
{
	const struct feed *feed = arg;

	feed->options.changed(feed->options.arg, kind, record);
}

static void take_gap(void *arg, const char *reason)
{
	const struct feed *feed = arg;

	feed->options.gap(feed->options.arg, reason);
}

static void take_behind(void *arg, const char *reason)
{
	const struct feed *feed = arg;

	if (reason)
		remark("%s may be behind, and will catch up when it can: %s", feed->options.prefix,
		       reason);
	else
		remark("%s has caught up", feed->options.prefix);
}

static void ask(void *arg, struct bytes query)
{
	struct feed *feed = arg;

	connection_word(feed->connection, "DCS.CHANGES");
	connection_word(feed->connection, feed->options.prefix);
	connection_bytes(feed->connection, query);
	connection_send(feed->connection);
}

struct feed *feed_open(const struct feed_options *options)
{
	static const struct follower_hooks hooks = { take_ready, take_change, take_gap, take_behind,
		                                     ask };
	struct feed *feed = mem_alloc(sizeof(*feed));
	struct follower_options following = { .prefix = name_key(bytes_of_string(options->prefix)),
		                              .expiry = options->expiry,
		                              .present = options->present };

	feed->options = *options;
	feed->connection = &feed->options.connection;
	feed->connection->tolerant = true;
	feed->budget.limit = LEDGER_BYTES_MAX;
	timers_advance(&feed->timers, clock_now());
	feed->follower = follower_create(&following, &feed->timers, &feed->budget, &hooks, feed);
	if (options->resume)
		feed->file = resume_open(options->resume, options->prefix, feed->follower);
	return feed;
}

static struct reply lose_lease(struct feed *feed, struct reply error)
{
	error = reply_keep(error, &feed->error);
	connection_close(feed->connection);
	follower_suspend(feed->follower);
	feed->leased = false;
	feed->run_at = clock_now() + RECONNECT_AFTER;
	return error;
}

static void take_push(struct feed *feed, struct reply push)
{
	struct reply kind = reply_field(push, "kind");

	if (reply_is(kind, "record")) {
		struct cursor in = cursor_of(reply_field(push, "value").bytes);
		struct record record = record_read(&in);

		if (!in.failed)
			follower_take_notification(feed->follower, &record);
	} else if (reply_is(kind, "brief")) {
		follower_take_brief(feed->follower,
		                    reply_field(push, "life_ms").integer * MILLISECOND,
		                    reply_field(push, "age_ms").integer * MILLISECOND);
	} else if (reply_is(kind, "ready") || reply_is(kind, "renewed")) {
		follower_take_lease(feed->follower, LEASE_RENEWED);
	} else {
		follower_take_lease(feed->follower,
		                    reply_is(kind, "failed") ? LEASE_FAILED : LEASE_IN_DOUBT);
	}
}

struct reply feed_run(struct feed *feed)
{
	struct reply reply;

	if (!feed->leased && clock_now() < feed->run_at)
		return (struct reply){ 0 };
	if (!feed->leased) {
		connection_word(feed->connection, "DCS.LEASE");
		connection_word(feed->connection, feed->options.prefix);
		connection_send(feed->connection);
	}
	while (!feed->leased) {
		reply = connection_receive(feed->connection);
		timers_advance(&feed->timers, clock_now());
		if (reply.type == REPLY_ERROR)
			return lose_lease(feed, reply);
		feed->leased = reply_is(reply_field(reply, "kind"), "ready");
		take_push(feed, reply);
	}
	timers_advance(&feed->timers, clock_now());
	timers_run(&feed->timers);
	feed->run_at = 0;
	for (size_t i = 0; i < MESSAGES_PER_RUN && feed->run_at == 0; i++) {
		if (!connection_poll(feed->connection, &reply))
			feed->run_at = NEVER;
		else if (!feed->connection->connected)
			return lose_lease(feed, reply);
		else if (reply.type == REPLY_ARRAY)
			take_push(feed, reply);
		else
			follower_take_page(feed->follower,
			                   reply.type == REPLY_STRING ? reply.bytes : NO_BYTES);
	}
	return (struct reply){ 0 };
}

void feed_commit(struct feed *feed)
{
	if (feed->file && feed->ready && resume_is_stale(feed->file))
		resume_commit(feed->file);
}

int feed_fd(const struct feed *feed)
{
	return feed->connection->connected ? feed->connection->fd : -1;
}

usec_t feed_next_run(struct feed *feed)
{
	return MIN(feed->run_at, timers_next(&feed->timers));
}

void feed_close(struct feed *feed)
{
	timers_advance(&feed->timers, clock_now());
	if (feed->file && feed->ready && !resume_is_stale(feed->file))
		resume_commit(feed->file);
	if (feed->file)
		resume_close(feed->file);
	follower_destroy(feed->follower);
	connection_close(feed->connection);
	buf_free(&feed->error);
	free(feed);
}
