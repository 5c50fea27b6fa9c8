/* shared-state-async: the verbs of LibreMesh's command. */
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "base/escape.h"
#include "base/units.h"
#include "output/json.h"
#include "resp/resp.h"
#include "shared_state/shared_state.h"
#include "socket/pager.h"
#include "store/record.h"

#define USAGE                                                                                      \
	"usage: shared-state-async register TYPE SCOPE INTERVAL TTL | insert TYPE | get TYPE | "   \
	"dump TYPE | sync TYPE [ADDRESS]... | discover | peer"

#define INPUT_MAX   MIB
#define SECONDS_MAX (UINT64_C(1) << 30)
#define WRITES_OPEN 32
#define START_TRIES 60
#define START_PAUSE (250 * MILLISECOND)

const char program_name[] = "shared-state-async";

typedef enum exit_status verb(struct connection *connection, char **words);

static void send_name(struct connection *connection, const char *table, const char *type,
                      const char *key)
{
	struct buf name = { 0 };

	buf_printf(&name, "%s/%s%s%s", table, type, key ? "/" : "", key ? key : "");
	connection_bytes(connection, buf_bytes(&name));
	buf_free(&name);
}

static struct reply get_registration(struct connection *connection, const char *type)
{
	connection_word(connection, "GET");
	send_name(connection, TYPES, type, NULL);
	return connection_ask(connection);
}

/* The seconds that an entry lives. Fails if the type is not registered. */
static int64_t lifetime_of(struct connection *connection, const char *type)
{
	json_object *registration = type_is_valid(bytes_of_string(type))
	                                    ? json_parse(get_registration(connection, type).bytes)
	                                    : NULL;
	int64_t seconds =
		json_object_get_int(json_object_object_get(registration, "ttl")) +
		(int64_t)json_object_get_int(json_object_object_get(registration, "interval")) + 1;

	if (!registration)
		fail(EXIT_UNKNOWN_TYPE, "unknown data type '%s'; register it first", type);
	json_object_put(registration);
	return MAX(seconds, 1);
}

static void add_seconds(json_object *object, const char *name, const char *text)
{
	uint64_t seconds;

	if (!parse_count(text, &seconds) || seconds > SECONDS_MAX)
		fail(EXIT_BAD_USAGE, "the %s must be a number of seconds, not '%s'", name, text);
	json_object_object_add(object, name, json_object_new_int64((int64_t)seconds));
}

/*
 * Every node has a gossip table's items, so a type stays known in a split. This runs at boot, when
 * dcsd may be starting. An operator's own definition stays.
 */
static void declare_types(struct connection *connection)
{
	static const char *const words[] = { "DCS.TABLE", "CREATE", TYPES, "placement", "gossip" };

	connection->tolerant = true;
	for (unsigned tries = 1;; tries++, usleep(START_PAUSE)) {
		for (size_t i = 0; i < COUNT_OF(words); i++)
			connection_word(connection, words[i]);

		struct reply reply = connection_ask(connection);

		if (connection->connected)
			break;
		if (tries == START_TRIES)
			connection_fail(reply);
	}
}

static enum exit_status do_register(struct connection *connection, char **words)
{
	json_object *registration = json_object_new_object();
	struct buf text = { 0 };

	if (!type_is_valid(bytes_of_string(words[0])))
		fail(EXIT_BAD_USAGE,
		     "a type has 1 to 128 bytes, no slash, and no dot at its start");
	json_object_object_add(registration, "scope", json_object_new_string(words[1]));
	add_seconds(registration, "interval", words[2]);
	add_seconds(registration, "ttl", words[3]);
	json_write(&text, registration, false);
	declare_types(connection);

	bool known = bytes_equal(get_registration(connection, words[0]).bytes, buf_bytes(&text));

	connection->tolerant = false;
	if (!known) {
		connection_word(connection, "SET");
		send_name(connection, TYPES, words[0], NULL);
		connection_bytes(connection, buf_bytes(&text));
		connection_ask(connection);
	}
	buf_free(&text);
	return EXIT_DONE;
}

static json_object *read_object(void)
{
	struct buf text = { 0 };

	buf_extend(&text, INPUT_MAX + 1);
	text.size = fread(text.data, 1, text.size, stdin);
	if (text.size > INPUT_MAX)
		fail(EXIT_BAD_INPUT, "nothing was inserted: the input has over 1 MiB");

	json_object *object;
	const char *flaw = strict_parse(&object, buf_bytes(&text));

	buf_free(&text);
	if (flaw)
		fail(EXIT_BAD_INPUT, "nothing was inserted: the input %s", flaw);
	return object;
}

static void wrap(struct buf *out, json_object *data)
{
	json_object *stored = json_object_new_object();
	char host[HOST_NAME_MAX + 1] = "";

	gethostname(host, sizeof(host) - 1);
	json_object_object_add(stored, "author", json_text(bytes_of_string(host)));
	json_object_object_add(stored, "data", json_object_get(data));
	out->size = 0;
	json_write(out, stored, false);
}

static enum exit_status do_insert(struct connection *connection, char **words)
{
	int64_t seconds = lifetime_of(connection, words[0]);
	json_object *object = read_object();
	struct buf value = { 0 };
	json_object_iter member;

