#include "store/store.h"

#include "base/hash.h"
#include "base/memory.h"
#include "store/internal.h"

/* An idle node writes this often, to save its clocks and clear what has expired. */
#define IDLE_SAVE HOUR

/* A node that is writing anyway saves its clocks this often. */
#define BUSY_SAVE MINUTE

#define TIDY_RETRY  MINUTE
#define BATCH_PAUSE (10 * MILLISECOND)

static enum store_status status_of(int code)
{
	return code == SQLITE_OK ? STORE_OK : code == SQLITE_FULL ? STORE_FULL : STORE_BROKEN;
}

enum store_status volume_status(const struct volume *volume)
{
	return volume->bad_row != 0 || volume->db.bad_index ? STORE_BROKEN
	                                                    : status_of(volume->db.failure);
}

void store_change(struct store *store, struct volume *volume, sqlite3_stmt *statement)
{
	database_change(&volume->db, statement);
	store->may_shrink |= volume == &store->disk;
	timer_start_within(&store->commit_timer, 0);
}

static void save_node(struct store *store, bool stopping)
{
	sqlite3_stmt *save = database_statement(&store->disk.db, SQL_SAVE_NODE);
	struct buf state = { 0 };

	buf_put_u64(&state, store->node_id);
	clocks_save(&store->clocks, stopping, &state);
	buf_put_varint(&state, store->incarnation);
	buf_put_varint(&state, store->run_token);
	bind_bytes(save, 1, buf_bytes(&state));
	store_change(store, &store->disk, save);
	buf_free(&state);
	store->saved_at = store->timers->now;
	timer_start(&store->save_timer, IDLE_SAVE);
}

static void note_failure(struct store *store, int code)
{
	struct commit_wait *wait;

	if (log_allowed(&store->complaint, store->timers->now))
		log_error("the database failed: %s", database_explain(code));
	space_note_trouble(store, status_of(code));
	store->headroom = 0;
	TAILQ_FOREACH (wait, &store->waits, entry)
		wait->status = status_of(code);
	keep_forget(store);
	store->disk.sweep_below = 0;
	store->clocks.lease = 0; /* it may not have been saved */
}

static int commit_volume(struct store *store, struct volume *volume)
{
	bool changed = volume->db.changed;
	int code = database_commit(&volume->db);

	if (changed)
		table_stores_settle(store, volume, code == SQLITE_OK);
	return code;
}

enum store_status store_commit(struct store *store)
{
	if (store->disk.db.changed &&
	    (store->clocks.new_peer || store->timers->now - store->saved_at >= BUSY_SAVE)) {
		tidy_expired(store, &store->disk);
		save_node(store, false);
	}
	if (store->memory.db.changed)
		tidy_expired(store, &store->memory);

	int disk = commit_volume(store, &store->disk);
	int memory = commit_volume(store, &store->memory);
	int code = disk != SQLITE_OK ? disk : memory;

	if (code != SQLITE_OK)
		note_failure(store, code);
	/* Damage has cut some work short, though nothing was undone. */
	if (volume_status(&store->disk) != STORE_OK || volume_status(&store->memory) != STORE_OK) {
		timer_start_within(&store->commit_timer, 0);
		return STORE_BROKEN;
	}
	return status_of(code);
}

static void commit_and_report(void *arg)
{
	struct store *store = arg;
	struct commit_wait *wait;
	size_t count = 0;

	store_commit(store);
	damage_confine(store, &store->disk);
	damage_confine(store, &store->memory);
	/* Those that the callbacks add are for the next commit. */
	TAILQ_FOREACH (wait, &store->waits, entry)
		count++;
	while (count-- > 0 && (wait = TAILQ_FIRST(&store->waits))) {
		store_cancel(store, wait);
		wait->done(wait->arg, wait->status);
	}
}

void store_await(struct store *store, struct commit_wait *wait,
                 void (*done)(void *arg, enum store_status status), void *arg)
{
	*wait = (struct commit_wait){ .done = done, .arg = arg, .waiting = true };
	TAILQ_INSERT_TAIL(&store->waits, wait, entry);
	timer_start_within(&store->commit_timer, 0);
}

void store_cancel(struct store *store, struct commit_wait *wait)
{
	if (wait->waiting)
		TAILQ_REMOVE(&store->waits, wait, entry);
	wait->waiting = false;
}

static void tidy(void *arg)
{
	struct store *store = arg;
	bool more = tidy_all(store);

	if (store_commit(store) != STORE_OK)
		timer_start(&store->tidy_timer, TIDY_RETRY);
	else if (more)
		timer_start(&store->tidy_timer, BATCH_PAUSE);
}

void store_tidy_soon(struct store *store)
{
	if (!timer_running(&store->tidy_timer))
		timer_start(&store->tidy_timer, 0);
}

static void save_idle(void *arg)
{
	save_node(arg, false);
	tidy(arg);
}

