#include "route/advert.h"

#include "wire/field.h"

void advert_write(struct buf *out, const struct advert *advert)
{
	buf_put_u64(out, advert->id);
	buf_put_varint(out, advert->version.serial);
	buf_put_u32(out, advert->version.boot);
	buf_put_varint(out, advert->neighbours.size / sizeof(uint64_t));
	buf_put(out, advert->neighbours);
	buf_put_blob(out, advert->fields);
}

bool advert_next(struct cursor *in, struct advert *out)
{
	if (!cursor_more(in))
		return false;
	out->id = cursor_u64(in);
	out->version.serial = cursor_bounded(in, UINT32_MAX);
	out->version.boot = cursor_u32(in);
	out->neighbours = cursor_take(in, cursor_bounded(in, NEIGHBOURS_MAX) * sizeof(uint64_t));
	out->fields = cursor_blob(in, ADVERT_FIELDS_MAX);
	if (out->id == 0 || out->version.serial == 0)
		cursor_fail(in);
	return !in->failed;
}

void advert_name(struct bytes fields, char out[NODE_NAME_MAX + 1])
{
	struct cursor in = cursor_of(fields);
	struct field field;

	out[0] = '\0';
	while (field_next(&in, &field)) {
		size_t size = MIN(field.value.size, NODE_NAME_MAX);

		if (field.type == ADVERT_NAME && size > 0) {
			memcpy(out, field.value.data, size);
			out[size] = '\0';
		}
	}
}

bool advert_is_draining(struct bytes fields)
{
	struct cursor in = cursor_of(fields);
	struct field field;

	while (field_next(&in, &field)) {
		if (field.type == ADVERT_DRAINING)
			return true;
	}
	return false;
}
