# shellcheck shell=dash disable=SC2016 # jq expands these
# Stand-ins for what dcsd's scripts use of OpenWrt: rc.common, UCI, procd and jshn.
# $UCI is the configuration file. What procd is told goes to standard output.
# $JQ is jq. $CANNED, if set, is a file that stands for what dcsctl prints.

option_cb() { :; }
list_cb() { :; }
config() { CONFIG_SECTION=$2; }
option() { export "CONFIG_${CONFIG_SECTION}_$1=$2" && option_cb "$@"; }
list() { echo "$1 $2" >>"$UCI.lists" && list_cb "$@"; }
config_get() { eval "$1=\${CONFIG_$2_$3:-\$4}"; }
config_get_bool() { config_get "$@"; }
config_foreach() { "$1" "$CONFIG_SECTION"; }
config_list_foreach() {
	sed -n "s/^$2 //p" "$UCI.lists" | while read -r it; do "$3" "$it" "$4"; done
}
# shellcheck source=/dev/null
config_load() { : >"$UCI.lists" && . "$UCI"; }
uci() { case $3 in dcsd.main.socket) echo "$SOCKET" ;; dhcp.*.leasefile) echo "$LEASES" ;; esac; }
user_exists() { grep -q "^$1:" "$PASSWD"; }
group_add_next() { echo 32768; }
user_add() { echo "$1:x:32768:$3" >>"$PASSWD"; }
[ -z "${CANNED-}" ] || dcsctl() { cat "$CANNED"; }
logger() { shift 5 && echo "$*" >&2; }

procd_open_instance() { :; }
procd_close_instance() { :; }
procd_set_param() { echo "$*"; }
procd_append_param() { echo "+$*"; }
procd_send_signal() { echo "signal $*"; }
start() { echo service && start_service; }
reload() { reload_service; }

# As the real jshn does, this gives an object or an array as a handle, a fraction with six decimals,
# a boolean as 1 or 0, and nothing at all for what it cannot parse. A number has a fraction if it is
# written with one, which jq forgets.
jshn() {
	printf %s "$2" | "$JQ" -Rrs '. as $text | fromjson | to_entries[] | .key as $key | .value |
		if type == "object" then ["object", "J_T1"]
		elif type == "array" then ["array", "J_A1"]
		elif type == "boolean" then ["boolean", if . then 1 else 0 end]
		elif type != "number" then [type, . // ""]
		else $text | capture("\"\($key)\": *(?<it>[-0-9.]+)").it |
			[if contains(".") then "double" else "int" end, .]
		end | "json_take \([$key] + . | @sh)"'
}
json_take() {
	[ "$2" != double ] || set -- "$1" double "$(printf %f "$3")"
	export "T_J_V_$1=$2" "J_V_$1=$3"
}
json_load() { eval "$(jshn -r "$1")"; }
json_get_type() { eval "export $1=\"\$T_J_V_$2\""; }
json_get_var() { eval "export $1=\"\$J_V_$2\""; }
json_init() { json='{}'; }
json_add_string() { json=$(echo "$json" | "$JQ" -c --arg key "$1" --arg it "$2" '.[$key] = $it'); }
json_add_int() { json=$(echo "$json" | "$JQ" -c --arg key "$1" --argjson it "$2" '.[$key] = $it'); }
json_dump() { printf '%s\n' "$json"; }
