/* dcsd: reads and checks all its settings before it touches anything, then runs the daemon. */
#include <signal.h>
#include <sodium.h>
#include <sqlite3.h>
#include <stdlib.h>

#include "daemon/config/config.h"
#include "daemon/instance.h"

#define EXIT_BAD_SETTINGS 2

static void print_help(void)
{
	puts("Usage: dcsd [-c FILE] [--check] [--SETTING VALUE]...\n"
	     "A key-value store that lives in a mesh. It stays in the foreground.\n"
	     "\n"
	     "  -c FILE                read settings from FILE (" DEFAULT_FILE ")\n"
	     "  --check                check the settings and the key, and exit\n"
	     "  --help, --version\n"
	     "\n"
	     "Settings, each also a 'name = value' line in the file, which flags override:");
	settings_print_help(stdout);
	puts("\nSee dcsd(8), dcsd.conf(5) and dcsctl(1).");
}

static int run(struct config *config, bool only_check, struct buf *error)
{
	config_log(config->settings.log_level);
	if (config_is_locked_out(config))
		log_error("without a key no interface is opened: " KEY_ADVICE);
	if (only_check)
		return config_is_locked_out(config) ? EXIT_BAD_SETTINGS : EXIT_SUCCESS;
	return daemon_run(config, error) ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run_command_line(char **words, struct buf *error)
{
	struct invocation invocation = invocation_parse(words);

	if (invocation.help || invocation.version) {
		if (invocation.help)
			print_help();
		else
			puts("dcsd " PACKAGE_VERSION);
		return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
	}

	struct config *config = config_read(&invocation, NULL, error);

	if (!config)
		return EXIT_BAD_SETTINGS;

	int status = run(config, invocation.check, error);

	config_free(config);
	return status;
}

int main(int argc, char **argv)
{
	/* Until the event loop takes it over: a reload must never be fatal. */
	signal(SIGHUP, SIG_IGN);
	config_log(LEVEL_INFO);
	if (argc < 1 || sodium_init() < 0) {
		log_error("cannot start libsodium");
		return EXIT_FAILURE;
	}

	/* There is one thread, and nobody asks SQLite how much it has allocated. */
	sqlite3_config(SQLITE_CONFIG_SINGLETHREAD);
	sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);

	struct buf error = { 0 };
	int status = run_command_line(argv + 1, &error);

	if (status != EXIT_SUCCESS && error.size > 0)
		log_error("%.*s", (int)error.size, (const char *)error.data);
	buf_free(&error);
	return status;
}
