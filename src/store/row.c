#include "store/row.h"
#include "store/extra.h"

static void read_row(sqlite3_stmt *statement, struct row *row)
{
	struct cursor id = cursor_of(column_bytes(statement, ROW_ID));
	size_t extra_size = column_bytes(statement, ROW_EXTRA).size;

	*row = (struct row){
		.number = sqlite3_column_int64(statement, ROW_NUMBER),
		.table = (int64_t)cursor_varint(&id),
		.kind = (enum record_kind)sqlite3_column_int(statement, ROW_KIND),
		.size = RECORD_OVERHEAD + column_bytes(statement, ROW_KEY).size + extra_size +
		        (uint64_t)sqlite3_column_int64(statement, ROW_VALUE_SIZE),
		.version = column_version(statement, ROW_VERSION),
		.has_extra = extra_size > 0,
		.is_void = sqlite3_column_int(statement, ROW_IS_VOID),
	};
	row->id = id_of_blob(id.rest);
	if (sqlite3_column_type(statement, ROW_BORN) != SQLITE_NULL)
		row->born =
			row->version.clock - (uint64_t)sqlite3_column_int64(statement, ROW_BORN);
}

bool row_step(struct volume *volume, sqlite3_stmt *statement, struct row *row)
{
	if (volume_status(volume) == STORE_OK && database_step(&volume->db, statement)) {
		if (sqlite3_column_int(statement, ROW_IS_SOUND)) {
			read_row(statement, row);
			return true;
		}
		damage_note_index(volume);
	}
	sqlite3_reset(statement);
	return false;
}

bool row_take(struct volume *volume, sqlite3_stmt *find, struct row *row)
{
	bool found = row_step(volume, find, row);

	sqlite3_reset(find);
	return found;
}

struct record row_record(sqlite3_stmt *statement, const struct row *row)
{
	return (struct record){
		.id = row->id,
		.version = row->version,
		.kind = row->kind,
		.ttl = column_expiry(statement, ROW_EXPIRES),
		.born = row->born,
		.checksum = (uint32_t)sqlite3_column_int(statement, ROW_CHECKSUM),
		.key = column_bytes(statement, ROW_KEY),
		.value = column_bytes(statement, ROW_VALUE),
		.extra = column_bytes(statement, ROW_EXTRA),
	};
}

bool row_check_value(struct volume *volume, sqlite3_stmt *statement, const struct row *row)
{
	struct record record = row_record(statement, row);

	if (record_is_intact(&record))
		return true;
	damage_note_value(volume, row);
	return false;
}

static sqlite3_stmt *seek(const struct walk *walk, bool reverse, size_t value_limit)
{
	sqlite3_stmt *statement =
		database_statement(&walk->volume->db, reverse ? SQL_WALK_BACK : SQL_WALK);

	bind_id(statement, 1, walk->table, walk->reverse ? &walk->range.last : &walk->range.first);
	bind_id(statement, 2, walk->table, walk->reverse ? &walk->range.first : &walk->range.last);
	sqlite3_bind_int64(statement, 3, (int64_t)value_limit);
	return statement;
}

void walk_start(struct walk *walk, struct volume *volume, int64_t table,
                const struct id_range *range, bool reverse, size_t value_limit)
{
	*walk = (struct walk){
		.volume = volume, .table = table, .range = *range, .reverse = reverse
	};
	walk->statement = seek(walk, reverse, value_limit);
}

static bool is_at(const struct walk *walk, const struct row *row, bool start)
{
	return row->table == walk->table &&
	       id_compare(&row->id,
	                  start == walk->reverse ? &walk->range.last : &walk->range.first) == 0;
}

/*
 * A search that a damaged entry leads astray ends next to that entry. So nothing is missing from a
 * range if the entries on both sides of it are sound too.
 */
bool walk_next(struct walk *walk, struct row *row)
{
	struct row behind;

	if (!walk->statement || walk->at_end)
		return false;

	bool found = row_step(walk->volume, walk->statement, row);

	if (!walk->begun && !(found && is_at(walk, row, true)))
		row_take(walk->volume, seek(walk, !walk->reverse, 0), &behind);
	walk->begun = true;
	if (!found || volume_status(walk->volume) != STORE_OK || row->table != walk->table ||
	    !range_has(&walk->range, &row->id)) {
		walk_end(walk);
		return false;
	}
	walk->at_end = is_at(walk, row, false);
	return true;
}

void walk_end(struct walk *walk)
{
	sqlite3_reset(walk->statement);
	walk->statement = NULL;
}

bool row_first(struct volume *volume, int64_t table, const struct id_range *range, struct row *row)
{
	struct walk walk;

	walk_start(&walk, volume, table, range, false, 0);

	bool found = walk_next(&walk, row);

	walk_end(&walk);
	return found;
}

