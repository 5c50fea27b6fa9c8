/* Parses each kind of value that a setting may have into its place in struct settings. */
#ifndef DAEMON_CONFIG_VALUE_H
#define DAEMON_CONFIG_VALUE_H

#include "base/buf.h"

/* Where a value goes. */
struct field {
	void *at;
	size_t size;
};

/* May cut `value` up. False, with what is wrong in `error`, if it is not of the kind. */
typedef bool value_parser(struct field field, char *value, struct buf *error);

value_parser value_parse_text;       /* char[] */
value_parser value_parse_name;       /* char[], printable */
value_parser value_parse_interfaces; /* struct interface_names, added to */
value_parser value_parse_listen;     /* struct host_ports, added to */
value_parser value_parse_peers;      /* the same, and each needs a host */
value_parser value_parse_routing;    /* enum routing */
value_parser value_parse_switch;     /* bool */
value_parser value_parse_size;       /* uint64_t */
value_parser value_parse_quota;      /* the same, or QUOTA_AUTO */
value_parser value_parse_overflow;   /* enum overflow_reach */
value_parser value_parse_percentage; /* unsigned */
value_parser value_parse_duration;   /* usec_t */
value_parser value_parse_ethertype;  /* uint16_t */
value_parser value_parse_level;      /* enum log_level */
value_parser value_parse_position;   /* struct position_setting */
value_parser value_parse_area;       /* struct area_setting */
value_parser value_parse_authority;  /* struct authority_setting */

struct config_line {
	char *name; /* NULL if the line is blank or a comment */
	char *value;
};

/* Cuts `line` up in place. False, with the cause in `error`, if it is not `name = value`. */
bool config_line_parse(char *line, struct config_line *out, struct buf *error);

#endif
