/* How long a daemon stays out of the mesh, by its earlier starts. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/damping.h"
#include "unit.h"

TEST(only_a_row_of_short_runs_on_one_boot_keeps_a_node_out)
{
	static const struct {
		uint64_t boot_id;
		usec_t at, silence;
	} starts[] = {
		{ 1, 100 * SECOND, 0 },
		{ 1, 102 * SECOND, 0 },
		{ 1, 104 * SECOND, 3500 * MILLISECOND },
		{ 1, 109 * SECOND, 8 * SECOND },
		{ 1, 120 * SECOND, 0 },
		{ 1, 121 * SECOND, 0 },
		{ 2, 122 * SECOND, 0 },
		{ 2, 123 * SECOND, 0 },
	};
	char path[] = "damping-XXXXXX";

	assert_int_equal(close(mkstemp(path)), 0);
	for (size_t i = 0; i < COUNT_OF(starts); i++)
		assert_int_equal(damping_note_start(path, starts[i].boot_id, starts[i].at),
		                 starts[i].silence);
	assert_int_equal(unlink(path), 0);
}

TEST(a_start_that_cannot_be_noted_keeps_no_node_out)
{
	for (usec_t at = 0; at < 5 * SECOND; at += SECOND)
		assert_int_equal(damping_note_start("no-such-folder/last-start", 1, at), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_a_row_of_short_runs_on_one_boot_keeps_a_node_out),
		cmocka_unit_test(a_start_that_cannot_be_noted_keeps_no_node_out),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
