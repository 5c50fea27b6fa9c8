/*
 * The member list, in memory and in a table store of its own. An entry is checked once, when it
 * comes; nothing in the list is ever taken back but by a higher entry for the same key.
 */
#include <bsd/string.h>
#include <inttypes.h>
#include <sodium.h>

#include "base/memory.h"
#include "store/scan.h"
#include "store/update.h"
#include "trust/internal.h"

/* No table's name has a slash. */
#define STORE_NAME "/trust"

/* After a handover, the old entries serve for this long while the new ones come. */
#define STALE_LIFE (2 * MINUTE)

/* A record's slot says what it is. They are loaded in this order. */
enum {
	SLOT_STATE,
	SLOT_ENTRY,
	SLOT_DEFINITION,
};

static void save(struct trust *trust, uint64_t slot, uint64_t check, struct buf *value)
{
	struct record record = { .id = { .slot = slot, .check = check },
		                 .version = store_stamp(trust->core->store),
		                 .ttl = NEVER,
		                 .value = buf_bytes(value) };

	table_store_merge(trust->local, &record, NULL);
	buf_free(value);
}

void list_save_state(struct trust *trust)
{
	struct buf state = { 0 };

	buf_put(&state, bytes_of(&trust->authority, sizeof(trust->authority)));
	buf_put(&state, bytes_of(&trust->best, sizeof(trust->best)));
	for (size_t i = 0; i < trust->handover_count; i++) {
		buf_put_u64(&state, trust->handovers[i].from);
		list_entry_write(&state, &trust->handovers[i].entry);
	}
	save(trust, SLOT_STATE, 0, &state);
}

static void start_new_list(struct trust *trust)
{
	struct id_range entries = range_of_slots(SLOT_ENTRY, SLOT_ENTRY);

	while (table_store_erase(trust->local, &entries))
		continue;
	list_save_state(trust);
}

static bool is_revocation(const struct member *member)
{
	return member->entry.term > 0 && !member->stale;
}

static void relabel(struct trust *trust)
{
	struct buf all = { 0 };

	buf_put(&all, bytes_of(&trust->authority, sizeof(trust->authority)));
	trust->revocations = 0;
	for (size_t i = 0; i < trust->member_count; i++) {
		if (is_revocation(trust->members[i])) {
			list_entry_write(&all, &trust->members[i]->entry);
			trust->revocations++;
		}
	}
	crypto_generichash(trust->label, LABEL_SIZE, all.data, all.size, NULL, 0);
	buf_free(&all);
}

const struct list_entry *list_revocation(const struct trust *trust, size_t index)
{
	index %= MAX(trust->revocations, 1);
	for (size_t i = 0; i < trust->member_count; i++) {
		if (is_revocation(trust->members[i]) && index-- == 0)
			return &trust->members[i]->entry;
	}
	return NULL;
}

const struct list_entry *trust_find(const struct core *core, uint64_t fingerprint)
{
	const struct trust *trust = core->trust;

	for (size_t i = 0; i < trust->member_count; i++) {
		const struct list_entry *entry = &trust->members[i]->entry;

		if (entry->identity.key.bytes[0] == fingerprint >> 56 &&
		    key_fingerprint(&entry->identity.key) == fingerprint)
			return entry;
	}
	return NULL;
}

struct member *list_find(const struct trust *trust, const struct public_key *key)
{
	const struct list_entry *entry = trust_find(trust->core, key_fingerprint(key));

	return entry && key_equal(&entry->identity.key, key) ? (struct member *)entry : NULL;
}

static bool comes_after(const struct list_entry *a, const struct list_entry *b)
{
	return a->version != b->version
	               ? a->version > b->version
	               : memcmp(a->identity.key.bytes, b->identity.key.bytes, PUBLIC_KEY_SIZE) > 0;
}

/* `member` is NULL for a new key. */
static struct member *place(struct trust *trust, struct member *member,
                            const struct list_entry *entry)
{
	size_t at = 0;

	if (!member) {
		member = mem_alloc(sizeof(*member));
		trust->members = (struct member **)mem_resize(
			(void *)trust->members, trust->member_count + 1, sizeof(struct member *));
		at = trust->member_count++;
	} else {
		while (trust->members[at] != member)
			at++;
	}
	for (; at > 0 && comes_after(&trust->members[at - 1]->entry, entry); at--)
		trust->members[at] = trust->members[at - 1];
	for (; at + 1 < trust->member_count && comes_after(entry, &trust->members[at + 1]->entry);
	     at++)
		trust->members[at] = trust->members[at + 1];
	trust->members[at] = member;
	member->entry = *entry;
	member->stale = false;
	if (key_equal(&entry->identity.key, &trust->pair.key))
		trust->own = member;
	return member;
}

