/*
 * What the mesh tests share: one simulated world at a time, and a client that waits for answers.
 * A helper that does not get what it expects fails the test. Whatever a helper returns stays valid
 * until the test ends.
 *
 * MESH_SEED=N picks another seed, MESH_TEST=PATTERN picks tests, MESH_ROUTED=1 makes every link a
 * routed one, MESH_SHARED=1 puts all on a shared medium, MESH_ROUTING=NAME picks the routing,
 * MESH_LOG=1 shows the nodes' logs, and MESH_HASH=1 prints a hash of each world's frames.
 */
#ifndef TESTS_MESH_H
#define TESTS_MESH_H

#include "../unit/unit.h"
#include "sim/random.h"
#include "sim/world.h"

#define MESH_TEST(test)       cmocka_unit_test_teardown(test, mesh_teardown)
#define RUN_MESH_TESTS(tests) (mesh_configure(), cmocka_run_group_tests(tests, NULL, NULL))

/* Fails with the seed and the virtual time. */
#define CHECK(condition, ...)                                                                      \
	((condition) ? (void)0 : mesh_fail(__FILE__, __LINE__, text(__VA_ARGS__)))

/* A set of nodes, one bit each. */
typedef uint64_t nodes_t;

#define NODES_MAX  63
#define ONLY(node) ((nodes_t)1 << (node))

extern uint64_t mesh_seed;
extern enum routing mesh_routing; /* of the next world */
extern struct world *world;
extern struct air *air;
extern struct rng dice;

void mesh_configure(void);
int mesh_teardown(void **state);
void mesh_fail(const char *file, int line, const char *why) __attribute__((noreturn));
uint64_t setting(const char *variable, uint64_t otherwise);

/* Zeroed memory, formatted text, and copies. A NUL follows each. */
void *scratch(size_t size);
const char *text(const char *format, ...) PRINTF_LIKE(1, 2);
void *keep(const void *data, size_t size);
struct bytes keep_bytes(struct bytes bytes);

/* They take over the topology. The first leaves every node down; the others start and settle. */
void mesh_build(struct topology topology);
void mesh_form(struct topology topology);
void mesh_form_under(enum routing routing, struct topology topology);

/* A grid with diagonals, which it takes three dead nodes to split. */
struct topology dense_grid(size_t columns, size_t rows);

nodes_t everyone(void);
nodes_t alive(void);
size_t count_of(nodes_t nodes);
size_t any_of(nodes_t nodes);
size_t take_first(nodes_t *nodes);

void start(nodes_t nodes);
void halt(nodes_t nodes, enum halt how);
void split_off(nodes_t nodes);
void run(usec_t span);
usec_t now(void);

/* Until every node knows who is in reach, and then until no shard has moved for a while. */
void await_routes(void);
void settle(void);

struct node_status status_of(size_t node);
uint64_t records_on(nodes_t nodes);

/* By all nodes, in all their lives. */
struct traffic traffic_sent(enum traffic_kind kind);
uint64_t hops_made(enum traffic_kind kind);

/* All that the nodes have sent about tables, gossip aside. */
uint64_t table_messages(void);

struct reply {
	const char *what; /* the request, in words */
	bool done;
	struct result result;
};

struct request request_for(enum request_kind kind, const char *name);
struct request write_of(enum request_kind kind, const char *name, const char *value);

/* `options` is such as "copies=5 storage=memory". */
struct request table_request(enum request_kind kind, const char *table, const char *options);

const char *outcome_word(enum outcome outcome);

struct reply *submit(size_t node, struct request request);
void take_reply(void *reply, const struct result *result);
const struct result *await(struct reply *reply);
const struct result *await_outcome(struct reply *reply, enum outcome outcome);

/* Submit and wait: for any outcome, for this one, and for OUTCOME_OK. */
const struct result *attempt(size_t node, struct request request);
const struct result *expect(size_t node, struct request request, enum outcome outcome);
const struct result *ask(size_t node, struct request request);

void put(size_t node, const char *name, const char *value);
void add(size_t node, const char *name, const char *value);
void del(size_t node, const char *name); /* found or not */
void create_table(size_t node, const char *table, const char *options);
uint64_t rotate(size_t node, const char *table); /* returns the first shard's new epoch */

/* Gets from each of the nodes. A NULL value expects "not found". */
void expect_get(nodes_t nodes, const char *name, const char *value);

/* Puts TABLE/k0, k1 and so on from any live nodes, and reads them back from any of `nodes`. */
void fill(const char *table, unsigned count);
void expect_filled(nodes_t nodes, const char *table, unsigned count);

/* Follows the pages to the end, and returns their items as one result. */
const struct result *all_pages(size_t node, struct request request);

const struct shard_report *where(size_t node, const char *name);
nodes_t holders_in(const struct shard_report *shard);
nodes_t holders_of(const char *name);
nodes_t meta_holders(void);

#endif
