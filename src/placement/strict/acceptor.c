/* A holder's side of every round. No answer leaves before all that it tells of is committed. */
#include "base/memory.h"
#include "placement/strict/survey.h"
#include "store/update.h"
#include "table/watchers.h"

/* As under the mover: in case a write's client died before it reached every holder. */
#define REVIEW_AFTER_WRITE (10 * MINUTE)
#define REVIEW_WHEN_FULL   (10 * SECOND)

#define HOLD_MAX_MS 2000
#define PAGE_EFFORT 2048

/* What an entry takes beside its record's key and value, for a name with few writers. */
#define ENTRY_OVERHEAD (RECORD_OVERHEAD + 96)

struct service {
	struct task task;
	struct core *core;
	struct caller caller;
	struct commit_wait commit;
	struct strict_shard *shard; /* only until the handler returns */

	enum verdict verdict;
	uint8_t flags;
	uint64_t clock;
	struct buf body;
};

static enum verdict verdict_of(enum store_status status)
{
	return status == STORE_OK     ? VERDICT_OK
	       : status == STORE_FULL ? VERDICT_FULL
	                              : VERDICT_BROKEN;
}

static bool is_own(const struct strict_shard *shard, const struct record_id *id)
{
	return even_shard_of(shard->table, id->slot) == shard->number &&
	       id->check != CHECK_CONFIGURATION;
}

struct lookup_result {
	struct buf *out; /* may be NULL */
	struct version ballot;
	uint64_t size;
	usec_t ttl;
};

static bool take_entry(void *arg, const struct entry *entry)
{
	struct lookup_result *found = arg;

	found->ballot = entry->ballot;
	found->ttl = entry->record.ttl;
	found->size = entry->record.kind == RECORD_VALUE ? record_size(&entry->record) : 0;
	if (found->out)
		entry_write(found->out, entry);
	return false;
}

static bool look_up(struct strict_shard *shard, struct record_id id, struct lookup_result *found)
{
	return is_own(shard, &id) && storage_each(shard, &(struct id_range){ id, id },
	                                          found->out != NULL, take_entry, found);
}

static enum verdict judge(struct service *service, uint64_t objection)
{
	service->clock = objection;
	return objection > 0 ? VERDICT_REFUSED : VERDICT_OK;
}

static enum verdict serve_prepare(struct service *service, struct cursor *in)
{
	struct strict_shard *shard = service->shard;
	struct lookup_result found = { .out = &service->body };
	struct record_id id = { .slot = cursor_u64(in) };
	struct prepare prepare;

	id.check = cursor_u64(in);
	if (in->failed || !look_up(shard, id, &found))
		return VERDICT_BROKEN;
	if (!cursor_more(in))
		return VERDICT_OK;
	prepare.ballot = version_read(in);
	prepare.since = prepare.ballot.clock - cursor_varint(in);
	prepare.hold = cursor_bounded(in, HOLD_MAX_MS) * MILLISECOND;

	uint64_t size = cursor_bounded(in, PACKED_VALUE_MAX);

	if (in->failed)
		return VERDICT_BROKEN;
	if (prepare.ballot.clock <= found.ballot.clock)
		return judge(service, found.ballot.clock);
	if (!store_show(service->core->store, prepare.ballot))
		return VERDICT_BROKEN;
	if (size > 0 && size + RECORD_OVERHEAD > found.size &&
	    !table_store_may_fit(shard->table->local, size + ENTRY_OVERHEAD - found.size)) {
		service->flags |= HOLDER_FULL;
		review_soon(shard, REVIEW_WHEN_FULL, true);
	}
	return judge(service, promise_give(shard, &id, &prepare));
}

/* An entry that some holder has already must be settled, however full this one is. */
static enum verdict serve_accept(struct service *service, struct cursor *in)
{
	struct strict_shard *shard = service->shard;
	struct lookup_result found = { 0 };
	bool is_new = cursor_u8(in);
	struct entry entry = entry_read(in);
	struct version replaced = cursor_more(in) ? version_read(in) : entry.ballot;
	const struct record_id *id = &entry.record.id;

	if (in->failed || entry.record.kind == RECORD_EXPIRED || !look_up(shard, *id, &found))
		return VERDICT_BROKEN;
	if (version_compare(entry.ballot, found.ballot) < 0)
		return judge(service, found.ballot.clock);

