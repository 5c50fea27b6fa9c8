# shellcheck shell=dash
# Stand-ins for what dcsd's scripts use of OpenWrt: rc.common, UCI, procd and jshn.
# $UCI is the configuration file. What procd is told goes to standard output.

option_cb() { :; }
list_cb() { :; }
config() { CONFIG_SECTION=$2; }
option() { export "CONFIG_${CONFIG_SECTION}_$1=$2" && option_cb "$@"; }
list() { list_cb "$@"; }
config_get() { eval "$1=\${CONFIG_$2_$3:-\$4}"; }
config_get_bool() { config_get "$@"; }
# shellcheck source=/dev/null
config_load() { . "$UCI"; }
uci() { echo "$SOCKET"; }
logger() { shift 5 && echo "$*" >&2; }

procd_open_instance() { :; }
procd_close_instance() { :; }
procd_set_param() { echo "$*"; }
start() { echo service && start_service; }
reload() { reload_service; }

json_load() { json=$1; }
json_get_vars() {
	eval "$(printf %s "$json" | jq -r '. as $in | $ARGS.positional[] | "\(.)=\($in[.] // "" | @sh)"' \
		--args "$@")"
}
json_init() { json='{}'; }
json_add_string() { json=$(echo "$json" | jq -c --arg key "$1" --arg it "$2" '.[$key] = $it'); }
json_add_int() { json=$(echo "$json" | jq -c --arg key "$1" --argjson it "$2" '.[$key] = $it'); }
json_dump() { printf '%s\n' "$json"; }
