#include "ctl/diagnose/findings.h"

#include <stdarg.h>
#include <stdio.h>

#define TEXT_MAX 600

static void put_name(struct resp_list *fields, const char *key, struct bytes name)
{
	if (name.size > 0)
		resp_bulk(resp_field(fields, key), name);
}

void findings_add(struct findings *findings, struct finding finding, const char *format, ...)
{
	struct buf record = { 0 };
	struct resp_list fields = resp_list_begin(&record);
	char text[TEXT_MAX];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(text, sizeof(text), format, arguments);
	va_end(arguments);
	resp_bulk(resp_field(&fields, "code"), finding.code);
	put_name(&fields, "node", finding.node);
	put_name(&fields, "peer", finding.peer);
	resp_field_text(&fields, "problem", text);
	resp_bulk(resp_field(&fields, "cure"), finding.cure);
	resp_list_end(&fields);
	if (findings->count == 0 ||
	    !memmem(findings->records.data, findings->records.size, record.data, record.size)) {
		buf_put(&findings->records, buf_bytes(&record));
		findings->count++;
	}
	buf_free(&record);
}
