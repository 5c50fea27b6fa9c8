#include <sodium.h>

#include "base/buf.h"
#include "base/cursor.h"
#include "base/escape.h"
#include "base/hash.h"
#include "base/rng.h"
#include "base/set.h"
#include "base/units.h"
#include "unit.h"

TEST(numbers_are_written_in_network_order)
{
	struct buf buf = { 0 };

	buf_put_u16(&buf, 0x0102);
	buf_put_u32(&buf, 0x03040506);
	buf_put_varint(&buf, 300);
	assert_int_equal(buf.size, 8);
	assert_memory_equal(buf.data, "\x01\x02\x03\x04\x05\x06\x82\x2c", 8);
	buf_free(&buf);
}

TEST(varints_of_every_width_read_back)
{
	for (int bits = 0; bits < 64; bits++) {
		struct buf buf = { 0 };

		buf_put_varint(&buf, UINT64_MAX >> bits);

		struct cursor in = cursor_of(buf_bytes(&buf));

		assert_int_equal(cursor_varint(&in), UINT64_MAX >> bits);
		assert_false(in.failed || cursor_more(&in));
		buf_free(&buf);
	}
}

TEST(a_cursor_stays_failed)
{
	struct cursor in = cursor_of(bytes_of_string("\x05"
	                                             "abc"));

	assert_int_equal(cursor_blob(&in, 100).size, 0);
	assert_int_equal(cursor_u8(&in), 0);
	assert_true(in.failed);

	in = cursor_of(bytes_of_string("\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7f"));
	assert_int_equal(cursor_varint(&in), 0);
	assert_true(in.failed);
}

TEST(a_wrapped_blob_reads_as_a_blob)
{
	struct buf buf = { 0 };

	buf_put_u8(&buf, 7);
	memset(buf_extend(&buf, 200), 'x', 200);
	buf_wrap_blob(&buf, 1);

	struct cursor in = cursor_of(buf_bytes(&buf));

	assert_int_equal(cursor_u8(&in), 7);
	assert_int_equal(cursor_blob(&in, 200).size, 200);
	assert_false(in.failed || cursor_more(&in));
	buf_free(&buf);
}

TEST(hashes_do_not_depend_on_the_machine)
{
	uint64_t wide[2];

	hash_wide(NO_BYTES, wide);
	assert_int_equal(wide[0], 0xcae66941d9efbd40);
	assert_int_equal(wide[1], 0x4e4d88758ea67670);
	assert_int_equal(hash_bytes(NO_BYTES), 0xd70077739d4b921e);
	assert_int_equal(hash_mix(0x9e3779b97f4a7c15), 0xe220a8397b1dcdaf);
}

TEST(random_numbers_repeat_for_a_seed_and_differ_for_another)
{
	uint8_t seed[RNG_SEED_SIZE] = { 1 };
	struct rng a, b, other;

	rng_init(&a, seed);
	rng_init(&b, seed);
	seed[0] = 2;
	rng_init(&other, seed);
	for (int i = 0; i < 100; i++) {
		uint64_t word = rng_u64(&a);

		assert_int_equal(word, rng_u64(&b));
		assert_int_not_equal(word, rng_u64(&other));
	}
}

static struct buf fired;

static void note_firing(void *arg)
{
	buf_printf(&fired, "%c", *(char *)arg);
}

TEST(timers_fire_by_time_then_by_order)
{
	struct timers timers = { 0 };
	struct timer timer[4];
	char names[] = "abcd";

	for (int i = 0; i < 4; i++) {
		timer_init(&timer[i], &timers, note_firing, &names[i]);
		timer_start(&timer[i], SECOND);
	}
	timer_start_within(&timer[0], MINUTE);
	timer_start_within(&timer[2], MILLISECOND);
	timer_start(&timer[3], MINUTE);
	timers_advance(&timers, SECOND);
	timers_run(&timers);
	assert_string_equal(fired.data, "cab");
	assert_int_equal(timers_next(&timers), MINUTE);
	buf_free(&fired);
}

