/*
 * Splits what a client sends into requests: RESP arrays of bulk strings, or inline commands.
 * A request is parsed from its start whenever more of it has arrived, so the only state between
 * calls is how much of an oversized request is still to be thrown away.
 */
#ifndef RESP_PARSER_H
#define RESP_PARSER_H

#include "base/buf.h"

#define REQUEST_BYTES_MAX (320 * KIB)
#define REQUEST_ARGS_MAX  4096

/* One for each connection. A zeroed one is ready. */
struct parser {
	uint64_t skip_bytes;
	uint64_t skip_args;
};

/* Large, so connections share one. The arguments point into the input or into `unquoted`. */
struct parsed {
	size_t used; /* of the input, whatever the verdict */
	const char *error;
	struct buf unquoted;
	size_t count;
	struct bytes args[REQUEST_ARGS_MAX];
};

enum parse_status {
	PARSE_MORE,    /* nothing can be done without more input */
	PARSE_NOTHING, /* a blank line, or part of a refused request */
	PARSE_REQUEST, /* at least one argument; the parser is unchanged, and can parse it again */
	PARSE_REFUSED, /* over a limit; the requests after it can still be read */
	PARSE_MALFORMED, /* there is no telling where the next request starts */
};

/* PARSE_MORE is never the answer to REQUEST_BYTES_MAX bytes or more. */
enum parse_status parse_request(struct parser *parser, struct bytes input, struct parsed *out);

#endif
