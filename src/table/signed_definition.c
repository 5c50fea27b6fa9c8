/*
 * The definitions of guarded tables, and their drops, end with an admin's signature. They spread
 * with the member list, so no node has to take a holder's word that a table is not guarded.
 */
#include "table/guard.h"
#include "trust/trust.h"

#define PURPOSE "dcsd definition 1"

/* A field that ends the definition: the signer, its version clock, and the signature. */
#define FIELD_SIGNATURE 127
#define CONTENT_SIZE    (2 * sizeof(uint64_t) + SIGNATURE_SIZE)
#define TRAILER_SIZE    (2 + CONTENT_SIZE)

/* Where the meta table has a definition. */
#define DEFINITION_CHECK 0

static struct buf message_of(const char *table, struct bytes up_to_signature)
{
	struct buf message = { 0 };

	buf_put_blob(&message, bytes_of_string(table));
	buf_put(&message, up_to_signature);
	return message;
}

void definition_sign(struct definition *definition, const struct table *table)
{
	struct identity own = trust_get_status(table->core).identity;
	struct buf encoded = definition->encoded;

	buf_put_u8(&encoded, FIELD_SIGNATURE);
	buf_put_u8(&encoded, CONTENT_SIZE);
	buf_put_u64(&encoded, key_fingerprint(&own.key));
	buf_put_u64(&encoded, store_clock(table->core->store));

	struct buf message = message_of(table->name, buf_bytes(&encoded));

	trust_sign(table->core, PURPOSE, buf_bytes(&message), buf_extend(&encoded, SIGNATURE_SIZE));
	definition_decode(definition, buf_bytes(&encoded));
	buf_free(&message);
	buf_free(&encoded);
}

/* NULL unless an admin has signed it. */
static const struct list_entry *signer_of(struct core *core, const char *table,
                                          struct bytes encoded)
{
	struct cursor in = cursor_of(encoded);

	cursor_take(&in, encoded.size - TRAILER_SIZE);
	if (cursor_u8(&in) != FIELD_SIGNATURE || cursor_u8(&in) != CONTENT_SIZE)
		return NULL;

	const struct list_entry *signer = trust_find(core, cursor_u64(&in));
	struct buf message =
		message_of(table, bytes_of(encoded.data, encoded.size - SIGNATURE_SIZE));
	uint64_t clock = cursor_u64(&in);
	bool good = signer && list_entry_had_role(signer, ROLE_ADMIN, clock) &&
	            trust_verify(core, signer, PURPOSE, buf_bytes(&message), in.rest.data);

	buf_free(&message);
	return good ? signer : NULL;
}

void definition_log(const char *table, const struct definition *definition, const char *author)
{
	log_info("%s has %s table %s", author,
	         definition->state == TABLE_DROPPED ? "dropped" : "defined", table);
}

static void keep(struct core *core, const char *table, const struct definition *definition,
                 const struct list_entry *signer)
{
	struct buf author = { 0 };
	char key[KEY_TEXT_MAX];

	buf_printf(&author, "admin %s%s%s", signer->name, signer->name[0] ? " " : "",
	           identity_format(key, &signer->identity));
	definition_log(table, definition, (const char *)author.data);
	buf_free(&author);
	trust_keep_definition(core, table, buf_bytes(&definition->encoded));
}

enum standing definition_judge(struct core *core, const char *table,
                               const struct definition *definition)
{
	struct bytes encoded = buf_bytes(&definition->encoded);
	enum standing if_latest =
		definition_is_guarded(definition) ? STANDING_BINDING : STANDING_USUAL;
	struct definition latest;

	if (!trust_get_status(core).authority)
		return STANDING_USUAL;
	if (bytes_equal(encoded, trust_definition(core, table)))
		return if_latest;
	if (definition_decode(&latest, trust_definition(core, table)))
		buf_free(&latest.encoded);
	if (version_compare(definition->version, latest.version) <= 0)
		return STANDING_OUTDATED;

	const struct list_entry *signer = signer_of(core, table, encoded);

	if (!signer)
		return definition_is_guarded(definition) || definition_is_guarded(&latest)
		               ? STANDING_REFUSED
		               : STANDING_USUAL;
	if (!trust_has_room_for(core, table))
		return STANDING_REFUSED;
	keep(core, table, definition, signer);
	return if_latest;
}

void definition_offer(struct core *core, const char *table, struct bytes encoded)
{
	struct table *known = catalog_find(core, table);
	struct definition definition;

	if (!definition_decode(&definition, encoded))
		return;
	definition_judge(core, table, &definition);
	buf_free(&definition.encoded);
	if (known)
		table_learn(known, trust_definition(core, table));
}

bool definition_record_is_good(struct core *core, const struct record *record)
{
	char table[TABLE_NAME_MAX + 1] = { 0 };
	struct definition definition;

	if (!trust_get_status(core).authority || record->id.check != DEFINITION_CHECK)
		return true;
	bytes_copy(table, bytes_of(record->key.data, MIN(record->key.size, TABLE_NAME_MAX)));
	if (record->kind != RECORD_VALUE || record->ttl != NEVER ||
	    id_of_key(bytes_of_string(table)).slot != record->id.slot ||
	    !definition_decode(&definition, record->value))
		return false;
	definition_offer(core, table, record->value);

	bool good = version_compare(definition.version, record->version) == 0 &&
	            definition_judge(core, table, &definition) != STANDING_REFUSED;

	buf_free(&definition.encoded);
	return good;
}
