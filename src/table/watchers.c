#include "table/watchers.h"

#include "base/log.h"
#include "base/memory.h"
#include "rpc/fanout.h"
#include "table/changes.h"
#include "table/guard.h"
#include "table/internal.h"

#define WATCHERS_MAX    2048
#define LEASE_MAX       HOUR
#define LEASE_BYTES_MAX (256 * KIB)
#define NOTIFY_TIMEOUT  (30 * SECOND)

/* With this much in open calls, watchers are left to catch up by themselves. */
#define BACKLOG_MAX (8 * MIB)

struct watcher {
	LIST_ENTRY(watcher) entry;
	struct address address;
	usec_t renewed_at, expires;
	usec_t in_reach_since; /* NEVER while it is not */
	bool missed;           /* a change, and has yet to be told so */
	bool warning;          /* it is being told */
	size_t prefix_size;
	uint8_t prefix[];
};

struct notification {
	struct task task;
	struct table *table;
	struct call call;
	usec_t sent_at;
	bool warns; /* it has no record */
	size_t key_size;
	uint8_t key[];
};

void watch_lease_write(struct buf *out, const struct watch_lease *lease)
{
	address_write(out, lease->watcher);
	buf_put_blob(out, lease->prefix);
	buf_put_varint(out, (uint64_t)(lease->span / SECOND));
}

struct watch_lease watch_lease_read(struct cursor *in)
{
	struct watch_lease lease = { .watcher = address_read(in) };

	lease.prefix = cursor_blob(in, KEY_MAX);
	lease.span = cursor_bounded(in, UINT32_MAX) * SECOND;
	return lease;
}

static struct bytes prefix_of(const struct watcher *watcher)
{
	return bytes_of(watcher->prefix, watcher->prefix_size);
}

static void remove_watcher(struct table *table, struct watcher *watcher)
{
	LIST_REMOVE(watcher, entry);
	table->core->catalog->watcher_count--;
	free(watcher);
}

static void remove_before(struct table *table, usec_t time)
{
	struct watcher *watcher, *next;

	LIST_FOREACH_SAFE (watcher, &table->watchers, entry, next) {
		if (watcher->expires <= time)
			remove_watcher(table, watcher);
	}
}

bool watchers_any(struct table *table)
{
	remove_before(table, core_now(table->core));
	return !LIST_EMPTY(&table->watchers);
}

void watchers_free(struct table *table)
{
	remove_before(table, NEVER);
}

static bool make_room(struct core *core)
{
	for (struct table *table = catalog_first(core);
	     table && core->catalog->watcher_count >= WATCHERS_MAX; table = catalog_next(table))
		remove_before(table, core_now(core));
	return core->catalog->watcher_count < WATCHERS_MAX;
}

static bool add_lease(struct table *table, const struct watch_lease *lease)
{
	struct watcher *watcher, *sibling = NULL;
	bool room = make_room(table->core);

	LIST_FOREACH (watcher, &table->watchers, entry) {
		if (watcher->address.id != lease->watcher.id)
			continue;
		if (bytes_equal(prefix_of(watcher), lease->prefix))
			break;
		sibling = watcher;
	}
	if (!watcher && !room)
		return false;
	if (!watcher) {
		watcher = mem_alloc(sizeof(*watcher) + lease->prefix.size);
		watcher->in_reach_since = core_now(table->core);
		watcher->prefix_size = bytes_copy(watcher->prefix, lease->prefix).size;
		/* One node's leases stay together, so that it is easily told only once. */
		if (sibling)
			LIST_INSERT_AFTER(sibling, watcher, entry);
		else
			LIST_INSERT_HEAD(&table->watchers, watcher, entry);
		table->core->catalog->watcher_count++;
	}
	watcher->address = lease->watcher;
	watcher->renewed_at = core_now(table->core);
	watcher->expires =
		MAX(watcher->expires, core_now(table->core) + MIN(lease->span, LEASE_MAX));
	return true;
}

static void tell_trace(struct table *table, struct address to, enum trace_kind kind);

bool watchers_add(struct table *table, const struct watch_lease *lease)
{
	for (enum trace_kind kind = 0; kind < TRACE_KINDS; kind++)
		tell_trace(table, lease->watcher, kind);
	return add_lease(table, lease);
}

