/* What is wrong with this node, in an operator's terms, and what to do about it. */
#ifndef DAEMON_HEALTH_H
#define DAEMON_HEALTH_H

#include "daemon/links/interfaces.h"
#include "daemon/position_source.h"

struct problem {
	const char *code; /* one word, for scripts */
	const char *text;
	const char *cure;
};

typedef void problem_visit(void *arg, const struct problem *problem);

struct health;

struct health *health_create(struct event_base *base, const struct interfaces *interfaces,
                             const struct position_source *position, const char *state_dir);
void health_destroy(struct health *health);

/* Comes before any check, and again if the node is replaced. */
void health_follow(struct health *health, struct node *node);

/* Problems that are events, and so cannot be found by looking. */
enum alarm {
	ALARM_BAD_SETTINGS,
	ALARM_RESTART_NEEDED,
	ALARM_SET_ASIDE,
	ALARMS,
};

/* Copies the text. NULL ends the alarm. */
void health_raise(struct health *health, enum alarm alarm, const char *text);

/* Visits each problem, causes before their effects. A node with none is healthy. */
void health_check(const struct health *health, problem_visit *visit, void *arg);

#endif