	enum verdict verdict = guarding_judge(shard, &entry);

	if (verdict != VERDICT_OK)
		return verdict;
	if (judge(service, promise_redeem(shard, id, entry.ballot)) != VERDICT_OK)
		return VERDICT_REFUSED;
	if (version_compare(found.ballot, replaced) == 0 && found.size > 0)
		entry.record.ttl = MIN(entry.record.ttl, found.ttl);
	review_soon(shard, REVIEW_AFTER_WRITE, true);
	return verdict_of(
		storage_put(shard, &entry, is_new && id->check >= CHECK_NAMES && found.size == 0));
}

/* These have been chosen, so no promise stands in their way. */
static enum verdict serve_learn(struct service *service, struct cursor *in)
{
	enum store_status status = STORE_OK;
	bool objected = false;

	while (cursor_more(in) && status == STORE_OK) {
		struct entry entry = entry_read(in);

		if (in->failed || !is_own(service->shard, &entry.record.id))
			return VERDICT_BROKEN;
		if (guarding_judge(service->shard, &entry) == VERDICT_OK)
			status = storage_put(service->shard, &entry, true);
		else
			objected = true;
	}
	return objected ? VERDICT_BROKEN : verdict_of(status);
}

struct filling {
	struct buf *out;
	struct bytes prefix;
	bool with_values;
	size_t left, effort;
	bool more;
	struct record_id until;
};

static bool add_to_page(void *arg, const struct entry *entry)
{
	struct filling *page = arg;
	struct entry shown = *entry;
	const struct record *record = &entry->record;
	bool full = page->left == 0 || page->out->size >= PAGE_BYTES || page->effort >= PAGE_EFFORT;

	/* A list resumes at the next slot, so it must finish this one. */
	page->more = full && record->id.slot != page->until.slot;
	if (page->more)
		return false;
	page->effort++;
	page->until = record->id;
	if (record->id.check < CHECK_NAMES ||
	    (record->kind == RECORD_VALUE && !bytes_start_with(record->key, page->prefix)))
		return true;
	if (!page->with_values)
		shown.record.value = NO_BYTES;
	entry_write(page->out, &shown);
	page->left -= page->left > 0;
	return true;
}

static enum verdict serve_page(struct service *service, struct cursor *in)
{
	struct strict_shard *shard = service->shard;
	uint8_t flags = cursor_u8(in);
	struct id_range range = range_read(in), bounds = even_range(shard->table, shard->number);
	struct filling page = { .out = &service->body, .with_values = flags & PAGE_WITH_VALUES };

	page.prefix = cursor_blob(in, KEY_MAX);
	page.left = cursor_bounded(in, PAGE_RECORDS);
	if (in->failed || !range_clip(&range, &bounds) ||
	    !storage_each(shard, &range, true, add_to_page, &page))
		return VERDICT_BROKEN;
	buf_wrap_blob(page.out, 0);
	if (page.more)
		id_write(page.out, &page.until);
	if (flags & PAGE_FOR_SWEEP)
		review_defer(shard);
	service->clock = store_clock(service->core->store);
	return VERDICT_OK;
}

static enum verdict serve_survey(struct service *service, struct cursor *in)
{
	struct strict_shard *shard = service->shard;
	uint8_t flags = cursor_u8(in);

	if (service->core->failing || !survey_write(&service->body, shard, flags))
		return VERDICT_BROKEN;
	if (shard_is_held(shard))
		watchers_merge(shard->table, cursor_blob(in, SIZE_MAX));
	return VERDICT_OK;
}

static enum verdict dispatch(struct service *service, struct cursor *in)
{
	if (service->caller.type == MESSAGE_SURVEY)
		return serve_survey(service, in);
	if (!shard_is_held(service->shard))
		return VERDICT_BROKEN;
	switch (service->caller.type) {
	case MESSAGE_PREPARE:
		return serve_prepare(service, in);
	case MESSAGE_ACCEPT:
		return serve_accept(service, in);
	case MESSAGE_LEARN:
		return serve_learn(service, in);
	default:
		return serve_page(service, in);
	}
}

