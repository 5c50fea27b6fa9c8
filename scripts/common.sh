# shellcheck shell=sh
# What the scripts share. Each sets $root, the top of the source tree, before it reads this.
: "${root:?}"

# Debian's own, which sees the modules that apt installs.
# shellcheck disable=SC2034 # the scripts use it
python=/usr/bin/python3

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# Runs a command, and shows its output only if it fails.
quietly() {
	output=$("$@" 2>&1) && return
	printf '%s\n' "$output" >&2
	die "failed: $*"
}

# Installs what is missing of the packages that scripts/packages lists for these jobs.
need() {
	wanted=$(for job; do
		awk -v job="$job" '$1 == job { print $2 }' "$root/scripts/packages"
	done | sort -u | xargs)
	if ! command -v dpkg-query >/dev/null; then
		echo "This is not Debian. Assuming that you have its equivalents of: $wanted" >&2
		return
	fi

	set --
	for package in $wanted; do
		dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null |
			grep -qx installed || set -- "$@" "$package"
	done
	[ $# -gt 0 ] || return 0

	echo "Installing $*"
	as_root=$([ "$(id -u)" = 0 ] && echo env || command -v sudo) ||
		die "there is no sudo; as root, run: apt-get install $*"
	"$as_root" apt-get update -qq || echo "Trying the package lists that are here." >&2
	quietly "$as_root" env DEBIAN_FRONTEND=noninteractive \
		apt-get install -y --no-install-recommends "$@"
}

# configure FOLDER [OPTION]...: prepares a build folder and sets $DCSD_BUILD to it.
# Once that is done, make keeps it up to date.
configure() {
	export DCSD_BUILD="$root/$1"
	shift
	[ -f "$root/configure" ] || quietly autoreconf --install "$root"
	[ ! -f "$DCSD_BUILD/Makefile" ] || return 0
	mkdir -p "$DCSD_BUILD"
	(cd "$DCSD_BUILD" && quietly ../configure "$@")
}

# The same for the demo and the tests, which share a build. A newer compiler's warnings should stop
# CI, but not someone who only wants to try it.
configure_for_tests() {
	configure "$@" "--enable-werror=$([ "${CI-}" ] && echo yes || echo no)"
}

# Makes these targets in $DCSD_BUILD.
build() {
	echo "Building in $DCSD_BUILD"
	quietly make -C "$DCSD_BUILD" -j "$(nproc)" "$@"
}
