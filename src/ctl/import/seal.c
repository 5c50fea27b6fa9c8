#include "ctl/import/seal.h"

#include <inttypes.h>

#include "ctl/import/backup.h"

#define FORMAT 1

#define HEAD "{\"kind\":\"backup\",\"format\":%d,"
#define SEAL "{\"kind\":\"seal\","

static void start_hash(struct sealer *sealer)
{
	crypto_generichash_init(&sealer->hash, NULL, 0, crypto_generichash_BYTES);
}

void sealer_add(struct sealer *sealer, struct bytes line)
{
	crypto_generichash_update(&sealer->hash, line.data, line.size);
}

void sealer_begin(struct sealer *sealer, msec_t now, struct buf *line)
{
	char text[TIME_TEXT_MAX];

	start_hash(sealer);
	buf_printf(line, HEAD "\"time\":\"%s\"}\n", FORMAT, format_time(text, now));
	sealer_add(sealer, buf_bytes(line));
}

void sealer_end(struct sealer *sealer, bool complete, struct buf *line)
{
	uint8_t hash[crypto_generichash_BYTES];
	char hex[2 * sizeof(hash) + 1];

	buf_printf(line, SEAL "\"complete\":%s,", complete ? "true" : "false");
	sealer_add(sealer, buf_bytes(line));
	crypto_generichash_final(&sealer->hash, hash, sizeof(hash));
	buf_printf(line, "\"blake2b\":\"%s\"}\n",
	           sodium_bin2hex(hex, sizeof(hex), hash, sizeof(hash)));
}

/* A shell's $(...) drops the last line's end. */
static bool seals(const struct sealer *so_far, bool complete, struct bytes line)
{
	struct sealer sealer = *so_far;
	struct buf expected = { 0 };

	sealer_end(&sealer, complete, &expected);

	bool same = line.size + 1 >= expected.size && bytes_start_with(buf_bytes(&expected), line);

	buf_free(&expected);
	return same;
}

static bool check_head(struct input *input, struct buf *error)
{
	struct bytes line = backup_peek_line(input);
	struct buf head = { 0 };

	buf_printf(&head, HEAD, FORMAT);

	bool known = bytes_start_with(line, buf_bytes(&head));

	buf_free(&head);
	if (line.size == 0)
		return failure(error, "it is empty");
	if (!known && backup_is_sealed(input))
		return failure(error, "it is damaged, or a newer release of dcsctl made it");
	return known ||
	       failure(error, "'dcsctl backup' did not make it; for what export wrote, use "
	                      "'dcsctl import'");
}

static bool check_hash(struct seal *out, struct input *input, struct buf *error)
{
	struct sealer sealer;
	struct bytes line;

	start_hash(&sealer);
	while ((line = backup_peek_line(input)).size > 0 &&
	       !bytes_start_with(line, bytes_of_string(SEAL))) {
		sealer_add(&sealer, line);
		input_skip(input, line.size);
	}
	if (line.size == 0)
		return failure(error,
		               "it is cut short: it ends at line %" PRIu64 ", without its seal",
		               input_line(input));
	out->complete = seals(&sealer, true, line);
	if (!out->complete && !seals(&sealer, false, line))
		return failure(error, "it is damaged or cut short: it does not match its seal");
	input_skip(input, line.size);
	return input_peek(input, 1).size == 0 ||
	       failure(error, "it goes on after its seal, at line %" PRIu64, input_line(input));
}

static bool check_entries(struct seal *out, struct input *input, struct buf *error)
{
	struct entry entry = { 0 };

	while (error->size == 0 && backup_next(input, &entry)) {
		if (entry.problem.size > 0)
			buf_printf(error, "%s", (const char *)entry.problem.data);
		else if (entry.kind == ENTRY_BACKUP)
			out->began = entry.time.ms;
		else if (entry.kind == ENTRY_TABLE)
			buf_put_blob(&out->tables, buf_bytes(&entry.key));
	}
	entry_free(&entry);
	return error->size == 0;
}

bool seal_check(struct seal *out, struct input *input, struct buf *error)
{
	bool intact = check_head(input, error) && check_hash(out, input, error);

	input_rewind(input);
	intact = intact && check_entries(out, input, error);
	input_rewind(input);
	return intact;
}
