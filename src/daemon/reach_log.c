#include "daemon/reach_log.h"

#include "core/core.h"
#include "wire/wire.h"

/* News of one split comes in parts. */
#define STILL_FOR (500 * MILLISECOND)

#define NAMES_SIZE_MAX 240
#define NEW_LINK_TIME  (15 * SECOND)

struct names {
	usec_t within;
	bool witnessed; /* those are wanted that had a neighbour on this side */
	struct buf text;
};

static void add_name(void *arg, const struct route_peer *peer)
{
	struct names *names = arg;

	if (peer->silent > names->within || names->witnessed != (peer->via[0] != '\0') ||
	    names->text.size > NAMES_SIZE_MAX)
		return;
	buf_printf(&names->text, "%s %s", names->text.size > 0 ? "," : ":", peer->name);
	if (names->witnessed)
		buf_printf(&names->text, " (a neighbour of %s)", peer->via);
}

static void log_loss(const struct reach_log *log, struct node *node, usec_t now)
{
	struct names names = { .within = now - log->logged_at + SECOND, .witnessed = true };

	buf_printf(&names.text, "%s", "");
	node_each_absent(node, add_name, &names);
	names.witnessed = false;
	node_each_absent(node, add_name, &names);
	log_warning("the mesh has split or lost nodes, from %zu to %zu in reach%s", log->logged + 1,
	            log->seen + 1, (const char *)names.text.data);
	buf_free(&names.text);
}

static void log_gain(const struct reach_log *log, struct node *node, bool returned, usec_t now)
{
	struct wire *wire = route_wire(node_route(node));
	const struct neighbour *newest =
		now - node_core(node)->met_at < NEW_LINK_TIME ? wire_first(wire) : NULL;

	log_info("the mesh has %s, from %zu to %zu in reach%s%s%s%s",
	         returned ? "merged again" : "grown or merged", log->logged + 1, log->seen + 1,
	         newest ? "; the newest link here is to " : "", newest ? newest->name : "",
	         newest ? " on " : "", newest ? wire_link_info(wire, newest->link)->name : "");
}

void reach_log_follow(struct reach_log *log, struct node *node, usec_t now)
{
	size_t others = node_core(node)->members - 1;

	if (others != log->seen)
		log->seen_at = now;
	log->seen = others;
	if (others == log->logged || now - log->seen_at < STILL_FOR ||
	    !log_allowed_often(&log->limit, now))
		return;

	size_t absent = absence_count(&node_core(node)->absence, now);

	if (others > log->logged)
		log_gain(log, node, log->absent > absent, now);
	else if (absent > 0 && absence_age(&node_core(node)->absence, now) <= now - log->logged_at)
		log_loss(log, node, now);
	else
		log_info("nodes have handed over and left, from %zu to %zu in reach",
		         log->logged + 1, others + 1);
	log->logged = others;
	log->logged_at = now;
	log->absent = absent;
}
