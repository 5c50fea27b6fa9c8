/*
 * A value is written when it changes. One that is set again unchanged is written only as its copy
 * in the table nears its end, with the life that the last set has left it. That holds only for
 * this router's own source: under any other, some router may have written another value meanwhile.
 */
#include "alfred/alfred.h"
#include "base/clock.h"
#include "base/memory.h"

#define LIFETIME     (600 * SECOND)
#define RENEW_BEFORE (45 * SECOND)
#define SWEEP        (2 * SECOND)
#define LAST_CHANCE  (2 * SECOND)

#define RECORDS_MAX 16384
#define BYTES_MAX   (32 * MIB)

struct entry {
	struct record record; /* it owns the value */
	usec_t until;         /* by the last set; 0 once a value from elsewhere has replaced it */
	usec_t stored_at;
	usec_t stored_until; /* 0 if the table lacks this value */
	uint64_t serial;     /* of this value */
	bool own;            /* its source is this router */
};

struct publisher {
	struct alfred *alfred;
	struct session session;
	struct event *timer;
	struct entry *entries; /* by type and source */
	size_t count, bytes, next;
	uint64_t serials;
	bool declared, resting, full, stopping;

	struct entry sent; /* without its value; its serial is 0 for the table's definition */
	bool sending;
};

static uint64_t key_of(const struct record *record)
{
	return (uint64_t)record->type << 48 | record->source;
}

