/* admit, revoke and authority replace: they read the list, sign entries, and hand those in. */
#include <strings.h>

#include "base/cursor.h"
#include "base/memory.h"
#include "ctl/action.h"
#include "ctl/trust/authority.h"
#include "trust/entry.h"

/* The daemon checks each signature, and does nothing else meanwhile. */
#define BATCH 32

struct list {
	struct list_entry *entries;
	size_t count;
	uint32_t version; /* that the changes get */
	uint64_t clock;
	bool shared, connected;
};

struct changes {
	struct list_entry *entries;
	size_t count;
};

static struct reply ask(struct context *context, const char *command, const char *word)
{
	connection_word(&context->connection, command);
	if (word)
		connection_word(&context->connection, word);
	return connection_ask(&context->connection);
}

static struct key_pair read_secret(const struct context *context)
{
	if (!context->arguments.flags[FLAG_AUTHORITY])
		fail(EXIT_USAGE,
		     "this needs --authority FILE, as 'dcsctl authority create' wrote it");
	return authority_read(context->arguments.flags[FLAG_AUTHORITY]);
}

static void read_entries(struct list *list, struct reply rows)
{
	for (struct reply row; reply_next(&rows, &row);) {
		struct cursor in = cursor_of(reply_field(row, "entry").bytes);

		*APPEND(list->entries, list->count) = list_entry_read(&in);
		if (in.failed)
			fail(EXIT_NO_DAEMON,
			     "cannot read the daemon's list; is dcsctl older than dcsd?");
	}
}

static bool has_authority(struct reply list, const struct key_pair *authority)
{
	char key[KEY_TEXT_MAX];

	return reply_is(reply_field(list, "authority"), key_format(key, &authority->key));
}

static struct list read_list(struct context *context, const struct key_pair *authority)
{
	struct reply reply = ask(context, "DCS.MEMBERS", NULL);
	struct reply role = reply_field(reply, "role");
	struct list list = { .version = (uint32_t)reply_field(reply, "list_version").integer + 1,
		             .clock = (uint64_t)reply_field(reply, "clock").integer,
		             .shared = reply_field(reply, "shared_key").integer };
	char key[KEY_TEXT_MAX];

	if (!has_authority(reply, authority))
		fail(EXIT_NOT_PERMITTED,
		     "%s is the secret of %s, but this mesh's authority is %.*s",
		     context->arguments.flags[FLAG_AUTHORITY], key_format(key, &authority->key),
		     REPLY_TEXT(reply_field(reply, "authority")));
	list.connected = list.shared || !(reply_is(role, "pending") || reply_is(role, "revoked"));
	read_entries(&list, reply_field(reply, "revoked"));
	read_entries(&list, reply_field(reply, "members"));
	return list;
}

/* The daemon is not trusted: what it shows is signed anew only if the authority had signed it. */
static void check_signed(const struct list_entry *entry, const struct public_key *authority)
{
	if (!list_entry_verify(entry, authority))
		fail(EXIT_UNAVAILABLE,
		     "the daemon's list has an entry that this authority did not "
		     "sign; if it has just been replaced, try again in two minutes");
}

static struct list_entry *find(struct list_entry *entries, size_t count,
                               const struct public_key *key)
{
	for (size_t i = 0; i < count; i++) {
		if (key_equal(&entries[i].identity.key, key))
			return &entries[i];
	}
	return NULL;
}

static void hand_in(struct context *context, const char *command, struct changes *changes,
                    const struct key_pair *authority)
{
	struct buf batch = { 0 };

	for (size_t i = 0; i < changes->count; i++) {
		if (authority)
			list_entry_sign(&changes->entries[i], authority);
		list_entry_write(&batch, &changes->entries[i]);
		if ((i + 1) % BATCH != 0 && i + 1 < changes->count)
			continue;
		connection_word(&context->connection, command);
		connection_bytes(&context->connection, buf_bytes(&batch));
		connection_ask(&context->connection);
		batch.size = 0;
	}
	buf_free(&batch);
	free(changes->entries);
}

static struct identity parse_key(const char *word, const struct key_pair *authority)
{
	struct identity identity;

	if (!identity_parse(&identity, word))
		fail(EXIT_USAGE,
		     "'%.64s' is no key; 'dcsctl identity' prints a node's, and "
		     "'dcsctl members' the others'",
		     word);
	if (key_equal(&identity.key, &authority->key))
		fail(EXIT_USAGE, "%s is the authority's key; 'dcsctl identity' prints a node's",
		     word);
	return identity;
}

/* A key that has the role already is left alone. */
static struct changes plan(const struct context *context, const struct list *list,
                           enum member_role role, const struct key_pair *authority)
{
	struct changes changes = { 0 };

