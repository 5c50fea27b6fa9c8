#include "wire/frame.h"

#include <assert.h>
#include <sodium.h>

#include "base/cursor.h"

/* The first byte. A tiny body states its size there, because Ethernet will pad it. */
#define LEAD_VERSION_MASK 0xc0
#define LEAD_VERSION      0x40
#define LEAD_SHORT        0x20
#define LEAD_SIZE_MASK    0x1f

#define TAG_SIZE   crypto_aead_chacha20poly1305_ietf_ABYTES
#define NONCE_SIZE crypto_aead_chacha20poly1305_ietf_NPUBBYTES

struct seal {
	uint8_t nonce[NONCE_SIZE];
	uint8_t associated[1 + MAC_SIZE + 2 * sizeof(uint64_t)];
	size_t associated_size;
};

void frame_derive_key(struct frame_key *out, const uint8_t mesh_key[MESH_KEY_SIZE])
{
	struct bytes label = bytes_of_string("dcsd frame 1");

	crypto_generichash(out->bytes, sizeof(out->bytes), label.data, label.size, mesh_key,
	                   MESH_KEY_SIZE);
}

static uint8_t *put_number(uint8_t *out, uint64_t value, size_t size)
{
	for (size_t i = size; i > 0; i--, value >>= 8)
		out[i - 1] = (uint8_t)value;
	return out + size;
}

static void prepare_seal(struct seal *seal, uint8_t lead, const struct frame_header *header)
{
	uint8_t *end = seal->associated;

	put_number(put_number(seal->nonce, header->session, 8), header->counter, 4);
	*end++ = lead;
	memcpy(end, header->from.octets, MAC_SIZE);
	end += MAC_SIZE;
	if (header->is_short) {
		end = put_number(end, header->sender_token, 8);
		end = put_number(end, header->receiver_token, 8);
	}
	seal->associated_size = (size_t)(end - seal->associated);
}

void frame_seal(struct buf *out, const struct frame_key *key, const struct frame_header *header,
                struct bytes body)
{
	uint8_t lead = header->is_short ? LEAD_VERSION | LEAD_SHORT : LEAD_VERSION;
	struct seal seal;

	assert(body.size > 0);
	if (body.size <= LEAD_SIZE_MASK)
		lead |= (uint8_t)body.size;
	prepare_seal(&seal, lead, header);

	buf_put_u8(out, lead);
	if (!header->is_short)
		buf_put_u64(out, header->session);
	buf_put_u32(out, header->counter);
	crypto_aead_chacha20poly1305_ietf_encrypt(
		buf_extend(out, body.size + TAG_SIZE), NULL, body.data, body.size, seal.associated,
		seal.associated_size, NULL, seal.nonce, key->bytes);
}

bool frame_parse(struct frame *out, struct mac from, struct bytes raw)
{
	struct cursor in = cursor_of(raw);
	uint8_t lead = cursor_u8(&in);
	size_t stated = lead & LEAD_SIZE_MASK;

	*out = (struct frame){ .lead = lead };
	out->header.from = from;
	out->header.is_short = lead & LEAD_SHORT;
	if (!out->header.is_short)
		out->header.session = cursor_u64(&in);
	out->header.counter = cursor_u32(&in);
	out->sealed = cursor_take(&in, stated > 0 ? stated + TAG_SIZE : in.rest.size);
	return (lead & LEAD_VERSION_MASK) == LEAD_VERSION && out->sealed.size > TAG_SIZE &&
	       raw.size <= FRAME_MAX;
}

struct bytes frame_open(const struct frame *frame, const struct frame_key *key,
                        uint8_t space[FRAME_MAX])
{
	struct seal seal;

	prepare_seal(&seal, frame->lead, &frame->header);
	if (crypto_aead_chacha20poly1305_ietf_decrypt(
		    space, NULL, NULL, frame->sealed.data, frame->sealed.size, seal.associated,
		    seal.associated_size, seal.nonce, key->bytes) != 0)
		return NO_BYTES;
	return bytes_of(space, frame->sealed.size - TAG_SIZE);
}
