/*
 * yanic takes replies that it did not ask for, and files them by their node_id. Each replaces all
 * three documents, so a node's cannot be spread over several.
 */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "respondd/respondd.h"

#define DATAGRAM_MAX 8192
#define PACE         (2 * MILLISECOND) /* its receive buffer is small */

/* The documents that agree with the id. False if the last of them had to be left out. */
static bool pack_report(struct buf *out, json_object *node)
{
	json_object *reply = json_object_new_object();
	enum document end = DOCUMENTS;

	for (enum document document = 0; document < DOCUMENTS; document++) {
		json_object *content = json_object_object_get(node, document_names[document]);
		const char *id = document_text(content, "node_id");

		if (id && strcmp(id, document_text(node, SHOWN_AS)) == 0)
			json_object_object_add(reply, document_names[document],
			                       json_object_get(content));
	}
	for (document_pack(out, reply); out->size > DATAGRAM_MAX; document_pack(out, reply))
		json_object_object_del(reply, document_names[--end]);
	if (json_object_object_length(reply) == 0)
		out->size = 0;
	json_object_put(reply);
	return end == DOCUMENTS;
}

/* Returns 0 or an errno. A refusal comes back after the datagram has left. */
static int send_report(int fd, struct bytes packed)
{
	int error = 0;

	if (send(fd, packed.data, packed.size, 0) < 0)
		return errno;
	usleep(PACE);
	getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){ sizeof(error) });
	return error;
}

/* Old documents would keep a dead node online. */
static bool is_due(json_object *node)
{
	return json_object_get_boolean(json_object_object_get(node, FRESH)) &&
	       json_object_get_boolean(json_object_object_get(node, ONLINE)) &&
	       document_text(node, SHOWN_AS);
}

bool yanic_feed(struct remote yanic, json_object *nodes)
{
	struct buf packed = { 0 };
	const char *cut = NULL;
	unsigned cuts = 0;
	int error = 0;
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		if (!is_due(each.val))
			continue;
		if (!pack_report(&packed, each.val) && cuts++ == 0)
			cut = document_text(each.val, SHOWN_AS);

		int result = packed.size > 0 ? send_report(yanic.fd, buf_bytes(&packed)) : 0;

		error = result ? result : error;
	}
	if (cut)
		remark("left documents out of %u of the reports, such as that of %s: yanic takes "
		       "%d bytes",
		       cuts, cut, DATAGRAM_MAX);
	if (error)
		remark("cannot send to yanic at %s: %s", yanic.address, strerror(error));
	buf_free(&packed);
	return !error;
}
