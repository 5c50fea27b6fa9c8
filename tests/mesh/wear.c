/* What moving and dropping records writes to flash. `scripts/bench wear` measures real disks. */
#include "flash.h"

#define RECORDS   6000
#define AT_ONCE   200
#define AFTERMATH (2 * MINUTE)

static uint64_t written(void)
{
	uint64_t sum = 0;

	for (size_t node = 0; node < world_size(world); node++)
		sum += flash_bytes_written(node);
	return sum;
}

static uint64_t held(void)
{
	uint64_t sum = 0;

	for (size_t node = 0; node < world_size(world); node++)
		sum += status_of(node).disk_bytes;
	return sum;
}

static void load(void)
{
	struct reply *replies[AT_ONCE];

	for (unsigned first = 0; first < RECORDS; first += AT_ONCE) {
		for (unsigned i = 0; i < AT_ONCE; i++)
			replies[i] = submit(0, write_of(REQUEST_PUT, text("t/key%07u", first + i),
			                                text("%0100u", first + i)));
		for (unsigned i = 0; i < AT_ONCE; i++)
			await_outcome(replies[i], OUTCOME_OK);
	}
}

/* A restart empties the logs, so that each step pays for its own checkpoints. */
static double cost_of(struct request request, uint64_t size)
{
	halt(everyone(), HALT_STOP);
	start(everyone());
	settle();

	uint64_t before = written();

	ask(0, request);
	settle();
	run(AFTERMATH);
	return (double)(written() - before) / (double)size;
}

TEST(a_rotation_writes_five_times_what_is_held_at_most_and_a_drop_twice)
{
	mesh_build(topology_clique(5));
	flash_fit();
	start(everyone());
	settle();
	create_table(0, "t", "replicas=3 epoch-messages=1000000");
	load();

	uint64_t size = held();
	double rotation = cost_of(request_for(REQUEST_ROTATE, "t"), size);

	assert_int_equal(held(), size);

	double drop = cost_of(request_for(REQUEST_TABLE_DROP, "t"), size);

	assert_int_equal(held(), 0);
	print_message("a rotation wrote %.2f times what is held, and a drop %.2f\n", rotation,
	              drop);
	assert_true(rotation <= 5 && drop <= 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MESH_TEST(a_rotation_writes_five_times_what_is_held_at_most_and_a_drop_twice),
	};

	return RUN_MESH_TESTS(tests);
}
