/* What `check` has found wrong. */
#ifndef CTL_DIAGNOSE_FINDINGS_H
#define CTL_DIAGNOSE_FINDINGS_H

#include "resp/resp.h"
#include "socket/connection.h"

struct finding {
	struct bytes code, cure;
	struct bytes node, peer; /* names; either may be empty */
};

/* A zeroed one is empty. */
struct findings {
	struct buf records; /* each a map of code, node, peer, problem and cure */
	size_t count;
};

#define FINDING(code_text, cure_text)                                                              \
	((struct finding){ .code = bytes_of_string(code_text), .cure = bytes_of_string(cure_text) })

/* Copies it, unless the very same is there already. */
void findings_add(struct findings *findings, struct finding finding, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* Asks the holders of every table. A node that is meant to be `alone` lacks no copies. */
void check_copies(struct connection *connection, bool alone, struct findings *findings);

#endif
