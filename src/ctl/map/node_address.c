#include "ctl/map/node_address.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define HEX_SIZE 17

static uint64_t hex_field(struct reply record, const char *key)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%.*s", REPLY_TEXT(reply_field(record, key)));
	return strtoull(text, NULL, 16);
}

struct node_address node_address_of(struct reply about)
{
	return (struct node_address){ hex_field(about, "id"), hex_field(about, "locator") };
}

static void send_hex(struct connection *connection, uint64_t number)
{
	char text[HEX_SIZE];

	snprintf(text, sizeof(text), "%016" PRIx64, number);
	connection_word(connection, text);
}

void node_address_send(struct connection *connection, struct node_address address)
{
	send_hex(connection, address.id);
	send_hex(connection, address.locator);
}