static void sweep(void *arg)
{
	struct store *store = arg;
	bool more = erase_sweep(store);

	if (store_commit(store) != STORE_OK)
		timer_start(&store->sweep_timer, TIDY_RETRY);
	else if (more)
		timer_start(&store->sweep_timer, BATCH_PAUSE);
	else if (!database_shrink(&store->disk.db, false))
		database_checkpoint(&store->disk.db);
}

static void shrink(void *arg)
{
	struct store *store = arg;

	store_commit(store);
	if (database_shrink(&store->disk.db, store_trouble(store) == STORE_FULL) ||
	    (store->memory.db.sqlite && database_shrink(&store->memory.db, false)))
		timer_start(&store->shrink_timer, BATCH_PAUSE);
}

void store_shrink_soon(struct store *store)
{
	timer_start_within(&store->shrink_timer, SHRINK_DELAY);
}

/* False for a new node. */
static bool load_node(struct store *store, uint64_t boot_id)
{
	sqlite3_stmt *load = database_statement(&store->disk.db, SQL_LOAD_NODE);
	bool found = database_step(&store->disk.db, load);
	struct cursor state = cursor_of(found ? column_bytes(load, 0) : NO_BYTES);

	store->node_id = cursor_u64(&state);
	clocks_init(&store->clocks, store->timers, boot_id, &state);
	store->incarnation = cursor_varint(&state);
	store->run_token = cursor_varint(&state);
	sqlite3_reset(load);
	return store->node_id != 0;
}

/* Returns SQLite's code. */
static int load(struct store *store, const struct store_config *config, struct rng *rng)
{
	struct database *db = &store->disk.db;

	if (!damage_check_small_tables(store))
		return database_commit(db);

	bool known = load_node(store, config->boot_id);
	int code = migrate_records(store);

	if (code == SQLITE_OK)
		code = damage_check_index(store);
	if (code != SQLITE_OK)
		return code;
	db->first_row = db->next_row;
	if (!known || config->new_id ||
	    (config->id_prefix && config->id_prefix != store->node_id >> 32)) {
		store->node_id = rng_u64(rng) | 1;
		if (config->id_prefix)
			store->node_id =
				(uint64_t)config->id_prefix << 32 | (uint32_t)store->node_id;
		save_node(store, false);
	}
	table_stores_load(store);
	erase_count_garbage(store, &store->disk);
	store_set_quotas(store, config->quota, config->memory_quota);
	return database_commit(db);
}

struct store *store_open(const struct store_config *config, struct timers *timers, struct rng *rng,
                         struct buf *error)
{
	struct store *store = mem_alloc(sizeof(*store));

	store->timers = timers;
	store->database = mem_copy(config->database, strlen(config->database));
	store->free_space = config->free_space;
	store->saved_at = timers->now;
	store->disk.store = store->memory.store = store;
	store->disk.db.damaged = config->damaged;
	TAILQ_INIT(&store->table_stores);
	TAILQ_INIT(&store->waits);
	timer_init(&store->commit_timer, timers, commit_and_report, store);
	timer_init(&store->tidy_timer, timers, tidy, store);
	timer_init(&store->sweep_timer, timers, sweep, store);
	timer_init(&store->shrink_timer, timers, shrink, store);
	timer_init(&store->save_timer, timers, save_idle, store);
	damage_init(store);
	if (!database_open(&store->disk.db, config->database, error)) {
		store_close(store);
		return NULL;
	}

	int code = load(store, config, rng);

	if (code != SQLITE_OK) {
		buf_printf(error, "cannot use %s: %s", config->database, database_explain(code));
		store_close(store);
		return NULL;
	}
	timer_start(&store->save_timer, IDLE_SAVE);
	return store;
}

void store_set_hooks(struct store *store, const struct store_hooks *hooks, void *arg)
{
	store->hooks = hooks;
	store->hooks_arg = arg;
}

bool store_try_disk(struct store *store, uint64_t size)
{
	if (store->free_space && space_claim(store, size, false) != STORE_OK)
		return false;
	save_node(store, false);
	space_note_trouble(store, store_commit(store));
	return store_trouble(store) == STORE_OK;
}

void store_stop(struct store *store)
{
	store_commit(store);
	save_node(store, true);
	store_commit(store);
}

void store_close(struct store *store)
{
	timer_stop(&store->commit_timer);
	timer_stop(&store->tidy_timer);
	timer_stop(&store->sweep_timer);
	timer_stop(&store->scrub_timer);
	timer_stop(&store->shrink_timer);
	timer_stop(&store->save_timer);
	table_stores_free(store);
	database_close(&store->disk.db);
	database_close(&store->memory.db);
	keep_forget(store);
	free(store->digests);
	buf_free(&store->former_peers);
	free(store->database);
	free(store);
}

void store_set_quotas(struct store *store, uint64_t quota, uint64_t memory_quota)
{
	store->quota_is_auto = quota == QUOTA_AUTO;
	store->quota_due = store->timers->now;
	store->disk.quota = store->quota_is_auto ? 0 : quota;
	store->memory.quota = memory_quota;
	space_follow_quota(store);
}

