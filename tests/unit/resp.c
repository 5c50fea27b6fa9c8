/* Both ends of the socket protocol, and the patterns of KEYS. */
#include <fnmatch.h>

#include "base/rng.h"
#include "daemon/commands/pattern.h"
#include "resp/parser.h"
#include "resp/reply.h"
#include "resp/resp.h"
#include "unit.h"

#define LITERAL(text) bytes_of(text, sizeof(text) - 1)

static struct parsed parsed;

static void note_request(struct buf *log)
{
	for (size_t i = 0; i < parsed.count; i++) {
		buf_put_u8(log, '<');
		buf_put(log, parsed.args[i]);
		buf_put_u8(log, '>');
	}
	buf_put_u8(log, ';');
}

/* Feeds `stream` in pieces of `step` bytes, as a connection would, and logs what came of it. */
static struct buf feed(struct bytes stream, size_t step)
{
	struct parser parser = { 0 };
	struct buf log = { 0 };
	size_t taken = 0;

	for (size_t arrived = MIN(step, stream.size);;) {
		enum parse_status status = parse_request(
			&parser, bytes_of(stream.data + taken, arrived - taken), &parsed);

		assert_true(parsed.used <= arrived - taken);
		assert_true(status != PARSE_MORE || arrived - taken < REQUEST_BYTES_MAX);
		taken += parsed.used;
		if (status == PARSE_REQUEST)
			note_request(&log);
		if (status == PARSE_REFUSED || status == PARSE_MALFORMED)
			buf_printf(&log, status == PARSE_REFUSED ? "refused;" : "malformed;");
		if (status == PARSE_MALFORMED || (status == PARSE_MORE && arrived == stream.size))
			return log;
		if (status == PARSE_MORE)
			arrived += MIN(step, stream.size - arrived);
	}
}

static void expect_bytes(struct bytes stream, struct bytes expected)
{
	const size_t steps[] = { stream.size < KIB ? 1 : 997, 4 * KIB + 1, SIZE_MAX };

	for (size_t i = 0; i < COUNT_OF(steps); i++) {
		struct buf log = feed(stream, steps[i]);

		assert_int_equal(log.size, expected.size);
		assert_true(bytes_equal(buf_bytes(&log), expected));
		buf_free(&log);
	}
}

static void expect(const char *stream, const char *expected)
{
	expect_bytes(bytes_of_string(stream), bytes_of_string(expected));
}

TEST(request_arrays_are_read_however_they_are_cut_up)
{
	expect("*2\r\n$3\r\nGET\r\n$1\r\nk\r\n*1\r\n$4\r\nPING\r\n", "<GET><k>;<PING>;");
	expect("*0\r\n*2\r\n$0\r\n\r\n$2\r\n\r\n\r\n", "<><\r\n>;");
	expect_bytes(LITERAL("*1\r\n$3\r\n\0\xff*\r\n"), LITERAL("<\0\xff*>;"));
	expect("*2\r\n$3\r\nGET\r\n$1\r\nk\r", "");
}

TEST(inline_commands_are_split_and_unquoted)
{
	expect("\r\n  \nGET\t k \r\nPING\n", "<GET><k>;<PING>;");
	expect("SET \"a b\" \"\\x41\\n\\\"\\\\\\xzz\" ''\n", "<SET><a b><A\n\"\\xzz><>;");
	expect("SET 'it\\'s \\n' don't\n", "<SET><it's \\n><don't>;");
	expect("SET \"open\nSET \"a\"b\nPING\n", "refused;refused;<PING>;");
}

TEST(broken_framing_is_malformed)
{
	static const char *const streams[] = {
		"*x\r\n",
		"*\r\n",
		"*-1\r\n",
		"*1\n",
		"*1\rx",
		"*1\r\n:1\r\n",
		"*1\r\n$-1\r\n",
		"*1\r\n$1\r\nab\r\n",
		"*1\r\n$18446744073709551617\r\n",
		"*0000000000000000000000000",
	};

	for (size_t i = 0; i < COUNT_OF(streams); i++)
		expect(streams[i], "malformed;");
}

static void put_filler(struct buf *out, size_t size)
{
	memset(buf_extend(out, size), 'x', size);
}

TEST(a_request_near_the_limit_is_read_or_skipped_whole)
{
	size_t read = 0, skipped = 0;

	for (size_t size = REQUEST_BYTES_MAX - 60; size < REQUEST_BYTES_MAX + 4; size++) {
		struct buf stream = { 0 };

		buf_printf(&stream, "*2\r\n$%zu\r\n", size);
		put_filler(&stream, size);
		buf_printf(&stream, "\r\n$1\r\ny\r\nPING\r\n");

		struct buf log = feed(buf_bytes(&stream), REQUEST_BYTES_MAX);

		if (bytes_equal(buf_bytes(&log), LITERAL("refused;<PING>;")))
			skipped++;
		else
			read += log.size == size + strlen("<><y>;<PING>;");
		buf_free(&log);
		buf_free(&stream);
	}
	assert_true(read > 0 && skipped > 0);
	assert_int_equal(read + skipped, 64);
}

