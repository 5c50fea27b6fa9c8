#include "table/definition.h"

#include "base/hash.h"

#define GENERATION_MAX INT32_MAX
#define REVISION_BITS  30
#define REVISION_MAX   ((1U << REVISION_BITS) - 1)

/* Fields that are not options. They leave room for more options below them. */
enum {
	FIELD_DIMENSIONS = 64,
	FIELD_PLACEMENT_DATA,
	FIELD_BACKERS,
	FIELD_UPHELD,
	FIELD_COMPLETE_AT,
	FIELD_LEAST_COPIES,
	FIELD_FOR_WATCH,
};

static void put_field(struct buf *out, uint64_t field, struct bytes contents)
{
	if (contents.size > 0) {
		buf_put_varint(out, field);
		buf_put_blob(out, contents);
	}
}

static void put_number(struct buf *out, uint64_t field, uint64_t value)
{
	buf_put_varint(out, field);

	size_t start = out->size;

	buf_put_varint(out, value);
	buf_wrap_blob(out, start);
}

static struct version rank(const struct definition *definition)
{
	uint64_t order = (uint64_t)definition->generation << 32 |
	                 (uint64_t)definition->state << REVISION_BITS | definition->revision;

	return (struct version){ order, hash_bytes(buf_bytes(&definition->encoded)) };
}

void definition_seal(struct definition *definition)
{
	struct table_options standard = options_default();
	struct buf out = { 0 };

	buf_put_varint(&out, definition->generation);
	buf_put_varint(&out, definition->state);
	buf_put_varint(&out, definition->revision);
	buf_put_u64(&out, definition->birth);
	buf_put_varint(&out, definition->dropped_count);
	for (size_t i = 0; i < definition->dropped_count; i++)
		buf_put_u64(&out, definition->dropped[i]);
	buf_put_varint(&out, definition->resharded);
	for (size_t i = 0; i < OPTION_COUNT; i++) {
		if (definition->options.value[i] != standard.value[i])
			put_number(&out, i, definition->options.value[i]);
	}
	if (definition->backers > 0)
		put_number(&out, FIELD_BACKERS, definition->backers);
	if (definition->upheld)
		put_number(&out, FIELD_UPHELD, 1);
	if (definition->complete_at > 0)
		put_number(&out, FIELD_COMPLETE_AT, definition->complete_at);
	if (definition->least_copies > 0)
		put_number(&out, FIELD_LEAST_COPIES, definition->least_copies);
	if (definition->for_watch)
		put_number(&out, FIELD_FOR_WATCH, 1);
	put_field(&out, FIELD_DIMENSIONS, bytes_of_string(definition->options.dimensions));
	put_field(&out, FIELD_PLACEMENT_DATA, definition->placement_data);
	definition->placement_data.data = out.data + out.size - definition->placement_data.size;
	definition->encoded = out;
	definition->version = rank(definition);
}

static void decode_option(struct definition *definition, struct cursor *in)
{
	uint64_t option = cursor_varint(in);

	if (option == FIELD_DIMENSIONS) {
		cursor_string(in, definition->options.dimensions, DIMENSIONS_TEXT_MAX);
		return;
	}
	if (option == FIELD_PLACEMENT_DATA) {
		definition->placement_data = cursor_blob(in, DEFINITION_SIZE_MAX);
		return;
	}

	struct cursor field = cursor_of(cursor_blob(in, DEFINITION_SIZE_MAX));
	uint64_t value = cursor_varint(&field);

	if (option == FIELD_BACKERS)
		definition->backers = (uint32_t)value;
	definition->upheld |= option == FIELD_UPHELD;
	definition->for_watch |= option == FIELD_FOR_WATCH;
	if (option == FIELD_COMPLETE_AT)
		definition->complete_at = value;
	if (option == FIELD_LEAST_COPIES)
		definition->least_copies = (uint8_t)MIN(value, COPIES_MAX);
	if (option >= OPTION_COUNT)
		return;
	if (!field.failed && option_in_range((enum table_option)option, value))
		definition->options.value[option] = value;
	else
		definition->too_new = true;
}

bool definition_decode(struct definition *definition, struct bytes encoded)
{
	struct cursor in = cursor_of(encoded);

	*definition = (struct definition){ .options = options_default() };
	definition->generation = cursor_bounded(&in, GENERATION_MAX);
	definition->state = (enum table_state)cursor_bounded(&in, TABLE_DECLARED);
	definition->revision = cursor_bounded(&in, REVISION_MAX);
	definition->birth = cursor_u64(&in);
	definition->dropped_count = cursor_bounded(&in, DROPS_REMEMBERED);
	for (size_t i = 0; i < definition->dropped_count; i++)
		definition->dropped[i] = cursor_u64(&in);
	definition->resharded = cursor_varint(&in);
	while (cursor_more(&in))
		decode_option(definition, &in);
	if (in.failed || encoded.size > DEFINITION_SIZE_MAX)
		return false;
	buf_put(&definition->encoded, encoded);
	if (definition->placement_data.size > 0)
		definition->placement_data.data =
			definition->encoded.data + (definition->placement_data.data - encoded.data);
	definition->version = rank(definition);
	return true;
}

struct definition definition_new(const struct definition *before, enum table_state state,
                                 const struct table_options *options, uint64_t birth)
{
	struct definition definition = { .state = state, .birth = birth, .options = *options };

	if (before) {
		definition.generation = before->generation;
		definition.dropped_count = before->dropped_count;
		memcpy(definition.dropped, before->dropped, sizeof(definition.dropped));
	}
	return definition;
}

struct definition definition_overrule(const struct definition *own, const struct definition *rival,
                                      size_t backers)
{
	struct definition definition = *own;

	definition.generation = MIN(rival->generation + 1, GENERATION_MAX);
	definition.backers = (uint32_t)backers;
	definition.upheld = true;
	definition_seal(&definition);
	return definition;
}

struct definition definition_drop(const struct definition *live)
{
	struct definition tombstone = {
		.generation = live->generation + 1,
		.state = TABLE_DROPPED,
		.dropped = { live->birth },
		.dropped_count = MIN(live->dropped_count + 1, DROPS_REMEMBERED),
		.options = options_default(),
	};

	memcpy(tombstone.dropped + 1, live->dropped, sizeof(live->dropped) - sizeof(uint64_t));
	definition_seal(&tombstone);
	return tombstone;
}

bool definition_voids(const struct definition *definition, uint64_t birth)
{
	for (size_t i = 0; i < definition->dropped_count; i++) {
		if (definition->dropped[i] == birth)
			return true;
	}
	return false;
}
