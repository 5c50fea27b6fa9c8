#include "table/page.h"
#include "unit.h"

static void write_page(struct buf *pages, size_t count, bool first_is_damaged)
{
	struct buf records = { 0 };

	for (size_t i = 0; i < count; i++) {
		struct record record = { .id = { .slot = i + 1 },
			                 .version = { 1, 1 },
			                 .kind = RECORD_VALUE,
			                 .ttl = NEVER,
			                 .key = bytes_of_string("k"),
			                 .value = bytes_of_string("v") };

		record.checksum = record_checksum(&record) ^ (i == 0 && first_is_damaged);
		record_write(&records, &record);
	}
	page_write(pages, &(struct page){ .records = buf_bytes(&records) });
	buf_free(&records);
}

TEST(a_page_with_a_damaged_record_is_merged_as_a_gap)
{
	struct buf pages = { 0 }, out = { 0 };

	write_page(&pages, 2, false);
	write_page(&pages, 50, true);

	struct page page = page_merge(buf_bytes(&pages), &(struct query){ 0 }, SIZE_MAX, &out);

	assert_int_equal(page.count, 2);
	assert_true(page.gap);
	buf_free(&pages);
	buf_free(&out);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_page_with_a_damaged_record_is_merged_as_a_gap),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