TEST(a_request_with_too_many_arguments_is_skipped)
{
	struct buf stream = { 0 };

	resp_array(&stream, REQUEST_ARGS_MAX + 1);
	for (size_t i = 0; i <= REQUEST_ARGS_MAX; i++)
		resp_text(&stream, "PING\r\n");
	for (size_t i = 0; i <= REQUEST_ARGS_MAX; i++)
		buf_printf(&stream, "a ");
	buf_printf(&stream, "\nQUIT\n");
	expect_bytes(buf_bytes(&stream), LITERAL("refused;refused;<QUIT>;"));
	buf_free(&stream);
}

TEST(an_endless_inline_request_is_malformed)
{
	struct buf stream = { 0 };

	put_filler(&stream, REQUEST_BYTES_MAX);
	expect_bytes(buf_bytes(&stream), LITERAL("malformed;"));
	buf_free(&stream);
}

TEST(random_input_parses_the_same_however_it_is_cut_up)
{
	static const char *const pieces[] = { "*1\r\n", "*2\r\n", "$1\r\n", "$0\r\n", "\r\n", "\n",
		                              "a\r\n",  "\"",     "'",      "\\",     "x4",   " " };
	struct rng rng;

	rng_init(&rng, (const uint8_t[RNG_SEED_SIZE]){ 1 });
	for (int round = 0; round < 5000; round++) {
		struct buf stream = { 0 };

		for (int i = 0; i < 12; i++)
			buf_printf(&stream, "%s", pieces[rng_u64(&rng) % COUNT_OF(pieces)]);

		struct buf whole = feed(buf_bytes(&stream), SIZE_MAX);

		expect_bytes(buf_bytes(&stream), buf_bytes(&whole));
		buf_free(&whole);
		buf_free(&stream);
	}
}

static struct buf sample_reply(void)
{
	struct buf out = { 0 };
	struct resp_list fields = resp_list_begin(&out);
	struct resp_list list = resp_list_begin(resp_field(&fields, "list"));

	resp_integer(resp_element(&list), -INT64_MAX);
	resp_nil(resp_element(&list));
	resp_list_end(&list);
	resp_field_text(&fields, "text", "a\r\nb");
	resp_list_end(&fields);
	return out;
}

TEST(replies_are_written_in_resp3_and_downgraded_to_resp2)
{
	struct buf out = sample_reply(), old = { 0 };

	resp_error(&out, "ERR no %s", "\r\n+OK");
	resp_push(&out, 2);
	resp_verbatim(&out, LITERAL("info"));
	resp_text(&out, "_\r\n%1\r\n");
	assert_true(bytes_equal(buf_bytes(&out),
	                        LITERAL("%2\r\n$4\r\nlist\r\n*2\r\n:-9223372036854775807\r\n_\r\n"
	                                "$4\r\ntext\r\n$4\r\na\r\nb\r\n-ERR no \\r\\n+OK\r\n"
	                                ">2\r\n=8\r\ntxt:info\r\n$7\r\n_\r\n%1\r\n\r\n")));
	resp_downgrade(&old, buf_bytes(&out));
	assert_true(bytes_equal(buf_bytes(&old),
	                        LITERAL("*4\r\n$4\r\nlist\r\n*2\r\n:-9223372036854775807\r\n$-1\r\n"
	                                "$4\r\ntext\r\n$4\r\na\r\nb\r\n-ERR no \\r\\n+OK\r\n"
	                                "*2\r\n$4\r\ninfo\r\n$7\r\n_\r\n%1\r\n\r\n")));
	buf_free(&out);
	buf_free(&old);
}

TEST(replies_are_read_only_when_whole)
{
	struct buf out = sample_reply();
	struct bytes input;
	struct reply reply, element;

	for (size_t size = 0; size < out.size; size++) {
		input = bytes_of(out.data, size);
		assert_int_equal(reply_parse(&input, &reply), REPLY_INCOMPLETE);
	}
	input = buf_bytes(&out);
	assert_int_equal(reply_parse(&input, &reply), REPLY_WHOLE);
	assert_int_equal(input.size, 0);
	assert_true(bytes_equal(reply_field(reply, "text").bytes, LITERAL("a\r\nb")));
	assert_int_equal(reply_field(reply, "absent").type, REPLY_NIL);

	struct reply list = reply_field(reply, "list");

	assert_true(reply_next(&list, &element) && element.integer == -INT64_MAX);
	assert_true(reply_next(&list, &element) && element.type == REPLY_NIL);
	assert_false(reply_next(&list, &element));
	buf_free(&out);
}

