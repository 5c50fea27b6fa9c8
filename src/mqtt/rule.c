#include "mqtt/rule.h"

#include <mosquitto.h>

#include "base/memory.h"
#include "resp/resp.h"
#include "table/options.h"

static bool is_topic_text(struct bytes text)
{
	return mosquitto_validate_utf8((const char *)text.data, (int)text.size) == MOSQ_ERR_SUCCESS;
}

bool rule_parse(struct rule *rule, const char *text, struct buf *error)
{
	const char *sign = strrchr(text, '=');
	struct buf prefix = { 0 };

	rule->filter = mem_copy(text, sign ? (size_t)(sign - text) : strlen(text));
	rule->stem = strcspn(rule->filter, "+#");

	bool wild = rule->filter[rule->stem];

	buf_printf(&prefix, "%.*s", (int)(sign ? strlen(sign + 1) : rule->stem),
	           sign ? sign + 1 : text);
	/* As for dcsctl, a word with no slash is a whole table. */
	if (wild && !strchr((const char *)prefix.data, '/'))
		buf_printf(&prefix, "/");
	rule->prefix = (char *)prefix.data;

	size_t table = strcspn(rule->prefix, "/");

	if (!*rule->filter || !is_topic_text(bytes_of_string(rule->filter)) ||
	    mosquitto_sub_topic_check(rule->filter) != MOSQ_ERR_SUCCESS)
		return failure(error,
		               "'%s' is not a topic filter, such as sensors/# or tele/+/SENSOR",
		               rule->filter);
	if (table == 0 || table > TABLE_NAME_MAX || (!wild && table + 1 >= prefix.size) ||
	    (sign && strpbrk(sign, "+#")))
		return failure(error, "say where '%s' belongs, as in '%s=%s'", rule->filter,
		               rule->filter, wild ? "TABLE/[PREFIX]" : "TABLE/KEY");
	return true;
}

void rule_free(struct rule *rule)
{
	free(rule->filter);
	free(rule->prefix);
}

bool rules_overlap(const struct rule *a, const struct rule *b)
{
	for (const char *left = a->filter, *right = b->filter;; left++, right++) {
		size_t left_size = strcspn(left, "/"), right_size = strcspn(right, "/");

		if (*left == '#' || *right == '#')
			return true;
		if (*left != '+' && *right != '+' &&
		    !bytes_equal(bytes_of(left, left_size), bytes_of(right, right_size)))
			return false;
		left += left_size;
		right += right_size;
		/* "a/#" also matches "a". */
		if (!*left || !*right)
			return !*left ? !*right || strcmp(right, "/#") == 0
			              : strcmp(left, "/#") == 0;
	}
}

static bool covers(const struct rule *rule, const char *topic)
{
	bool matches = false;

	mosquitto_topic_matches_sub(rule->filter, topic, &matches);
	return matches && strlen(topic) >= rule->stem;
}

bool rule_name_of(const struct rule *rule, const char *topic, struct buf *name)
{
	if (!covers(rule, topic))
		return false;
	buf_printf(name, "%s%s", rule->prefix, topic + rule->stem);
	return true;
}

bool rule_topic_of(const struct rule *rule, struct bytes key, struct buf *topic)
{
	size_t skip = name_key(bytes_of_string(rule->prefix)).size;
	struct bytes rest = bytes_of(key.data + skip, key.size - skip);

	buf_printf(topic, "%.*s%.*s", (int)rule->stem, rule->filter, (int)rest.size,
	           (const char *)rest.data);
	return is_topic_text(rest) && covers(rule, (const char *)topic->data) &&
	       mosquitto_pub_topic_check((const char *)topic->data) == MOSQ_ERR_SUCCESS;
}
