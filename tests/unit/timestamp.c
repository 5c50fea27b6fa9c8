#include <sodium.h>
#include <time.h>

#include "store/record.h"
#include "unit.h"

#define MAY_17 INT64_C(1715956200000) /* 2024-05-17T14:30:00Z */

TEST(times_read_as_people_write_them)
{
	static const struct {
		const char *text;
		enum time_form form;
		msec_t ms;
	} cases[] = {
		{ "2024-05-17T14:30:00Z", TIME_EXACT, MAY_17 },
		{ "20240517T143000z", TIME_EXACT, MAY_17 },
		{ "2024-05-17 16:30+02:00", TIME_EXACT, MAY_17 },
		{ "2024-05-17T09:00:00,25-0530", TIME_EXACT, MAY_17 + 250 },
		{ "2024-05-17T14:30:00.123456789 +00", TIME_EXACT, MAY_17 + 123 },
		{ "2024-05-17T14:30", TIME_ZONELESS, MAY_17 },
		{ "1970-01-02", TIME_ZONELESS, 86400000 },
		{ "1969-12-31T24:00:00Z", TIME_EXACT, 0 },
		{ "1715956200", TIME_EXACT, MAY_17 },
		{ "1715956200.5", TIME_EXACT, MAY_17 + 500 },
		{ "0", TIME_EXACT, 0 },
		{ "24h", TIME_AGE, 86400000 },
		{ "-1m30s", TIME_AGE, 90000 },
		{ "now", TIME_AGE, 0 },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		msec_t ms;

		assert_int_equal(parse_time(cases[i].text, &ms), cases[i].form);
		assert_int_equal(ms, cases[i].ms);
	}
}

TEST(what_is_no_time_is_refused)
{
	static const char *const bad[] = {
		"",
		"yesterday",
		"2023-02-29",
		"2024-13-01",
		"2024-05-17T25:00",
		"2024-05-17T",
		"2024-05-17T24:01",
		"2024-05-17T14:30+25:00",
		"2024-05-17T14:30Zulu",
		"17.05.2024",
		"1715956200000",
		"99999999999999999999999",
		"-5",
		"3M",
		"2024-05",
		"12:30",
		"1e9",
	};
	msec_t ms;

	for (size_t i = 0; i < COUNT_OF(bad); i++)
		assert_int_equal(parse_time(bad[i], &ms), TIME_MALFORMED);
}

TEST(the_calendar_is_that_of_the_c_library)
{
	for (msec_t ms = TIME_FIRST; ms <= TIME_LAST; ms += INT64_C(3221225473)) {
		char text[TIME_TEXT_MAX];
		struct date date = date_of_time(ms);
		time_t seconds = (time_t)((ms - date.millisecond) / 1000);
		struct tm tm;
		msec_t back;

		assert_int_equal(parse_time(format_time(text, ms), &back), TIME_EXACT);
		assert_int_equal(back, ms);
		if (seconds != (ms - date.millisecond) / 1000 || !gmtime_r(&seconds, &tm))
			continue;
		assert_int_equal(date.year, tm.tm_year + 1900);
		assert_int_equal(date.month, tm.tm_mon + 1);
		assert_int_equal(date.day, tm.tm_mday);
		assert_int_equal(date.second, tm.tm_sec);
	}
}

TEST(a_records_time_travels_under_its_checksum)
{
	struct buf extra = { 0 }, wire = { 0 };

	extra_put(&extra, (enum extra_tag)99, bytes_of_string("of a later release"));
	extra_put_time(&extra, (struct timestamp){ -MAY_17, TIME_UNSURE });

	struct record record = { .ttl = NEVER,
		                 .value = bytes_of_string("21.5"),
		                 .extra = buf_bytes(&extra) };

	record.checksum = record_checksum(&record);
	record_write(&wire, &record);

	struct cursor in = cursor_of(buf_bytes(&wire));
	struct record back = record_read(&in);

	assert_int_equal(extra_time(back.extra).ms, -MAY_17);
	assert_int_equal(extra_time(back.extra).kind, TIME_UNSURE);
	assert_true(record_is_intact(&back));
	wire.data[wire.size - 1] ^= 4;
	assert_false(record_is_intact(&back));
	assert_int_equal(extra_time(NO_BYTES).kind, TIME_NONE);
	buf_free(&extra);
	buf_free(&wire);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(times_read_as_people_write_them),
		cmocka_unit_test(what_is_no_time_is_refused),
		cmocka_unit_test(the_calendar_is_that_of_the_c_library),
		cmocka_unit_test(a_records_time_travels_under_its_checksum),
	};

	return sodium_init() < 0 || cmocka_run_group_tests(tests, NULL, NULL);
}
