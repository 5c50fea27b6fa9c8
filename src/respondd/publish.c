#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/hash.h"
#include "respondd/respondd.h"

#define REQUEST      "GET nodeinfo statistics neighbours"
#define PATIENCE_MS  3000
#define DATAGRAM_MAX 65535

/* NULL, with the cause logged, if there is no good answer. */
static json_object *ask_respondd(struct remote source)
{
	int fd = source.fd;
	static uint8_t answer[DATAGRAM_MAX];
	struct pollfd wanted = { .fd = fd, .events = POLLIN };
	ssize_t size = -1;

	/* A late answer to the last round would pass for this one's. */
	while (recv(fd, answer, sizeof(answer), MSG_DONTWAIT) >= 0)
		continue;
	errno = ETIMEDOUT;
	if (send(fd, REQUEST, strlen(REQUEST), 0) >= 0 && poll(&wanted, 1, PATIENCE_MS) > 0)
		size = recv(fd, answer, sizeof(answer), MSG_DONTWAIT);

	json_object *documents = size < 0 ? NULL
	                                  : document_unpack(bytes_of(answer, (size_t)size),
	                                                    DOCUMENTS * DOCUMENT_MAX);

	if (!documents)
		remark("no documents from respondd at %s: %s", source.address,
		       size < 0 ? strerror(errno) : "its answer is malformed or too large");
	return documents;
}

static bool write_document(struct respondd *respondd, enum document document, struct bytes packed)
{
	struct connection *connection = &respondd->connection;
	struct buf name = { 0 };

	buf_printf(&name, "%s/%s/%s", respondd->table, respondd->own_id, document_names[document]);
	connection_word(connection, "SET");
	connection_bytes(connection, buf_bytes(&name));
	connection_bytes(connection, packed);
	connection_ttl(connection, DOCUMENT_LIFE / MILLISECOND);
	buf_free(&name);
	return connection_report(connection_ask(connection));
}

/* The statistics go every round, as the sign of life. */
static bool publish_document(struct respondd *respondd, struct publisher *publisher,
                             enum document document, json_object *content)
{
	struct buf packed = { 0 };

	document_pack(&packed, content);

	uint64_t hash = hash_add(hash_bytes(buf_bytes(&packed)),
	                         hash_bytes(bytes_of_string(respondd->own_id)));
	bool wanted = document == STATISTICS || hash != publisher->hashes[document] ||
	              clock_now() >= publisher->due[document];
	bool good = !wanted || write_document(respondd, document, buf_bytes(&packed));

	if (wanted) {
		publisher->hashes[document] = hash;
		publisher->due[document] = good ? clock_now() + DOCUMENT_LIFE / 4 : 0;
	}
	buf_free(&packed);
	return good;
}

enum exit_status publish(struct respondd *respondd, struct publisher *publisher)
{
	json_object *documents = ask_respondd(publisher->source);

	/* The table is in memory, so it may have gone with the daemon. */
	if (!table_still_connected(respondd))
		*publisher = (struct publisher){ .source = publisher->source };

	bool good = documents && table_prepare(respondd);

	for (enum document document = 0; document < DOCUMENTS && good; document++) {
		json_object *content =
			document_find(documents, document_names[document], json_type_object);

		good = !content || publish_document(respondd, publisher, document, content);
	}
	json_object_put(documents);
	return good ? EXIT_DONE : EXIT_UNAVAILABLE;
}
