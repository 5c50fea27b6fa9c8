/* Coordinates as people paste them, and what gpsd says. */
#include <arpa/inet.h>

#include "daemon/gpsd.h"
#include "unit.h"

static struct buf error;

static bool parse(const char *text, struct position *out, size_t count)
{
	error.size = 0;
	return coordinates_parse(text, out, count, &error);
}

static void expect_all(const char *const *texts, size_t count, int32_t latitude, int32_t longitude)
{
	for (size_t i = 0; i < count; i++) {
		struct position read;

		if (!parse(texts[i], &read, 1))
			fail_msg("%s", (const char *)error.data);
		if (read.latitude != latitude || read.longitude != longitude)
			fail_msg("%s is read as %d, %d", texts[i], read.latitude, read.longitude);
	}
}

TEST(a_position_is_parsed_in_every_notation)
{
	static const char *const texts[] = {
		"53.0775,8.805",
		"53.0775, 8.805",
		"53.0775 8.805",
		"53.0775\t8.8050000001",
		"53.0775;8.805",
		"53.0775/8.805",
		"(53.0775, 8.805)",
		"+53.0775+008.805/",
		"53,0775 8,805",
		"53,0775, 8,805",
		"53,0775,8,805",
		"53,0775; 8,805",
		"53.0775°, 8.805°",
		"53.0775° N, 8.805° E",
		"53,0775° N, 8,805° E",
		"53.0775n 8.805e",
		"N53.0775 E8.805",
		"8.805 E, 53.0775 N",
		"53.0775 North 8.805 East",
		"53°04'39.0\"N 8°48'18.0\"E",
		"53°\u00a04′\u00a039″\u00a0N, 8°\u00a048′\u00a018″\u00a0E",
		"53º4’39”N 8º48’18”E",
		"53°4'39''N 8°48'18''E",
		"53°4'39\", 8°48'18\"",
		"53 04 39 N 8 48 18 E",
		"53:04:39N 8:48:18E",
		"53 deg 4' 39.00\" N, 8 deg 48' 18.00\" E",
		"N 53° 04.650 E 008° 48.300",
		"53° 04.650' N, 8° 48.300' E",
		"53° 04,650' N, 8° 48,300' E",
		"lat=53.0775 lon=8.805",
		"Longitude: 8.805, Latitude: 53.0775",
		"geo:53.0775,8.805?z=17",
		"geo:53.0775,8.805,12;u=35",
		"geo:0,0?q=53.0775,8.805(Roof)",
		"https://www.openstreetmap.org/#map=17/53.07750/8.80500&layers=C",
		"https://www.openstreetmap.org/?mlat=53.0775&mlon=8.805#map=12/53.1/8.9",
		"https://www.google.com/maps/@53.0775,8.805,17z",
		"https://google.com/maps/place/Dom/@53,9,7z/data=!3d53.0775!4d8.805!16s",
		"https://www.google.com/maps/search/?api=1&query=53.0775%2C8.805",
		"https://maps.apple.com/?q=Roof&ll=53.0775,8.805",
		"https://www.bing.com/maps?cp=53.0775%7E8.805&lvl=16.0",
	};

	expect_all(texts, COUNT_OF(texts), 53077500, 8805000);
}

TEST(south_and_west_are_negative_even_within_a_degree_of_zero)
{
	static const char *const texts[] = {
		"-0.5,-78.25",    "−0.5, −78.25",        "-0,5 -78,25",
		"0.5 S 78.25 W",  "0°30'S 78°15'W",      "-0°30' -78°15'",
		"S 0 30 W 78 15", "lat -0.5 lng -78.25", "geo:-0.5,-78.25",
	};

	expect_all(texts, COUNT_OF(texts), -500000, -78250000);
}

TEST(the_poles_and_the_180th_meridian_are_in_range)
{
	expect_all((const char *[]){ "-90,180", "90 S 180 E" }, 2, -90000000, 180000000);
}

TEST(an_ambiguous_position_is_refused_with_its_cause)
{
	static const char *const cases[][2] = {
		{ "53.0775", "is not a latitude and a longitude" },
		{ "53.0775, 8.805, 12", "is not a latitude and a longitude" },
		{ "53,8,12", "is not a latitude and a longitude" },
		{ "53.07.75 8.805", "is not a latitude and a longitude" },
		{ "53°64'N 8°48'E", "is not a latitude and a longitude" },
		{ "53.0775 N 8.805", "is not a latitude and a longitude" },
		{ "-53.0775 S, 8.805 E", "is not a latitude and a longitude" },
		{ "5e1, 8", "is not a latitude and a longitude" },
		{ "nan, nan", "is not a latitude and a longitude" },
		{ "Bremen", "is not a latitude and a longitude" },
		{ "53.0775 N, 8.805 S", "needs one of N and S" },
		{ "53.0775 N, 8.805 O", "use E or W" },
		{ "138.6, -34.9", "the latitude comes first" },
		{ "53, 180.1", "longitude beyond 180" },
		{ "geo:nan,8", "latitude beyond 90" },
		{ "[8.805, 53.0775]", "GeoJSON" },
		{ "https://yandex.com/maps/?ll=8.805%2C53.0775", "longitude first" },
		{ "https://maps.app.goo.gl/abc123", "no coordinates in it" },
	};
	struct position read;

	for (size_t i = 0; i < COUNT_OF(cases); i++) {
		if (parse(cases[i][0], &read, 1))
			fail_msg("%s is accepted", cases[i][0]);
		if (!strstr((const char *)error.data, cases[i][1]))
			fail_msg("%s", (const char *)error.data);
	}
}

