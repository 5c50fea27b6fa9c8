/* The command line and the file of dcs-mqtt(1). */
#ifndef MQTT_OPTIONS_H
#define MQTT_OPTIONS_H

#include "mqtt/rule.h"

enum mqtt_setting {
	MQTT_SOCKET,
	MQTT_HOST,
	MQTT_PORT,
	MQTT_USER,
	MQTT_PASSWORD_FILE,
	MQTT_CA_FILE,
	MQTT_CLIENT_ID,
	MQTT_STATE_DIR,
	MQTT_SETTINGS,
};

struct mqtt_options {
	char *text[MQTT_SETTINGS]; /* NULL if it has no value and no default */
	int port;
	char *password;
	struct rule *rules;
	size_t rule_count;
};

/* Ends the program on a mistake, and after --help, --version and --check. */
void mqtt_options_read(struct mqtt_options *options, char **words);
void mqtt_options_free(struct mqtt_options *options);

#endif
