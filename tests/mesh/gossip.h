/* What the tests of gossip tables share. They all use the table "t". */
#ifndef TESTS_GOSSIP_H
#define TESTS_GOSSIP_H

#include "mesh.h"
#include "placement/gossip/gossip.h"

/* Forms the mesh and has every node learn of the table. `options` may be empty. */
void gossip_form(struct topology topology, const char *options);

struct gossip_status gossip_at(size_t node);

/* Puts t/kFIRST and so on, with the value v, from any of the nodes. */
void publish(nodes_t nodes, unsigned first, unsigned count);

/* Runs until each of the nodes has the table whole, with so many items. */
void await_whole(nodes_t nodes, uint64_t items, usec_t limit);

/* Summed over the live nodes. */
struct traffic gossip_traffic(void);

/* What a watch of the whole table has reported, in lines such as "put k0=v". */
struct watch_log {
	struct reply ready;
	size_t count;
	char lines[8192];
};

struct watch_log *watch_at(size_t node);
size_t times_reported(const struct watch_log *watch_log, const char *line);

#endif
