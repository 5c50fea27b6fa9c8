/* Holds a mesh that has come to rest to what its clients were told. */
#include <inttypes.h>

#include "crowd.h"
#include "flash.h"
#include "placement/list.h"

#define SHOWN_BEFORE 25

/* Holders compare digests ten minutes after a write. */
#define REPAIR_TIME (11 * MINUTE)

struct finding {
	const struct sighting *saw;
	size_t count;
};

/* What the nodes agree that there is, for each key. */
struct stock {
	struct finding values[CLIENTS_KEYS_MAX], events[CLIENTS_KEYS_MAX];
};

static const char *moment(usec_t when)
{
	return when == NEVER ? "?" : text("%.6f", (double)when / SECOND);
}

static const char *describe(const struct operation *operation)
{
	static const char *const deeds[] = {
		"put", "del", "add", "remove", "get", "gather", "list"
	};
	static const char *const weathers[] = { "healthy", "connected", "split", "storm" };
	const char *detail = operation->reason ? text(" (%s)", operation->reason) : "";

	if (operation->ttl > 0)
		detail = text("%s, to live %s s", detail, moment(operation->ttl));
	if (operation->removal)
		detail = text("%s, removed by #%zu", detail, serial_of(operation->removal));
	for (size_t i = 0; i < operation->saw_count; i++) {
		const struct sighting *seen = &operation->saw[i];

		detail = text("%s%s %s%s", detail, i == 0 ? ", saw" : "",
		              seen->write ? text("#%zu", serial_of(seen->write)) : "nonsense",
		              seen->ttl == NEVER ? "" : text(" (%s s left)", moment(seen->ttl)));
	}
	return text("#%zu %s %s at n%zu, %s, %s to %s s: %s%s", serial_of(operation),
	            deeds[operation->deed],
	            operation->deed == DEED_LIST ? "all" : crowd.names[operation->key],
	            operation->node, weathers[operation->weather], moment(operation->begun),
	            moment(operation->ended), outcome_word(operation->outcome), detail);
}

void blame(const char *why, const struct operation *culprit, const struct operation *victim)
{
	const struct operation *from = culprit;
	unsigned key = (victim ? victim : culprit)->key;

	for (unsigned shown = 0; from > crowd.operations && shown < SHOWN_BEFORE;)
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
	bool gossip = crowd.habits.placement == PLACEMENT_GOSSIP;
	size_t wanted = gossip ? 1 : 2, found = 0;

	if (!flash_is_fitted() || write->deed != (gossip ? DEED_PUT : DEED_ADD) ||
	    write->weather > WEATHER_CONNECTED || write->lost_a_disk)
		return;
	for (size_t node = 0; node < world_size(world) && found < wanted; node++)
		found += flash_has(node, mark_of(write));
	write->premature = found < wanted;
}

static void check_history(void)
{
	struct verdict verdict = history_check(crowd.operations, crowd.checked, crowd.count);

	if (verdict.broken)
		blame(verdict.broken, verdict.culprit, verdict.victim);
	crowd.checked = crowd.count;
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
	for (size_t i = 0; i < crowd.count; i++) {
		const struct operation *write = &crowd.operations[i];

		if (write->key == key && !operation_reads(write) && !operation_answered(write) &&
		    now() < write->ended + REPAIR_TIME)
			return true;
	}
	return false;
}

static struct finding read_alike(nodes_t nodes, enum deed deed, unsigned key)
{
	const struct operation *previous = NULL;

