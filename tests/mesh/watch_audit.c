/*
 * This asks for more than the promise: no gap excuses anything that is still there to be read. Only
 * what has expired or been removed may be missing.
 */
#include "watch_audit.h"

#include "client_pool.h"
#include "collector.h"

/* The longest pause between passes, and the holders' repair of a write that failed halfway. */
#define CATCH_UP_TIME (16 * MINUTE)

static struct collector *collector;

void watch_audit_start(void)
{
	struct rng rng = random_stream(mesh_seed, 'w');
	struct collector wanted = { .prefix = text("%s/", pool.workload.table) };

	wanted.node = random_below(&rng, world_size(world));
	wanted.resumes = random_event(&rng, 0.5);
	wanted.expiry = random_event(&rng, 0.5);
	collector = collector_start(wanted);
}

void watch_audit_end(void)
{
	collector_end(collector);
}

static bool is_reading(const struct told *told)
{
	return told->kind == CHANGE_ADD || told->kind == CHANGE_INSERT;
}

/* How often it was told of each write. */
static const unsigned *tally(void)
{
	unsigned *times = scratch(pool.count * sizeof(*times));

	for (const struct told *told = collector->told; told < collector->told + collector->count;
	     told++) {
		if (told->kind == CHANGE_DEL || told->kind == CHANGE_EXPIRE)
			continue;

		const struct operation *write = write_behind(told->value);

		CHECK(write && (write->kind == OP_ADD) == is_reading(told),
		      "the watcher at n%zu was told what nobody wrote", collector->node);
		if (times[serial_of(write)]++ > 0 && is_reading(told))
			blame(text("the watcher at n%zu was told twice", collector->node), write,
			      NULL);
	}
	return times;
}

static const struct operation *last_read(enum op_kind kind, unsigned key)
{
	for (const struct operation *read = pool.operations + pool.count;
	     read-- > pool.operations;) {
		if (read->kind == kind && read->key == key)
			return read;
	}
	return NULL;
}

static bool is_owed(const struct operation *write)
{
	return write->begun > collector->ready_at && !operation_may_be_over(write, now());
}

static const struct operation *missing_reading(unsigned key, const unsigned *times)
{
	const struct operation *read = last_read(OP_GATHER, key);

	for (size_t i = 0; read && i < read->saw_count; i++) {
		const struct operation *write = read->saw[i].write;

		if (is_owed(write) && !write->removal && times[serial_of(write)] == 0)
			return write;
	}
	return NULL;
}

/* Whether its last word on the name is what a get found. */
static bool knows_value(const struct operation *read)
{
	struct bytes key = bytes_of_string(strchr(pool.names[read->key], '/') + 1);
	const struct operation *found = read->saw_count > 0 ? read->saw->write : NULL;

	if (found && operation_may_be_over(found, now()))
		return true;
	for (size_t i = collector->count; i-- > 0;) {
		const struct told *told = &collector->told[i];

		if (is_reading(told) || !bytes_equal(told->key, key))
			continue;
		if (told->kind != CHANGE_PUT)
			return !found;
		return found ? write_behind(told->value) == found
		             : !collector->expiry && write_behind(told->value)->ttl > 0;
	}
	return !found || !is_owed(found);
}

/* Returns what shows that it is behind, or NULL. */
static const struct operation *find_arrears(void)
{
	const unsigned *times = tally();

	for (unsigned key = 0; key < pool.workload.keys; key++) {
		const struct operation *get = last_read(OP_GET, key);
		const struct operation *write = missing_reading(key, times);

		if (write)
			return write;
		if (get && !knows_value(get))
			return get;
	}
	return NULL;
}

/* A write that failed halfway may have taken effect since the audit. */
static void read_values_again(void)
{
	for (unsigned key = 0; key < pool.workload.keys && last_read(OP_GET, key); key++)
		clients_do(any_of(alive()), OP_GET, key);
}

void watch_audit(void)
{
	usec_t deadline = now() + CATCH_UP_TIME, pause = SECOND;
	const struct operation *arrears;

	if (!(alive() & ONLY(collector->node)))
		return;
	while ((arrears = find_arrears()) || collector->ready_at == NEVER) {
		CHECK(arrears || now() < deadline, "the watch at n%zu never began",
		      collector->node);
		if (now() >= deadline)
			blame(text("the %s at n%zu has missed a change",
			           collector->resumes ? "collector" : "watcher", collector->node),
			      arrears, NULL);
		run(pause);
		if (pause > MINUTE)
			read_values_again();
		pause = MIN(2 * pause, 2 * MINUTE);
	}
	CHECK(collector->gaps == 0 || strstr(collector->last_gap, "expired"),
	      "the watcher at n%zu was told of a gap for no reason: %s", collector->node,
	      collector->last_gap);
}
