#include "daemon/instance.h"

#include <inttypes.h>
#include <sodium.h>

#include "base/clock.h"
#include "daemon/damping.h"
#include "daemon/identity_file.h"
#include "daemon/run_token.h"
#include "daemon/statedir.h"
#include "daemon/wall_clock.h"
#include "trust/trust.h"

static bool expects_peers(const struct config *config)
{
	return config->keyed && settings_have_links(&config->settings);
}

static void note_start(struct instance *instance)
{
	struct buf path = { 0 };
	usec_t now = clock_now();
	usec_t silence = damping_note_start(
		statedir_path(instance->config->settings.state_dir, STATEDIR_START, &path),
		clock_boot_id(), now);

	instance->silent_until = now + silence;
	if (silence > 0)
		log_warning("this node keeps restarting, so it stays out of the mesh for %.1f s",
		            (double)silence / SECOND);
	buf_free(&path);
}

static struct node *create_node(struct instance *instance, const char *database, bool new_id,
                                struct buf *error)
{
	const struct config *config = instance->config;
	const struct settings *settings = &config->settings;
	struct node_config options = {
		.name = settings->name,
		.routing = settings->routing,
		.database = database,
		.quota = settings->quota,
		.memory_quota = settings->memory_quota,
		.free_space = statedir_free_space,
		.holds_nothing = !settings->hold,
		.state_in_ram = statedir_is_in_ram(settings->state_dir),
		.expect_peers = expects_peers(config),
		.silent_for = MAX(instance->silent_until - clock_now(), 0),
		.boot_id = clock_boot_id(),
		.new_id = new_id,
		.authority = config_authority(config),
		.members_only = !config->has_shared_key,
		.damaged = &instance->damaged,
		.arg = instance->interfaces,
		.wall_clock = wall_clock_read,
		.transmit = interfaces_transmit,
	};

	memcpy(options.key, config->key, sizeof(options.key));
	randombytes_buf(options.seed, sizeof(options.seed));

	struct node *node = identity_file_read(settings->state_dir, &options, error)
	                            ? node_create(&options, clock_now(), error)
	                            : NULL;

	if (node && !identity_file_keep(settings->state_dir, &options,
	                                route_self(node_route(node)).id, error)) {
		log_warning("%s; it will have another after a restart", (const char *)error->data);
		error->size = 0;
	}
	sodium_memzero(&options, sizeof(options));
	if (node)
		node_watch_for_pauses(node, true);
	return node;
}

/* The node then starts empty and with a new id, so the mesh treats it as any newcomer. */
static bool set_aside(struct instance *instance, const char *database, struct buf *error)
{
	struct buf aside = { 0 }, text = { 0 };

	error->size = 0;
	instance->damaged = false;

	bool moved = statedir_set_aside(database, &aside, error);

	if (moved) {
		buf_printf(&text, "the database was damaged, and is set aside as %s",
		           (const char *)aside.data);
		log_error("%s; a new one fills from the other nodes", (const char *)text.data);
		health_raise(instance->health, ALARM_SET_ASIDE, (const char *)text.data);
	}
	buf_free(&aside);
	buf_free(&text);
	return moved;
}

static bool open_node(struct instance *instance, bool new_id, struct buf *error)
{
	struct buf path = { 0 };
	const char *database =
		statedir_path(instance->config->settings.state_dir, STATEDIR_DATABASE, &path);

	if (!instance->damaged)
		instance->node = create_node(instance, database, new_id, error);
	if (!instance->node && instance->damaged && set_aside(instance, database, error))
		instance->node = create_node(instance, database, false, error);
	buf_free(&path);
	return instance->node != NULL;
}

void instance_apply_settings(struct instance *instance)
{
	const struct config *config = instance->config;

	node_set_holding(instance->node, config->settings.hold);
	node_set_quotas(instance->node, config->settings.quota, config->settings.memory_quota);
	node_set_overflow(instance->node,
	                  (struct overflow_settings){ config->settings.overflow,
	                                              100 - config->settings.offer });
	route_set_keys(node_route(instance->node), config->key,
	               config->has_spare_key ? config->spare_key : NULL);
	trust_configure(node_core(instance->node), config_authority(config),
	                config->has_shared_key);
	position_source_apply(instance->position, &config->settings, instance->node);
}

static void resume_drain(struct instance *instance)
{
	instance->drained =
		statedir_has_mark(instance->config->settings.state_dir, STATEDIR_DRAINED);
	if (!instance->drained)
		return;
	log_info("this node stays drained until 'dcsctl drain off'");
	node_drain(instance->node, DRAIN_ON);
}

void instance_keep_drain(struct instance *instance)
{
	if (node_get_drain(instance->node) != (instance->drained ? DRAIN_OFF : DRAIN_ON))
		return;
	instance->drained = !instance->drained;
	statedir_set_mark(instance->config->settings.state_dir, STATEDIR_DRAINED,
	                  instance->drained);
}

bool instance_start_node(struct instance *instance, bool new_id, struct buf *error)
{
	struct node_status status;

	if (instance->silent_until == 0 && expects_peers(instance->config) &&
	    instance->config->settings.hold)
		note_start(instance);
	if (!open_node(instance, new_id, error))
		return false;
	run_token_renew(instance->config->settings.state_dir, instance->node);
	instance_apply_settings(instance);
	resume_drain(instance);
	health_follow(instance->health, instance->node);
	instance->server = server_create(instance->base, instance->listener.fd, instance->node,
	                                 instance->interfaces, instance->health);
	status = node_get_status(instance->node);
	log_info("version %s, node %s (%016" PRIx64 "), listening on %s", PACKAGE_VERSION,
	         status.name, status.id, instance->listener.path);
	interfaces_start(instance->interfaces, instance->node);
	return true;
}

void instance_stop_node(struct instance *instance)
{
	if (!instance->node)
		return;
	server_destroy(instance->server);
	node_leave(instance->node);
	interfaces_stop(instance->interfaces);
	node_destroy(instance->node);
	instance->server = NULL;
	instance->node = NULL;
}
