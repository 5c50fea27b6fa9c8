#!/bin/sh
# client.sh NAME [VALUE]: gets or puts a value with nothing but socat. Where dcsctl is at hand, use it.
set -eu
export LC_ALL=C

request() {
	printf '*%d\r\n' $#
	for word; do
		printf '$%d\r\n%s\r\n' "$(printf %s "$word" | wc -c)" "$word"
	done
}

if [ $# -gt 1 ]; then set -- SET "$1" "$2"; else set -- GET "${1:?usage: $0 NAME [VALUE]}"; fi
request "$@" | socat -t 30 - "UNIX-CONNECT:${DCSD_SOCKET:-/run/dcsd/dcsd.sock}" | {
	read -r line || exit 4
	line=${line%?}
	case $line in
	+OK) ;;
	\$-1) exit 1 ;;
	\$*) head -c "${line#?}" ;;
	*) echo "${line#?}" >&2 && exit 3 ;;
	esac
}