/* A watcher knows the table's own time to live. */
void watchers_note(struct table *table, const struct record *record, bool restored)
{
	usec_t usual = (usec_t)table_option(table, OPTION_TTL) * MILLISECOND;

	if (!record_is_reading(record))
		return;
	if (restored || record->version.clock == RESTORED_CLOCK)
		traces_merge(&table->traces, 0, 0);
	if (record->ttl < (usual ? usual - BACKGROUND_TIMEOUT : NEVER))
		traces_merge(&table->traces, MAX(record->ttl, MILLISECOND), 0);
}

/* As leases of nobody that have ended, which release 0.1.0 drops. */
static void write_traces(struct buf *out, struct table *table)
{
	for (enum trace_kind kind = 0; kind < TRACE_KINDS; kind++) {
		struct buf trace = { 0 };

		if (trace_write(&trace, &table->traces, kind))
			watch_lease_write(out,
			                  &(struct watch_lease){ .prefix = buf_bytes(&trace) });
		buf_free(&trace);
	}
}

void watchers_write(struct buf *out, struct table *table)
{
	usec_t now = core_now(table->core);
	size_t start = out->size;
	const struct watcher *watcher;

	LIST_FOREACH (watcher, &table->watchers, entry) {
		if (watcher->expires > now && out->size - start < LEASE_BYTES_MAX)
			watch_lease_write(out, &(struct watch_lease){ watcher->address,
			                                              prefix_of(watcher),
			                                              watcher->expires - now });
	}
	write_traces(out, table);
	buf_wrap_blob(out, start);
	remove_before(table, now);
}

void watchers_merge(struct table *table, struct bytes leases)
{
	for (struct cursor in = cursor_of(leases); cursor_more(&in);) {
		struct watch_lease lease = watch_lease_read(&in);
		struct cursor trace = cursor_of(lease.prefix);
		usec_t life, age;

		if (!in.failed && lease.watcher.id != 0)
			add_lease(table, &lease);
		else if (trace_read(&trace, &life, &age))
			traces_merge(&table->traces, life, age);
	}
}

static void free_notification(void *arg)
{
	struct notification *notification = arg;

	call_cancel(&notification->call);
	table_release(notification->table);
	task_end(notification->table->core, &notification->task);
	free(notification);
}

static void notify(struct table *table, struct address to, const struct record *record);

/* One that is out of reach is warned when it is back. */
static void warn(struct table *table, struct watcher *watcher)
{
	if (!watcher->missed || watcher->warning || watcher->expires <= core_now(table->core) ||
	    !route_reachable(table->core->route, watcher->address))
		return;
	watcher->missed = false;
	watcher->warning = true;
	notify(table, watcher->address, NULL);
}

static void take_receipt(void *arg, enum call_end end, struct cursor *reply)
{
	struct notification *notification = arg;
	struct table *table = notification->table;
	struct bytes key = bytes_of(notification->key, notification->key_size);
	bool unwanted = end == CALL_ANSWERED && cursor_u8(reply) == 0;
	struct watcher *watcher, *next;

	LIST_FOREACH_SAFE (watcher, &table->watchers, entry, next) {
		if (watcher->address.id != notification->call.to.id ||
		    !(notification->warns || bytes_start_with(key, prefix_of(watcher))))
			continue;
		watcher->warning &= !notification->warns;
		watcher->missed |= end != CALL_ANSWERED;
		if (unwanted && watcher->renewed_at < notification->sent_at)
			remove_watcher(table, watcher);
		else
			warn(table, watcher);
	}
	free_notification(notification);
}

static struct notification *begin_notification(struct table *table, struct bytes key)
{
	struct core *core = table->core;
	struct notification *notification = mem_alloc(sizeof(*notification) + key.size);

	notification->table = table_hold(table);
	notification->sent_at = core_now(core);
	notification->key_size = bytes_copy(notification->key, key).size;
	task_begin(core, &notification->task, free_notification, notification);
	buf_put_blob(call_begin(&notification->call, core, MESSAGE_NOTIFY),
	             bytes_of_string(table->name));
	return notification;
}

static void notify(struct table *table, struct address to, const struct record *record)
{
	struct notification *notification =
		begin_notification(table, record ? record->key : NO_BYTES);

	notification->warns = !record;
	if (record)
		record_write(&notification->call.message, record);
	call_send(&notification->call, to, NOTIFY_TIMEOUT, take_receipt, notification);
}

