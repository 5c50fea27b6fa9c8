/* A holder's entries and configuration, as records of its table store. */
#include "placement/strict/internal.h"
#include "store/scan.h"
#include "store/update.h"

static void erase(struct table_store *local, struct id_range range)
{
	while (table_store_erase(local, &range))
		continue;
}

/*
 * What is damaged is lost, and the node no longer counts as having all that it accepted. A lone
 * holder keeps its placeholders, or it would say that those names are free.
 */
static void discard(struct strict_shard *shard, struct bytes gaps)
{
	for (struct cursor in = cursor_of(gaps); cursor_more(&in);) {
		struct record_id id = id_read(&in);

		if (shard->known.holders.count == 1 && id.check >= CHECK_NAMES)
			continue;
		store_renew_incarnation(shard->table->core->store);
		erase(shard->table->local, (struct id_range){ id, id });
		review_soon(shard, SECOND, true);
	}
}

bool storage_each(struct strict_shard *shard, const struct id_range *range, bool with_values,
                  bool (*visit)(void *arg, const struct entry *entry), void *arg)
{
	struct buf gaps = { 0 };
	struct record stored;
	struct scan scan;

	scan_start(&scan, shard->table->local, range, false, with_values ? PACKED_VALUE_MAX : 0);
	scan.gaps = &gaps;
	while (scan_next(&scan, &stored)) {
		struct entry entry = entry_unpack(&stored);
		bool forgotten = stored.kind == RECORD_DELETED && stored.id.check >= CHECK_NAMES &&
		                 entry.ballot.clock < shard->known.horizon;

		if (!forgotten && !visit(arg, &entry))
			break;
	}

	bool read = scan_end(&scan);

	if (read)
		discard(shard, buf_bytes(&gaps));
	buf_free(&gaps);
	return read && !scan.gap;
}

enum store_status storage_put(struct strict_shard *shard, const struct entry *entry, bool metered)
{
	struct table_store *local = shard->table->local;
	struct buf space = { 0 };
	struct record stored = entry_pack(entry, &space);
	enum store_status status = metered && stored.kind == RECORD_VALUE
	                                   ? table_store_merge(local, &stored, NULL)
	                                   : table_store_merge_over_quota(local, &stored);

	buf_free(&space);
	return status;
}

struct reading {
	struct configuration *out;
	bool found;
};

static bool take_configuration(void *arg, const struct entry *entry)
{
	struct reading *reading = arg;

	reading->found = configuration_decode(reading->out, entry->record.value);
	return false;
}

bool storage_read_configuration(struct strict_shard *shard, struct configuration *out, bool *stored)
{
	struct record_id id = shard_own_id(shard, CHECK_CONFIGURATION);
	struct reading reading = { out, false };
	bool read = storage_each(shard, &(struct id_range){ id, id }, true, take_configuration,
	                         &reading);

	*stored = reading.found;
	if (!reading.found)
		configuration_decode(out, shard->table->definition.placement_data);
	return read;
}

/* It is kept for as long as the table, or the node would take an old one up again. */
static enum store_status write_configuration(struct strict_shard *shard)
{
	struct record_id id = shard_own_id(shard, CHECK_CONFIGURATION);
	struct entry entry = entry_none(&id, 0);
	struct buf encoded = { 0 };

	configuration_write(&encoded, &shard->known);
	entry.ballot = (struct version){ 1, shard->known.epoch };
	entry.record.value = buf_bytes(&encoded);

	enum store_status status = storage_put(shard, &entry, false);

	buf_free(&encoded);
	return status;
}

enum store_status storage_adopt(struct strict_shard *shard)
{
	struct record_id successor = shard_own_id(shard, CHECK_SUCCESSOR);
	struct id_range void_range = { successor, successor };
	struct configuration old;
	bool stored;

	if (!storage_read_configuration(shard, &old, &stored))
		return STORE_BROKEN;
	/* Its configuration could not be read when the node started. */
	if (old.epoch > shard->known.epoch)
		shard->known = old;
	if (old.epoch == shard->known.epoch)
		return stored ? STORE_OK : write_configuration(shard);
	if (!shard_is_held(shard) || old.epoch < shard->known.oldest)
		void_range.last = even_range(shard->table, shard->number).last;
	erase(shard->table->local, void_range);
	return write_configuration(shard);
}
