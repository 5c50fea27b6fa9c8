#include <bsd/string.h>
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "alfred/alfred.h"
#include "base/hash.h"
#include "base/memory.h"

#define MULTICAST_BIT (UINT64_C(1) << 40)
#define LOCAL_BIT     (UINT64_C(1) << 41)

enum status_item {
	ITEM_ROLE,
	ITEM_INTERFACE,
	ITEM_BATMAN,
};

struct identity {
	bool primary;
	char interfaces[INTERFACE_LIST_SIZE];
	char batman[INTERFACE_NAME_SIZE];
	source_t daemons; /* dcsd's address, while its interface serves; or 0 */
};

/* 0 if there is no such interface. */
static source_t address_of(const char name[INTERFACE_NAME_SIZE])
{
	struct ifreq request = { 0 };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	strlcpy(request.ifr_name, name, sizeof(request.ifr_name));

	bool found = fd >= 0 && ioctl(fd, SIOCGIFHWADDR, &request) == 0;
	struct cursor in =
		cursor_of(bytes_of(request.ifr_hwaddr.sa_data, sizeof(request.ifr_hwaddr.sa_data)));

	if (fd >= 0)
		close(fd);
	return found ? source_read(&in) : 0;
}

/* Takes the first name off the list. */
static bool next_interface(const char **list, char name[INTERFACE_NAME_SIZE])
{
	size_t size = strcspn(*list, ",");

	memset(name, 0, INTERFACE_NAME_SIZE);
	memcpy(name, *list, MIN(size, INTERFACE_NAME_SIZE - 1));
	*list += size + ((*list)[size] == ',');
	return size > 0;
}

static void set_interfaces(struct identity *identity, struct bytes list)
{
	snprintf(identity->interfaces, sizeof(identity->interfaces), "%.*s", (int)list.size,
	         list.size > 0 ? (const char *)list.data : "");
	if (strcmp(identity->interfaces, "none") == 0)
		identity->interfaces[0] = '\0';
}

/* A node with only UDP links has no address, so one is made of its id. */
static bool learn(struct identity *identity, struct reply status)
{
	struct reply interfaces = reply_field(status, "interfaces"), interface;

	if (!reply_next(&interfaces, &interface)) {
		identity->daemons =
			(hash_bytes(reply_field(status, "id").bytes) >> 16 & ~MULTICAST_BIT) |
			LOCAL_BIT;
		return status.type == REPLY_ARRAY;
	}
	set_interfaces(identity, reply_field(interface, "name").bytes);
	return source_parse(reply_field(interface, "mac").bytes, &identity->daemons);
}

static void ask_daemon(struct identity *identity, const struct alfred *alfred)
{
	struct connection connection = connection_to(alfred->daemon_socket);

	connection.tolerant = true;
	for (;; usleep(250 * MILLISECOND)) {
		connection_word(&connection, "DCS.STATUS");

		struct reply status = connection_ask(&connection);

		connection_report(status);
		if (learn(identity, status))
			break;
	}
	connection_close(&connection);
}

struct identity *identity_create(const struct alfred *alfred, const char *interfaces,
                                 const char *batman)
{
	struct identity *identity = mem_alloc(sizeof(*identity));

	identity->primary = true;
	strlcpy(identity->batman, batman, sizeof(identity->batman));
	if (interfaces)
		set_interfaces(identity, bytes_of_string(interfaces));
	else
		ask_daemon(identity, alfred);
	return identity;
}

source_t identity_address(const struct identity *identity)
{
	const char *list = identity->interfaces;
	char name[INTERFACE_NAME_SIZE];

	if (!identity->daemons && next_interface(&list, name))
		return address_of(name);
	return identity->daemons;
}

bool identity_admit(const struct identity *identity, source_t *source)
{
	source_t own = identity_address(identity);

	if (*source == 0 || *source & MULTICAST_BIT)
		*source = own;
	return *source != 0 && (identity->primary || *source == own);
}

void identity_configure(struct identity *identity, uint8_t type, struct bytes body)
{
	if (type == FRAME_ROLE && body.size >= 1 && body.data[0] <= 1) {
		identity->primary = body.data[0] || strchr(identity->interfaces, ',');
	} else if (type == FRAME_INTERFACES && body.size >= INTERFACE_LIST_SIZE &&
	           (identity->primary || !memchr(body.data, ',', body.size))) {
		set_interfaces(identity, body);
		identity->daemons = 0;
	} else if (type == FRAME_BATMAN && body.size >= INTERFACE_NAME_SIZE) {
		memcpy(identity->batman, body.data, INTERFACE_NAME_SIZE - 1);
	}
}

void identity_write_status(const struct identity *identity, struct buf *out)
{
	const char *list = identity->interfaces;
	char interface[INTERFACE_NAME_SIZE + 1];
	uint8_t role = identity->primary;
	struct buf items = { 0 };

	frame_write(&items, ITEM_ROLE, bytes_of(&role, sizeof(role)));
	while (next_interface(&list, interface)) {
		interface[INTERFACE_NAME_SIZE] = (char)(identity->daemons || address_of(interface));
		frame_write(&items, ITEM_INTERFACE, bytes_of(interface, sizeof(interface)));
	}
	frame_write(&items, ITEM_BATMAN, bytes_of(identity->batman, sizeof(identity->batman)));
	frame_write(out, FRAME_STATUS, buf_bytes(&items));
	buf_free(&items);
}