TEST(an_area_is_any_two_opposite_corners)
{
	static const char *const texts[] = {
		"53,8.5,53.25,9",  "53,8.5 53.25,9",     "53.25, 8.5 to 53, 9",
		"53.25,9..53,8.5", "53,0 8,5 53,25 9,0", "53°N 8°30'E, 53°15'N 9°E",
	};
	const struct area expected = { { 53000000, 8500000 }, { 53250000, 9000000 } };
	struct position corners[2];

	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		assert_true(parse(texts[i], corners, 2));

		struct area area = area_between(corners[0], corners[1]);

		assert_memory_equal(&area, &expected, sizeof(area));
	}
	assert_true(parse("-17,179 -16,-179", corners, 2));

	struct area fiji = area_between(corners[0], corners[1]);

	assert_true(area_contains(&fiji, position_of(-16.5, 179.9)));
	assert_false(area_contains(&fiji, position_of(-16.5, 0)));
}

TEST(degrees_are_printed_exactly)
{
	char text[DEGREES_TEXT_MAX];

	assert_string_equal(format_degrees(text, -500), "-0.000500");
	assert_string_equal(format_degrees(text, -180000000), "-180.000000");
}

TEST(only_a_gpsd_report_with_a_position_is_a_fix)
{
	static const char *const others[] = {
		"",
		"$GPGSA,A,1,,,,,,,,,,,,,,,,*32",
		"\"TPV\"",
		"{\"class\":\"TPV\",\"mode\":1,\"lat\":1.5,\"lon\":2.5}",
		"{\"class\":\"TPV\",\"mode\":3,\"lat\":1.5}",
		"{\"class\":\"TPV\",\"mode\":3,\"lat\":1.5,\"lon\":2.",
		"{\"class\":\"TPV\",\"mode\":3,\"lat\":91,\"lon\":2.5}",
		"{\"class\":\"TPV\",\"mode\":3,\"lat\":NaN,\"lon\":2.5}",
		"{\"class\":\"TPV\",\"mode\":3,\"lat\":0.0,\"lon\":0.0}",
		"{\"class\":\"AIS\",\"shipname\":\"TPV\",\"mode\":3,\"lat\":1.5,\"lon\":2.5}",
	};
	struct fix fix;

	for (size_t i = 0; i < COUNT_OF(others); i++)
		assert_false(gpsd_parse_fix(others[i], &fix));
	assert_true(gpsd_parse_fix(
		"{\"class\":\"TPV\",\"mode\":2,\"lat\":-1.2345678,\"lon\":2,\"eph\":7.5}", &fix));
	assert_int_equal(fix.at.latitude, -1234568);
	assert_int_equal(fix.at.longitude, 2000000);
	assert_true(fix.error == 7.5);
}

TEST(a_gpsd_address_may_name_a_host_and_port)
{
	union gpsd_address address;

	assert_true(gpsd_parse_address("", &address));
	assert_int_equal(ntohl(address.v4.sin_addr.s_addr), INADDR_LOOPBACK);
	assert_int_equal(ntohs(address.v4.sin_port), 2947);
	assert_true(gpsd_parse_address("://localhost:3000", &address));
	assert_int_equal(ntohs(address.v4.sin_port), 3000);
	assert_true(gpsd_parse_address("://[::1]", &address));
	assert_int_equal(address.any.sa_family, AF_INET6);
	assert_int_equal(ntohs(address.v6.sin6_port), 2947);
	assert_false(gpsd_parse_address("1", &address));
	assert_false(gpsd_parse_address(":30x", &address));
	assert_false(gpsd_parse_address(":70000", &address));
	assert_false(gpsd_parse_address("://a.name", &address));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_position_is_parsed_in_every_notation),
		cmocka_unit_test(south_and_west_are_negative_even_within_a_degree_of_zero),
		cmocka_unit_test(the_poles_and_the_180th_meridian_are_in_range),
		cmocka_unit_test(an_ambiguous_position_is_refused_with_its_cause),
		cmocka_unit_test(an_area_is_any_two_opposite_corners),
		cmocka_unit_test(degrees_are_printed_exactly),
		cmocka_unit_test(only_a_gpsd_report_with_a_position_is_a_fix),
		cmocka_unit_test(a_gpsd_address_may_name_a_host_and_port),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