bool row_find_kind(struct volume *volume, enum record_kind kind, int64_t after, struct row *row)
{
	sqlite3_stmt *find = database_statement(&volume->db, SQL_FIND_TOMBSTONE);

	sqlite3_bind_int(find, 1, (int)kind);
	sqlite3_bind_int64(find, 2, after);
	return row_take(volume, find, row);
}

static sqlite3_stmt *about_row(struct volume *volume, enum statement which, int64_t number,
                               int64_t table, const struct record_id *id)
{
	sqlite3_stmt *statement = database_statement(&volume->db, which);

	sqlite3_bind_int64(statement, 1, number);
	bind_id(statement, 2, table, id);
	return statement;
}

static void bind_extra(sqlite3_stmt *statement, int index, struct bytes extra)
{
	if (extra.size > 0)
		bind_bytes(statement, index, extra);
	else
		sqlite3_bind_null(statement, index);
}

static void index_row(struct store *store, struct volume *volume, int64_t number, int64_t table,
                      const struct record *record)
{
	sqlite3_stmt *index = about_row(volume, SQL_INDEX, number, table, &record->id);

	bind_extra(index, 3, record->extra);
	store_change(store, volume, index);
}

/* As the distance from its version, which is mostly 0 and then takes no room. */
static void bind_birth(sqlite3_stmt *statement, int index, struct version version, uint64_t born)
{
	if (born == 0)
		sqlite3_bind_null(statement, index);
	else
		sqlite3_bind_int64(statement, index, (int64_t)(version.clock - born));
}

static void write_row(struct store *store, struct volume *volume, int64_t number, int64_t table,
                      const struct record *record)
{
	sqlite3_stmt *write = about_row(volume, SQL_WRITE, number, table, &record->id);

	bind_version(write, 3, record->version);
	sqlite3_bind_int(write, 4, (int)record->kind);
	if (record->ttl == NEVER)
		sqlite3_bind_null(write, 5);
	else
		sqlite3_bind_int64(write, 5, clocks_life(&store->clocks) + record->ttl);
	bind_birth(write, 6, record->version, record->born);
	sqlite3_bind_int(write, 7,
	                 (int32_t)(record->checksum ? record->checksum : record_checksum(record)));
	bind_bytes(write, 8, record->key);
	bind_bytes(write, 9, record->value);
	bind_extra(write, 10, record->extra);
	store_change(store, volume, write);
}

void row_insert(struct store *store, struct volume *volume, int64_t table,
                const struct record *record)
{
	int64_t number = volume->db.next_row++;

	write_row(store, volume, number, table, record);
	index_row(store, volume, number, table, record);
}

static struct bytes copy_proof(struct volume *volume, const struct row *row, struct buf *space)
{
	struct walk walk;
	struct row same;

	walk_start(&walk, volume, row->table, &(struct id_range){ row->id, row->id }, false, 0);
	if (walk_next(&walk, &same) && extra_has_proof(column_bytes(walk.statement, ROW_EXTRA)))
		buf_put(space, column_bytes(walk.statement, ROW_EXTRA));
	walk_end(&walk);
	return buf_bytes(space);
}

void row_empty(struct store *store, struct volume *volume, const struct row *row,
               enum record_kind kind, usec_t ttl)
{
	struct table_store *local = table_store_by_number(store, row->table);
	struct record empty = {
		.id = row->id, .version = row->version, .kind = kind, .ttl = ttl, .born = row->born
	};
	struct buf extra = { 0 };

	if (kind == RECORD_EXPIRED && row->has_extra)
		empty.extra = copy_proof(volume, row, &extra);
	write_row(store, volume, row->number, row->table, &empty);
	if (row->has_extra && !row->is_void)
		index_row(store, volume, row->number, row->table, &empty);
	row_discount(store, row);
	if (local && !row->is_void)
		table_store_account(local, &row->id, kind, record_size(&empty), 1);
	buf_free(&extra);
}

void row_set_birth(struct store *store, struct volume *volume, const struct row *row, uint64_t born)
{
	sqlite3_stmt *set = database_statement(&volume->db, SQL_SET_BIRTH);

	sqlite3_bind_int64(set, 1, row->number);
	bind_birth(set, 2, row->version, born);
	store_change(store, volume, set);
}

void row_remove(struct store *store, struct volume *volume, const struct row *row)
{
	sqlite3_stmt *remove = database_statement(&volume->db, SQL_DELETE);

	sqlite3_bind_int64(remove, 1, row->number);
	store_change(store, volume, remove);
	store_change(store, volume,
	             about_row(volume, SQL_UNINDEX, row->number, row->table, &row->id));
	row_discount(store, row);
}

void row_discount(struct store *store, const struct row *row)
{
	struct table_store *local = table_store_by_number(store, row->table);

	if (local && !row->is_void)
		table_store_account(local, &row->id, row->kind, row->size, -1);
}