static void remove_members(struct trust *trust, bool all)
{
	size_t kept = 0;

	for (size_t i = 0; i < trust->member_count; i++) {
		struct member *member = trust->members[i];

		if (!all && !member->stale) {
			trust->members[kept++] = member;
			continue;
		}
		if (member == trust->own)
			trust->own = NULL;
		free(member);
	}
	trust->member_count = kept;
}

void list_purge(void *arg)
{
	struct trust *trust = arg;

	remove_members(trust, false);
	if (!trust->own)
		keys_reset(trust);
}

const struct list_entry *list_handover_from(const struct trust *trust, uint64_t fingerprint)
{
	for (size_t i = 0; i < trust->handover_count; i++) {
		if (trust->handovers[i].from == fingerprint)
			return &trust->handovers[i].entry;
	}
	return NULL;
}

bool list_follows(const struct trust *trust, const struct public_key *authority)
{
	return key_equal(authority, &trust->authority) ||
	       list_handover_from(trust, key_fingerprint(authority));
}

static void hand_over(struct trust *trust, const struct list_entry *entry)
{
	uint64_t from = key_fingerprint(&trust->authority);
	char key[KEY_TEXT_MAX];

	log_info("authority %016" PRIx64 " has handed over to %s", from,
	         key_format(key, &entry->identity.key));
	*APPEND(trust->handovers, trust->handover_count) = (struct handover){ from, *entry };
	trust->authority = entry->identity.key;
	for (size_t i = 0; i < trust->member_count; i++)
		trust->members[i]->stale = true;
	timer_start(&trust->purge, STALE_LIFE);
	start_new_list(trust);
}

static struct member *enter(struct trust *trust, const struct list_entry *entry)
{
	struct member *member = place(trust, list_find(trust, &entry->identity.key), entry);
	struct buf encoded = { 0 };
	char key[KEY_TEXT_MAX];

	log_info("authority %016" PRIx64 " has %s %s%s%s%s%s (list version %" PRIu32 ")",
	         key_fingerprint(&trust->authority),
	         entry->role == ROLE_REVOKED ? "revoked" : "admitted", entry->name,
	         entry->name[0] ? " " : "", identity_format(key, &entry->identity),
	         entry->role == ROLE_REVOKED ? "" : " as ",
	         entry->role == ROLE_REVOKED ? "" : role_words[entry->role], entry->version);
	member->fresh = true;
	list_entry_write(&encoded, entry);
	save(trust, SLOT_ENTRY, key_fingerprint(&entry->identity.key), &encoded);
	return member;
}

bool list_wants(const struct trust *trust, const struct list_entry *entry)
{
	const struct member *known = list_find(trust, &entry->identity.key);

	if (entry->role == ROLE_SUCCESSOR)
		return !list_follows(trust, &entry->identity.key);
	if (!known || known->stale)
		return true;
	if (list_entry_rank(entry) != list_entry_rank(&known->entry))
		return list_entry_rank(entry) > list_entry_rank(&known->entry);
	/* Of two that were made apart, the lesser role. */
	return entry->role != known->entry.role
	               ? entry->role < known->entry.role
	               : memcmp(entry->signature, known->entry.signature, SIGNATURE_SIZE) < 0;
}

enum entry_verdict list_take(struct trust *trust, const struct list_entry *entry)
{
	bool successor = entry->role == ROLE_SUCCESSOR;

	if (!list_wants(trust, entry))
		return ENTRY_KNOWN;
	if (!list_entry_verify(entry, &trust->authority))
		return ENTRY_FORGED;
	if (successor
	            ? trust->handover_count >= HANDOVERS_MAX
	            : trust->member_count >= ENTRIES_MAX && !list_find(trust, &entry->identity.key))
		return ENTRY_NO_ROOM;

	struct member *member = successor ? NULL : enter(trust, entry);

