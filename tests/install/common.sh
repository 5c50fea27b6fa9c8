# shellcheck shell=sh
# What the checks inside a fresh Debian share. scripts/check-install runs them.

# await WHAT COMMAND...: for up to two minutes.
await() {
	what=$1
	shift
	for _ in $(seq 240); do
		"$@" >/dev/null 2>&1 && echo "ok: $what" && return
		sleep 0.5
	done
	echo "waited in vain until $what" >&2
	exit 1
}

# status_has SOCKET TEXT
status_has() {
	dcsctl -s "$1" --json status | grep -q -- "$2"
}

# put_and_get SOCKET SOCKET
put_and_get() {
	await "the first node sees the second" status_has "$1" '"members":2,'
	await "the second node sees the first" status_has "$2" '"members":2,'
	dcsctl -s "$1" put hosts/roof-7 10.0.7.1 --ttl 1h
	[ "$(dcsctl -s "$2" get hosts/roof-7)" = 10.0.7.1 ]
	echo "ok: a value put on one node is read on the other"
}
