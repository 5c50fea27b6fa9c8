/*
 * Nodes are known by who published them, which dcsd can vouch for. The node_id in a document is
 * only a claim. It belongs to the first to make it, and a rival is shown under its publisher's id.
 * That is the first half of a node's id, which goes with its key. The second changes when the node
 * loses its database, so a node may write under any.
 */
#include <stdio.h>

#include "resp/resp.h"
#include "respondd/respondd.h"
#include "socket/pager.h"

#define ID_SIZE        16
#define PUBLISHER_SIZE 8
#define VERSION_READ   "version"      /* of the statistics */
#define LAST_VERSION   "last_version" /* the same, in the round before */

static msec_t time_of(json_object *node, const char *field)
{
	return json_object_get_int64(json_object_object_get(node, field));
}

static void set_flag(json_object *node, const char *field, bool value)
{
	json_object_object_add(node, field, json_object_new_boolean(value));
}

static bool same(const char *a, const char *b)
{
	return a && b && strcmp(a, b) == 0;
}

static bool is_hex(const char *text, size_t size)
{
	return text && strlen(text) == size && strspn(text, "0123456789abcdefABCDEF") == size;
}

static json_object *node_of(json_object *nodes, const char *publisher, msec_t seen)
{
	json_object *node = document_find(nodes, publisher, json_type_object);

	if (!node) {
		json_object_object_add(nodes, publisher, node = json_object_new_object());
		json_object_object_add(node, FIRST_SEEN, json_object_new_int64(seen));
	}
	if (seen > time_of(node, LAST_SEEN))
		json_object_object_add(node, LAST_SEEN, json_object_new_int64(seen));
	return node;
}

/* What a node wrote under its former id stays for an hour. `ages` has those of this round. */
static bool is_newest(json_object *ages, const char *publisher, enum document kind, msec_t age)
{
	char key[PUBLISHER_SIZE + sizeof("/0")];

	snprintf(key, sizeof(key), "%.*s/%c", PUBLISHER_SIZE, publisher, '0' + kind);
	if (json_object_object_get(ages, key) && time_of(ages, key) <= age)
		return false;
	json_object_object_add(ages, key, json_object_new_int64(age));
	return true;
}

/* A bad document leaves the node's last good one in place. */
static void take_item(json_object *nodes, json_object *ages, struct reply item, msec_t now)
{
	struct bytes key = name_key(reply_field(item, "name").bytes);
	char publisher[ID_SIZE + 2], version[64];
	enum document kind = 0;

	snprintf(publisher, sizeof(publisher), "%.*s", (int)name_table(key).size,
	         (const char *)name_table(key).data);
	while (kind < DOCUMENTS &&
	       !bytes_equal(name_key(key), bytes_of_string(document_names[kind])))
		kind++;
	if (kind == DOCUMENTS || !is_hex(publisher, ID_SIZE))
		return;
	publisher[PUBLISHER_SIZE] = '\0';

	json_object *document = document_unpack(reply_field(item, "value").bytes, DOCUMENT_MAX);
	msec_t age = DOCUMENT_LIFE / MILLISECOND - reply_field(item, "ttl_ms").integer;

	if (!is_hex(document_text(document, "node_id"), NODE_ID_SIZE) ||
	    !is_newest(ages, publisher, kind, age)) {
		json_object_put(document);
		return;
	}

	json_object *node = node_of(nodes, publisher, now - MAX(age, 0));

	json_object_object_add(node, document_names[kind], document);
	snprintf(version, sizeof(version), "%.*s", REPLY_TEXT(reply_field(item, "version")));
	if (kind == STATISTICS)
		json_object_object_add(node, VERSION_READ, json_object_new_string(version));
}

static void note_fresh(json_object *node)
{
	json_object *version = document_find(node, VERSION_READ, json_type_string);

	set_flag(node, FRESH,
	         !json_object_equal(version, json_object_object_get(node, LAST_VERSION)));
	json_object_object_add(node, LAST_VERSION, json_object_get(version));
}

static enum exit_status read_table(struct respondd *respondd, json_object *nodes, msec_t now)
{
	struct pager pager = { .connection = &respondd->connection };
	json_object *ages = json_object_new_object();
	struct buf prefix = { 0 };

