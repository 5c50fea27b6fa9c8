/* dcssim: the daemon's core, many times over, in virtual time. */
#include <errno.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/suggest.h"
#include "bench/commands.h"
#include "output/console.h"
#include "sim/jsonfile.h"

#define COMMAND_SIZE 64

const char program_name[] = "dcssim";

/* clang-format off */
static const struct command *const commands[] = {
	&run_command, &sweep_command, &routes_command, &growth_command, &hotspot_command,
	&start_command, &town_command, &overload_command, &islands_command, &demand_command,
	/* STARR-DCS */
	&reads_command, &writes_command, &lifetime_reads_command, &lifetime_writes_command,
	&count_command, &fairness_command,
	/* GHT */
	&still_command, &failing_command, &cycling_command, &moving_command, &storage_command,
	/* VCP */
	&overflow_command, &paths_command,
	/* DIM */
	&dim_command,
	/* SharedState */
	&copies_command, &density_command, &crowd_command,
};
/* clang-format on */

static void list_commands(void)
{
	puts("usage: dcssim run MESH [OPTION]...\n"
	     "       dcssim sweep MESH [OPTION]...\n"
	     "       dcssim demand MESH [OPTION]...\n"
	     "       dcssim routes MESH [OPTION]...\n"
	     "       dcssim growth MESH [OPTION]...\n"
	     "       dcssim hotspot MESH [OPTION]...\n"
	     "       dcssim start MESH [OPTION]...\n"
	     "       dcssim town MESH [OPTION]...\n"
	     "       dcssim overload MESH [OPTION]...\n"
	     "       dcssim islands [OPTION]...\n"
	     "       dcssim paper NAME [OPTION]...\n");
	for (size_t i = 0; i < COUNT_OF(commands); i++)
		printf("  %-22s %s\n", commands[i]->syntax.name, commands[i]->title);
	puts("\nA MESH is a NetJSON file, - for standard input, or line:N, clique:N,\n"
	     "grid:COLUMNSxROWS[:REACH], random:N[:DEGREE] or clustered:N:CLUSTERS[:DEGREE].\n"
	     "Add --help to a command for its options, or see dcssim(1).");
}

static const struct command *find_command(const char *name)
{
	struct suggestion suggestion = { .typed = name };
	struct buf hint = { 0 };

	for (size_t i = 0; i < COUNT_OF(commands); i++) {
		if (strcmp(name, commands[i]->syntax.name) == 0)
			return commands[i];
		suggestion_consider(&suggestion, commands[i]->syntax.name);
	}
	suggestion_append(&suggestion, "", "'dcssim --help' lists them", &hint);
	fail(EXIT_USAGE, "there is no command '%s'%s", name, (char *)hint.data);
}

static FILE *open_page(const char *path, const char *mode)
{
	FILE *page = fopen(path, mode);

	if (!page)
		fail(EXIT_USAGE, "cannot write %s: %s", path, strerror(errno));
	return page;
}

static bool is_the_mesh(const char *path, const char *mesh)
{
	struct stat page, input;

	if (!mesh || stat(path, &page) != 0 || !S_ISREG(page.st_mode))
		return false;

	int failed = strcmp(mesh, STANDARD_INPUT) == 0 ? fstat(STDIN_FILENO, &input)
	                                               : stat(mesh, &input);

	return !failed && page.st_dev == input.st_dev && page.st_ino == input.st_ino;
}

/* Better to learn of a bad name now than after an hour. It leaves no trace, as the run may fail. */
static void check_page(const char *path, const char *mesh)
{
	if (is_the_mesh(path, mesh))
		fail(EXIT_USAGE, "--html would overwrite the mesh in %s", path);

	FILE *created = fopen(path, "wx");

	fclose(created ? created : open_page(path, "a"));
	if (created)
		unlink(path);
}

static void carry_out(const struct command *command, const struct scenario *scenario)
{
	struct report report;

	if (scenario->html)
		check_page(scenario->html, scenario->mesh);
	if (!scenario->quiet)
		progress_enable(2 * SECOND, SECOND, 15 * SECOND);
	report_init(&report, command->title);
	command->run(scenario, &report);
	progress_clear();
	(scenario->json ? report_print_json : report_print_text)(&report);
	if (scenario->html) {
		FILE *page = open_page(scenario->html, "w");

		fflush(stdout);
		report_write_html(&report, page);
		if (ferror(page) || fclose(page) != 0)
			fail(EXIT_USAGE, "cannot write %s: %s", scenario->html, strerror(errno));
	}
	report_free(&report);
}

static void dispatch(char *const *words)
{
	bool paper = strcmp(words[0], "paper") == 0;
	char name[COMMAND_SIZE];

	if (paper && (!words[1] || words[1][0] == '-')) {
		list_commands();
		return;
	}
	snprintf(name, sizeof(name), "%s%s", paper ? "paper " : "", words[paper]);

	const struct command *command = find_command(name);
	struct scenario scenario = arguments_parse(&command->syntax, words + paper + 1);

	if (!scenario.help) {
		carry_out(command, &scenario);
		return;
	}
	printf("usage: dcssim %s%s [OPTION]...\n%s.\n\n", name,
	       command->syntax.groups & TAKES_MESH ? " MESH" : "", command->title);
	arguments_describe(&command->syntax, stdout);
}

int main(int argc, char **argv)
{
	if (argc < 2)
		fail(EXIT_USAGE, "usage: dcssim run|sweep MESH, or dcssim paper NAME; see --help");
	if (sodium_init() < 0)
		fail(EXIT_UNAVAILABLE, "libsodium cannot start");
	if (strcmp(argv[1], "--version") == 0)
		puts("dcssim " PACKAGE_VERSION);
	else if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
	         strcmp(argv[1], "help") == 0)
		list_commands();
	else
		dispatch(argv + 1);
	flush_output();
	return EXIT_SUCCESS;
}
