/* dcsd.conf and the flags. */
#include "daemon/config/settings.h"
#include "base/textfile.h"
#include "store/store.h"
#include "unit.h"

#define LITERAL(text) bytes_of(text, sizeof(text) - 1)
#define WORDS_MAX     8

static struct settings settings;
static struct buf error;

static bool read_bytes(struct bytes raw)
{
	struct buf text = { 0 };

	settings_default(&settings);
	error.size = 0;
	assert_true(text_decode(raw, &text));

	bool good = settings_parse_text(&settings, "f", (char *)text.data, &error);

	buf_free(&text);
	return good;
}

static bool read_text(const char *text)
{
	return read_bytes(bytes_of_string(text));
}

static bool read_flags(const char *line)
{
	struct buf copy = { 0 };
	char *words[WORDS_MAX + 1] = { 0 };
	size_t count = 0;

	buf_printf(&copy, "%s", line);
	for (char *rest = (char *)copy.data; rest && count < WORDS_MAX; count++)
		words[count] = strsep(&rest, " ");
	error.size = 0;

	bool good = settings_parse_flags(&settings, words, &error);

	buf_free(&copy);
	return good;
}

static void expect_error(bool good, const char *start)
{
	assert_false(good);
	if (!bytes_start_with(buf_bytes(&error), bytes_of_string(start)))
		fail_msg("\"%s\" does not start with \"%s\"", (const char *)error.data, start);
}

TEST(an_empty_file_leaves_the_defaults)
{
	assert_true(read_text(""));
	assert_int_equal(settings.interfaces.count, 0);
	assert_string_equal(settings.socket, "/run/dcsd/dcsd.sock");
	assert_string_equal(settings.state_dir, "/var/lib/dcsd");
	assert_int_equal(settings.ethertype, 0x88b5);
	assert_int_equal(settings.quota, QUOTA_AUTO);
	assert_int_equal(settings.offer, 100);
	assert_true(settings.memory_quota > MIB && settings.name[0] && !settings.open);
}

TEST(every_setting_is_read)
{
	assert_true(read_text("interface = a\ninterface = b:Routed, c a\nrouting = HOP\nname = n\n"
	                      "socket = /s\nstate-dir = /d\nkey-file = /k\nopen = On\nquota = 64K\n"
	                      "memory-quota = 1.5 MiB\nuser = u\nethertype = 0X88B6\n"
	                      "log-level = Debug\noverflow = Line\noffer = 25 %"));
	assert_int_equal(settings.overflow, OVERFLOW_LINE);
	assert_int_equal(settings.offer, 25);
	assert_int_equal(settings.interfaces.count, 3);
	assert_string_equal(settings.interfaces.names[2], "c");
	assert_int_equal(settings.interfaces.kinds[1], LINK_ROUTED);
	assert_int_equal(settings.interfaces.kinds[2], LINK_AUTO);
	assert_int_equal(settings.routing, ROUTING_HOP);
	assert_string_equal(settings.name, "n");
	assert_string_equal(settings.socket, "/s");
	assert_string_equal(settings.state_dir, "/d");
	assert_string_equal(settings.key_file, "/k");
	assert_true(settings.open);
	assert_int_equal(settings.quota, 64 * KIB);
	assert_int_equal(settings.memory_quota, 1536 * KIB);
	assert_string_equal(settings.user, "u");
	assert_int_equal(settings.ethertype, 0x88b6);
	assert_int_equal(settings.log_level, LEVEL_DEBUG);
}

TEST(addresses_are_read_and_bad_ones_explained)
{
	assert_true(read_text(
		"peer = a.example:1\npeer = [fe80::1%wg0]:02, 10.0.0.1:65535 a.example:1\n"
		"listen = 4650\nhold = no"));
	assert_int_equal(settings.peers.count, 3);
	assert_string_equal(settings.peers.each[1].host, "fe80::1%wg0");
	assert_string_equal(settings.peers.each[1].port, "2");
	assert_string_equal(settings.listen.each[0].host, "::");
	assert_false(settings.hold);
	assert_true(read_flags("--peer b:3"));
	assert_int_equal(settings.peers.count, 1);

	expect_error(read_text("peer = hub"), "f:1: peer: 'hub' needs a port");
	expect_error(read_text("peer = hub:65536"), "f:1: peer: 'hub:65536' needs a port");
	expect_error(read_text("peer = [::1]"), "f:1: peer: write an IPv6 address in brackets");
	expect_error(read_text("listen = fd00::1:4650"), "f:1: listen: write an IPv6 address");
	expect_error(read_text("peer = :1"), "f:1: peer: ':1' needs an IP address");
	expect_error(read_text("peer = 10.0.0.256:1"), "f:1: peer: '10.0.0.256:1' needs an IP");
	expect_error(read_text("peer = []:1"), "f:1: peer: '[]:1' needs an IP address");
}