/* Where it is, or belongs. */
static size_t place_of(const struct publisher *publisher, const struct record *record)
{
	size_t low = 0, high = publisher->count;

	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (key_of(&publisher->entries[middle].record) < key_of(record))
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static struct entry *find(const struct publisher *publisher, const struct record *record)
{
	size_t place = place_of(publisher, record);

	if (place == publisher->count ||
	    key_of(&publisher->entries[place].record) != key_of(record))
		return NULL;
	return &publisher->entries[place];
}

static bool is_due(const struct publisher *publisher, const struct entry *entry, usec_t now)
{
	usec_t horizon = publisher->stopping ? NEVER : now + RENEW_BEFORE;

	return entry->stored_until < MIN(entry->until, horizon) &&
	       entry->until >= now + MILLISECOND;
}

static void compose_set(struct publisher *publisher, const struct entry *entry, usec_t now)
{
	struct connection *connection = &publisher->session.connection;
	struct buf text = { 0 };

	connection_word(connection, "SET");
	record_write_name(&text, publisher->alfred->table, &entry->record);
	connection_bytes(connection, buf_bytes(&text));
	text.size = 0;
	record_write_value(&text, &entry->record);
	connection_bytes(connection, buf_bytes(&text));
	connection_ttl(connection, (uint64_t)((entry->until - now) / MILLISECOND));
	buf_free(&text);
}

/*
 * Records that live ten minutes are not worth the flash. Every request lists a type, so in one
 * shard it asks one holder, which soon moves to the reader. An operator's own definition stays.
 */
static void compose_definition(struct publisher *publisher)
{
	const char *const words[] = { "DCS.TABLE", "CREATE", publisher->alfred->table,
		                      "storage",   "memory", "copies",
		                      "2",         "shards", "1" };

	for (size_t i = 0; i < COUNT_OF(words); i++)
		connection_word(&publisher->session.connection, words[i]);
}

/* They take turns, so that one which is always refused holds up no other. */
static void send_next(struct publisher *publisher)
{
	usec_t now = clock_now();

	for (size_t i = 0; i < publisher->count && !publisher->sending && !publisher->resting;
	     i++) {
		const struct entry *entry =
			&publisher->entries[publisher->next++ % publisher->count];

		if (!is_due(publisher, entry, now))
			continue;
		publisher->sent = publisher->declared ? *entry : (struct entry){ 0 };
		publisher->sending = true;
		if (publisher->declared)
			compose_set(publisher, entry, now);
		else
			compose_definition(publisher);
		session_send(&publisher->session);
	}
}

/* A record of another source may have been set elsewhere since, so it waits for its next set. */
void publisher_note_loss(struct publisher *publisher)
{
	publisher->declared = false;
	for (size_t i = 0; i < publisher->count; i++) {
		if (publisher->entries[i].own)
			publisher->entries[i].stored_until = 0;
	}
}

static void take_reply(void *arg, struct reply reply)
{
	struct publisher *publisher = arg;
	struct entry *entry = find(publisher, &publisher->sent.record);
	enum exit_status status =
		reply.type == REPLY_ERROR ? connection_error(reply, NULL) : EXIT_DONE;

	publisher->sending = false;
	if (publisher->sent.serial == 0 && status != EXIT_UNAVAILABLE && status != EXIT_NO_DAEMON) {
		publisher->declared = true;
	} else if (status != EXIT_DONE) {
		publisher->resting = true;
		connection_report(reply);
	} else if (entry && entry->serial == publisher->sent.serial) {
		entry->stored_at = clock_now();
		entry->stored_until = publisher->sent.until;
		entry->record.changed = false;
		connection_report(reply);
	}
	/* The table is in memory, so if dcsd has gone away the records may have too. */
	if (!publisher->session.connection.connected)
		publisher_note_loss(publisher);
	send_next(publisher);
}

static void release_value(struct publisher *publisher, struct entry *entry)
{
	publisher->bytes -= entry->record.value.size;
	free((void *)entry->record.value.data);
}

static void sweep(UNUSED evutil_socket_t fd, UNUSED short what, void *arg)
{
	struct publisher *publisher = arg;
	usec_t now = clock_now();
	size_t kept = 0;

	for (size_t i = 0; i < publisher->count; i++) {
		if (publisher->entries[i].until > now)
			publisher->entries[kept++] = publisher->entries[i];
		else
			release_value(publisher, &publisher->entries[i]);
	}
	publisher->count = kept;
	publisher->resting = false;
	send_next(publisher);
}

static struct entry *insert(struct publisher *publisher, const struct record *record)
{
	size_t place = place_of(publisher, record);

	publisher->entries =
		mem_resize(publisher->entries, ++publisher->count, sizeof(struct entry));
	memmove(&publisher->entries[place + 1], &publisher->entries[place],
	        (publisher->count - 1 - place) * sizeof(struct entry));
	publisher->entries[place] = (struct entry){ 0 };
	return &publisher->entries[place];
}

static bool has_room(struct publisher *publisher, const struct entry *old, struct bytes value)
{
	bool room = (old || publisher->count < RECORDS_MAX) &&
	            publisher->bytes - (old ? old->record.value.size : 0) + value.size <= BYTES_MAX;

	if (!room && !publisher->full)
		remark("sets are discarded: one router may publish %d records and %zu MiB",
		       RECORDS_MAX, BYTES_MAX / MIB);
	publisher->full = !room;
	return room;
}

void publisher_set(struct publisher *publisher, const struct record *record)
{
	struct entry *entry = find(publisher, record);
	bool changed = !publisher_has(publisher, record);
	bool own = record->source == identity_address(publisher->alfred->identity);

	if (!has_room(publisher, entry, record->value))
		return;
	if (!entry)
		entry = insert(publisher, record);
	if (changed || !own || entry->record.version != record->version) {
		bool untold = entry->record.changed;

		release_value(publisher, entry);
		*entry = (struct entry){ .record = *record,
			                 .serial = ++publisher->serials,
			                 .own = own };
		entry->record.value.data = mem_copy(record->value.data, record->value.size);
		entry->record.changed = changed || untold;
		publisher->bytes += record->value.size;
	}
	entry->until = clock_now() + LIFETIME;
	if (changed)
		changes_note(publisher->alfred->changes, record);
	send_next(publisher);
}

bool publisher_has(const struct publisher *publisher, const struct record *record)
{
	const struct entry *entry = find(publisher, record);

	return entry && entry->until > 0 && bytes_equal(entry->record.value, record->value);
}

const struct record *publisher_next(const struct publisher *publisher, uint8_t type, bool pending,
                                    size_t *place)
{
	usec_t now = clock_now();

	while (*place < publisher->count) {
		const struct entry *entry = &publisher->entries[(*place)++];

		if (entry->record.type == type && entry->until > now &&
		    (!pending || entry->stored_until <= now))
			return &entry->record;
	}
	return NULL;
}

static bool was_stored(const struct entry *entry, usec_t since)
{
	return entry && entry->stored_at < since && entry->stored_until > clock_now();
}

bool publisher_note_found(struct publisher *publisher, const struct record *record, usec_t since)
{
	struct entry *entry = find(publisher, record);

	if (was_stored(entry, since) && !bytes_equal(entry->record.value, record->value))
		entry->until = 0;
	return entry && entry->until > 0;
}

void publisher_note_missing(struct publisher *publisher, const struct record *record, usec_t since)
{
	struct entry *entry = find(publisher, record);

	if (!was_stored(entry, since))
		return;
	entry->stored_until = 0;
	publisher_note_loss(publisher);
}

struct publisher *publisher_create(struct alfred *alfred)
{
	struct publisher *publisher = mem_alloc(sizeof(*publisher));
	struct timeval period = timeval_of(SWEEP);

	publisher->alfred = alfred;
	session_init(&publisher->session, alfred->loop, alfred->daemon_socket, take_reply,
	             publisher);
	publisher->timer = event_new(alfred->loop, -1, EV_PERSIST, sweep, publisher);
	event_add(publisher->timer, &period);
	return publisher;
}

void publisher_destroy(struct publisher *publisher)
{
	publisher->stopping = true;
	publisher->resting = false;
	send_next(publisher);
	for (usec_t end = clock_now() + LAST_CHANCE; publisher->sending && clock_now() < end;)
		event_base_loop(publisher->alfred->loop, EVLOOP_ONCE);
	for (size_t i = 0; i < publisher->count; i++)
		release_value(publisher, &publisher->entries[i]);
	event_free(publisher->timer);
	session_free(&publisher->session);
	free(publisher->entries);
	free(publisher);
}
