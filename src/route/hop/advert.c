#include "route/hop/advert.h"

#include "base/hash.h"
#include "route/level.h"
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
	struct bytes name = field_find(fields, ADVERT_NAME).value;
	size_t size = MIN(name.size, NODE_NAME_MAX);

	if (size > 0)
		memcpy(out, name.data, size);
	out[size] = '\0';
}

bool advert_is_draining(struct bytes fields)
{
	return field_find(fields, ADVERT_DRAINING).type != 0;
}

bool advert_is_observer(struct bytes fields)
{
	return field_find(fields, ADVERT_OBSERVER).type != 0;
}

unsigned advert_level(struct bytes fields)
{
	struct cursor in = cursor_of(field_find(fields, ADVERT_LEVEL).value);

	return level_read(&in);
}

struct bytes advert_costs(struct bytes fields, size_t *routed)
{
	struct cursor in = cursor_of(fields);
	struct field field;

	*routed = 0;
	if (fields.size == 0 || fields.data[0] != ADVERT_COSTS || !field_next(&in, &field))
		return NO_BYTES;

	struct cursor costs = cursor_of(field.value);
	size_t direct = cursor_u8(&costs);

	*routed = costs.rest.size - MIN(direct, costs.rest.size);
	return costs.rest;
}

static bool next_endpoint(struct cursor *in, struct bytes *out)
{
	struct field field;

	while (field_next(in, &field)) {
		*out = field.value;
		if (field.type == ADVERT_ENDPOINT && out->size >= MAC_SIZE)
			return true;
	}
	return false;
}

struct bytes advert_macs_beside(struct bytes fields, struct mac own)
{
	struct cursor in = cursor_of(fields);
	struct bytes endpoint;

	while (next_endpoint(&in, &endpoint)) {
		if (memcmp(endpoint.data, own.octets, MAC_SIZE) == 0)
			return bytes_of(endpoint.data + MAC_SIZE, endpoint.size - MAC_SIZE);
	}
	return NO_BYTES;
}

bool advert_mac_among(struct bytes fields, struct bytes macs, struct mac *out)
{
	struct cursor in = cursor_of(fields);
	struct bytes endpoint;

	while (next_endpoint(&in, &endpoint)) {
		for (size_t at = 0; at + MAC_SIZE <= macs.size; at += MAC_SIZE) {
			if (memcmp(endpoint.data, macs.data + at, MAC_SIZE) == 0) {
				memcpy(out->octets, endpoint.data, MAC_SIZE);
				return true;
			}
		}
	}
	return false;
}

uint16_t advert_mac_hash(struct mac mac)
{
	return (uint16_t)hash_mix(mac_number(mac));
}

void advert_write_kept(struct buf *out, struct kept kept)
{
	buf_put_u64(out, kept.id);
	buf_put_u16(out, kept.mac_hash);
	buf_put_u8(out, kept.cost);
}

bool advert_next_kept(struct cursor *in, struct kept *out)
{
	if (!cursor_more(in))
		return false;
	out->id = cursor_u64(in);
	out->mac_hash = cursor_u16(in);
	out->cost = cursor_u8(in);
	return !in->failed;
}

bool advert_next_link(struct cursor *fields, struct mac *mac, struct cursor *kept)
{
	struct field field;

	while (field_next(fields, &field)) {
		if (field.type == ADVERT_KEPT && field.value.size >= MAC_SIZE) {
			*kept = cursor_of(field.value);
			memcpy(mac->octets, cursor_take(kept, MAC_SIZE).data, MAC_SIZE);
			return true;
		}
	}
	return false;
}

bool advert_find_link(struct bytes fields, uint16_t mac_hash, struct mac *out)
{
	struct cursor in = cursor_of(fields), kept;

	while (advert_next_link(&in, out, &kept)) {
		if (advert_mac_hash(*out) == mac_hash)
			return true;
	}
	return false;
}

uint16_t advert_version_hash(struct advert_version version)
{
	return (uint16_t)(version.boot + version.serial);
}

void advert_write_failure(struct buf *out, struct failure failure)
{
	buf_put_u64(out, failure.id);
	buf_put_u16(out, failure.version_hash);
}

bool advert_next_failure(struct cursor *in, struct failure *out)
{
	if (!cursor_more(in))
		return false;
	out->id = cursor_u64(in);
	out->version_hash = cursor_u16(in);
	return !in->failed;
}

struct cursor advert_failures(struct bytes fields)
{
	return cursor_of(field_find(fields, ADVERT_FAILED).value);
}
