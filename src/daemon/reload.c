/* Switches a running daemon to new settings. */
#include "daemon/config/config.h"
#include "daemon/instance.h"

/* The last step that can fail, so it may also be the first that changes anything. */
static bool switch_interfaces(struct instance *instance, const struct config *fresh,
                              struct buf *error)
{
	if (!config_is_locked_out(fresh))
		return interfaces_change(instance->interfaces, &fresh->settings, fresh->keyed,
		                         error);
	return failure(error, "there are interfaces but no key: " KEY_ADVICE);
}

/* In place, because others point to the settings that never change. */
static void adopt(struct instance *instance, struct config *fresh)
{
	struct config *running = instance->config;
	struct buf waiting = { 0 };

	settings_keep_fixed(&fresh->settings, &running->settings, &waiting);
	fresh->account = running->account;
	*running = *fresh;
	config_log(running->settings.log_level);
	instance_apply_settings(instance);
	interfaces_start(instance->interfaces, instance->node);

	log_info("SIGHUP: the settings are reloaded");
	if (waiting.size > 0) {
		buf_printf(&waiting, " cannot change without a restart");
		log_warning("%s", (const char *)waiting.data);
	}
	health_raise(instance->health, ALARM_RESTART_NEEDED, (const char *)waiting.data);
	health_raise(instance->health, ALARM_BAD_SETTINGS, NULL);
	health_raise(instance->health, ALARM_SET_ASIDE, NULL);
	buf_free(&waiting);
}

void instance_reload(struct instance *instance)
{
	struct buf error = { 0 };
	struct config *fresh = config_read(&instance->config->invocation, instance->config, &error);

	if (fresh && switch_interfaces(instance, fresh, &error)) {
		adopt(instance, fresh);
	} else {
		log_error("SIGHUP: the old settings stay: %s", (const char *)error.data);
		health_raise(instance->health, ALARM_BAD_SETTINGS, (const char *)error.data);
	}
	if (fresh)
		config_free(fresh);
	buf_free(&error);
}
