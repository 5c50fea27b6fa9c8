/* A holder's own answer to its parts of a query. */
#include "placement/range/split.h"
#include "replica/replica.h"
#include "row/box.h"
#include "store/scan.h"
#include "table/page.h"

/* Records looked at for one request, so that no query holds the node up. */
#define EFFORT 2048

/* Each answer has most of the groups again, so there should be few. */
#define GROUPS_EFFORT (4 * EFFORT)

/* What a part that does not lead may send. The client may have no room for it on this page. */
#define FOLLOWER_BYTES (4 * KIB)

struct resolver {
	struct table *table;
	const struct row_query *query;
	struct region region;
	size_t effort;
	struct aggregate found; /* in the part in hand */
};

static bool has_enough(const struct resolver *resolver, const struct part *part)
{
	const struct row_query *query = resolver->query;

	if (resolver->effort >= (query->clauses.shape == SHAPE_GROUPS ? GROUPS_EFFORT : EFFORT))
		return true;
	return row_query_is_paged(query) &&
	       (resolver->found.records.size >= (part->leads ? PAGE_BYTES : FOLLOWER_BYTES) ||
	        (query->amount > 0 && resolver->found.count >= query->amount));
}

/* Reads on until the part is done, or it is better to seek. False if the database failed. */
static bool read_stretch(struct resolver *resolver, struct part *part)
{
	const struct row_query *query = resolver->query;
	bool with_rows = query->box.size > 0 || row_query_reads_rows(query);
	/* Rows of one time are seldom near each other. */
	size_t misses_max = query->clauses.span.bounded ? 2 : MISSES_BEFORE_SEEK;
	struct record record;
	struct scan scan;

	scan_start(&scan, resolver->table->local, &part->rest, false,
	           with_rows ? TUPLE_SIZE_MAX : 0);
	for (size_t misses = 0; misses < misses_max && !has_enough(resolver, part);) {
		if (!scan_next(&scan, &record)) {
			part->state = PART_DONE;
			break;
		}

		bool live = record.kind == RECORD_VALUE && record.key.size == 0;
		bool matches = live && clauses_admit_time(&query->clauses, &record) &&
		               box_holds(query->box, record.value);

		if (matches)
			aggregate_add(&resolver->found, query, &record);
		misses = matches ? 0 : misses + 1;
		resolver->effort++;
		if (!range_pass(&part->rest, &record.id, false)) {
			part->state = PART_DONE;
			break;
		}
	}
	return scan_end(&scan) && !scan.gap;
}

/* False if the part has nothing more that could match. */
static bool seek(struct resolver *resolver, struct id_range *rest)
{
	const struct time_span *span = &resolver->query->clauses.span;

	return region_seek(&resolver->region, rest) &&
	       (!span->bounded || table_store_seek_time(resolver->table->local, rest, false, span,
	                                                &resolver->effort));
}

static void read_part(struct resolver *resolver, struct part *part, struct aggregate *aggregate)
{
	struct id_range whole = part->rest;

	part->state = PART_BEGUN;
	while (part->state == PART_BEGUN && !has_enough(resolver, part)) {
		if (!seek(resolver, &part->rest))
			part->state = PART_DONE;
		else if (!read_stretch(resolver, part))
			part->state = PART_UNANSWERED;
	}
	if (part->state == PART_UNANSWERED ||
	    (part->state == PART_BEGUN && row_query_is_paged(resolver->query) && !part->leads)) {
		part->rest = whole;
		aggregate_free(&resolver->found);
	}
	aggregate_merge(aggregate, &resolver->found);
}

/* Whether this node has rows that it has yet to hand over, or to erase. */
static bool has_strays(struct table *table)
{
	const struct shard *shard;

	SHARD_FOREACH (shard, table) {
		if (shard->replica && !shard->replica->holder && !shard->replica->host)
			return true;
	}
	return false;
}

void resolve_parts(struct table *table, const struct row_query *query, struct part *parts,
                   size_t count, struct aggregate *aggregate)
{
	struct resolver resolver = { .table = table, .query = query };
	struct buf error = { 0 };
	bool good =
		region_of_box(&resolver.region, &range_table_of(table)->space, query->box, &error);

	buf_free(&error);
	for (struct part *part = parts; good && part < parts + count; part++) {
		if (!core_is_self(table->core, part->holder))
			continue;

		const struct replica *replica = replica_open(table, part->zone, false);

		if (!replica || table_settling(table) > 0)
			continue;
		if (query->want == WANT_BARRIER)
			part->state = replica_is_settled(replica) && !has_strays(table)
			                      ? PART_DONE
			                      : PART_UNANSWERED;
		else if (replica_has_everything(replica))
			read_part(&resolver, part, aggregate);
	}
}
