/* What is wrong with this node, in an operator's terms, and what to do about it. */
#ifndef DAEMON_HEALTH_H
#define DAEMON_HEALTH_H

#include "daemon/interfaces.h"

struct problem {
	const char *code; /* one word, for scripts */
	const char *text;
	const char *cure;
};

typedef void problem_visit(void *arg, const struct problem *problem);

struct health;

struct health *health_create(struct event_base *base, struct node *node,
                             const struct interfaces *interfaces);
void health_destroy(struct health *health);

/* Visits each problem, causes before their effects. A node with none is healthy. */
void health_check(const struct health *health, problem_visit *visit, void *arg);

#endif
