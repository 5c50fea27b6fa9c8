/* Checks a mesh that has come to rest against what its clients were told. */
#include <inttypes.h>

#include "client_pool.h"
#include "flash.h"
#include "placement/list.h"

#define SHOWN_BEFORE 25

/* Holders compare digests ten minutes after a write. */
#define REPAIR_TIME (11 * MINUTE)

struct finding {
	const struct observation *saw;
	size_t count;
};

/* What the nodes agree that there is, for each key. */
struct contents {
	struct finding values[CLIENTS_KEYS_MAX], events[CLIENTS_KEYS_MAX];
};

static const char *moment(usec_t when)
{
	return when == NEVER ? "?" : text("%.6f", (double)when / SECOND);
}

static const char *describe(const struct operation *operation)
{
	static const char *const kinds[] = {
		"put", "del", "add", "remove", "get", "gather", "list"
	};
	static const char *const states[] = { "healthy", "slow", "connected", "split", "chaotic" };
	const char *detail = operation->reason ? text(" (%s)", operation->reason) : "";

	if (operation->partial)
		detail = text("%s, partial", detail);
	if (operation->ttl > 0)
		detail = text("%s, to live %s s", detail, moment(operation->ttl));
	if (operation->removal)
		detail = text("%s, removed by #%zu", detail, serial_of(operation->removal));
	for (size_t i = 0; i < operation->saw_count; i++) {
		const struct observation *seen = &operation->saw[i];

		detail = text("%s%s %s%s", detail, i == 0 ? ", saw" : "",
		              seen->write ? text("#%zu", serial_of(seen->write)) : "nonsense",
		              seen->ttl == NEVER ? "" : text(" (%s s left)", moment(seen->ttl)));
	}
	return text("#%zu %s %s at n%zu, %s, %s to %s s: %s%s", serial_of(operation),
	            kinds[operation->kind],
	            operation->kind == OP_LIST ? "all" : pool.names[operation->key],
	            operation->node, states[operation->mesh_state], moment(operation->begun),
	            moment(operation->ended), outcome_word(operation->outcome), detail);
}

void blame(const char *why, const struct operation *culprit, const struct operation *victim)
{
	const struct operation *from = culprit;
	unsigned key = (victim ? victim : culprit)->key;

	for (unsigned shown = 0; from > pool.operations && shown < SHOWN_BEFORE;)
		shown += (--from)->key == key;
	for (; from < culprit; from++) {
		if (from->key == key)
			print_error("%s\n", describe(from));
	}
	if (victim)
		print_error("the write: %s\n", describe(victim));
	mesh_fail(__FILE__, __LINE__, text("%s: %s", why, describe(culprit)));
}

/* Only of what no rival can have displaced, and while no node has reason to think it is alone. */
void audit_receipt(struct operation *write)
{
	bool gossip = pool.workload.placement == PLACEMENT_GOSSIP;
	size_t wanted = gossip ? 1 : 2, found = 0;

	if (!flash_is_fitted() || write->kind != (gossip ? OP_PUT : OP_ADD) ||
	    write->mesh_state > MESH_CONNECTED || write->lost_a_disk)
		return;
	for (size_t node = 0; node < world_size(world) && found < wanted; node++)
		found += flash_has(node, mark_of(write));
	write->premature = found < wanted;
}

static void check_history(void)
{
	struct verdict verdict = history_check(pool.operations, pool.checked, pool.count);

	if (verdict.broken)
		blame(verdict.broken, verdict.culprit, verdict.victim);
	pool.checked = pool.count;
}

/* What `one` saw and `other` did not, unless it may have expired. */
static const struct operation *surplus(const struct operation *one, const struct operation *other)
{
	for (size_t i = 0; i < one->saw_count; i++) {
		const struct operation *write = one->saw[i].write;
		bool shared = !write || operation_may_be_over(write, now());

		for (size_t j = 0; j < other->saw_count && !shared; j++)
			shared = other->saw[j].write == write;
		if (!shared)
			return write;
	}
	return NULL;
}

/* Whether a write has been left halfway, on some holders and not on others. */
static bool is_in_doubt(unsigned key)
{
	for (size_t i = 0; i < pool.count; i++) {
		const struct operation *write = &pool.operations[i];

		if (write->key == key && !operation_reads(write) && !operation_answered(write) &&
		    now() < write->ended + REPAIR_TIME)
			return true;
	}
	return false;
}

static struct finding read_alike(nodes_t nodes, enum op_kind kind, unsigned key)
{
	const struct operation *previous = NULL;

