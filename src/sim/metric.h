/* What a routing protocol's cost of a link says about the frames that it loses. */
#ifndef SIM_METRIC_H
#define SIM_METRIC_H

/* The share of the source's frames that arrive, above 0; or 0 if the cost does not say. */
typedef double metric_reader(double cost);

/* By its name in NetJSON. NULL if it has none, or its costs say nothing certain about loss. */
metric_reader *metric_find(const char *name);

#endif
