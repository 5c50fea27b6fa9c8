/* yanic takes replies that it did not ask for, and files them by their node_id. */
#include <sys/socket.h>
#include <unistd.h>

#include "respondd/respondd.h"

#define DATAGRAM_MAX 8192
#define PACE         (2 * MILLISECOND) /* its receive buffer is small */

/* Those from `first` to before `end` that agree with the id. False if they do not fit. */
static bool send_documents(int fd, json_object *node, enum document first, enum document end)
{
	json_object *reply = json_object_new_object();
	struct buf packed = { 0 };

	for (enum document document = first; document < end; document++) {
		json_object *content = json_object_object_get(node, document_names[document]);
		const char *id = document_text(content, "node_id");

		if (id && strcmp(id, document_text(node, SHOWN_AS)) == 0)
			json_object_object_add(reply, document_names[document],
			                       json_object_get(content));
	}
	document_pack(&packed, reply);

	bool fits = packed.size <= DATAGRAM_MAX;

	if (fits && json_object_object_length(reply) > 0) {
		send(fd, packed.data, packed.size, 0);
		usleep(PACE);
	}
	json_object_put(reply);
	buf_free(&packed);
	return fits;
}

/* Old documents would keep a dead node online. */
void yanic_feed(int fd, json_object *nodes)
{
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		if (!json_object_get_boolean(json_object_object_get(each.val, FRESH)) ||
		    !document_text(each.val, SHOWN_AS) ||
		    !json_object_get_boolean(json_object_object_get(each.val, ONLINE)) ||
		    send_documents(fd, each.val, 0, DOCUMENTS))
			continue;
		for (enum document document = 0; document < DOCUMENTS; document++)
			send_documents(fd, each.val, document, document + 1);
	}
}
