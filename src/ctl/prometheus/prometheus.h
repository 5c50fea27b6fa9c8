/* What `metrics` prints beside the node's own, and how it serves all that. */
#ifndef CTL_PROMETHEUS_PROMETHEUS_H
#define CTL_PROMETHEUS_PROMETHEUS_H

#include "ctl/action.h"

/* readings.c: the node's metrics, and the latest numbers under each word's prefix. */
action print_readings;

/* serve.c: answers each request with what `print` prints, until it is stopped. */
enum exit_status serve_metrics(struct context *context, const char *address, action *print);

#endif
