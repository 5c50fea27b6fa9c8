# shellcheck shell=sh
# Where this machine gets Debian from. Read scripts/common.sh first.

# Sets $mirror and $suite to those of apt's own release.
find_mirror() {
	# shellcheck source=/dev/null
	suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
	# shellcheck disable=SC2016 # apt expands it
	mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $suite" 'Origin: Debian' |
		head -n 1)
	[ -n "$mirror" ] || die "apt has no lists of Debian $suite; run 'apt-get update'"
}

# private_apt FOLDER SOURCE ARGUMENT...: apt-get with lists of its own in FOLDER, from a source such
# as "deb-src [". The machine's own lists and settings stay as they are.
private_apt() (
	mkdir -p "$1/lists/partial" && cd "$1" || exit
	find_mirror
	echo "$2 signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
		>sources.list
	shift 2
	quietly apt-get -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=- \
		-o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" "$@"
)

# fetch_sources FOLDER PACKAGE...: unpacks upstream's part of each source package in FOLDER/PACKAGE.
fetch_sources() (
	mkdir -p "$1" && cd "$1" && shift
	for package; do
		[ -d "$package" ] || missing="${missing-} $package"
	done
	[ -n "${missing-}" ] || exit 0

	private_apt apt "deb-src [" update
	for package in $missing; do
		private_apt apt "deb-src [" source --only-source --download-only "$package"
		quietly dpkg-source --skip-debianization -x apt/"$package"_*.dsc "$package"
	done
)

# fetch_glibc FOLDER ARCHITECTURE: unpacks another processor's C library in FOLDER.
fetch_glibc() {
	[ ! -d "$1/lib" ] || return 0
	private_apt "$1/apt" "deb [arch=$2" -o "APT::Architectures=$2" update
	private_apt "$1/apt" "deb [arch=$2" -o "APT::Architectures=$2" download "libc6:$2"
	dpkg-deb --extract "$1"/apt/libc6_*.deb "$1"
}
