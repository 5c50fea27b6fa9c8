/* The daemon's settings. One table describes each for the file, the flags and --help. */
#ifndef DAEMON_CONFIG_SETTINGS_H
#define DAEMON_CONFIG_SETTINGS_H

#include <limits.h>
#include <stdio.h>

#include "base/log.h"
#include "daemon/gpsd.h"
#include "overflow/overflow.h"
#include "route/route.h"
#include "trust/identity.h"

#define SOCKET_PATH_MAX 107 /* what fits a struct sockaddr_un */
#define USER_NAME_MAX   64

enum link_kind {
	LINK_AUTO,
	LINK_DIRECT,
	LINK_ROUTED,
};

struct interface_names {
	char names[LINKS_MAX][LINK_NAME_MAX + 1];
	enum link_kind kinds[LINKS_MAX];
	unsigned count;
};

#define HOST_PORTS_MAX 16

struct host_port {
	char host[254]; /* a name, or an address without brackets */
	char port[6];
};

#define HOST_PORT_FORMAT "%s%s%s:%s"
#define HOST_PORT_TEXT(name)                                                                       \
	strchr((name)->host, ':') ? "[" : "", (name)->host, strchr((name)->host, ':') ? "]" : "",  \
		(name)->port

struct host_ports {
	struct host_port each[HOST_PORTS_MAX];
	unsigned count;
};

/* Its place, or the count if it is not there. */
unsigned host_ports_find(const struct host_ports *list, const struct host_port *name);

struct position_setting {
	enum {
		POSITION_NONE,
		POSITION_FIXED,
		POSITION_GPSD,
	} source;
	struct position at;
	union gpsd_address gpsd;
};

struct area_setting {
	bool set;
	struct area bounds;
};

struct authority_setting {
	bool set;
	struct public_key key;
};

/* Plain data. A string that is not set is empty. */
struct settings {
	struct interface_names interfaces;
	struct host_ports listen, peers;
	enum routing routing;
	char name[NODE_NAME_MAX + 1];
	char socket[SOCKET_PATH_MAX + 1];
	char state_dir[PATH_MAX];
	char key_file[PATH_MAX], spare_key_file[PATH_MAX];
	struct authority_setting authority;
	bool open, hold;
	struct position_setting position;
	struct area_setting area;
	uint64_t quota, memory_quota;
	enum overflow_reach overflow;
	unsigned offer; /* per cent */
	usec_t stop_timeout;
	char user[USER_NAME_MAX + 1];
	uint16_t ethertype;
	enum log_level log_level;
};

static inline bool settings_use_udp(const struct settings *settings)
{
	return settings->listen.count + settings->peers.count > 0;
}

static inline bool settings_have_links(const struct settings *settings)
{
	return settings->interfaces.count > 0 || settings_use_udp(settings);
}

/* The command line, and what it says besides settings. */
struct invocation {
	char *const *words; /* ending with NULL */
	const char *file;   /* NULL for the default, which may be absent */
	bool check, help, version;
};

/* Mistakes are left for settings_parse_flags(), so that --help always works. */
struct invocation invocation_parse(char *const *words);

void settings_default(struct settings *settings);

/*
 * These two lay a file's text, or flags, over what is set, and the first cuts up its text.
 * A list replaces the one set before. They stop at the first mistake and explain it in `error`.
 */
bool settings_parse_text(struct settings *settings, const char *path, char *text,
                         struct buf *error);
bool settings_parse_flags(struct settings *settings, char *const *words, struct buf *error);

/* Undoes in `fresh` what cannot change while the daemon runs, and lists that in `names`. */
void settings_keep_fixed(struct settings *fresh, const struct settings *running, struct buf *names);

/* One line for each flag. */
void settings_print_help(FILE *out);

#endif
