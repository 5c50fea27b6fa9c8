/*
 * A rule ties the topics that match a filter to names. What stands before the filter's first
 * wildcard is its stem, and a name is a topic with the rule's prefix in place of that.
 */
#ifndef MQTT_RULE_H
#define MQTT_RULE_H

#include "base/buf.h"

struct rule {
	bool series; /* or else values */
	bool in, out;
	char *filter;
	size_t stem;
	char *prefix; /* TABLE/PREFIX, or a whole name if the filter has no wildcard */
};

/* Takes FILTER[=PREFIX]. The first three fields are the caller's to set. */
bool rule_parse(struct rule *rule, const char *text, struct buf *error);
void rule_free(struct rule *rule);

/* Whether some topic matches both filters. */
bool rules_overlap(const struct rule *a, const struct rule *b);

/* Each appends text, and is false if the rule does not cover the topic or the key. */
bool rule_name_of(const struct rule *rule, const char *topic, struct buf *name);
bool rule_topic_of(const struct rule *rule, struct bytes key, struct buf *topic);

#endif
