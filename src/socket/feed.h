/*
 * A watch whose follower runs in the client, so that it can outlast the daemon and, with a resume
 * file, the client too. The program repeats: feed_run(), deal with what was reported,
 * feed_commit(), and sleep until feed_fd() is readable or feed_next_run() has come.
 */
#ifndef SOCKET_FEED_H
#define SOCKET_FEED_H

#include "socket/connection.h"
#include "watch/follower.h"

/* The strings must outlive the feed. */
struct feed_options {
	struct connection connection; /* as connection_to() made it */
	const char *prefix;           /* TABLE/[PREFIX] */
	const char *resume;           /* a file, or NULL */
	bool expiry, present;         /* as a follower's */

	/* As a follower's hooks. They are called only from feed_run(). */
	void *arg;
	void (*ready)(void *arg);
	void (*changed)(void *arg, enum change_kind kind, const struct record *record);
	void (*gap)(void *arg, const char *reason);
};

struct feed;

struct feed *feed_open(const struct feed_options *options);

/*
 * Does a bounded amount of work. Returns nil, or a REPLY_ERROR that says why it has no lease now.
 * It then tries again by itself.
 */
struct reply feed_run(struct feed *feed);

/* Notes in the resume file that all that was reported so far has been dealt with. */
void feed_commit(struct feed *feed);

/* -1 while it has no daemon. */
int feed_fd(const struct feed *feed);

/* A reading of clock_now(), or NEVER. */
usec_t feed_next_run(struct feed *feed);

/* If all was committed, the resume file learns that the watch ran until now. */
void feed_close(struct feed *feed);

#endif