	for (nodes_t rest = nodes; rest;) {
		const struct operation *read = clients_do(take_first(&rest), kind, key);

		if (!operation_answered(read))
			blame("a settled mesh did not answer", read, NULL);
		if (previous && (surplus(read, previous) || surplus(previous, read))) {
			check_history(); /* no wait excuses missing what was acknowledged */
			if (!is_in_doubt(key))
				blame("the nodes disagree", read, surplus(previous, read));
			run(REPAIR_TIME);
			rest = nodes;
			read = NULL;
		}
		previous = read;
	}
	return previous ? (struct finding){ previous->saw, previous->saw_count }
	                : (struct finding){ 0 };
}

static void audit_holders(unsigned key, size_t values, size_t events, unsigned copies)
{
	size_t asker = any_of(alive());

	/* Asking by a view that is over makes replicas, which take a moment to go again. */
	where(asker, pool.names[key]);
	run(SECOND);

	const struct shard_report *shard = where(asker, pool.names[key]);
	uint64_t total = 0;

	CHECK(count_of(holders_in(shard) & alive()) >= copies, "%s has too few holders",
	      pool.names[key]);
	for (size_t i = 0; i < shard->holder_count; i++) {
		const struct holder_report *holder = &shard->holders[i];

		CHECK(holder->current &&
		              (shard->spread || holder->records == shard->holders[0].records),
		      "%s is behind with %s: it has %" PRIu64 " records", holder->name,
		      pool.names[key], holder->records);
		total += holder->records;
	}
	CHECK(total >= values * shard->holder_count +
	                       events * (shard->spread ? copies : shard->holder_count),
	      "there are too few copies of %s", pool.names[key]);
}

struct copy_count {
	nodes_t *keepers; /* of each write */
	size_t node;
};

static void count_copy(void *arg, struct bytes value)
{
	const struct copy_count *copy_count = arg;
	const struct operation *write = write_behind(value);

	if (write)
		copy_count->keepers[serial_of(write)] |= ONLY(copy_count->node);
}

static const struct operation *find_scarce(const struct copy_count *copy_count,
                                           struct finding finding, unsigned copies)
{
	for (size_t i = 0; i < finding.count; i++) {
		const struct operation *write = finding.saw[i].write;

		/* Nobody sees to copies that a failed write did not offload for a full holder. */
		if (pool.workload.overflows && !operation_answered(write))
			continue;
		if (write->removal) /* which failed, and may yet take effect */
			continue;
		if (count_of(copy_count->keepers[serial_of(write)]) < copies &&
		    !operation_may_be_over(write, now()))
			return write;
	}
	return NULL;
}

/* Looks at the flash itself, and takes no node's word. Returns a write that is short, or NULL. */
static const struct operation *find_short_write(const struct contents *contents, unsigned copies)
{
	struct copy_count copy_count = { .keepers = scratch(pool.count * sizeof(nodes_t)) };
	const struct operation *scarce = NULL;

	for (nodes_t rest = alive(); rest;) {
		copy_count.node = take_first(&rest);
		flash_each_value(copy_count.node, count_copy, &copy_count);
	}
	for (unsigned key = 0; key < pool.workload.keys && !scarce; key++) {
		scarce = find_scarce(&copy_count, contents->values[key], copies);
		scarce = scarce ? scarce : find_scarce(&copy_count, contents->events[key], copies);
	}
	return scarce;
}

/* A node that could not store something tries again only after a while. */
static void audit_flash(const struct contents *contents, unsigned copies)
{
	const struct operation *write;

	for (usec_t end = now() + REPAIR_TIME; (write = find_short_write(contents, copies));
	     run(MINUTE)) {
		if (now() >= end)
			blame("there are too few copies", write, NULL);
	}
}

static void close_history(void)
{
	for (size_t i = pool.checked; i < pool.count; i++) {
		struct operation *operation = &pool.operations[i];

		operation->ended = MIN(operation->ended, now());
		operation->public = MIN(operation->public, now());
	}
	check_history();
}

void clients_audit_settled(unsigned copies)
{
	enum placement_kind placement = pool.workload.placement;
	struct contents contents = { 0 };

	CHECK(pool.count > 0, "the clients have done nothing");
	close_history();

	clients_set_mesh_state(MESH_HEALTHY);
	for (unsigned key = 0; key < pool.workload.keys; key++) {
		nodes_t two = ONLY(any_of(alive()));

		two |= ONLY(any_of(alive()));
		if (placement != PLACEMENT_RANGE)
			contents.values[key] = read_alike(alive(), OP_GET, key);
		if (placement != PLACEMENT_GOSSIP)
			contents.events[key] = read_alike(two, OP_GATHER, key);
	}
	check_history();

	if (flash_is_fitted()) {
		audit_flash(&contents, copies);
		return;
	}
	settle(); /* those reads may have brought a swap */
	for (unsigned key = 0; key < pool.workload.keys; key++)
		audit_holders(key, contents.values[key].count, contents.events[key].count, copies);
}

void clients_audit(unsigned copies)
{
	clients_stop();
	settle();
	clients_audit_settled(copies);
}