uint64_t store_quota(const struct store *store, bool in_memory)
{
	return (in_memory ? &store->memory : &store->disk)->quota;
}

void store_drop_cache(struct store *store)
{
	sqlite3_db_release_memory(store->disk.db.sqlite);
}

uint64_t store_node_id(const struct store *store)
{
	return store->node_id;
}

uint64_t store_incarnation(const struct store *store)
{
	return store->incarnation;
}

/* Odd, and unlike any that another copy of this database has drawn. */
void store_renew_incarnation(struct store *store)
{
	uint64_t hash = hash_add(store->incarnation, store->clocks.boot_id);

	store->incarnation = (uint32_t)hash_add(hash, (uint64_t)store->timers->now) | 1;
	save_node(store, false);
}

uint64_t store_run_token(const struct store *store)
{
	return store->run_token;
}

enum store_status store_set_run_token(struct store *store, uint64_t token)
{
	uint64_t old = store->run_token;

	store->run_token = token;
	save_node(store, false);

	enum store_status status = store_commit(store);

	if (status != STORE_OK)
		store->run_token = old;
	return status;
}

static void cover_with_lease(struct store *store, uint64_t reading)
{
	if (reading > store->clocks.lease) {
		save_node(store, false);
		store_commit(store);
	}
}

struct version store_stamp(struct store *store)
{
	struct version version = { clocks_stamp(&store->clocks), store->node_id };

	cover_with_lease(store, version.clock);
	return version;
}

bool store_show(struct store *store, struct version version)
{
	clocks_observe(&store->clocks, version.clock);
	cover_with_lease(store, MIN(version.clock, store_clock(store)));
	return version.clock <= store->clocks.lease;
}

uint64_t store_clock(const struct store *store)
{
	return clocks_version(&store->clocks);
}

uint64_t store_clock_since(const struct store *store, uint64_t reading)
{
	return clocks_since(&store->clocks, reading);
}

uint64_t store_clock_leapt(const struct store *store, uint64_t after, uint64_t before)
{
	return clocks_leapt(&store->clocks, after, before);
}

usec_t store_life_clock(const struct store *store)
{
	return clocks_life(&store->clocks);
}

void store_write_time(const struct store *store, struct buf *out)
{
	buf_put_varint(out, store_clock(store));
	buf_put_varint(out, (uint64_t)(clocks_run(&store->clocks) / MILLISECOND));
}

struct peer_time store_read_time(struct cursor *in)
{
	struct peer_time time = { .version_clock = cursor_varint(in) };
	uint64_t run = cursor_varint(in);

	time.run_clock = (usec_t)MIN(run, (uint64_t)(INT64_MAX / MILLISECOND)) * MILLISECOND;
	return time;
}

/* Records that came after the power cut must not be charged for it. */
static void prolong_new_records(struct store *store, struct volume *volume, usec_t outage)
{
	if (!volume->db.sqlite)
		return;

	sqlite3_stmt *prolong = database_statement(&volume->db, SQL_PROLONG);

	sqlite3_bind_int64(prolong, 1, volume->db.first_row);
	sqlite3_bind_int64(prolong, 2, outage);
	store_change(store, volume, prolong);
}

usec_t store_take_time(struct store *store, uint64_t peer, struct peer_time time)
{
	bool had_peers = store->clocks.had_peers;
	usec_t outage = clocks_compare(&store->clocks, peer, time.run_clock, time.version_clock);

	/* Or after a crash it would say that it is a newcomer. */
	if (store->clocks.had_peers && !had_peers)
		save_node(store, false);
	if (outage > 0) {
		prolong_new_records(store, &store->disk, outage);
		prolong_new_records(store, &store->memory, outage);
	}
	return clocks_observe(&store->clocks, time.version_clock);
}

bool store_has_had_peers(const struct store *store)
{
	return store->clocks.had_peers;
}

uint64_t store_damage_found(const struct store *store)
{
	return store->damage_found;
}

struct usage store_usage(struct store *store, bool in_memory)
{
	struct volume *volume = in_memory ? &store->memory : &store->disk;
	struct usage usage = { .bytes = volume->used };
	const struct table_store *local;

	if (!volume->db.sqlite)
		return usage;
	TAILQ_FOREACH (local, &store->table_stores, entry) {
		if (local->volume == volume && !local->system) {
			usage.records += local->usage.records;
			usage.tombstones += local->usage.tombstones;
			usage.damaged += local->usage.damaged;
		}
	}

	sqlite3_stmt *count = database_statement(&volume->db, SQL_COUNT_EXPIRED);

	sqlite3_bind_int64(count, 1, clocks_life(&store->clocks));
	if (database_step(&volume->db, count)) {
		uint64_t expired = MIN((uint64_t)sqlite3_column_int64(count, 0), usage.records);

		usage.records -= expired;
		usage.tombstones += expired;
		sqlite3_reset(count);
	}
	return usage;
}
