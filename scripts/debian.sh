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

# fetch_sources FOLDER PACKAGE...: unpacks upstream's part of each source package in
# FOLDER/PACKAGE. The machine's own lists and settings stay as they are.
fetch_sources() (
	mkdir -p "$1/apt/lists/partial" && cd "$1" && shift
	for package; do
		[ -d "$package" ] || missing="${missing-} $package"
	done
	[ -n "${missing-}" ] || exit 0

	find_mirror
	echo "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
		>apt/sources.list
	set -- -o "Dir::Etc::SourceList=$PWD/apt/sources.list" -o Dir::Etc::SourceParts=- \
		-o "Dir::State::Lists=$PWD/apt/lists" -o "Dir::Cache=$PWD/apt"
	quietly apt-get "$@" update
	for package in $missing; do
		(cd apt && quietly apt-get "$@" source --only-source --download-only "$package")
		quietly dpkg-source --skip-debianization -x apt/"$package"_*.dsc "$package"
	done
)
