/* list. */
#include <stdlib.h>

#include "ctl/readings/clauses.h"

static const struct output_field series_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ 0 },
};

static const struct output_field name_fields[] = {
	{ .key = "name", .label = "name", .type = FIELD_BYTES },
	{ .key = "ttl_ms", .type = FIELD_DURATION },
	{ .key = "version", .type = FIELD_TEXT },
	{ 0 },
};

static int compare_names(const void *left, const void *right)
{
	return bytes_compare(((const struct kept *)left)->key.text,
	                     ((const struct kept *)right)->key.text);
}

const char *make_prefix(struct buf *prefix, const char *word)
{
	buf_printf(prefix, "%s%s", word, strchr(word, '/') ? "" : "/");
	return (const char *)prefix->data;
}

enum exit_status do_list(struct context *context)
{
	const char *const *flags = context->arguments.flags;
	bool latest = flags[FLAG_LATEST];
	bool values = flags[FLAG_VALUES] && !latest, series = flags[FLAG_SERIES] && !latest;
	struct buf prefix = { 0 };
	struct pager pager = { .connection = &context->connection };

	if (values && series)
		fail(EXIT_USAGE, "--series lists only names; read one with 'dcsctl events NAME'");
	if ((flags[FLAG_TIMES] || flags[FLAG_FIELD]) && !latest)
		fail(EXIT_USAGE, "--times and --field go with --latest");
	pager_word(&pager, "DCS.LIST");
	pager_word(&pager, make_prefix(&prefix, context->arguments.words[0]));
	if (values || series || latest)
		pager_word(&pager, latest ? "LATEST" : values ? "VALUES" : "SERIES");
	clauses_send(&pager, &context->arguments, FLAG_FIELD, "FIELD");
	clauses_send(&pager, &context->arguments, FLAG_HOPS, "HOPS");

	struct collection all = collect(&pager);

	for (size_t i = 0; i < all.count; i++)
		all.each[i].key.text = reply_field(all.each[i].item, "name").bytes;
	if (all.count > 0)
		qsort(all.each, all.count, sizeof(struct kept), compare_names);
	for (size_t i = 0; i < all.count; i++) {
		if (latest)
			event_print(context, all.each[i].item, true);
		else
			output_item(&context->output, all.each[i].item,
			            values   ? record_fields
			            : series ? series_fields
			                     : name_fields);
	}
	collection_free(&all);
	buf_free(&prefix);
	output_end_items(&context->output, pager_complete(&pager));
	return pager_end(&pager);
}
