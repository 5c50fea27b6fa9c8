/* The clauses that reads of events and of rows share, and the groups that answer some of them. */
#ifndef DAEMON_COMMANDS_CLAUSES_H
#define DAEMON_COMMANDS_CLAUSES_H

#include "daemon/commands/args.h"
#include "daemon/commands/command.h"

/* Bits: the clauses that a command takes. */
enum {
	CLAUSE_SPAN = 1, /* SINCE and UNTIL */
	CLAUSE_FIELD = 2,
	CLAUSE_EVERY = 4,
	CLAUSE_BY = 8, /* and SORT */
};

/*
 * Takes the next clause if it is one of those. Returns false if it is not. If it is bad, that sets
 * `problem`.
 */
bool clause_take(struct args *args, struct node *node, unsigned allowed, struct clauses *clauses,
                 const char **problem);

/* A page of groups: "next", "partial" and "items". */
void encode_groups(struct buf *out, const struct request *request, const struct result *result);

#endif