/* If it is lost the watcher is warned, takes its lease again, and is told again. */
static void tell_trace(struct table *table, struct address to, enum trace_kind kind)
{
	struct buf trace = { 0 };

	if (calls_backlog(table->core) > BACKLOG_MAX || !trace_write(&trace, &table->traces, kind))
		return;

	struct notification *notification = begin_notification(table, NO_BYTES);

	notification->warns = true;
	buf_put_blob(&notification->call.message, NO_BYTES);
	buf_put(&notification->call.message, buf_bytes(&trace));
	buf_free(&trace);
	call_send(&notification->call, to, NOTIFY_TIMEOUT, take_receipt, notification);
}

/* A node of release 0.1.0 would take a row for a value with an empty key. */
static bool can_notify(struct table *table, struct address to, const struct record *record)
{
	struct core *core = table->core;

	if (calls_backlog(core) <= BACKLOG_MAX)
		return record->key.size > 0 || core_is_self(core, to) ||
		       route_level_of(core->route, to) >= LEVEL_0_2;
	if (log_allowed(&core->catalog->backlog_complaint, core_now(core)))
		log_warning("watchers of %s cannot keep up, and will have to catch up",
		            table->name);
	return false;
}

void watchers_notify(struct table *table, const struct record *record, usec_t since)
{
	struct watcher *watcher;
	uint64_t told = 0;

	if (record->key.size == 0 && !record_is_reading(record))
		return;
	LIST_FOREACH (watcher, &table->watchers, entry) {
		if (watcher->expires <= core_now(table->core) || watcher->in_reach_since > since ||
		    watcher->address.id == told ||
		    !bytes_start_with(record->key, prefix_of(watcher)))
			continue;
		told = watcher->address.id;
		if (can_notify(table, watcher->address, record)) {
			notify(table, watcher->address, record);
		} else {
			watcher->missed = true;
			warn(table, watcher);
		}
	}
}

void watchers_warn(struct table *table)
{
	struct watcher *watcher;

	LIST_FOREACH (watcher, &table->watchers, entry) {
		watcher->missed = true;
		warn(table, watcher);
	}
}

void watchers_tell(struct table *table)
{
	const struct watcher *watcher;
	struct buf body = { 0 };
	uint64_t told = 0;

	table_write_definition(&body, table);
	LIST_FOREACH (watcher, &table->watchers, entry) {
		if (watcher->address.id != told)
			call_once(table->core, watcher->address, MESSAGE_DEFINITION,
			          buf_bytes(&body));
		told = watcher->address.id;
	}
	buf_free(&body);
}

void watchers_check_reach(struct core *core)
{
	struct watcher *watcher;

	for (struct table *table = catalog_first(core); table; table = catalog_next(table)) {
		LIST_FOREACH (watcher, &table->watchers, entry) {
			if (route_reachable(core->route, watcher->address))
				watcher->in_reach_since =
					MIN(watcher->in_reach_since, core_now(core));
			else
				watcher->in_reach_since = NEVER;
			warn(table, watcher);
		}
	}
}

/* Release 0.1.0 ignores those that have no record. */
static void serve_notify(struct core *core, struct cursor *in, struct buf *reply)
{
	const struct watch_hooks *hooks = watch_hooks(core);
	char table[TABLE_NAME_MAX + 1];
	bool wanted = true;

	cursor_string(in, table, sizeof(table));

	struct cursor rest = *in;
	struct record record = record_read(in);

	if (!in->failed) {
		struct table *known = catalog_find(core, table);
		enum proof_verdict verdict = known ? guard_check(known, &record) : PROOF_GOOD;

		if (verdict == PROOF_GOOD)
			wanted = hooks->changed(core, table, &record);
		else if (verdict == PROOF_EARLY)
			hooks->missed(core, table);
	} else if (!rest.failed && !cursor_more(&rest)) {
		hooks->missed(core, table);
	} else if (cursor_u8(&rest) == 0) {
		usec_t life, age;

		if (trace_read(&rest, &life, &age))
			hooks->brief(core, table, life, age);
	}
	buf_put_u8(reply, wanted);
}

const struct watch_hooks *watch_hooks(const struct core *core)
{
	return core->catalog->watch_hooks;
}

void watchers_init(struct core *core, const struct watch_hooks *hooks)
{
	core->catalog->watch_hooks = hooks;
	calls_register_plain(core, MESSAGE_NOTIFY, serve_notify);
}
