#include "daemon/parts.h"

#include <inttypes.h>
#include <sodium.h>

#include "base/clock.h"
#include "daemon/statedir.h"

static struct node *create_node(struct parts *parts, const char *database, bool new_id,
                                struct buf *error)
{
	const struct setup *setup = parts->setup;
	const struct settings *settings = &setup->settings;
	struct node_config config = {
		.name = settings->name,
		.routing = settings->routing,
		.database = database,
		.quota = settings->quota,
		.memory_quota = settings->memory_quota,
		.free_space = statedir_free_space,
		.expect_peers = setup->keyed && settings->interfaces.count > 0,
		.boot_id = clock_boot_id(),
		.new_id = new_id,
		.damaged = &parts->damaged,
		.arg = parts->interfaces,
		.transmit = interfaces_transmit,
	};

	memcpy(config.key, setup->key, sizeof(config.key));
	randombytes_buf(config.seed, sizeof(config.seed));

	struct node *node = node_create(&config, clock_now(), error);

	sodium_memzero(&config, sizeof(config));
	return node;
}

/* The node then starts empty and with a new id, so the mesh treats it as any newcomer. */
static bool set_aside(struct parts *parts, const char *database, struct buf *error)
{
	struct buf aside = { 0 }, text = { 0 };

	error->size = 0;
	parts->damaged = false;

	bool moved = statedir_set_aside(database, &aside, error);

	if (moved) {
		buf_printf(&text, "the database was damaged, and is set aside as %s",
		           (const char *)aside.data);
		log_error("%s; a new one fills from the other nodes", (const char *)text.data);
		health_raise(parts->health, ALARM_SET_ASIDE, (const char *)text.data);
	}
	buf_free(&aside);
	buf_free(&text);
	return moved;
}

static bool open_node(struct parts *parts, bool new_id, struct buf *error)
{
	struct buf path = { 0 };
	const char *database = statedir_path(parts->setup->settings.state_dir, "dcsd.db", &path);

	if (!parts->damaged)
		parts->node = create_node(parts, database, new_id, error);
	if (!parts->node && parts->damaged && set_aside(parts, database, error))
		parts->node = create_node(parts, database, false, error);
	buf_free(&path);
	return parts->node != NULL;
}

void parts_apply_settings(struct parts *parts)
{
	const struct setup *setup = parts->setup;

	node_set_quotas(parts->node, setup->settings.quota, setup->settings.memory_quota);
	node_set_overflow(parts->node, (struct overflow_settings){ setup->settings.overflow,
	                                                           100 - setup->settings.offer });
	route_set_keys(node_route(parts->node), setup->key,
	               setup->has_spare_key ? setup->spare_key : NULL);
	locator_apply(parts->locator, &setup->settings, parts->node);
}

bool parts_start_node(struct parts *parts, bool new_id, struct buf *error)
{
	struct node_status status;

	if (!open_node(parts, new_id, error))
		return false;
	parts_apply_settings(parts);
	health_follow(parts->health, parts->node);
	parts->server = server_create(parts->base, parts->listener.fd, parts->node,
	                              parts->interfaces, parts->health);
	node_get_status(parts->node, &status);
	log_info("version %s, node %s (%016" PRIx64 "), listening on %s", PACKAGE_VERSION,
	         status.name, status.id, parts->listener.path);
	interfaces_start(parts->interfaces, parts->node);
	return true;
}

void parts_stop_node(struct parts *parts)
{
	if (!parts->node)
		return;
	server_destroy(parts->server);
	node_leave(parts->node);
	interfaces_stop(parts->interfaces);
	node_destroy(parts->node);
	parts->server = NULL;
	parts->node = NULL;
}