TEST(escaping_keeps_text_and_spells_out_the_rest)
{
	char out[64];

	assert_string_equal(escape(out, sizeof(out), bytes_of_string("K\xc3\xb6ln\n\x1b[2J")),
	                    "K\xc3\xb6ln\\n\\x1b[2J");
	assert_string_equal(escape(out, sizeof(out), bytes_of_string("\xc2\x9b\xc0\x80\xe2\x82")),
	                    "\\xc2\\x9b\\xc0\\x80\\xe2\\x82");
	assert_string_equal(escape(out, 4, bytes_of_string("ab\x01")), "ab");
}

TEST(durations_and_sizes_read_as_people_write_them)
{
	static const char *const bad[] = { "", "m", "-1", "1x", "1h30", "1e3", "999999999d" };
	char text[UNITS_TEXT_MAX];
	uint64_t size;
	usec_t span;

	assert_true(parse_duration("1h30m", &span) && span == 90 * MINUTE);
	assert_true(parse_duration("1.5", &span) && span == 1500 * MILLISECOND);
	assert_true(parse_duration("250ms", &span) && span == 250 * MILLISECOND);
	assert_true(parse_duration("1Y", &span) && span == 365 * DAY);
	assert_false(parse_duration("10M", &span));
	assert_true(parse_size("64K", &size) && size == 65536);
	assert_true(parse_size("1.5 MiB", &size) && size == 1572864);
	assert_false(parse_count("18446744073709551616", &size));
	for (size_t i = 0; i < COUNT_OF(bad); i++) {
		assert_false(parse_duration(bad[i], &span));
		assert_false(parse_size(bad[i], &size));
	}
	assert_string_equal(format_duration(text, 30 * DAY + 90 * SECOND), "30d1m30s");
	assert_string_equal(format_size(text, 1536), "1.5 KiB");
}

struct number {
	struct set_entry entry;
	unsigned value;
	bool held;
};

static int by_value(const void *key, const void *item)
{
	return COMPARE(*(const unsigned *)key, ((const struct number *)item)->value);
}

TEST(a_set_agrees_with_an_array_through_additions_and_removals)
{
	struct number numbers[64] = { 0 }, twin, *walked;
	struct set set = { 0 };

	for (uint64_t step = 0; step < 2000; step++) {
		unsigned value = (unsigned)(hash_add(0, step) % COUNT_OF(numbers));
		struct number *number = &numbers[value], *after = NULL;

		number->value = value;
		if (number->held) {
			assert_false(set_add(&set, &twin.entry, &value, by_value));
			set_remove(&set, &number->entry);
		} else {
			assert_true(set_add(&set, &number->entry, &value, by_value));
		}
		number->held = !number->held;
		for (unsigned i = COUNT_OF(numbers); i-- > 0;) {
			walked = numbers[i].held ? &numbers[i] : NULL;
			assert_ptr_equal(set_find(&set, &i, by_value), walked);
			if (walked) {
				assert_ptr_equal(set_next(&walked->entry), after);
				after = walked;
			}
			assert_ptr_equal(set_seek(&set, &i, by_value), after);
		}
		assert_ptr_equal(set_first(&set), after);
		assert_int_equal(set_is_empty(&set), !after);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_are_written_in_network_order),
		cmocka_unit_test(varints_of_every_width_read_back),
		cmocka_unit_test(a_cursor_stays_failed),
		cmocka_unit_test(a_wrapped_blob_reads_as_a_blob),
		cmocka_unit_test(hashes_do_not_depend_on_the_machine),
		cmocka_unit_test(random_numbers_repeat_for_a_seed_and_differ_for_another),
		cmocka_unit_test(timers_fire_by_time_then_by_order),
		cmocka_unit_test(a_set_agrees_with_an_array_through_additions_and_removals),
		cmocka_unit_test(escaping_keeps_text_and_spells_out_the_rest),
		cmocka_unit_test(durations_and_sizes_read_as_people_write_them),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