	for (nodes_t rest = nodes; rest;) {
		const struct operation *read = crowd_do(take_first(&rest), deed, key);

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
	where(asker, crowd.names[key]);
	run(SECOND);

	const struct shard_report *shard = where(asker, crowd.names[key]);
	uint64_t total = 0;

	CHECK(count_of(holders_in(shard) & alive()) >= copies, "%s has too few holders",
	      crowd.names[key]);
	for (size_t i = 0; i < shard->holder_count; i++) {
		const struct holder_report *holder = &shard->holders[i];

		CHECK(holder->current &&
		              (shard->spread || holder->records == shard->holders[0].records),
		      "%s is behind with %s: it has %" PRIu64 " records", holder->name,
		      crowd.names[key], holder->records);
		total += holder->records;
	}
	CHECK(total >= values * shard->holder_count +
	                       events * (shard->spread ? copies : shard->holder_count),
	      "there are too few copies of %s", crowd.names[key]);
}

struct census {
	nodes_t *keepers; /* of each write */
	size_t node;
};

static void count_copy(void *arg, struct bytes value)
{
	const struct census *census = arg;
	const struct operation *write = write_behind(value);

	if (write)
		census->keepers[serial_of(write)] |= ONLY(census->node);
}

static const struct operation *find_scarce(const struct census *census, struct finding finding,
                                           unsigned copies)
{
	for (size_t i = 0; i < finding.count; i++) {
		const struct operation *write = finding.saw[i].write;

		/* Nobody sees to copies that a failed write did not lodge for a full holder. */
		if (crowd.habits.overflows && !operation_answered(write))
			continue;
		if (write->removal) /* which failed, and may yet take effect */
			continue;
		if (count_of(census->keepers[serial_of(write)]) < copies &&
		    !operation_may_be_over(write, now()))
			return write;
	}
	return NULL;
}

/* Looks at the flash itself, and takes no node's word. Returns a write that is short, or NULL. */
static const struct operation *take_census(const struct stock *stock, unsigned copies)
{
	struct census census = { .keepers = scratch(crowd.count * sizeof(nodes_t)) };
	const struct operation *scarce = NULL;

	for (nodes_t rest = alive(); rest;) {
		census.node = take_first(&rest);
		flash_each_value(census.node, count_copy, &census);
	}
	for (unsigned key = 0; key < crowd.habits.keys && !scarce; key++) {
		scarce = find_scarce(&census, stock->values[key], copies);
		scarce = scarce ? scarce : find_scarce(&census, stock->events[key], copies);
	}
	return scarce;
}

/* A node that could not store something tries again only after a while. */
static void audit_flash(const struct stock *stock, unsigned copies)
{
	const struct operation *write;

	for (usec_t end = now() + REPAIR_TIME; (write = take_census(stock, copies)); run(MINUTE)) {
		if (now() >= end)
			blame("there are too few copies", write, NULL);
	}
}

static void close_history(void)
{
	for (size_t i = crowd.checked; i < crowd.count; i++) {
		struct operation *operation = &crowd.operations[i];

		operation->ended = MIN(operation->ended, now());
		operation->public = MIN(operation->public, now());
	}
	check_history();
}

void clients_audit_settled(unsigned copies)
{
	enum placement_kind placement = crowd.habits.placement;
	struct stock stock = { 0 };

	CHECK(crowd.count > 0, "the clients have done nothing");
	close_history();

	clients_set_weather(WEATHER_HEALTHY);
	for (unsigned key = 0; key < crowd.habits.keys; key++) {
		nodes_t two = ONLY(any_of(alive()));

		two |= ONLY(any_of(alive()));
		if (placement != PLACEMENT_RANGE)
			stock.values[key] = read_alike(alive(), DEED_GET, key);
		if (placement != PLACEMENT_GOSSIP)
			stock.events[key] = read_alike(two, DEED_GATHER, key);
	}
	check_history();

	if (flash_is_fitted()) {
		audit_flash(&stock, copies);
		return;
	}
	settle(); /* those reads may have brought a swap */
	for (unsigned key = 0; key < crowd.habits.keys; key++)
		audit_holders(key, stock.values[key].count, stock.events[key].count, copies);
}

void clients_audit(unsigned copies)
{
	clients_stop();
	settle();
	clients_audit_settled(copies);
}
