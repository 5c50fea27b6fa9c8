#include "daemon/reload.h"

#include "daemon/keyfile.h"

/* The last step that can fail, so it may also be the first that changes anything. */
static bool switch_interfaces(struct parts *parts, const struct setup *fresh, struct buf *error)
{
	if (!setup_is_locked_out(fresh))
		return interfaces_change(parts->interfaces, &fresh->settings.interfaces,
		                         fresh->keyed, error);
	buf_printf(error, "there are interfaces but no key: " KEY_ADVICE);
	return false;
}

/* In place, because other parts point to the settings that never change. */
static void adopt(struct parts *parts, struct setup *fresh)
{
	struct setup *running = parts->setup;
	struct buf waiting = { 0 };

	settings_keep_fixed(&fresh->settings, &running->settings, &waiting);
	fresh->account = running->account;
	*running = *fresh;
	setup_log(running->settings.log_level);
	parts_apply_settings(parts);
	interfaces_start(parts->interfaces, parts->node);

	log_info("SIGHUP: the settings are reloaded");
	if (waiting.size > 0) {
		buf_printf(&waiting, " cannot change without a restart");
		log_warning("%s", (const char *)waiting.data);
	}
	health_raise(parts->health, ALARM_RESTART_NEEDED, (const char *)waiting.data);
	health_raise(parts->health, ALARM_BAD_SETTINGS, NULL);
	health_raise(parts->health, ALARM_SET_ASIDE, NULL);
	buf_free(&waiting);
}

void reload(struct parts *parts)
{
	struct buf error = { 0 };
	struct setup *fresh = setup_read(&parts->setup->sources, parts->setup, &error);

	if (fresh && switch_interfaces(parts, fresh, &error)) {
		adopt(parts, fresh);
	} else {
		log_error("SIGHUP: the old settings stay: %s", (const char *)error.data);
		health_raise(parts->health, ALARM_BAD_SETTINGS, (const char *)error.data);
	}
	if (fresh)
		setup_free(fresh);
	buf_free(&error);
}