	if (successor)
		hand_over(trust, entry);
	if (successor || entry->term > 0)
		relabel(trust);
	if (successor || entry->term > 0 || member == trust->own)
		keys_review(trust);
	if (member && member == trust->own)
		trust->hooks->role_changed(trust->core);
	if (member && entry->role < ROLE_ADMIN && (entry->member_until || entry->admin_until))
		trust->hooks->role_lost(trust->core);
	if (member)
		knock_at_newcomer(trust, member);
	trust->changed_at = core_now(trust->core);
	exchange_announce(trust);
	return ENTRY_TAKEN;
}

static struct signed_definition *find_definition(const struct trust *trust, const char *table)
{
	for (size_t i = 0; i < trust->definition_count; i++) {
		if (strcmp(trust->definitions[i].table, table) == 0)
			return &trust->definitions[i];
	}
	return NULL;
}

struct bytes trust_definition(const struct core *core, const char *table)
{
	const struct signed_definition *definition = find_definition(core->trust, table);

	return definition ? buf_bytes(&definition->encoded) : NO_BYTES;
}

bool trust_has_room_for(const struct core *core, const char *table)
{
	return core->trust->definition_count < SIGNED_DEFINITIONS_MAX ||
	       find_definition(core->trust, table);
}

static struct signed_definition *place_definition(struct trust *trust, const char *table,
                                                  struct bytes encoded)
{
	struct signed_definition *definition = find_definition(trust, table);

	if (!definition) {
		definition = APPEND(trust->definitions, trust->definition_count);
		*definition = (struct signed_definition){ 0 };
		strlcpy(definition->table, table, sizeof(definition->table));
	}
	definition->encoded.size = 0;
	buf_put(&definition->encoded, encoded);
	return definition;
}

void trust_keep_definition(struct core *core, const char *table, struct bytes encoded)
{
	struct buf value = { 0 };

	if (!trust_has_room_for(core, table))
		return;
	place_definition(core->trust, table, encoded)->fresh = true;
	buf_put_blob(&value, bytes_of_string(table));
	buf_put(&value, encoded);
	save(core->trust, SLOT_DEFINITION, id_of_key(bytes_of_string(table)).slot, &value);
	exchange_announce(core->trust);
}

static void load_state(struct trust *trust, struct cursor *in)
{
	cursor_copy(in, &trust->authority, sizeof(trust->authority));
	cursor_copy(in, &trust->best, sizeof(trust->best));
	while (cursor_more(in)) {
		struct handover *handover = APPEND(trust->handovers, trust->handover_count);

		handover->from = cursor_u64(in);
		handover->entry = list_entry_read(in);
	}
}

static void load_record(struct trust *trust, const struct record *record)
{
	struct cursor in = cursor_of(record->value);
	char table[TABLE_TEXT_MAX];

	if (record->id.slot == SLOT_STATE) {
		load_state(trust, &in);
	} else if (record->id.slot == SLOT_ENTRY) {
		struct list_entry entry = list_entry_read(&in);

		if (!in.failed)
			place(trust, NULL, &entry);
	} else {
		cursor_string(&in, table, sizeof(table));
		place_definition(trust, table, in.rest);
	}
}

static void forget_authority(struct trust *trust)
{
	timer_stop(&trust->purge);
	remove_members(trust, true);
	free((void *)trust->members);
	free(trust->handovers);
	trust->members = NULL;
	trust->handovers = NULL;
	trust->handover_count = 0;
	sodium_memzero(&trust->authority, sizeof(trust->authority));
	sodium_memzero(&trust->best, sizeof(trust->best));
}

void list_clear(struct trust *trust)
{
	forget_authority(trust);
	while (trust->definition_count > 0)
		buf_free(&trust->definitions[--trust->definition_count].encoded);
	free(trust->definitions);
	trust->definitions = NULL;
}

void list_load(struct trust *trust, const struct public_key *authority)
{
	struct id_range all = range_of_slots(0, UINT64_MAX);
	struct record record;
	struct scan scan;

	trust->local = table_store_open(trust->core->store, STORE_NAME);
	table_store_mark_system(trust->local);
	scan_start(&scan, trust->local, &all, false, VALUE_MAX);
	while (scan_next(&scan, &record))
		load_record(trust, &record);
	scan_end(&scan);
	if (!list_follows(trust, authority)) {
		if (trust->member_count > 0)
			log_warning("the authority is another, so the member list starts anew");
		forget_authority(trust);
		trust->authority = *authority;
		start_new_list(trust);
	}
	relabel(trust);
}
