#include "resp/change.h"

void encode_time(struct resp_list *fields, struct timestamp time)
{
	char text[TIME_TEXT_MAX];

	resp_field_text(fields, "time", time.kind == TIME_NONE ? NULL : format_time(text, time.ms));
	if (time.kind == TIME_NONE)
		resp_nil(resp_field(fields, "time_ms"));
	else
		resp_integer(resp_field(fields, "time_ms"), time.ms);
	resp_field_count(fields, "time_unsure", time.kind == TIME_UNSURE);
}

void encode_tuple(struct resp_list *fields, struct bytes tuple)
{
	struct resp_list columns = resp_list_begin(resp_field(fields, "columns"));

	for (struct cursor in = cursor_of(tuple); cursor_more(&in);) {
		struct column column = column_read(&in);

		columns.is_map = true;
		resp_bulk(fields->out, column.name);
		resp_bulk(resp_element(&columns), column.text);
	}
	resp_list_end(&columns);
}

const char *change_word(enum change_kind kind)
{
	static const char *const words[] = {
		[CHANGE_PUT] = "put",       [CHANGE_DEL] = "del",       [CHANGE_ADD] = "add",
		[CHANGE_INSERT] = "insert", [CHANGE_EXPIRE] = "expire",
	};

	return words[kind];
}

void encode_change(struct resp_list *fields, enum change_kind kind, struct bytes name,
                   struct bytes value)
{
	resp_field_text(fields, "kind", change_word(kind));
	resp_bulk(resp_field(fields, "name"), name);
	if (kind == CHANGE_PUT || kind == CHANGE_ADD)
		resp_bulk(resp_field(fields, "value"), value);
	else
		resp_nil(resp_field(fields, "value"));
	if (kind == CHANGE_INSERT)
		encode_tuple(fields, value);
}