	buf_printf(&prefix, "%s/", respondd->table);
	pager_word(&pager, "DCS.LIST");
	pager_bytes(&pager, buf_bytes(&prefix));
	pager_word(&pager, "VALUES");
	for (struct reply item; pager_next(&pager, &item);)
		take_item(nodes, ages, item, now);
	json_object_put(ages);
	buf_free(&prefix);
	return pager_end(&pager);
}

static const char *claim_of(json_object *node)
{
	return document_text(node, "nodeinfo.node_id");
}

static bool is_online(json_object *node)
{
	return json_object_get_boolean(json_object_object_get(node, ONLINE));
}

/* Where ids are vouched for, going offline does not free a node_id. */
static bool holds_claim(const struct respondd *respondd, json_object *node)
{
	return respondd->guarded || is_online(node);
}

static json_object *count_claims(const struct respondd *respondd, json_object *nodes)
{
	json_object *counts = json_object_new_object();
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		const char *claim = claim_of(each.val);

		if (claim && holds_claim(respondd, each.val))
			json_object_object_add(
				counts, claim,
				json_object_new_int(
					json_object_get_int(json_object_object_get(counts, claim)) +
					1));
	}
	return counts;
}

static void show_as(json_object *node, json_object *owners, const char *id)
{
	json_object_object_add(owners, id, json_object_get(node));
	json_object_object_add(node, SHOWN_AS, json_object_new_string(id));
}

/* Where nothing is vouched for anyway, a router that was flashed anew takes its old place. */
static void assign(const struct respondd *respondd, json_object *node, const char *publisher,
                   json_object *owners, json_object *counts)
{
	const char *claim = claim_of(node);
	json_object *owner = json_object_object_get(owners, claim);
	bool alone = json_object_get_int(json_object_object_get(counts, claim)) ==
	             holds_claim(respondd, node);

	if (alone && owner && !respondd->guarded && is_online(node)) {
		json_object_object_add(node, FIRST_SEEN,
		                       json_object_new_int64(time_of(owner, FIRST_SEEN)));
		json_object_object_add(owner, LAST_SEEN, json_object_new_int64(0));
		json_object_object_del(owner, SHOWN_AS);
		owner = NULL;
	}
	if (alone && !owner) {
		show_as(node, owners, claim);
		return;
	}
	if (is_online(node) && !same(document_text(node, SHOWN_AS), publisher))
		remark("the node %s says that it is %s, and so does another", publisher, claim);
	if (is_online(node) || document_text(node, SHOWN_AS))
		show_as(node, owners, publisher);
}

static bool owns_claim(json_object *node)
{
	return same(claim_of(node), document_text(node, SHOWN_AS));
}

static void assign_ids(const struct respondd *respondd, json_object *nodes)
{
	json_object *owners = json_object_new_object(), *counts = count_claims(respondd, nodes);
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		if (owns_claim(each.val))
			json_object_object_add(owners, claim_of(each.val),
			                       json_object_get(each.val));
	}
	json_object_object_foreachC(nodes, each)
	{
		if (claim_of(each.val) && !owns_claim(each.val))
			assign(respondd, each.val, each.key, owners, counts);
	}
	json_object_put(owners);
	json_object_put(counts);
}

static void age_nodes(const struct respondd *respondd, json_object *nodes, msec_t now)
{
	json_object *forgotten = json_object_new_object();
	json_object_iter each;

	json_object_object_foreachC(nodes, each)
	{
		msec_t silence = now - time_of(each.val, LAST_SEEN);

		if (silence > respondd->forget_after / MILLISECOND)
			json_object_object_add(forgotten, each.key, NULL);
		else
			set_flag(each.val, ONLINE, silence < respondd->offline_after / MILLISECOND);
	}
	json_object_object_foreachC(forgotten, each) json_object_object_del(nodes, each.key);
	json_object_put(forgotten);
}

enum exit_status collect(struct respondd *respondd, json_object *nodes, msec_t now)
{
	json_object_iter each;

	table_still_connected(respondd);
	/* A table that is dropped comes back with the next write, and without its guard. */
	respondd->prepared &= !respondd->guarded;

	enum exit_status status =
		table_prepare(respondd) ? read_table(respondd, nodes, now) : EXIT_UNAVAILABLE;

	json_object_object_foreachC(nodes, each) note_fresh(each.val);
	age_nodes(respondd, nodes, now);
	assign_ids(respondd, nodes);
	return status;
}
