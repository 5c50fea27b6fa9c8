#include "daemon/config/config.h"

#include <errno.h>
#include <sodium.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/textfile.h"

static void log_to_stderr(UNUSED void *arg, enum log_level level, const char *line)
{
	fprintf(stderr, "dcsd: %s%s\n", level == LEVEL_WARNING ? "warning: " : "", line);
}

void config_log(enum log_level level)
{
	log_set_sink(log_to_stderr, NULL, level);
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

/* The key that was read from this path before it went out of reach, or NULL. */
static const uint8_t *key_out_of_reach(const struct config *running, const char *path)
{
	if (!running || access(path, R_OK) == 0 || errno != EACCES)
		return NULL;
	if (strcmp(path, running->settings.key_file) == 0)
		return running->key;
	return strcmp(path, running->settings.spare_key_file) == 0 ? running->spare_key : NULL;
}

static bool read_key(const char *path, uint8_t key[MESH_KEY_SIZE], const struct config *running,
                     struct buf *error)
{
	if (!*path)
		return true;

	const uint8_t *known = key_out_of_reach(running, path);

	if (!known)
		return keyfile_read(path, key, error);
	log_warning("dcsd's user may not read %s, so that key stays as it was", path);
	memcpy(key, known, MESH_KEY_SIZE);
	return true;
}

static bool read_keys(struct config *config, const struct config *running, struct buf *error)
{
	const struct settings *settings = &config->settings;

	config->has_shared_key =
		settings->key_file[0] || (settings->open && !settings->authority.set);
	config->keyed = config->has_shared_key || settings->authority.set;
	config->has_spare_key = settings->spare_key_file[0];
	if ((settings->key_file[0] || settings->authority.set) && settings->open &&
	    settings->log_level >= LEVEL_WARNING)
		log_warning("'open' has no effect, because there is %s",
		            settings->key_file[0] ? "a key file" : "an authority");
	if (config->has_spare_key && !config->has_shared_key)
		return failure(error, "spare-key-file is of no use without key-file");
	return read_key(settings->key_file, config->key, running, error) &&
	       read_key(settings->spare_key_file, config->spare_key, running, error);
}

static bool check_links(const struct settings *settings, struct buf *error)
{
	return settings->interfaces.count + settings_use_udp(settings) <= LINKS_MAX ||
	       failure(error, "with 'listen' or 'peer' there may be at most %d interfaces",
	               LINKS_MAX - 1);
}

struct config *config_read(const struct invocation *invocation, const struct config *running,
                           struct buf *error)
{
	struct config *config = mem_alloc(sizeof(*config));
	struct settings *settings = &config->settings;

	config->invocation = *invocation;
	settings_default(settings);
	if (read_file(settings, invocation->file, error) &&
	    settings_parse_flags(settings, invocation->words, error) &&
	    check_links(settings, error) && account_find(&config->account, settings->user, error) &&
	    read_keys(config, running, error))
		return config;
	config_free(config);
	return NULL;
}

void config_free(struct config *config)
{
	sodium_memzero(config->key, sizeof(config->key));
	sodium_memzero(config->spare_key, sizeof(config->spare_key));
	free(config);
}

bool config_is_locked_out(const struct config *config)
{
	return settings_have_links(&config->settings) && !config->keyed;
}