	for (char **word = context->arguments.words; *word; word++) {
		struct identity identity = parse_key(*word, authority);
		const struct list_entry *known = find(list->entries, list->count, &identity.key);
		struct list_entry entry = known ? *known : (struct list_entry){ 0 };
		bool keeps_role = role == ROLE_MEMBER && !context->arguments.flags[FLAG_ROLE] &&
		                  entry.role != ROLE_REVOKED;

		if (!known && role == ROLE_REVOKED)
			fail(EXIT_NOT_FOUND, "%s is not in the list; nothing was changed", *word);
		if ((known && (known->role == role || keeps_role)) ||
		    find(changes.entries, changes.count, &identity.key))
			continue;
		if (known)
			check_signed(known, &authority->key);
		entry.identity = identity;
		list_entry_change(&entry, role, list->version, list->clock);
		*APPEND(changes.entries, changes.count) = entry;
	}
	return changes;
}

/* It cuts a long name between two characters. */
static void set_name(struct list_entry *entry, struct bytes name)
{
	size_t size = MIN(name.size, ENTRY_NAME_MAX);

	while (size > 0 && size < name.size && (name.data[size] & 0xc0) == 0x80)
		size--;
	entry->name[bytes_copy(entry->name, bytes_of(name.data, size)).size] = '\0';
}

static void name_from(struct changes *changes, struct reply node)
{
	char key[KEY_TEXT_MAX];

	for (size_t i = 0; i < changes->count; i++) {
		struct list_entry *entry = &changes->entries[i];

		if (!entry->name[0] &&
		    reply_is(reply_field(node, "key"), identity_format(key, &entry->identity)))
			set_name(entry, reply_field(node, "name").bytes);
	}
}

static bool lack_names(const struct changes *changes)
{
	for (size_t i = 0; i < changes->count; i++) {
		if (!changes->entries[i].name[0])
			return true;
	}
	return false;
}

static enum member_role parse_role(const char *word)
{
	for (enum member_role role = ROLE_READER; word && role <= ROLE_ADMIN; role++) {
		if (strcasecmp(word, role_words[role]) == 0)
			return role;
	}
	if (word)
		fail(EXIT_USAGE, "--role must be admin, member or reader, not '%s'", word);
	return ROLE_MEMBER;
}

static enum exit_status finish(struct context *context, struct list *list, bool spreads)
{
	if (!spreads)
		remark("this node is no member, so the change spreads only once it is one");
	free(list->entries);
	output_done(&context->output);
	return EXIT_DONE;
}

enum exit_status do_admit(struct context *context)
{
	enum member_role role = parse_role(context->arguments.flags[FLAG_ROLE]);
	struct key_pair authority = read_secret(context);
	struct list list = read_list(context, &authority);
	struct changes changes = plan(context, &list, role, &authority);

	name_from(&changes, ask(context, "DCS.IDENTITY", NULL));
	if (lack_names(&changes)) {
		struct reply rows = reply_field(ask(context, "DCS.MEMBERS", "PENDING"), "pending");

		for (struct reply row; reply_next(&rows, &row);)
			name_from(&changes, row);
	}
	hand_in(context, "DCS.ADMIT", &changes, &authority);
	free(list.entries);
	list = read_list(context, &authority);
	return finish(context, &list, list.connected);
}

enum exit_status do_revoke(struct context *context)
{
	struct key_pair authority = read_secret(context);
	struct list list = read_list(context, &authority);
	struct changes changes = plan(context, &list, ROLE_REVOKED, &authority);

	hand_in(context, "DCS.REVOKE", &changes, &authority);
	if (list.shared)
		remark("the shared key still lets it in; take 'key-file' out of every node's "
		       "settings");
	return finish(context, &list, list.connected);
}

enum exit_status do_authority_replace(struct context *context)
{
	struct key_pair old = read_secret(context);
	struct key_pair next = authority_read(context->arguments.words[0]);
	bool resumes = has_authority(ask(context, "DCS.MEMBERS", NULL),
	                             &next); /* one that was cut short */
	struct list list = read_list(context, resumes ? &next : &old);
	struct list_entry handover = { .identity = identity_of_key(&next.key) };
	struct changes changes = { 0 };

	if (key_equal(&old.key, &next.key))
		fail(EXIT_USAGE,
		     "both files hold the same secret; 'dcsctl authority create' makes one");
	if (!list.connected)
		fail(EXIT_NOT_PERMITTED,
		     "this node is no member, so it does not have the whole list");
	list_entry_change(&handover, ROLE_SUCCESSOR, list.version, list.clock);
	list_entry_sign(&handover, &old);
	if (!resumes)
		*APPEND(changes.entries, changes.count) = handover;
	for (struct list_entry *entry = list.entries; entry < list.entries + list.count; entry++) {
		if (resumes && list_entry_verify(entry, &next.key))
			continue;
		check_signed(entry, &old.key);
		entry->version = list.version;
		list_entry_sign(entry, &next);
		*APPEND(changes.entries, changes.count) = *entry;
	}
	hand_in(context, "DCS.ADMIT", &changes, NULL);
	free(list.entries);
	return do_authority_show(context);
}