TEST(other_protocols_are_not_replies)
{
	static const char *const streams[] = {
		"HTTP/1.1 400 Bad Request\r\n",
		"\n",
		"+OK\n",
		"$-2\r\n",
		"$1\r\nab\r\n",
		"*1\r\n:x\r\n",
	};

	for (size_t i = 0; i < COUNT_OF(streams); i++) {
		struct bytes input = bytes_of_string(streams[i]);
		struct reply reply;

		assert_int_equal(reply_parse(&input, &reply), REPLY_MALFORMED);
	}
}

TEST(patterns_match_like_redis)
{
	static const struct {
		const char *pattern, *name;
		bool matches;
	} cases[] = {
		{ "", "", true },
		{ "", "a", false },
		{ "*", "", true },
		{ "a*", "a/b", true },
		{ "*b", "abab", true },
		{ "*b", "aba", false },
		{ "a*b*c", "abxbc", true },
		{ "a?c", "abc", true },
		{ "a?", "a", false },
		{ "[a-c]", "b", true },
		{ "[c-a]", "b", true },
		{ "[^a-c]", "b", false },
		{ "[a-]", "-", true },
		{ "[\\]]", "]", true },
		{ "\\*", "*", true },
		{ "\\*", "a", false },
		{ "a\\", "a\\", true },
		{ "[a", "a", true },
		{ "[\x1f-\x41]", "\x20", true },
		{ "[\x1f-\x41]", "\x42", false },
		{ "[^\x01-\xfe]", "\xff", true },
		{ "*a*a*a*a*a*a*a*a*a*a*a*a*b", "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa", false },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		assert_int_equal(pattern_matches(bytes_of_string(cases[i].pattern),
		                                 bytes_of_string(cases[i].name)),
		                 cases[i].matches);
	}
	assert_true(pattern_matches(LITERAL("a?b"), LITERAL("a\0b")));
}

TEST(random_patterns_match_as_fnmatch_does)
{
	static const char *const pieces[] = { "a", "b", "*", "*", "?", "[ab]", "[^a]", "[b-c]" };
	struct rng rng;
	size_t matches = 0;

	rng_init(&rng, (const uint8_t[RNG_SEED_SIZE]){ 2 });
	for (int round = 0; round < 50000; round++) {
		struct buf pattern = { 0 };
		char name[8] = "";

		buf_printf(&pattern, "%s", "");
		for (uint64_t i = rng_u64(&rng) % 7; i > 0; i--)
			buf_printf(&pattern, "%s", pieces[rng_u64(&rng) % COUNT_OF(pieces)]);
		for (uint64_t i = rng_u64(&rng) % sizeof(name); i > 0; i--)
			name[i - 1] = "abc"[rng_u64(&rng) % 3];

		bool expected = fnmatch((const char *)pattern.data, name, 0) == 0;

		assert_int_equal(pattern_matches(buf_bytes(&pattern), bytes_of_string(name)),
		                 expected);
		matches += expected;
		buf_free(&pattern);
	}
	assert_true(matches > 5000);
}

TEST(the_prefix_of_a_pattern_ends_at_the_first_wildcard)
{
	struct buf prefix = { 0 };

	assert_false(pattern_prefix(LITERAL("t/a\\*b[c]d"), &prefix));
	assert_true(bytes_equal(buf_bytes(&prefix), LITERAL("t/a*b")));
	assert_true(pattern_prefix(LITERAL("plain"), &prefix));
	buf_free(&prefix);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(request_arrays_are_read_however_they_are_cut_up),
		cmocka_unit_test(inline_commands_are_split_and_unquoted),
		cmocka_unit_test(broken_framing_is_malformed),
		cmocka_unit_test(a_request_near_the_limit_is_read_or_skipped_whole),
		cmocka_unit_test(a_request_with_too_many_arguments_is_skipped),
		cmocka_unit_test(an_endless_inline_request_is_malformed),
		cmocka_unit_test(random_input_parses_the_same_however_it_is_cut_up),
		cmocka_unit_test(replies_are_written_in_resp3_and_downgraded_to_resp2),
		cmocka_unit_test(replies_are_read_only_when_whole),
		cmocka_unit_test(other_protocols_are_not_replies),
		cmocka_unit_test(patterns_match_like_redis),
		cmocka_unit_test(random_patterns_match_as_fnmatch_does),
		cmocka_unit_test(the_prefix_of_a_pattern_ends_at_the_first_wildcard),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
