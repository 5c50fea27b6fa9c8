/* The arguments of a request, which a command takes one by one. They last only while it starts. */
#ifndef DAEMON_COMMANDS_ARGS_H
#define DAEMON_COMMANDS_ARGS_H

#include "node/node.h"

/* The arguments of "%.*s" that quote an argument in an error. */
#define QUOTED(arg) (int)MIN((arg).size, 64), (arg).size ? (const char *)(arg).data : ""

#define BAD_TTL "invalid expire time: it must be a whole number above 0, and within 100 years"

#define BAD_TIME "invalid time: use " TIME_FORMS

struct args {
	const struct bytes *next;
	size_t count;
};

/* Empty once they have run out. */
struct bytes args_take(struct args *args);

/* Takes the next argument only if it is `keyword`, in either case. */
bool args_take_keyword(struct args *args, const char *keyword);

/* These take an argument whatever it is, and return false if it is missing or does not fit. */
bool args_take_text(struct args *args, char *out, size_t size);
bool args_take_count(struct args *args, uint64_t *out);
bool args_take_ttl(struct args *args, usec_t unit, usec_t *ttl);
bool args_take_hops(struct args *args, struct request *request);
bool args_take_hex_pair(struct args *args, const char *ignored, uint64_t *first, uint64_t *second);

/* [EX SECONDS | PX MILLISECONDS], and FROM MARK | LIMIT N. False if they are bad. */
bool args_take_expiry(struct args *args, usec_t *ttl);
bool args_take_page_option(struct args *args, struct request *request);

/* A TIME. An age counts back from the node's time, and is as sure as that. */
bool args_take_time(struct args *args, struct node *node, struct timestamp *out);

/* [AT TIME [UNSURE] | AT NONE], or else TIME_NOW. False if it is bad. */
bool args_take_at(struct args *args, struct node *node, struct timestamp *out);

bool arg_is(struct bytes arg, const char *keyword);

#endif
