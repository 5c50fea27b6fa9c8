/* The commands of a mesh under an authority. The entries that they take were signed elsewhere. */
#include <inttypes.h>

#include "daemon/commands/dispatch.h"
#include "daemon/commands/encode.h"
#include "trust/pending.h"
#include "trust/trust.h"

static struct core *core_of(const struct command *cmd)
{
	return node_core(command_node(cmd));
}

static void encode_identity(struct resp_list *fields, const struct identity *identity,
                            const char *name)
{
	char key[KEY_TEXT_MAX];

	resp_field_text(fields, "name", name[0] ? name : NULL);
	resp_field_text(fields, "key", identity_format(key, identity));
}

void encode_trust(struct resp_list *fields, struct node *node)
{
	static const char *const names[] = { "authority", "authority_fingerprint", "list_version",
		                             "role", "shared_key" };
	struct trust_status status = trust_get_status(node_core(node));
	char key[KEY_TEXT_MAX];

	if (!status.authority) {
		for (size_t i = 0; i < COUNT_OF(names); i++)
			resp_nil(resp_field(fields, names[i]));
		return;
	}
	resp_field_text(fields, "authority", key_format(key, status.authority));
	resp_field_printf(fields, "authority_fingerprint", "%016" PRIx64,
	                  key_fingerprint(status.authority));
	resp_field_count(fields, "list_version", status.version);
	resp_field_text(fields, "role", status.own ? role_words[status.own->role] : "pending");
	resp_field_count(fields, "shared_key", status.shared);
}

void cmd_dcs_identity(struct command *cmd, UNUSED struct args args)
{
	struct core *core = core_of(cmd);
	struct identity identity = trust_get_status(core).identity;
	struct resp_list fields = resp_list_begin(command_reply(cmd));

	encode_identity(&fields, &identity, core->name);
	encode_id(&fields, store_node_id(core->store));
	resp_field_printf(&fields, "fingerprint", "%016" PRIx64, key_fingerprint(&identity.key));
	resp_list_end(&fields);
	command_finish(cmd);
}

static void encode_entry(struct buf *out, const struct list_entry *entry)
{
	struct resp_list fields = resp_list_begin(out);
	struct buf encoded = { 0 };

	encode_identity(&fields, &entry->identity, entry->name);
	resp_field_text(&fields, "role", role_words[entry->role]);
	resp_field_printf(&fields, "id_prefix", "%08" PRIx32, entry->identity.id_prefix);
	resp_field_count(&fields, "since_version", entry->version);
	list_entry_write(&encoded, entry);
	resp_bulk(resp_field(&fields, "entry"), buf_bytes(&encoded));
	buf_free(&encoded);
	resp_list_end(&fields);
}

static void list_entries(struct resp_list *fields, const struct core *core, bool revoked)
{
	struct resp_list list =
		resp_list_begin(resp_field(fields, revoked ? "revoked" : "members"));
	const struct list_entry *entry;

	for (size_t i = 0; (entry = trust_entry_at(core, i)); i++) {
		if ((entry->role == ROLE_REVOKED) == revoked)
			encode_entry(resp_element(&list), entry);
	}
	resp_list_end(&list);
}

static void take_pending(void *arg, const struct pending *found, size_t count, bool complete)
{
	struct command *cmd = arg;
	struct resp_list reply = resp_list_begin(command_reply(cmd));

	resp_array(resp_field(&reply, "pending"), count);
	for (size_t i = 0; i < count; i++) {
		struct resp_list fields = resp_list_begin(command_reply(cmd));

		encode_identity(&fields, &found[i].newcomer.identity, found[i].newcomer.name);
		resp_field_text(&fields, "heard_by", found[i].heard_by);
		resp_list_end(&fields);
	}
	resp_field_count(&reply, "complete", complete);
	resp_list_end(&reply);
	cmd->release = NULL;
	command_finish(cmd);
}

static void cancel_survey(void *survey)
{
	pending_cancel(survey);
}

void cmd_dcs_members(struct command *cmd, struct args args)
{
	struct core *core = core_of(cmd);
	bool pending = args_take_keyword(&args, "pending");

	if (args.count > 0) {
		command_fail(cmd, "syntax error: use DCS.MEMBERS [PENDING]");
	} else if (!trust_get_status(core).authority) {
		command_fail(cmd,
		             "this node has no 'authority' in its settings; see dcsd-trust(7)");
	} else if (pending) {
		command_charge(cmd, 1, 0);
		cmd->release = cancel_survey;
		cmd->work = pending_survey(core, take_pending, cmd);
	} else {
		struct resp_list fields = resp_list_begin(command_reply(cmd));

		encode_trust(&fields, command_node(cmd));
		resp_field_count(&fields, "clock", MIN(store_clock(core->store), INT64_MAX));
		list_entries(&fields, core, false);
		list_entries(&fields, core, true);
		resp_list_end(&fields);
		command_finish(cmd);
	}
}

void cmd_dcs_admit(struct command *cmd, struct args args)
{
	struct result result = { 0 };

	result.outcome = trust_submit(core_of(cmd), args_take(&args), &result.reason);
	if (!encode_failure(command_reply(cmd), &result))
		resp_ok(command_reply(cmd));
	command_finish(cmd);
}