TEST(spaces_quotes_case_and_comments_are_accepted)
{
	static const char *const texts[] = {
		"state-dir=/a b#c",
		"\xef\xbb\xbfstate-dir = /a b#c\r\n",
		"# one\r; two\r\t State_Dir\t=\t/a b#c  \r",
		"STATEDIR = /a b#c # why ; not",
		"state-dir = \"/a b#c\"# why",
		"state-dir = '/a b#c' ; why",
		"state-dir\xc2\xa0= \xe2\x80\x9c/a b#c\xe2\x80\x9d\xc2\xa0",
		"# caf\xe9\nstate-dir = /a b#c\xc2\xa0",
	};

	for (size_t i = 0; i < COUNT_OF(texts); i++) {
		assert_true(read_text(texts[i]));
		assert_string_equal(settings.state_dir, "/a b#c");
	}
}

TEST(utf16_is_read_in_both_byte_orders)
{
	assert_true(read_bytes(LITERAL("\xff\xfen\0a\0m\0e\0=\0\xe9\0\x3d\xd8\xe1\xdc\r\0\n\0")));
	assert_string_equal(settings.name, "\xc3\xa9\xf0\x9f\x93\xa1");
	assert_true(read_bytes(LITERAL("\xfe\xff\0n\0a\0m\0e\0=\x20\xac")));
	assert_string_equal(settings.name, "\xe2\x82\xac");
}

TEST(a_binary_file_is_refused)
{
	struct buf text = { 0 };

	assert_false(text_decode(LITERAL("name = a\0b"), &text));
	assert_false(text_decode(LITERAL("\xff\xfen\0a"), &text));
	buf_free(&text);
}

TEST(a_mistake_names_its_line_and_cause)
{
	static const char *const cases[][2] = {
		{ "\r\n\r\nintreface = a",
		  "f:3: unknown setting 'intreface'; did you mean 'interface'?" },
		{ "key = /k", "f:1: unknown setting 'key'; did you mean 'key-file'?" },
		{ "zzz = 1", "f:1: unknown setting 'zzz'; 'dcsd --help'" },
		{ "name a", "f:1: expected 'name = value', not 'name a'" },
		{ "[dcsd]",
		  "f:1: expected 'name = value', not '[dcsd]': this file has no sections" },
		{ "= a", "f:1: expected 'name = value'" },
		{ "name = # none", "f:1: name needs a value" },
		{ "name = \"a", "f:1: the closing \" is missing" },
		{ "name = 'a' b", "f:1: only a comment may follow" },
		{ "name = a\n\nNAME = b", "f:3: name is already set on line 1" },
		{ "name = caf\xe9", "f:1: name: 'caf\\xe9' is not printable UTF-8" },
		{ "routing = goe", "f:1: routing: 'goe' is not a choice; did you mean 'geo'?" },
		{ "position = 1", "f:1: position: '1' is not a latitude and a longitude" },
		{ "open = yse", "f:1: open: 'yse' is not a choice; did you mean 'yes'?" },
		{ "log-level = warn",
		  "f:1: log-level: 'warn' is not a choice; did you mean 'warning'?" },
		{ "quota = 1,5M", "f:1: quota: '1,5M' is not a size" },
		{ "quota = -1", "f:1: quota: '-1' is not a size" },
		{ "offer = 0.5", "f:1: offer: '0.5' is not a whole percentage" },
		{ "offer = 101%", "f:1: offer: '101%' is not a whole percentage" },
		{ "ethertype = 8800", "f:1: ethertype: '8800' is not" },
		{ "ethertype = 0x5ff", "f:1: ethertype: '0x5ff' is not" },
		{ "ethertype = 0x10000", "f:1: ethertype: '0x10000' is not" },
		{ "interface = eth0:1", "f:1: interface: '1' is not a choice" },
		{ "interface = sixteen-letters.", "f:1: interface: 'sixteen-letters.' cannot be" },
		{ "interface = a b c d e f g h i j k l m n o p q",
		  "f:1: interface: there may be at most 16" },
	};

	for (size_t i = 0; i < COUNT_OF(cases); i++)
		expect_error(read_text(cases[i][0]), cases[i][1]);
}

TEST(flags_override_the_file)
{
	assert_true(read_text("interface = a b\nname = file\nquota = 1K"));
	assert_true(read_flags("--open -i c -id --name=flag --interface e"));
	assert_int_equal(settings.interfaces.count, 3);
	assert_string_equal(settings.interfaces.names[0], "c");
	assert_string_equal(settings.interfaces.names[1], "d");
	assert_string_equal(settings.name, "flag");
	assert_int_equal(settings.quota, KIB);
	assert_true(settings.open);
	assert_true(read_flags("--open no"));
	assert_false(settings.open);
}

TEST(bad_flags_are_explained)
{
	expect_error(read_flags("--sokcet a"),
	             "unknown setting '--sokcet'; did you mean '--socket'?");
	expect_error(read_flags("--name --open"), "name needs a value");
	expect_error(read_flags("-i"), "interface needs a value");
	expect_error(read_flags("eth0"), "unexpected argument 'eth0'");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_empty_file_leaves_the_defaults),
		cmocka_unit_test(every_setting_is_read),
		cmocka_unit_test(addresses_are_read_and_bad_ones_explained),
		cmocka_unit_test(spaces_quotes_case_and_comments_are_accepted),
		cmocka_unit_test(utf16_is_read_in_both_byte_orders),
		cmocka_unit_test(a_binary_file_is_refused),
		cmocka_unit_test(a_mistake_names_its_line_and_cause),
		cmocka_unit_test(flags_override_the_file),
		cmocka_unit_test(bad_flags_are_explained),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
