/*
 * Reads RESP2 replies where they lie, and RESP3's nil and map, which reads as an array. An array is
 * just the bytes of its elements, so a long list takes no more memory than it took on the socket.
 */
#ifndef RESP_REPLY_H
#define RESP_REPLY_H

#include "base/buf.h"

enum reply_type {
	REPLY_NIL,
	REPLY_STRING,
	REPLY_ERROR,
	REPLY_INTEGER,
	REPLY_ARRAY,
};

/* A zeroed one is nil. */
struct reply {
	enum reply_type type;
	int64_t integer;
	struct bytes bytes; /* a string or error, or an array's elements */
};

enum reply_verdict {
	REPLY_WHOLE,
	REPLY_INCOMPLETE,
	REPLY_MALFORMED,
};

/* Takes one reply from the front of `input`, which moves only if it is whole. */
enum reply_verdict reply_parse(struct bytes *input, struct reply *out);

/* Takes the first element off an array. False if it is empty, or no array. */
bool reply_next(struct reply *array, struct reply *element);

/* From an array of fields and values. Nil if there is no such field. */
struct reply reply_field(struct reply fields, const char *name);

/* Whether it is this string. */
bool reply_is(struct reply reply, const char *text);

/* A number that came as a string; 0 if it is nil. */
double reply_real(struct reply reply);

/* A copy that lives in `store`, in place of what that held. */
struct reply reply_keep(struct reply reply, struct buf *store);

/* The arguments of "%.*s" that print a string. */
#define REPLY_TEXT(reply)                                                                          \
	(int)(reply).bytes.size, (reply).bytes.data ? (const char *)(reply).bytes.data : ""

#endif
