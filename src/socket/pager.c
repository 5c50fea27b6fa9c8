#include "socket/pager.h"

#include "base/cursor.h"

void pager_bytes(struct pager *pager, struct bytes word)
{
	buf_put_blob(&pager->words, word);
}

void pager_word(struct pager *pager, const char *word)
{
	pager_bytes(pager, bytes_of_string(word));
}

static struct reply ask(struct pager *pager)
{
	struct connection *connection = pager->connection;

	for (struct cursor in = cursor_of(buf_bytes(&pager->words)); cursor_more(&in);)
		connection_bytes(connection, cursor_blob(&in, SIZE_MAX));
	if (pager->next.size > 0) {
		connection_word(connection, "FROM");
		connection_bytes(connection, buf_bytes(&pager->next));
	}
	if (pager->wanted > 0) {
		connection_word(connection, "LIMIT");
		connection_count(connection, pager->wanted - pager->taken);
	}
	return connection_ask(connection);
}

bool pager_next_page(struct pager *pager, struct reply *page)
{
	if (pager->ended)
		return false;
	*page = reply_keep(ask(pager), &pager->page);

	struct reply partial = reply_field(*page, "partial");

	if (!connection_report(*page))
		partial =
			(struct reply){ REPLY_STRING, 0, bytes_of_string("the rest was not read") };
	if (partial.type != REPLY_NIL && pager_complete(pager))
		buf_printf(&pager->partial, "%.*s", REPLY_TEXT(partial));
	pager->next.size = 0;
	buf_put(&pager->next, reply_field(*page, "next").bytes);
	pager->ended = pager->next.size == 0;
	pager->items = reply_field(*page, "items");
	return true;
}

bool pager_next(struct pager *pager, struct reply *item)
{
	struct reply page;

	if (pager->wanted > 0 && pager->taken == pager->wanted)
		return false;
	while (!reply_next(&pager->items, item)) {
		if (!pager_next_page(pager, &page))
			return false;
	}
	pager->taken++;
	return true;
}

enum exit_status pager_end(struct pager *pager)
{
	bool complete = pager_complete(pager);

	if (!complete)
		remark("the answer is partial: %s", (const char *)pager->partial.data);
	buf_free(&pager->words);
	buf_free(&pager->next);
	buf_free(&pager->partial);
	buf_free(&pager->page);
	return complete ? EXIT_DONE : EXIT_UNAVAILABLE;
}

bool pager_is_empty(struct pager *pager)
{
	struct reply item;

	pager->wanted = 1;

	bool empty = !pager_next(pager, &item) && pager_complete(pager);

	buf_free(&pager->partial);
	pager_end(pager);
	return empty;
}
