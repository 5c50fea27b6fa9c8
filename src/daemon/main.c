/* dcsd: reads and checks all its settings before it touches anything, then runs the daemon. */
#include <errno.h>
#include <sodium.h>

#include "base/memory.h"
#include "daemon/daemon.h"
#include "daemon/keyfile.h"
#include "daemon/textfile.h"

#define DEFAULT_FILE "/etc/dcsd/dcsd.conf"

#define EXIT_BAD_SETTINGS 2

struct invocation {
	const char *file; /* NULL for the default */
	bool check, help, version;
	char **flags; /* those that are settings */
	size_t flag_count;
};

static void log_to_stderr(void *arg, enum log_level level, const char *line)
{
	(void)arg;
	fprintf(stderr, "dcsd: %s%s\n", level == LEVEL_WARNING ? "warning: " : "", line);
}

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

/* Takes out the options that are not settings, and closes up the rest. */
static bool read_options(struct invocation *out, char **words, struct buf *error)
{
	*out = (struct invocation){ .flags = words };
	for (; *words; words++) {
		const char *word = *words;

		if (strcmp(word, "--check") == 0) {
			out->check = true;
		} else if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
			out->help = true;
		} else if (strcmp(word, "--version") == 0 || strcmp(word, "-V") == 0) {
			out->version = true;
		} else if (strncmp(word, "-c", 2) != 0) {
			out->flags[out->flag_count++] = *words;
		} else if (word[2] || words[1]) {
			out->file = word[2] ? word + 2 : *++words;
		} else {
			buf_printf(error, "-c needs a file");
			return false;
		}
	}
	return true;
}

static bool read_file(struct settings *settings, const char *file, struct buf *error)
{
	const char *path = file ? file : DEFAULT_FILE;
	struct buf text = { 0 };
	unsigned mode;
	bool good;

	if (text_read(path, &text, &mode, error)) {
		good = settings_parse_text(settings, path, (char *)text.data, error);
	} else {
		good = !file && errno == ENOENT;
		if (good)
			error->size = 0;
	}
	buf_free(&text);
	return good;
}

static bool read_setup(struct setup *setup, const struct invocation *invocation, struct buf *error)
{
	struct settings *settings = &setup->settings;

	settings_default(settings);
	if (!read_file(settings, invocation->file, error) ||
	    !settings_parse_flags(settings, invocation->flags, invocation->flag_count, error) ||
	    !account_find(&setup->account, settings->user, error))
		return false;
	log_set_sink(log_to_stderr, NULL, settings->log_level);
	setup->keyed = settings->key_file[0] || settings->open;
	if (settings->key_file[0] && settings->open)
		log_warning("'open' has no effect, because there is a key file");
	return !settings->key_file[0] || keyfile_read(settings->key_file, setup->key, error);
}

static int run(struct setup *setup, char **words, struct buf *error)
{
	struct invocation invocation;

	if (!read_options(&invocation, words, error))
		return EXIT_BAD_SETTINGS;
	if (invocation.help || invocation.version) {
		if (invocation.help)
			print_help();
		else
			puts("dcsd " PACKAGE_VERSION);
		return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
	}
	if (!read_setup(setup, &invocation, error))
		return EXIT_BAD_SETTINGS;

	bool locked_out = setup->settings.interfaces.count > 0 && !setup->keyed;

	if (locked_out)
		log_error("without a key no interface is opened: " KEY_ADVICE);
	if (invocation.check)
		return locked_out ? EXIT_BAD_SETTINGS : EXIT_SUCCESS;
	return daemon_run(setup, error) ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	log_set_sink(log_to_stderr, NULL, LEVEL_INFO);
	if (argc < 1 || sodium_init() < 0) {
		log_error("cannot start libsodium");
		return EXIT_FAILURE;
	}

	struct setup *setup = mem_alloc(sizeof(*setup));
	struct buf error = { 0 };
	int status = run(setup, argv + 1, &error);

	if (status != EXIT_SUCCESS && error.size > 0)
		log_error("%.*s", (int)error.size, (const char *)error.data);
	buf_free(&error);
	free(setup);
	return status;
}
