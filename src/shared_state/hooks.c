/* Hooks get a type's whole map when a key appears or a value changes, so the maps are kept here. */
#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "output/json.h"
#include "shared_state/shared_state.h"
#include "socket/feed.h"
#include "socket/sleep.h"

#define HOOKS "/usr/share/shared-state/hooks"

/* One insert is many writes, which are worth one run. */
#define GATHER   (300 * MILLISECOND)
#define HOOK_MAX MINUTE

struct hooks {
	const char *folder;
	json_object *maps;    /* by type, of those that have hooks */
	json_object *changed; /* its keys are types */
	usec_t due;
};

static json_object *map_of(struct hooks *hooks, const char *type)
{
	json_object *map = json_object_object_get(hooks->maps, type);
	struct buf path = { 0 };

	buf_printf(&path, "%s/%s", hooks->folder, type);
	if (!map && access((const char *)path.data, F_OK) == 0)
		json_object_object_add(hooks->maps, type, map = json_object_new_object());
	buf_free(&path);
	return map;
}

static void note_value(struct hooks *hooks, json_object *map, const struct entry *entry)
{
	json_object *old, *data = entry_data(entry);

	if (!json_object_object_get_ex(map, entry->key, &old) || !json_object_equal(old, data)) {
		json_object_object_add(hooks->changed, entry->type, NULL);
		hooks->due = MIN(hooks->due, clock_now() + GATHER);
	}
	json_object_object_add(map, entry->key, data);
}

static void take_change(void *arg, enum change_kind kind, const struct record *record)
{
	struct entry entry;

	if (!entry_read(&entry, record->key, kind == CHANGE_PUT ? record->value : NO_BYTES))
		return;

	json_object *map = map_of(arg, entry.type);

	if (map && entry.stored)
		note_value(arg, map, &entry);
	else if (map)
		json_object_object_del(map, entry.key);
	entry_free(&entry);
}

static void take_ready(UNUSED void *arg)
{
	remark("running the hooks of what changes");
}

static void take_gap(UNUSED void *arg, const char *reason)
{
	remark("changes may have been missed: %s", reason);
}

static void await_hook(const char *path, pid_t pid)
{
	usec_t deadline = clock_now() + HOOK_MAX;
	int status = 0;

	while (waitpid(pid, &status, WNOHANG) == 0) {
		if (clock_now() > deadline || stop_signal())
			kill(pid, SIGKILL);
		usleep(10 * MILLISECOND);
	}
	if (status != 0)
		remark("%s failed", path);
}

/* From a file, so that a hook which reads nothing holds up nothing. */
static void run_hook(char *path, FILE *input)
{
	char *const words[] = { path, NULL };
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t none;
	pid_t pid;

	lseek(fileno(input), 0, SEEK_SET);
	sigemptyset(&none);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);

	int error = posix_spawn(&pid, path, &actions, &attributes, words, environ);

	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	if (error != 0)
		remark("cannot run %s: %s", path, strerror(error));
	else
		await_hook(path, pid);
}

static FILE *write_map(json_object *map)
{
	FILE *file = tmpfile();
	struct buf text = { 0 };

	json_write(&text, json_object_get(map), false);
	buf_put_u8(&text, '\n');
	if (file && (fwrite(text.data, 1, text.size, file) < text.size || fflush(file) != 0)) {
		fclose(file);
		file = NULL;
	}
	if (!file)
		remark("cannot write a temporary file for the hooks: %s", strerror(errno));
	buf_free(&text);
	return file;
}

static void run_type(struct hooks *hooks, const char *type)
{
	FILE *input = write_map(map_of(hooks, type));
	struct buf path = { 0 };
	struct dirent **names = NULL;
	struct stat about;

	buf_printf(&path, "%s/%s/", hooks->folder, type);

	size_t folder = path.size;
	int count = input ? scandir((const char *)path.data, &names, NULL, alphasort) : 0;

	for (int i = 0; i < count; i++) {
		path.size = folder;
		buf_printf(&path, "%s", names[i]->d_name);
		if (stat((const char *)path.data, &about) == 0 && S_ISREG(about.st_mode) &&
		    about.st_mode & S_IXUSR)
			run_hook((char *)path.data, input);
		free(names[i]);
	}
	if (input)
		fclose(input);
	free(names);
	buf_free(&path);
}

static void run_due(struct hooks *hooks)
{
	json_object_iter type;

	if (clock_now() < hooks->due)
		return;
	json_object_object_foreachC(hooks->changed, type) run_type(hooks, type.key);
	json_object_put(hooks->changed);
	hooks->changed = json_object_new_object();
	hooks->due = NEVER;
}

void hooks_serve(struct connection connection)
{
	const char *folder = getenv("SHARED_STATE_HOOKS");
	struct hooks hooks = { folder ? folder : HOOKS, json_object_new_object(),
		               json_object_new_object(), NEVER };
	struct feed *feed = feed_open(&(struct feed_options){ .connection = connection,
	                                                      .prefix = ENTRIES "/",
	                                                      .expiry = true,
	                                                      .present = true,
	                                                      .arg = &hooks,
	                                                      .ready = take_ready,
	                                                      .changed = take_change,
	                                                      .gap = take_gap });

	catch_stop_signals();
	while (!stop_signal()) {
		connection_report(feed_run(feed));
		run_due(&hooks);
		feed_commit(feed);
		sleep_until(&(struct pollfd){ .fd = feed_fd(feed), .events = POLLIN }, 1,
		            MIN(feed_next_run(feed), hooks.due));
	}
	feed_close(feed);
	json_object_put(hooks.maps);
	json_object_put(hooks.changed);
}