static uint8_t flags_of(const struct strict_shard *shard)
{
	const struct core *core = shard->table->core;

	return (shard->catching_up ? HOLDER_CATCHING_UP : 0) |
	       (watchers_any(shard->table) ? HOLDER_WATCHED : 0) |
	       (route_is_observer(core->route) ? HOLDER_OBSERVER : 0) |
	       (core->state_in_ram || route_is_draining(core->route) ? HOLDER_RELUCTANT : 0);
}

static enum verdict differ(struct service *service, const struct table *table, unsigned number)
{
	struct strict_shard *shard =
		table ? strict_shard(table, table->definition.birth, number) : NULL;

	buf_put_blob(&service->body, table ? buf_bytes(&table->definition.encoded) : NO_BYTES);

	size_t start = service->body.size;

	if (shard)
		configuration_write(&service->body, &shard->known);
	buf_wrap_blob(&service->body, start);
	return VERDICT_DIFFERS;
}

static enum verdict handle(struct service *service, struct cursor *in)
{
	char name[TABLE_NAME_MAX + 1];
	struct configuration theirs;

	cursor_string(in, name, sizeof(name));

	uint32_t tag = cursor_u32(in);
	unsigned number = cursor_bounded(in, STRICT_SHARDS_MAX - 1);
	uint64_t epoch = cursor_varint(in);
	struct bytes definition = cursor_blob(in, DEFINITION_SIZE_MAX);
	bool in_full = configuration_decode(&theirs, cursor_blob(in, CONFIGURATION_SIZE_MAX));

	if (in->failed)
		return VERDICT_BROKEN;

	struct table *table = (in_full ? catalog_open : catalog_find)(service->core, name);

	if (table && in_full)
		table_learn(table, definition);
	if (table && tag == (uint32_t)table->definition.version.node)
		service->shard = strict_shard(table, table->definition.birth, number);
	if (!service->shard)
		return differ(service, table, number);
	if (in_full)
		shard_learn(service->shard, &theirs);

	enum store_status status = storage_adopt(service->shard);

	if (service->shard->known.epoch != epoch)
		return differ(service, table, number);
	if (status != STORE_OK)
		return verdict_of(status);
	service->flags = flags_of(service->shard);
	return dispatch(service, in);
}

static void free_service(void *arg)
{
	struct service *service = arg;

	store_cancel(service->core->store, &service->commit);
	task_end(service->core, &service->task);
	buf_free(&service->body);
	free(service);
}

static void answer(void *arg, enum store_status status)
{
	struct service *service = arg;
	struct buf reply = { 0 };

	if (status != STORE_OK && service->verdict <= VERDICT_REFUSED)
		service->verdict = verdict_of(status);
	reply_begin(&reply, &service->caller);
	buf_put_u8(&reply, (uint8_t)service->verdict);
	if (service->verdict <= VERDICT_REFUSED) {
		buf_put_u8(&reply, service->flags);
		buf_put_varint(&reply, store_incarnation(service->core->store));
		buf_put_varint(&reply, service->clock);
	}
	if (service->verdict <= VERDICT_DIFFERS)
		buf_put(&reply, buf_bytes(&service->body));
	reply_send(service->core, &service->caller, &reply);
	free_service(service);
}

static void serve(struct core *core, const struct caller *caller, struct cursor *in)
{
	struct service *service = mem_alloc(sizeof(*service));

	service->core = core;
	service->caller = *caller;
	task_begin(core, &service->task, free_service, service);
	/* From before the first change, so that it hears of any commit that undoes one. */
	store_await(core->store, &service->commit, answer, service);
	service->verdict = handle(service, in);
}

static void serve_chosen(struct core *core, struct cursor *in, UNUSED struct buf *reply)
{
	char name[TABLE_NAME_MAX + 1];

	cursor_string(in, name, sizeof(name));

	struct entry entry = entry_read(in);
	struct table *table = in->failed ? NULL : catalog_find(core, name);

	if (table && entry.record.key.size == 0)
		watchers_warn(table);
	else if (table)
		watchers_notify(table, &entry.record, core_now(core));
}

void acceptor_init(struct core *core)
{
	calls_register(core, MESSAGE_PREPARE, serve);
	calls_register(core, MESSAGE_ACCEPT, serve);
	calls_register(core, MESSAGE_LEARN, serve);
	calls_register(core, MESSAGE_PAGE, serve);
	calls_register(core, MESSAGE_SURVEY, serve);
	calls_register_plain(core, MESSAGE_CHOSEN, serve_chosen);
}