	json_object_object_foreachC(object, member)
	{
		wrap(&value, member.val);
		if (strlen(words[0]) + 1 + strlen(member.key) > KEY_MAX || value.size > VALUE_MAX)
			fail(EXIT_BAD_INPUT,
			     "nothing was inserted: '%.40s' is too large; a type and a key may "
			     "have %d "
			     "bytes together, and a value %zu KiB",
			     member.key, KEY_MAX - 1, VALUE_MAX / KIB);
	}
	json_object_object_foreachC(object, member)
	{
		wrap(&value, member.val);
		connection_word(connection, "SET");
		send_name(connection, ENTRIES, words[0], member.key);
		connection_bytes(connection, buf_bytes(&value));
		connection_ttl(connection, (uint64_t)seconds * 1000);
		connection_send(connection);
		if (connection->unanswered == WRITES_OPEN)
			connection_receive(connection);
	}
	while (connection->unanswered > 0)
		connection_receive(connection);
	json_object_put(object);
	buf_free(&value);
	return EXIT_DONE;
}

static json_object *with(json_object *object, const char *key, json_object *member)
{
	json_object_object_add(object, key, member);
	return object;
}

static json_object *describe(const struct entry *entry, int64_t seconds)
{
	json_object *ttl = json_object_new_object(), *value = json_object_new_object();
	char text[UNITS_TEXT_MAX];

	snprintf(text, sizeof(text), "%" PRId64, seconds);
	with(with(ttl, "xint64", json_object_new_int64(seconds)), "xstr64",
	     json_object_new_string(text));
	with(value, "mAuthor", json_object_get(json_object_object_get(entry->stored, "author")));
	with(with(value, "mTtl", ttl), "mData", entry_data(entry));
	return with(with(json_object_new_object(), "key", json_object_new_string(entry->key)),
	            "value", value);
}

/* Into an object of bare values, or an array of descriptions. */
static enum exit_status print_entries(struct connection *connection, const char *type,
                                      json_object *all)
{
	struct pager pager = { .connection = connection };
	struct buf prefix = { 0 };
	struct entry entry;
	bool any = false;

	lifetime_of(connection, type);
	buf_printf(&prefix, ENTRIES "/%s/", type);
	pager_word(&pager, "DCS.LIST");
	pager_bytes(&pager, buf_bytes(&prefix));
	pager_word(&pager, "VALUES");
	for (struct reply item; pager_next(&pager, &item);) {
		if (!entry_read(&entry, name_key(reply_field(item, "name").bytes),
		                reply_field(item, "value").bytes))
			continue;
		if (entry.stored && json_object_is_type(all, json_type_object))
			with(all, entry.key, entry_data(&entry));
		else if (entry.stored)
			json_object_array_add(
				all, describe(&entry, reply_field(item, "ttl_ms").integer / 1000));
		any |= entry.stored != NULL;
		entry_free(&entry);
	}
	if (!any)
		json_object_put(all);
	json_print(any ? all : json_object_new_object(), false, "\n");
	buf_free(&prefix);
	return pager_end(&pager);
}

static enum exit_status do_get(struct connection *connection, char **words)
{
	return print_entries(connection, words[0], json_object_new_object());
}

static enum exit_status do_dump(struct connection *connection, char **words)
{
	return print_entries(connection, words[0], json_object_new_array());
}

/* Every get sees every insert, so there is nothing to exchange. */
static enum exit_status do_sync(struct connection *connection, char **words)
{
	lifetime_of(connection, words[0]);
	return EXIT_DONE;
}

static enum exit_status do_discover(struct connection *connection, UNUSED char **words)
{
	connection_word(connection, "DCS.PEERS");

	struct reply peers = reply_field(connection_ask(connection), "peers"), peer;
	char name[ESCAPED_SIZE(UINT8_MAX)];

	while (reply_next(&peers, &peer)) {
		if (reply_field(peer, "adjacent").integer)
			puts(escape(name, sizeof(name), reply_field(peer, "name").bytes));
	}
	return EXIT_DONE;
}

static enum exit_status do_peer(struct connection *connection, UNUSED char **words)
{
	hooks_serve(*connection);
	return EXIT_DONE;
}

static enum exit_status do_help(UNUSED struct connection *connection, UNUSED char **words)
{
	puts(USAGE);
	return EXIT_DONE;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		verb *run;
		int least, most;
	} verbs[] = {
		{ "register", do_register, 4, 4 }, { "insert", do_insert, 1, 1 },
		{ "get", do_get, 1, 1 },           { "dump", do_dump, 1, 1 },
		{ "sync", do_sync, 1, INT_MAX },   { "discover", do_discover, 0, 0 },
		{ "peer", do_peer, 0, 0 },         { "help", do_help, 0, 0 },
		{ "--help", do_help, 0, 0 },
	};

	for (size_t i = 0; argc >= 2 && i < COUNT_OF(verbs); i++) {
		if (strcmp(argv[1], verbs[i].name) != 0 || argc - 2 < verbs[i].least ||
		    argc - 2 > verbs[i].most)
			continue;

		struct connection connection = connection_to(NULL);
		enum exit_status status = verbs[i].run(&connection, argv + 2);

		connection_close(&connection);
		flush_output();
		return (int)status;
	}
	fail(EXIT_BAD_USAGE, USAGE);
}
