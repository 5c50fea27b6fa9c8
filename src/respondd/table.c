/* Under an authority the table must be guarded, or any member could write under another's id. */
#include <stdio.h>

#include "respondd/respondd.h"

static bool ask_status(struct respondd *respondd)
{
	connection_word(&respondd->connection, "DCS.STATUS");

	struct reply status = connection_ask(&respondd->connection);

	snprintf(respondd->own_id, sizeof(respondd->own_id), "%.*s",
	         REPLY_TEXT(reply_field(status, "id")));
	respondd->guarded = reply_field(status, "authority").type != REPLY_NIL;
	return connection_report(status);
}

/* Documents that are renewed every minute are not worth the flash. An operator's definition stays.
 */
static bool declare(struct respondd *respondd)
{
	const char *const words[] = { "DCS.TABLE", "CREATE", respondd->table, "storage", "memory",
		                      "copies",    "2",      "writers",       "self" };

	for (size_t i = 0; i < COUNT_OF(words) - (respondd->guarded ? 0 : 2); i++)
		connection_word(&respondd->connection, words[i]);

	struct reply reply = connection_ask(&respondd->connection);
	enum exit_status status =
		reply.type == REPLY_ERROR ? connection_error(reply, NULL) : EXIT_DONE;

	return status == EXIT_USAGE || status == EXIT_NOT_PERMITTED || connection_report(reply);
}

static bool check_guard(struct respondd *respondd)
{
	struct buf advice = { 0 };

	connection_word(&respondd->connection, "DCS.TABLE");
	connection_word(&respondd->connection, "LIST");

	struct reply all = connection_ask(&respondd->connection);
	struct reply tables = reply_field(all, "tables"), table;

	while (reply_next(&tables, &table)) {
		if (reply_is(reply_field(table, "table"), respondd->table) &&
		    reply_is(reply_field(table, "writers"), "self"))
			return true;
	}
	buf_printf(&advice,
	           "one node could speak for another; on an admin, run 'dcsctl table create %s "
	           "--writers self --storage memory --copies 2'",
	           respondd->table);
	connection_report(all.type == REPLY_ERROR
	                          ? all
	                          : (struct reply){ REPLY_ERROR, 0, buf_bytes(&advice) });
	buf_free(&advice);
	return false;
}

bool table_still_connected(struct respondd *respondd)
{
	struct reply hang_up; /* nothing else comes unasked */

	if (respondd->connection.connected && !connection_poll(&respondd->connection, &hang_up))
		return true;
	connection_close(&respondd->connection);
	respondd->prepared = false;
	return false;
}

bool table_prepare(struct respondd *respondd)
{
	bool was_guarded = respondd->guarded;

	if (!ask_status(respondd))
		return false;
	if (!respondd->prepared || respondd->guarded != was_guarded)
		respondd->prepared =
			declare(respondd) && (!respondd->guarded || check_guard(respondd));
	return respondd->prepared;
}
