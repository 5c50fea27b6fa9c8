#include "daemon/commands/clauses.h"

#include "base/units.h"
#include "daemon/commands/encode.h"

static const char *take_bound(struct args *args, struct node *node, struct time_span *span,
                              msec_t *bound)
{
	struct timestamp time;

	if (!args_take_time(args, node, &time))
		return BAD_TIME;
	if (!span->bounded)
		*span = ANY_TIME;
	*bound = MAX(time.ms, TIME_FIRST);
	return span->since > span->until ? "the times run backwards: since is later than until"
	                                 : NULL;
}

static const char *take_name(struct args *args, char name[COLUMN_NAME_MAX + 1])
{
	if (args_take_text(args, name, COLUMN_NAME_MAX + 1) && name[0])
		return NULL;
	return "invalid column or field: its name must have 1 to 64 bytes";
}

static const char *take_every(struct args *args, msec_t *every)
{
	char text[UNITS_TEXT_MAX];
	usec_t span = 0;

	if (args_take_text(args, text, sizeof(text)))
		parse_duration(text, &span);
	*every = span / MILLISECOND;
	return *every > 0 ? NULL : "invalid period: it must be such as 10m, 1h or 1d";
}

bool clause_take(struct args *args, struct node *node, unsigned allowed, struct clauses *clauses,
                 const char **problem)
{
	bool may_group = !clauses_sort(clauses);

	if (allowed & CLAUSE_SPAN && args_take_keyword(args, "since")) {
		*problem = take_bound(args, node, &clauses->span, &clauses->span.since);
	} else if (allowed & CLAUSE_SPAN && args_take_keyword(args, "until")) {
		*problem = take_bound(args, node, &clauses->span, &clauses->span.until);
	} else if (allowed & CLAUSE_FIELD && args_take_keyword(args, "field")) {
		*problem = take_name(args, clauses->field);
	} else if (allowed & CLAUSE_EVERY && may_group && args_take_keyword(args, "every")) {
		*problem = take_every(args, &clauses->every);
		clauses->shape = SHAPE_GROUPS;
	} else if (allowed & CLAUSE_BY && may_group && args_take_keyword(args, "by")) {
		*problem = take_name(args, clauses->by);
		clauses->shape = SHAPE_GROUPS;
	} else if (allowed & CLAUSE_BY && !clauses->shape && args_take_keyword(args, "sort")) {
		*problem = take_name(args, clauses->by);
		clauses->shape =
			args_take_keyword(args, "desc") ? SHAPE_DESCENDING : SHAPE_ASCENDING;
	} else {
		return false;
	}
	return true;
}

static void encode_columns(struct buf *out, const struct groups *groups,
                           const struct reading_group *group)
{
	struct resp_list columns = resp_list_begin(out);

	for (size_t i = 0; i < group->column_count; i++) {
		if (group->columns[i].count > 0)
			encode_column(resp_element(&columns), groups->names[i], &group->columns[i]);
	}
	resp_list_end(&columns);
}

static void encode_group(struct buf *out, const struct request *request,
                         const struct groups *groups, const struct reading_group *group)
{
	struct resp_list fields = resp_list_begin(out);

	if (request->clauses.every > 0)
		encode_time(&fields, (struct timestamp){ group_start(group->key), TIME_SURE });
	if (request->clauses.by[0])
		resp_bulk(resp_field(&fields, "group"), group->label);
	if (request->kind == REQUEST_SUMMARY && group->column_count > 0) {
		encode_summary_fields(&fields, group->columns);
	} else {
		resp_field_count(&fields, "count", group->count);
		encode_columns(resp_field(&fields, "columns"), groups, group);
	}
	resp_list_end(&fields);
}

void encode_groups(struct buf *out, const struct request *request, const struct result *result)
{
	const struct groups *groups = result->groups ? result->groups : &(struct groups){ 0 };
	struct resp_list fields = resp_list_begin(out);

	encode_next(&fields, &(struct result){ .more = groups->is_cut,
	                                       .next = { groups->cut.period, groups->cut.hash } });
	resp_field_text(&fields, "partial", result_shortfall(result));
	resp_array(resp_field(&fields, "items"), groups->count);
	for (size_t i = 0; i < groups->count; i++)
		encode_group(out, request, groups, &groups->each[i]);
	resp_list_end(&fields);
}
